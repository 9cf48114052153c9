"""Rate, RR and ectopy over time, from the beats alone."""

import math
from dataclasses import dataclass
from datetime import datetime

import numpy as np

from overread.ecg.arrays import Floats, Ints
from overread.ecg.beats import Episode
from overread.holter import spans
from overread.holter.cycles import Cycles

_STEPS_S = (10.0, 30.0, 60.0)
_MOST_FINE_STEPS = 480


@dataclass(frozen=True)
class Landmarks:
    """What every trend of a recording is marked with."""

    start: datetime | None
    duration_s: float
    dose_s: float | None = None
    time_points: tuple[tuple[float, str], ...] = ()
    """Seconds into the recording, and names."""
    episodes: tuple[Episode, ...] = ()


@dataclass(frozen=True, eq=False)
class BeatTrend:
    """A value for each stretch between two edges; NaN where it has no interval to go by."""

    edges_s: Floats
    min_bpm: Floats
    mean_bpm: Floats
    max_bpm: Floats
    min_rr_ms: Floats
    max_rr_ms: Floats
    beats: Ints
    ventricular: Ints
    supraventricular: Ints
    readable_s: Floats

    @property
    def time_s(self) -> Floats:
        return (self.edges_s[1:] + self.edges_s[:-1]) / 2


def trend_step_s(duration_s: float) -> float:
    """The width of a trend's bins, for a recording of this length."""
    return next((s for s in _STEPS_S if duration_s / s <= _MOST_FINE_STEPS), _STEPS_S[-1])


def trend_edges(duration_s: float) -> Floats:
    """The edges of a trend's bins in seconds. A last bin under half a step joins the one before."""
    step_s = trend_step_s(duration_s)
    edges_s: Floats = np.r_[
        np.arange(max(math.floor(duration_s / step_s + 0.5), 1)) * step_s, duration_s
    ]
    return edges_s


def beat_trend(cycles: Cycles, edges_s: Floats) -> BeatTrend:
    """Heart rate (bpm), RR (ms) and counts of beats, between each two edges."""
    bounds = np.r_[np.searchsorted(cycles.time_s, edges_s[:-1]), len(cycles.time_s)]
    counts = np.diff(bounds)

    def each(combine: np.ufunc, values: Floats, empty: float) -> Floats:
        return np.where(counts > 0, combine.reduceat(np.r_[values, empty], bounds[:-1]), empty)

    def count(which: np.ndarray) -> Ints:
        counts: Ints = np.diff(np.r_[0, np.cumsum(which)][bounds])
        return counts

    known = count(np.isfinite(cycles.rr_s))
    total_s = each(np.add, np.nan_to_num(cycles.rr_s), 0)
    mean_bpm = 60 * known / np.where(known > 0, total_s, np.nan)
    return BeatTrend(
        edges_s,
        each(np.fmin, cycles.running_bpm, np.nan),
        mean_bpm,
        each(np.fmax, cycles.running_bpm, np.nan),
        1000 * each(np.fmin, cycles.rr_s, np.nan),
        1000 * each(np.fmax, cycles.rr_s, np.nan),
        counts,
        count(cycles.ventricular),
        count(cycles.supraventricular),
        np.diff(edges_s) - spans.covered_s(cycles.unreadable, edges_s[:-1], edges_s[1:]),
    )
