"""Filters that several analyses share. Signals have a row a lead."""

from functools import lru_cache

import numpy as np
import scipy  # Its `ndimage` is slow to load, so it waits for its first use.

from overread.ecg.arrays import Floats
from overread.ecg.frames import Fir

GAUSSIAN_REACH = 4
"""In SDs."""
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


def slopes(signal: Floats) -> Floats:
    """For each sample, along the last axis: numpy's `gradient`, without its overhead."""
    change = np.empty_like(signal)
    change[..., 1:-1] = (signal[..., 2:] - signal[..., :-2]) / 2
    change[..., 0] = signal[..., 1] - signal[..., 0]
    change[..., -1] = signal[..., -1] - signal[..., -2]
    return change


@lru_cache(maxsize=256)
def _gaussian_filter(sd: float, order: int, mode: str) -> tuple[Floats, Fir]:
    reach = int(GAUSSIAN_REACH * sd + 0.5)
    impulse = 1.0 * (np.arange(-reach, reach + 1) == 0)
    kernel = scipy.ndimage.gaussian_filter1d(impulse, sd, order=order, mode="constant")[::-1].copy()
    return kernel, Fir(kernel, mirrored=mode == "reflect")


def gaussian(signal: Floats, sd: float, order: int = 0, mode: str = "reflect") -> Floats:
    """As scipy's `gaussian_filter1d`, along the last axis, in a third of the time.

    `sd` is in samples. `order` 1 gives the slope. `mode` is `reflect` or `nearest`.
    """
    kernel, fir = _gaussian_filter(sd, order, mode)
    is_large = signal.size * len(kernel) > _FRAMED_FROM and signal.shape[-1] > len(kernel) // 2
    # In a matrix product, a gap would spoil its whole frame.
    if not (is_large and signal.dtype == np.float32 and order < 2 and np.isfinite(signal).all()):
        smooth: Floats = scipy.ndimage.correlate1d(signal, kernel, mode=mode)
        return smooth
    rows = signal.reshape(-1, signal.shape[-1])
    # From each row's first value, so that a flat lead stays exactly flat.
    level = rows[:, :1]
    smooth = fir(rows - level)
    return (smooth.copy() if order else smooth + level).reshape(signal.shape)


def steepness(signal: Floats, fs: float, smoothing_ms: float = 4.0) -> Floats:
    """The size of the slope over all leads, for each ms."""
    smooth = gaussian(signal, max(smoothing_ms * fs / 1000, 0.6), order=1, mode="nearest")
    size: Floats = np.linalg.norm(smooth, axis=0) * fs / 1000
    return size
