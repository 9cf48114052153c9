"""Time-domain heart rate variability, as the ESC and NASPE Task Force defined it in 1996."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import median_filter

from overread.ecg.arrays import Floats
from overread.holter.cycles import PAUSE_S, Cycles

LEAST_INTERVALS = 30
SEGMENT_S = 300.0
LEAST_SEGMENTS = 3
"""For SDANN. A segment counts when NN intervals fill half of it."""
TRIANGLE_BIN_MS = 1000 / 128
LEAST_TRIANGLE_S = 1200.0
SHORTEST_NN_S = 0.3
NEIGHBOURS, FARTHEST_FROM_NEIGHBOURS = 11, 0.45
"""A missed beat doubles an interval and a false one at least halves it; breathing does less."""


@dataclass(frozen=True)
class Variability:
    """NaN where there is too little sinus rhythm."""

    intervals: int
    mean_nn_ms: float = math.nan
    sdnn_ms: float = math.nan
    sdann_ms: float = math.nan
    sdnn_index_ms: float = math.nan
    rmssd_ms: float = math.nan
    pnn50_pct: float = math.nan
    triangular_index: float = math.nan


def nn_ms(cycles: Cycles) -> Floats:
    """An entry a beat: its interval, where that lies between two sinus beats, and else NaN."""
    sinus, rr_s = (cycles.label == "N") & ~cycles.in_af & ~cycles.in_vt, cycles.rr_s
    kept = np.flatnonzero(sinus & np.roll(sinus, 1) & (rr_s >= SHORTEST_NN_S) & (rr_s < PAUSE_S))
    usual_s = median_filter(rr_s[kept], NEIGHBOURS, mode="mirror") if len(kept) else 1
    kept = kept[np.abs(rr_s[kept] / usual_s - 1) <= FARTHEST_FROM_NEIGHBOURS]
    intervals = np.full(len(rr_s), np.nan)
    intervals[kept] = 1000 * rr_s[kept]
    return intervals


def variability(cycles: Cycles) -> Variability:
    every = nn_ms(cycles)
    known, steps = np.isfinite(every), np.diff(every)
    # Rounded, since a step of exactly 50 ms is common and must not count by an error in its bits.
    nn, steps = every[known], steps[np.isfinite(steps)].round(6)
    if len(nn) < LEAST_INTERVALS:
        return Variability(len(nn))
    segment = (cycles.time_s[known] // SEGMENT_S).astype(int)
    count, total, squares = (np.bincount(segment, nn**power) for power in range(3))
    full = total >= 1000 * SEGMENT_S / 2
    means = total[full] / count[full]
    spreads = np.sqrt(np.maximum(squares[full] - total[full] * means, 0) / (count[full] - 1))
    tallest = np.bincount(np.rint(nn / TRIANGLE_BIN_MS).astype(int)).max()
    paired = len(steps) >= LEAST_INTERVALS
    return Variability(
        len(nn),
        float(nn.mean()),
        float(nn.std(ddof=1)),
        float(means.std(ddof=1)) if len(means) >= LEAST_SEGMENTS else math.nan,
        float(spreads.mean()) if len(means) else math.nan,
        float(np.sqrt(np.mean(steps**2))) if paired else math.nan,
        100 * float(np.mean(np.abs(steps) > 50)) if paired else math.nan,
        float(len(nn) / tallest) if nn.sum() >= 1000 * LEAST_TRIANGLE_S else math.nan,
    )
