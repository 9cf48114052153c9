"""Mains hum, fitted between the QRS complexes, where a notch filter would ring."""

import numpy as np
from scipy import ndimage

from overread.ecg.arrays import Floats

MAINS_HZ = (50.0, 60.0)
QRS_REACH_S = 0.1
BLOCK_S = 0.1
"""Whole cycles of both frequencies."""
FOLLOWS_S = 0.5
"""The time scale on which the hum's size and phase may change."""
LEAST_HUM_UV = 4.0
LEAST_RATE_HZ = 150.0


def hum(signal_uv: Floats, fs: float, beat_times_s: Floats) -> Floats | float:
    """What to subtract from each lead; zero where there is no hum to speak of."""
    leads, length = signal_uv.shape
    block = round(BLOCK_S * fs)
    if fs < LEAST_RATE_HZ or length < 2 * fs:
        return 0.0
    blocks = -(-length // block)
    clock_s = np.arange(blocks * block) / fs
    quiet = (clock_s > 0) & (clock_s < (length - 1) / fs)
    quiet &= np.searchsorted(beat_times_s, clock_s - QRS_REACH_S) == np.searchsorted(
        beat_times_s, clock_s + QRS_REACH_S
    )
    # The second difference keeps a sinusoid's phase, and all but removes P and T waves.
    bend = np.zeros((leads, len(clock_s)), np.float32)
    bend[:, 1 : length - 1] = np.diff(signal_uv, 2, axis=1)
    by_block = (bend * quiet).reshape(leads, blocks, block).transpose(1, 0, 2)

    def smoothed(each_block: Floats) -> Floats:
        smooth: Floats = ndimage.gaussian_filter1d(each_block, FOLLOWS_S / BLOCK_S, axis=0)
        return smooth

    counts = smoothed(quiet.reshape(blocks, 1, block).sum(axis=2, keepdims=True) + 1e-3)
    fits = []
    for hz in MAINS_HZ:
        angle = (2 * np.pi * hz * clock_s).reshape(blocks, block)
        waves = np.stack([np.cos(angle), np.sin(angle)], axis=2).astype(np.float32)
        gain = 2 * np.cos(2 * np.pi * hz / fs) - 2
        parts = 2 * smoothed(by_block @ waves) / counts / gain
        fits.append((np.median(np.linalg.norm(parts, axis=2), axis=0).max(), parts, waves))
    size_uv, parts, waves = max(fits, key=lambda fit: fit[0])
    if size_uv < LEAST_HUM_UV:
        return 0.0
    fitted: Floats = (parts.astype(np.float32) @ waves.transpose(0, 2, 1)).transpose(1, 0, 2)
    return fitted.reshape(leads, -1)[:, :length]
