"""Measure one ECG."""

from collections.abc import Collection
from dataclasses import dataclass, field, replace

import numpy as np

from overread.ecg.arrays import Floats, Mask
from overread.ecg.beats import Beats
from overread.ecg.calipers import Calipers
from overread.ecg.filters import bridged
from overread.ecg.median import MedianBeat
from overread.ecg.recording import Recording
from overread.measure.averaging import aligned, median_beat
from overread.measure.baseline import baseline
from overread.measure.delineation import delineate
from overread.measure.noise import Noise, noise, residual
from overread.measure.settings import MeasurementSettings

VERSION = "1"
"""Changes when the same ECG would measure otherwise; stored measurements are then stale."""
KNOT_BEFORE_QRS_S = 0.015


@dataclass(frozen=True, eq=False)
class Measurement:
    beat_times_s: Floats
    """The fiducial point of each of the strip's beats, which calipers count from."""
    used: Mask
    """Which of them are in the median."""
    median: MedianBeat | None = None
    calipers: Calipers = field(default_factory=Calipers)
    rr_ms: float | None = None
    noise: Noise | None = None
    reasons: tuple[str, ...] = ()
    """Why each absent value is absent."""
    wander_uv: Floats | None = None
    """The baseline spline, a row a lead."""
    residual_uv: Floats | None = None
    """The strip less its wander and its median beats, a row a lead."""


def measure_ecg(
    strip: Recording, beats: Beats, settings: MeasurementSettings, left_out: Collection[int] = ()
) -> Measurement:
    """Never fails on a poor ECG: what cannot be measured is absent, with a reason."""
    times_s, sinus, fs = beats.time_s, beats.label == "N", strip.fs
    used = sinus & np.r_[True, sinus[:-1]][: len(sinus)]
    used &= (times_s > 0.3) & (times_s < strip.duration_s - 0.6)
    used &= ~np.isin(np.arange(len(used)), list(left_out))
    if settings.lead and settings.lead not in strip.leads:
        return Measurement(times_s, used, reasons=(f"no lead {settings.lead}",))
    if used.sum() < 2:
        return Measurement(times_s, used, reasons=("too few sinus beats",))
    raw = strip.read()
    signal = bridged(raw)
    times_s[sinus] = aligned(signal, fs, times_s[sinus])
    cycles = np.diff(times_s)[sinus[1:] & sinus[:-1]]
    rr_ms = float(cycles.mean() * 1000) if len(cycles) else None
    rough, _ = delineate(median_beat(signal, fs, strip.leads, times_s[used]), rr_ms, settings)
    knots_s = times_s[sinus] + (rough.qrs_onset_ms or -60) / 1000 - KNOT_BEFORE_QRS_S
    wander = baseline(signal, fs, knots_s)
    median = median_beat(signal - wander, fs, strip.leads, times_s[used])
    calipers, reasons = delineate(median, rr_ms, settings)
    left = residual(signal - wander, fs, median, times_s)
    scores = noise(left, wander, fs)
    absent = np.isnan(raw).all(axis=1, keepdims=True)
    median = replace(median, signal_uv=np.where(absent, np.nan, median.signal_uv))
    return Measurement(times_s, used, median, calipers, rr_ms, scores, tuple(reasons), wander, left)
