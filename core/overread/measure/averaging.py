"""Align beats below one sample, and take their median."""

import numpy as np

from overread.ecg.arrays import Floats
from overread.ecg.median import MedianBeat

MEDIAN_FS = 1000.0
BEFORE_MS = 400
AFTER_MS = 800
_QRS_MS = np.arange(-70.0, 71.0, 2.0)


def cut(signal_uv: Floats, fs: float, times_s: Floats, offsets_ms: Floats) -> Floats:
    """The signal about each time, by cubic interpolation, as (lead, beat, offset)."""
    position = (times_s[:, None] + offsets_ms / 1000) * fs
    index = np.floor(position).astype(int)
    x = (position - index).astype(np.float32)
    a, b, c, d = (signal_uv.take(index + step, axis=1, mode="clip") for step in (-1, 0, 1, 2))
    beats: Floats = b + x / 2 * (
        c - a + x * (2 * a - 5 * b + 4 * c - d + x * (3 * (b - c) + d - a))
    )
    return beats


def aligned(signal_uv: Floats, fs: float, times_s: Floats) -> Floats:
    """The times at which each beat best matches the median QRS."""
    for _ in range(4):
        beats = cut(signal_uv, fs, times_s, _QRS_MS)
        beats -= beats.mean(axis=2, keepdims=True)
        template = np.median(beats, axis=1)
        slope = np.gradient(template, _QRS_MS, axis=1)
        late_ms = np.einsum("lbt,lt->b", template[:, None] - beats, slope)
        times_s = times_s + (late_ms / ((slope**2).sum() + 1e-9)).clip(-8, 8) / 1000
    return times_s


def median_beat(
    signal_uv: Floats, fs: float, leads: tuple[str, ...], times_s: Floats
) -> MedianBeat:
    offsets_ms = np.arange(-BEFORE_MS, AFTER_MS, 1000 / MEDIAN_FS)
    median = np.median(cut(signal_uv, fs, times_s, offsets_ms), axis=1)
    return MedianBeat(median, leads, MEDIAN_FS, -BEFORE_MS)
