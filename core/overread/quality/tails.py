"""The tails of a metric's distribution: the ECGs that a reader looks at first."""

import math
from dataclasses import dataclass

import numpy as np

from overread.ecg.arrays import Floats, Mask
from overread.quality.catalogue import BOTH, HIGH, LOW

USUAL_PERCENT = 5.0
"""The share of ECGs that Vaglio and others had over-read."""
FEWEST_ECGS = 4
"""In a small study the usual tail holds this many, or else half of all."""


@dataclass(frozen=True)
class Tails:
    """The values under `below` and those over `above`."""

    below: float = -math.inf
    above: float = math.inf

    def hold(self, values: Floats) -> Mask:
        return (values < self.below) | (values > self.above)


def _roundest(low: float, high: float) -> float:
    """A number with few digits, from `low` up to but not at `high`."""
    for digits in range(13):
        number: float = math.ceil(low * 10**digits) / 10**digits
        if low <= number < high:
            return number
    return low


def limit_leaving(values: Floats, count: int) -> float:
    """A limit with `count` values above it, or more where they tie. Never all of them.

    It is infinite where there are no values.
    """
    falling = np.sort(values[np.isfinite(values)])[::-1]
    if not len(falling):
        return math.inf
    inside = falling[falling > falling[-1]][: max(count, 0)]
    if not len(inside):
        return _roundest(float(falling[0]), math.inf)
    return _roundest(float(falling[falling < inside[-1]][0]), float(inside[-1]))


def limit_past_next(values: Floats, limit: float, *, rising: bool) -> float:
    """`limit`, moved just far enough to change which values lie above it."""
    above = values[values > limit]
    if not rising:
        return min(limit_leaving(values, len(above) + 1), limit)
    return limit_leaving(values, int((above > above.min()).sum())) if len(above) else limit


def usual_tails(values: Floats, side: str) -> Tails:
    """The worst few on the HIGH side, the LOW side, or half on BOTH."""
    present = int(np.isfinite(values).sum())
    count = max(present * USUAL_PERCENT / 100, min(FEWEST_ECGS, present / 2))
    each = math.ceil(round(count / 2 if side == BOTH else count, 9))
    return Tails(
        -math.inf if side == HIGH else -limit_leaving(-values, each),
        math.inf if side == LOW else limit_leaving(values, each),
    )
