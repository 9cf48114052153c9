"""Mains hum, fitted between the QRS complexes, where a notch filter would ring."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from overread.ecg import ranks
from overread.ecg.arrays import Floats
from overread.ecg.filters import gaussian

MAINS_HZ = (50.0, 60.0)
QRS_REACH_S = 0.1
"""A side of each beat's mark."""
BLOCK_S = 0.1
"""Whole cycles of both frequencies."""
DRIFT_S = 0.5
"""The time scale on which the hum's size and phase may change."""
LEAST_HUM_UV = 4.0
"""An amplitude. Less than this in every lead is left alone."""
LEAST_RATE_HZ = 150.0
"""Keeps 60 Hz well under half the sampling rate."""
SHORTEST_STRIP_S = 2


class _Fit(NamedTuple):
    amplitude_uv: float
    """The median over the blocks, in the lead that has most."""
    coefficients_uv: Floats
    """(block, lead, cosine and sine)"""
    basis: Floats
    """(block, sample, cosine and sine)"""


def hum(signal_uv: Floats, fs: float, beat_times_s: Floats) -> Floats | float:
    """The µV to subtract from a (lead, sample) signal at `fs` Hz; zero where there is no hum."""
    leads, length = signal_uv.shape
    if fs < LEAST_RATE_HZ or length < SHORTEST_STRIP_S * fs:
        return 0.0
    block = round(BLOCK_S * fs)
    blocks = -(-length // block)
    clock_s = np.arange(blocks * block) / fs
    between_qrs = (clock_s > 0) & (clock_s < (length - 1) / fs)
    begins = np.searchsorted(clock_s + QRS_REACH_S, beat_times_s, "right")
    ends = np.searchsorted(clock_s - QRS_REACH_S, beat_times_s, "right")
    for begin, end in zip(begins.tolist(), ends.tolist(), strict=True):
        between_qrs[begin:end] = False
    # The second difference keeps a sinusoid's phase, and all but removes P and T waves.
    curvature = np.zeros((leads, len(clock_s)), np.float32)
    curvature[:, 1 : length - 1] = np.diff(signal_uv, 2, axis=1)
    by_block = (curvature * between_qrs).reshape(leads, blocks, block).transpose(1, 0, 2)
    counts = between_qrs.reshape(blocks, 1, block).sum(axis=2, keepdims=True)
    counts = _smoothed(counts + 1e-3)

    def fit_at(hz: float) -> _Fit:
        basis = _basis(hz, fs, blocks, block)
        curvature_gain = 2 * np.cos(2 * np.pi * hz / fs) - 2
        coefficients_uv = 2 * _smoothed(by_block @ basis) / counts / curvature_gain
        amplitudes_uv = ranks.median(np.hypot(*coefficients_uv.T))
        return _Fit(amplitudes_uv.max(), coefficients_uv, basis)

    best = max(map(fit_at, MAINS_HZ), key=lambda fit: fit.amplitude_uv)
    if best.amplitude_uv < LEAST_HUM_UV:
        return 0.0
    fitted: Floats = best.coefficients_uv.astype(np.float32) @ best.basis.transpose(0, 2, 1)
    return fitted.transpose(1, 0, 2).reshape(leads, -1)[:, :length]


@lru_cache(maxsize=8)
def _basis(hz: float, fs: float, blocks: int, block: int) -> Floats:
    angle = 2 * np.pi * hz * np.arange(blocks * block).reshape(blocks, block) / fs
    return np.stack([np.cos(angle), np.sin(angle)], axis=2).astype(np.float32)


def _smoothed(by_block: Floats) -> Floats:
    return gaussian(by_block.T, DRIFT_S / BLOCK_S).T
