"""Align beats below one sample, and take their median."""

import numpy as np

from overread.ecg.arrays import Floats

MEDIAN_FS = 1000.0
BEFORE_MS = 480
"""Holds a PR of 400 ms."""
AFTER_MS = 800
"""Holds a QT of 700 ms, and some baseline after it."""
MEDIAN_OFFSETS_MS = np.arange(-BEFORE_MS, AFTER_MS, 1000 / MEDIAN_FS)
ALIGNING_ROUNDS = 4
LONGEST_SHIFT_MS = 8
"""In one round. Beyond it the QRS is not linear enough for a Gauss-Newton step."""
_QRS_STEP_MS = 2.0
_QRS_MS = np.arange(-70.0, 71.0, _QRS_STEP_MS)


def cut(signal_uv: Floats, fs: float, times_s: Floats, offsets_ms: Floats) -> Floats:
    """A (lead, sample) signal at `fs` Hz about each time, as (lead, beat, offset).

    The interpolation is cubic. Beyond its ends the signal holds its first and last values.
    """
    position = (times_s[:, None] + offsets_ms / 1000) * fs
    index = np.floor(position).astype(int)
    x = (position - index).astype(np.float32)
    y = 1 - x
    # Catmull and Rom's weights, as corrections to the sample before: a constant stays exact.
    weights = {-1: -x * y * y / 2, 1: x * (1 + x * (4 - 3 * x)) / 2, 2: -x * x * y / 2}
    before = signal_uv.take(index, axis=1, mode="clip")
    beats: Floats = before.copy()
    for step, weight in weights.items():
        correction = signal_uv.take(index + step, axis=1, mode="clip")
        correction -= before
        correction *= weight
        beats += correction
    return beats


def resampled_at(signal_uv: Floats, fs: float, times_ms: Floats) -> Floats:
    """A (lead, sample) signal at `fs` Hz at these times from its first sample, as (lead, time)."""
    return cut(signal_uv, fs, np.zeros(1), times_ms)[:, 0]


def median_of_beats(beats_uv: Floats) -> Floats:
    """The median over the beats of (lead, beat, offset), of the samples that are not NaN."""
    ranked = np.ascontiguousarray(beats_uv.transpose(0, 2, 1))
    ranked = np.sort(ranked, axis=2)
    count = ranked.shape[2]
    if not count:
        return np.full(ranked.shape[:2], np.nan, ranked.dtype)
    if not np.isnan(ranked[..., -1]).any():
        return (ranked[..., (count - 1) // 2] + ranked[..., count // 2]) / 2
    known = np.isfinite(ranked).sum(axis=2, keepdims=True)
    central_ranks = np.concatenate([(known - 1) // 2, known // 2], axis=2).clip(0)
    median: Floats = np.take_along_axis(ranked, central_ranks, axis=2).mean(axis=2)
    return median


def aligned(signal_uv: Floats, fs: float, times_s: Floats) -> Floats:
    """The times at which each beat best matches the median QRS. They must start within 20 ms."""
    for _ in range(ALIGNING_ROUNDS):
        beats = cut(signal_uv, fs, times_s, _QRS_MS)
        beats -= beats.mean(axis=2, keepdims=True)
        template = median_of_beats(beats)
        slope = np.gradient(template, _QRS_STEP_MS, axis=1)
        along_slope = np.einsum("lbt,lt->b", template[:, None] - beats, slope)
        late_ms = along_slope / ((slope**2).sum() + 1e-9)
        times_s = times_s + late_ms.clip(-LONGEST_SHIFT_MS, LONGEST_SHIFT_MS) / 1000
    return times_s
