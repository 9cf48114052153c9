"""Filters that several analyses share. Signals have a row a lead."""

from functools import lru_cache

import numpy as np
import scipy  # Its `ndimage` is slow to load, so it waits for its first use.

from overread.ecg.arrays import Floats
from overread.ecg.frames import band_matrix, framed_product

GAUSSIAN_REACH = 4
"""In SDs."""
_FRAME = 32
_FRAMED_FROM = 40_000
"""Multiplications. Below this, a matrix product is not worth its preparation."""


def bridged(signal: Floats) -> Floats:
    """With gaps bridged by straight lines, so that a filter does not spread them."""
    recorded = np.isfinite(signal)
    if recorded.all():
        return signal
    filled, index = signal.copy(), np.arange(signal.shape[1])
    for lead, gap in zip(filled, ~recorded, strict=True):
        lead[gap] = 0 if gap.all() else np.interp(index[gap], index[~gap], lead[~gap])
    return filled


@lru_cache(maxsize=256)
def _gaussian_kernel(sd: float, order: int) -> tuple[Floats, Floats]:
    """As a row, and as the matrix of a frame."""
    reach = int(GAUSSIAN_REACH * sd + 0.5)
    impulse = 1.0 * (np.arange(-reach, reach + 1) == 0)
    kernel = scipy.ndimage.gaussian_filter1d(impulse, sd, order=order, mode="constant")[::-1].copy()
    return kernel, band_matrix(kernel, _FRAME)


def gaussian(signal: Floats, sd: float, order: int = 0, mode: str = "reflect") -> Floats:
    """As scipy's `gaussian_filter1d`, along the last axis, in a third of the time.

    `sd` is in samples. `order` 1 gives the slope. `mode` is `reflect` or `nearest`.
    """
    kernel, matrix = _gaussian_kernel(sd, order)
    length, reach = signal.shape[-1], len(kernel) // 2
    is_large = signal.size * len(kernel) > _FRAMED_FROM and length > reach > 0
    # In a product, a gap would spoil its whole frame.
    if not (is_large and signal.dtype == np.float32 and order < 2 and np.isfinite(signal).all()):
        smooth: Floats = scipy.ndimage.correlate1d(signal, kernel, mode=mode)
        return smooth
    rows = signal.reshape(-1, length)
    padded = np.zeros((len(rows), length + 2 * reach + -length % _FRAME), np.float32)
    # From each row's first value, so that a flat lead stays exactly flat.
    level, inner = rows[:, :1], padded[:, reach : reach + length]
    np.subtract(rows, level, out=inner)
    mirrored = 1 if mode == "nearest" else reach
    padded[:, :reach] = inner[:, :mirrored][:, ::-1]
    padded[:, reach + length : 2 * reach + length] = inner[:, -mirrored:][:, ::-1]
    smooth = framed_product(padded, matrix, _FRAME)[:, :length]
    return (smooth.copy() if order else smooth + level).reshape(signal.shape)


def steepness(signal: Floats, fs: float, smoothing_ms: float = 4.0) -> Floats:
    """The size of the slope over all leads, for each ms."""
    slopes = gaussian(signal, max(smoothing_ms * fs / 1000, 0.6), order=1, mode="nearest")
    size: Floats = np.linalg.norm(slopes, axis=0) * fs / 1000
    return size
