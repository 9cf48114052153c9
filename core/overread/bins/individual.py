"""A subject's own QT/RR memory and curve, and the QTcI that follows from them.

QT = QTcI + slope / curvature × (RR^curvature − 1), with RR in seconds and averaged over the
past with an exponential weight. A curvature of 1 is a straight line; Fridericia's is a third.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from overread.bins.selection import Outcome, candidates, sinus_series
from overread.bins.series import Series
from overread.bins.settings import BinSettings
from overread.ecg.arrays import Floats
from overread.ecg.beats import Beats
from overread.ecg.progress import Progress
from overread.ecg.recording import Recording
from overread.measure.measurement import measure_ecg
from overread.measure.settings import MeasurementSettings

STRIP_S = 10.0
STRIPS_A_RECORDING = 90
HISTORY_S = 120.0
MEMORIES_S = np.geomspace(5, 160, 21)
CURVATURES = np.arange(-2, 3.01, 1 / 12)
USUAL_CURVATURE, CURVATURE_SD = 1 / 3, 1.0
"""A narrow range of rates says nothing of curvature, so it is drawn toward Fridericia's."""
NOISIEST_UV = 60.0
LEAST_STRIPS = 20
LEAST_RANGE_MS = 100.0
LOOSEST_SLOPE = 0.02
"""As a standard error: 2 ms of QTcI for each 100 ms of RR."""


@dataclass(frozen=True, eq=False)
class Observations:
    """QT in drug-free strips of one recording, with the RR before each as (memory, strip)."""

    qt_ms: Floats
    rr_ms: Floats


@dataclass(frozen=True)
class IndividualFit:
    strips: int
    reason: str = ""
    """Why there is no fit."""
    memory_s: float = np.nan
    slope: float = np.nan
    """At an RR of 1000 ms."""
    curvature: float = np.nan
    residual_ms: float = np.nan
    shortest_rr_ms: float = np.nan
    longest_rr_ms: float = np.nan


def qtci_ms(qt_ms: Any, remembered_rr_ms: Any, slope: Any, curvature: Any) -> Any:
    """QT at an RR of 1000 ms, by the curve of an `IndividualFit`. It takes numbers or arrays."""
    return qt_ms - 1000 * slope * special.boxcox(remembered_rr_ms / 1000, curvature)


def series_of(beats: Beats, settings: BinSettings) -> Series:
    """The sinus RR series of these beats in ms, without the artefacts."""
    real = beats.select(beats.label != "X")
    return sinus_series(real, real.time_s, settings)


def rr_in_strips(series: Series, memory_s: float, starts_s: Floats, duration_s: float) -> Floats:
    """The mean remembered RR in ms of each strip, with the time constant `memory_s`."""
    if not len(series.time_s):
        return np.full(len(starts_s), np.nan)
    at_s = starts_s[:, None] + np.linspace(0.1, 0.9, 5) * duration_s
    means: Floats = np.interp(at_s, series.time_s, series.remembered_rr_ms(memory_s)).mean(axis=1)
    return means


def _spread_over(points: Floats, count: int) -> list[int]:
    """Points far from each other: ordinary rates would tell little of the curve or the memory."""
    chosen, distance = list[int](), np.full(len(points), np.inf)
    while len(chosen) < min(count, len(points)) and distance.max() > 0:
        chosen.append(int(distance.argmax()))
        distance = np.minimum(distance, np.linalg.norm(points - points[chosen[-1]], axis=1))
    return sorted(chosen)


def observe(
    recording: Recording,
    beats: Beats,
    until_s: float,
    settings: BinSettings,
    measuring: MeasurementSettings,
    progress: Progress,
) -> Observations:
    """QT and remembered RR in ms, from clean strips of sinus rhythm that end by `until_s`."""
    real = beats.select((beats.label != "X") & (beats.time_s < until_s))
    every = candidates(real, real.time_s, np.ones(len(real), bool), settings)
    fit = (every.outcome == Outcome.AVERAGED) & np.isfinite(every.mean_rr_ms(HISTORY_S))
    edges_s = np.arange(0, until_s + 1e-9, STRIP_S)
    good, bad = (np.diff(np.searchsorted(every.time_s[each], edges_s)) for each in (fit, ~fit))
    starts_s = edges_s[:-1][(good >= 4) & (bad == 0)]
    near, far = (rr_in_strips(every.series, each, starts_s, STRIP_S) for each in (10, 80))
    starts_s = starts_s[_spread_over(np.column_stack([near, far]), STRIPS_A_RECORDING)]
    qt_ms = np.full(len(starts_s), np.nan)
    for number, start_s in enumerate(starts_s.tolist()):
        progress(number / len(starts_s), "Fitting QTcI")
        strip = recording.strip(start_s, STRIP_S)
        found = measure_ecg(strip, beats.in_strip(start_s, STRIP_S), measuring)
        if found.noise and np.nanmedian(found.noise.global_uv) <= NOISIEST_UV:
            qt_ms[number] = found.calipers.intervals(None)["qt_ms"]
    known = np.isfinite(qt_ms)
    rr_ms = [rr_in_strips(every.series, each, starts_s[known], STRIP_S) for each in MEMORIES_S]
    return Observations(qt_ms[known], np.array(rr_ms))


def fit_subject(recordings: Sequence[Observations]) -> IndividualFit:
    """One subject's QT/RR memory, slope and curvature, or the reason that there is no fit.

    Each recording has its own level, since electrodes and days differ.
    """
    count = sum(len(each.qt_ms) for each in recordings)
    if count < LEAST_STRIPS:
        return IndividualFit(count, f"only {count} clean drug-free strips; {LEAST_STRIPS} needed")
    qt_ms = np.concatenate([each.qt_ms for each in recordings])
    rr_ms = np.concatenate([each.rr_ms for each in recordings], axis=1)
    of = np.repeat(np.arange(len(recordings)), [len(each.qt_ms) for each in recordings])
    same = of[:, None] == of
    curves = 1000 * special.boxcox(rr_ms[:, None] / 1000, CURVATURES[:, None])
    prior = ((CURVATURES - USUAL_CURVATURE) / CURVATURE_SD) ** 2
    weights = np.ones(count)
    for _ in range(4):
        means = same * weights[:, None] / (weights @ same)
        x, y = curves - curves @ means, qt_ms - qt_ms @ means
        spread = x**2 @ weights + 1e-9
        slopes = x * y @ weights / spread
        squares = np.maximum(y**2 @ weights - slopes**2 * spread, 1e-9)
        best = np.unravel_index((count * np.log(squares) + prior).argmin(), squares.shape)
        left_ms = y - slopes[best] * x[best]
        scale_ms = 1.4826 * np.median(np.abs(left_ms)) + 1e-3
        # Cauchy weights: a mismeasured strip must not bend the curve.
        weights = 1 / (1 + (left_ms / (2.4 * scale_ms)) ** 2)
    shortest_ms, longest_ms = np.percentile(rr_ms[best[0]], [2, 98]).tolist()
    if longest_ms - shortest_ms < LEAST_RANGE_MS:
        return IndividualFit(count, f"drug-free RR spans only {longest_ms - shortest_ms:.0f} ms")
    if slopes[best] <= 0 or scale_ms / np.sqrt(spread[best]) > LOOSEST_SLOPE:
        return IndividualFit(count, "QT does not follow RR closely enough")
    numbers = (MEMORIES_S[best[0]], slopes[best], CURVATURES[best[1]], scale_ms)
    return IndividualFit(count, "", *map(float, (*numbers, shortest_ms, longest_ms)))
