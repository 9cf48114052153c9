"""Noise, as what is left when the heart's own signal is taken away (Vaglio et al.)."""

from dataclasses import dataclass

import numpy as np

from overread.ecg.arrays import Floats, Mask
from overread.ecg.filters import zero_phase
from overread.ecg.median import MedianBeat
from overread.measure.averaging import cut

HF_CUTOFF_HZ = 40.0
HF_ORDER = 4
ECTOPIC_BEAT_S = (0.12, 0.45)
"""The reach of an ectopic beat's QRST, before and after its mark."""


@dataclass(frozen=True, eq=False)
class Noise:
    """Root mean squares, one a lead; NaN for a lead that was not recorded."""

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


def away_from(ectopic_s: Floats, fs: float, n_samples: int) -> Floats:
    """A weight for each sample: 0 over these beats, which are not noise, rising smoothly to 1."""
    clock_s, weight = np.arange(n_samples) / fs, np.ones(n_samples, np.float32)
    for at_s in ectopic_s:
        outside_s = np.maximum(
            at_s - ECTOPIC_BEAT_S[0] - clock_s, clock_s - at_s - ECTOPIC_BEAT_S[1]
        )
        weight *= (outside_s / 0.04).clip(0, 1)
    return weight


def noise(residual_uv: Floats, wander_uv: Floats, fs: float, counted: Mask | None = None) -> Noise:
    """`counted` marks the samples of each lead to take; by default, all."""
    taken = np.ones(residual_uv.shape, bool) if counted is None else counted
    count = np.where(taken.any(axis=1), taken.sum(axis=1), np.nan)

    def about_mean(signal: Floats) -> Floats:
        centred = signal - ((signal * taken).sum(axis=1) / count).astype(np.float32)[:, None]
        rms: Floats = np.sqrt((centred**2 * taken).sum(axis=1) / count)
        return rms

    high = zero_phase(residual_uv, fs, "highpass", min(HF_CUTOFF_HZ, 0.45 * fs), HF_ORDER)
    return Noise(about_mean(residual_uv + wander_uv), about_mean(high), about_mean(wander_uv))
