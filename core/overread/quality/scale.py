"""An axis that fits the bulk of a metric's values, with the outliers in a margin at each end."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from overread.ecg.arrays import Floats, Ints

FENCE_IQRS = 3.0
"""Tukey's outer fences. A normal distribution has two values in a million beyond them."""
WORTH_STRETCHING = 0.3
"""Outliers stay on the axis if that lengthens it by no more than this share."""
LANDMARK_REACH = 1.5
"""A landmark, such as a threshold, is taken in from up to this many lengths of the bulk away."""
LEAST_DECADES = 0.35
"""On a log axis, a narrower bulk counts as this long."""
GAP, MARGIN = 0.02, 0.06
"""As shares of the axis: the gap before a margin, and the margin's width."""
FEWEST_BARS, MOST_BARS = 20, 100


def scaled(values: Any, log: bool) -> Any:
    """Where values lie on an axis. A log axis has no place for zero or less: NaN."""
    return np.log10(np.where(np.greater(values, 0), values, np.nan)) if log else values


def unscaled(place: float, log: bool) -> float:
    return float(10.0 ** np.clip(place, -30, 30)) if log else place


@dataclass(frozen=True, eq=False)
class Scale:
    """True to scale from `low` to `high`. In the margins, values keep only their order."""

    log: bool
    low: float
    high: float
    under: Floats
    over: Floats
    """The distinct values in each margin, rising."""
    bar_count: int
    whole: bool = False
    """The values are whole numbers, such as counts of leads, and bars are centred on them."""

    @cached_property
    def ends(self) -> tuple[float, float]:
        """The places of `low` and `high`."""
        return float(scaled(self.low, self.log)), float(scaled(self.high, self.log))

    @property
    def length(self) -> float:
        return self.ends[1] - self.ends[0]

    @property
    def extent(self) -> tuple[float, float]:
        """The first and last place, margins included."""
        lefts, rights = self.bars
        return float(lefts[0]), float(rights[-1])

    def _depths(self, outliers: Floats) -> Floats:
        """How far each lies from the axis's end, nearest first."""
        shares = (np.arange(len(outliers)) + 0.5) / max(len(outliers), 1)
        return self.length * (GAP + MARGIN * shares)

    @cached_property
    def _margins(self) -> tuple[tuple[Floats, Floats], tuple[Floats, Floats]]:
        """For each, rising values and their places, from or to the axis's end."""
        first, last = self.ends
        under = np.r_[self.under, self.low], np.r_[first - self._depths(self.under)[::-1], first]
        over = np.r_[self.high, self.over], np.r_[last, last + self._depths(self.over)]
        return under, over

    def places(self, values: Any) -> Any:
        """Of one value or many. NaN stays NaN."""
        under, over = self._margins
        places = scaled(np.clip(values, self.low, self.high), self.log)
        places = np.where(np.less(values, self.low), np.interp(values, *under), places)
        return np.where(np.greater(values, self.high), np.interp(values, *over), places)

    def value_at(self, place: float) -> float:
        if self.ends[0] <= place <= self.ends[1]:
            return unscaled(place, self.log)
        values, places = self._margins[1 if place > self.ends[1] else 0]
        return float(np.interp(place, places, values))

    def shows(self, value: float) -> bool:
        return bool(self._margins[0][0][0] <= value <= self._margins[1][0][-1])

    def boundary(self, limit: float, *, above: bool) -> float:
        """The place that parts the values above `limit`, or else those below it, from the rest."""
        if self.whole:
            limit = math.floor(limit) + 0.5 if above else math.ceil(limit) - 0.5
        return float(self.places(limit))

    @cached_property
    def bars(self) -> tuple[Floats, Floats]:
        """The places of their left and right edges. A margin with values is one bar."""
        edges = np.linspace(*self.ends, self.bar_count + 1)
        reach = self.length * np.array([GAP, GAP + MARGIN])
        spans = [np.column_stack([edges[:-1], edges[1:]])]
        if len(self.under):
            spans.insert(0, edges[0] - reach[::-1])
        if len(self.over):
            spans.append(edges[-1] + reach)
        lefts, rights = np.vstack(spans).T
        return lefts, rights

    def bar_of(self, values: Floats) -> Ints:
        """-1 for an absent value. One on an edge is in the bar to its left."""
        rights = self.bars[1]
        bars = np.searchsorted(rights, self.places(values)).clip(max=len(rights) - 1)
        return np.where(np.isfinite(values), bars, -1)


def _bulk(places: Floats) -> tuple[float, float]:
    """The first and last place within the fences."""
    lower, median, upper = np.percentile(places, [25, 50, 75])
    if lower == upper and len(others := places[places != median]):
        # Most are alike, as when QRS regularity is 100 %. It is the others that have a spread.
        lower, upper = np.percentile(others, [25, 75], method="nearest")
        lower, upper = min(lower, median), max(upper, median)
    reach = FENCE_IQRS * (upper - lower)
    within = places[(places >= lower - reach) & (places <= upper + reach)]
    low, high = float(within.min()), float(within.max())
    stretch = WORTH_STRETCHING * (high - low)
    first, last = float(places.min()), float(places.max())
    return first if low - first <= stretch else low, last if last - high <= stretch else high


def _rounded_outwards(low: float, high: float, log: bool) -> tuple[float, float]:
    """So that a margin can be named by a round number."""
    if math.isclose(low, high, rel_tol=1e-6):
        return (low / 2, high * 2) if log else (low - 0.5, high + 0.5)
    low_digits, high_digits = (
        1 - math.floor(math.log10(min(end, high - low) if log else high - low))
        for end in (low, high)
    )
    return (
        min(math.floor(low * 10.0**low_digits) / 10.0**low_digits, low),
        max(math.ceil(high * 10.0**high_digits) / 10.0**high_digits, high),
    )


def fitted_scale(
    values: Floats,
    *,
    log: bool,
    landmarks: Sequence[float] = (),
    needed: Sequence[float] | Floats = (),
) -> Scale:
    """`needed` values are always true to scale, and `landmarks` if they leave the bulk room.

    On a log axis, zero and less go in the low margin.
    """
    present = values[np.isfinite(values)]
    placed = present[present > 0] if log else present
    low, high = _bulk(scaled(placed, log)) if len(placed) else (0.0, 1.0)
    reach = LANDMARK_REACH * max(high - low, LEAST_DECADES if log else 0) or np.inf
    near = [at for at in scaled(np.array(landmarks), log) if low - reach <= at <= high + reach]
    wanted = np.array([low, high, *near, *scaled(np.array(needed), log)])
    low, high = (unscaled(float(end), log) for end in (np.nanmin(wanted), np.nanmax(wanted)))
    if log and len(placed):
        # Logarithms are not exact, and must not push the bulk's own ends into a margin.
        ends = placed[np.isclose(placed, low, 1e-9, 0) | np.isclose(placed, high, 1e-9, 0)]
        low, high = ends.min(initial=low), ends.max(initial=high)
    count = int(np.clip(2.3 * math.sqrt(len(present)), FEWEST_BARS, MOST_BARS))
    whole = not log and bool(len(present)) and bool((present % 1 == 0).all())
    if whole:
        numbers = max(math.ceil(high) - math.floor(low) + 1, 2)
        width = math.ceil(numbers / count)
        count, low = math.ceil(numbers / width), math.floor(low) - 0.5
        high = low + count * width
    else:
        low, high = _rounded_outwards(low, high, log)
    under, over = np.unique(present[present < low]), np.unique(present[present > high])
    return Scale(log, low, high, under, over, count, whole)
