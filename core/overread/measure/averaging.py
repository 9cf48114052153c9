"""Align beats below one sample, and take their median."""

import numpy as np

from overread.ecg.arrays import Floats
from overread.ecg.median import MedianBeat

MEDIAN_FS = 1000.0
BEFORE_MS = 480
"""Room for a PR of 400 ms."""
AFTER_MS = 800
"""Room for a QT of 700 ms, and for some baseline after it."""
MEDIAN_OFFSETS_MS = np.arange(-BEFORE_MS, AFTER_MS, 1000 / MEDIAN_FS)
_QRS_MS = np.arange(-70.0, 71.0, 2.0)


def cut(signal_uv: Floats, fs: float, times_s: Floats, offsets_ms: Floats) -> Floats:
    """The signal about each time, by cubic interpolation, as (lead, beat, offset)."""
    position = (times_s[:, None] + offsets_ms / 1000) * fs
    index = np.floor(position).astype(int)
    x = (position - index).astype(np.float32)
    y = 1 - x
    # Catmull and Rom's weights, as corrections to the sample before: a constant stays exact.
    weights = {-1: -x * y * y / 2, 1: x * (1 + x * (4 - 3 * x)) / 2, 2: -x * x * y / 2}
    before = signal_uv.take(index, axis=1, mode="clip")
    beats: Floats = before.copy()
    for step, weight in weights.items():
        pull = signal_uv.take(index + step, axis=1, mode="clip")
        pull -= before
        pull *= weight
        beats += pull
    return beats


def middle(beats_uv: Floats) -> Floats:
    """The median over the beats of (lead, beat, offset), of the samples that are not NaN."""
    ranked = np.ascontiguousarray(beats_uv.transpose(0, 2, 1))
    ranked = np.sort(ranked, axis=2)
    count = ranked.shape[2]
    if not count:
        return np.full(ranked.shape[:2], np.nan, ranked.dtype)
    if not np.isnan(ranked[..., -1]).any():
        return (ranked[..., (count - 1) // 2] + ranked[..., count // 2]) / 2
    known = np.isfinite(ranked).sum(axis=2, keepdims=True)
    pair = np.concatenate([(known - 1) // 2, known // 2], axis=2).clip(0)
    median: Floats = np.take_along_axis(ranked, pair, axis=2).mean(axis=2)
    return median


def aligned(signal_uv: Floats, fs: float, times_s: Floats) -> Floats:
    """The times at which each beat best matches the median QRS. They must start within 20 ms."""
    for _ in range(4):
        beats = cut(signal_uv, fs, times_s, _QRS_MS)
        beats -= beats.mean(axis=2, keepdims=True)
        template = middle(beats)
        slope = np.gradient(template, _QRS_MS[1] - _QRS_MS[0], axis=1)
        late_ms = np.einsum("lbt,lt->b", template[:, None] - beats, slope)
        times_s = times_s + (late_ms / ((slope**2).sum() + 1e-9)).clip(-8, 8) / 1000
    return times_s


def median_beat(
    signal_uv: Floats, fs: float, leads: tuple[str, ...], times_s: Floats
) -> MedianBeat:
    median = middle(cut(signal_uv, fs, times_s, MEDIAN_OFFSETS_MS))
    return MedianBeat(median, leads, MEDIAN_FS, -BEFORE_MS)
