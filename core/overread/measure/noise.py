"""Noise, as what is left when the heart's own signal is taken away (Vaglio et al.)."""

from dataclasses import dataclass

import numpy as np

from overread.ecg.arrays import Floats
from overread.ecg.filters import zero_phase
from overread.ecg.median import MedianBeat
from overread.measure.averaging import cut

HF_CUTOFF_HZ = 40.0
HF_ORDER = 4


@dataclass(frozen=True, eq=False)
class Noise:
    """Root mean squares, one a lead."""

    global_uv: Floats
    hf_uv: Floats
    lf_uv: Floats


def residual(level_uv: Floats, fs: float, median: MedianBeat, times_s: Floats) -> Floats:
    """A strip without wander, less the median beat at each of these times."""
    clock_s = np.arange(level_uv.shape[1]) / fs
    # A beat gives way to the next before that one's P wave.
    handover_s = times_s[1:] - np.minimum(0.35 * np.diff(times_s), -median.first_ms / 1000)
    into_ms = (clock_s - times_s[np.searchsorted(handover_s, clock_s)]) * 1000 - median.first_ms
    left: Floats = level_uv - cut(median.signal_uv, median.fs, np.zeros(1), into_ms)[:, 0]
    return left


def noise(residual_uv: Floats, wander_uv: Floats, fs: float) -> Noise:
    high = zero_phase(residual_uv, fs, "highpass", min(HF_CUTOFF_HZ, 0.45 * fs), HF_ORDER)
    return Noise((residual_uv + wander_uv).std(axis=1), high.std(axis=1), wander_uv.std(axis=1))
