"""Straight lines through a family of templates, and estimates between groups of subjects."""

from dataclasses import dataclass

import numpy as np
import scipy

from overread.ecg.arrays import Floats

REFERENCE_RR_MS = 1000.0
LEAST_BINS = 3
HALF_WEIGHT_BEATS = 20
"""A template's error is its noise, which falls with its beats, and a floor, which does not."""
FIT_CONFIDENCE = 0.95


@dataclass(frozen=True)
class Line:
    """An interval against RR. All but `bins` are NaN where there are too few bins."""

    bins: int
    slope: float = np.nan
    r: float = np.nan
    at_1000_ms: float = np.nan
    lower_ms: float = np.nan
    upper_ms: float = np.nan
    shortest_rr_ms: float = np.nan
    longest_rr_ms: float = np.nan

    @property
    def extrapolated(self) -> bool:
        return self.shortest_rr_ms > REFERENCE_RR_MS or self.longest_rr_ms < REFERENCE_RR_MS

    def at(self, rr_ms: Floats) -> Floats:
        return self.at_1000_ms + self.slope * (rr_ms - REFERENCE_RR_MS)


def fit_line(rr_ms: Floats, values_ms: Floats, beats: Floats) -> Line:
    """The least-squares line of an interval on RR, from a value a bin.

    `beats` is each bin's count, which sets its weight. Bins with a NaN are left out.
    """
    known = np.isfinite(values_ms) & np.isfinite(rr_ms)
    rr_ms, values_ms, count = rr_ms[known], values_ms[known], int(known.sum())
    if count < LEAST_BINS or not np.ptp(rr_ms):
        return Line(count)
    weights = beats[known] / (beats[known] + HALF_WEIGHT_BEATS)
    (xx, xy), (_, yy) = np.cov(rr_ms, values_ms, aweights=weights, ddof=0)
    slope, beyond_ms = xy / xx, REFERENCE_RR_MS - np.average(rr_ms, weights=weights)
    at_1000_ms = np.average(values_ms, weights=weights) + slope * beyond_ms
    error_ms = np.sqrt(max(yy - slope * xy, 0) / (count - 2) * (1 + beyond_ms**2 / xx))
    half_ms = scipy.stats.t.ppf((1 + FIT_CONFIDENCE) / 2, count - 2) * error_ms
    r = xy / np.sqrt(xx * yy) if yy > 0 else np.nan
    numbers = (slope, r, at_1000_ms, at_1000_ms - half_ms, at_1000_ms + half_ms)
    return Line(count, *map(float, (*numbers, rr_ms.min(), rr_ms.max())))


def _rank_counts(sizes: tuple[int, ...]) -> Floats:
    """The exact null distribution of the signed-rank (one size) or rank-sum (two) statistic."""
    chances = np.ones(1)
    if len(sizes) == 1:
        for rank in range(1, sizes[0] + 1):
            chances = (np.pad(chances, (0, rank)) + np.pad(chances, (rank, 0))) / 2
        return chances
    few, many = sorted(sizes)
    by_few = [chances] * (few + 1)
    for other in range(1, many + 1):
        for own in range(1, few + 1):
            ahead, behind = np.pad(by_few[own - 1], (other, 0)), np.pad(by_few[own], (0, own))
            by_few[own] = (own * ahead + other * behind) / (own + other)
    return by_few[few]


def hodges_lehmann(
    values: Floats, others: Floats | None, confidence: float
) -> tuple[float, float, float]:
    """The shift and its exact bounds, in the unit of `values`; `confidence` is from 0 to 1.

    It is of paired differences, or of one group from `others`. The bounds are NaN where there are
    too few subjects to reach that confidence.
    """
    if others is None:
        pairs = (values[:, None] + values)[np.triu_indices(len(values))] / 2
    else:
        pairs = (values[:, None] - others).ravel()
    if not len(pairs):
        return np.nan, np.nan, np.nan
    sizes = (len(values),) if others is None else (len(values), len(others))
    outside = int((np.cumsum(_rank_counts(sizes)) <= (1 - confidence) / 2 + 1e-12).sum())
    ranked = np.sort(pairs)
    lower, upper = (ranked[outside - 1], ranked[-outside]) if outside else (np.nan, np.nan)
    return float(np.median(ranked)), float(lower), float(upper)
