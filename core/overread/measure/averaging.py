"""Align beats below one sample, and take their median."""

from functools import cache

import numpy as np

from overread.ecg.arrays import Floats
from overread.ecg.filters import slopes
from overread.ecg.frames import sliding

MEDIAN_FS = 1000.0
BEFORE_MS = 480
"""Holds a PR of 400 ms."""
AFTER_MS = 800
"""Holds a QT of 700 ms, and some baseline after it."""
MEDIAN_OFFSETS_MS = np.arange(-BEFORE_MS, AFTER_MS, 1000 / MEDIAN_FS)
ALIGNING_ROUNDS = 4
LONGEST_SHIFT_MS = 8
"""In one round. Beyond it the QRS is not linear enough for a Gauss-Newton step."""
_LONG_BEAT = 300
"""Samples, for each beat that there is. From here on, exchanges are quicker than a sort."""
_QRS_STEP_MS = 2.0
_QRS_MS = np.arange(-70.0, 71.0, _QRS_STEP_MS)


def _weights(x: Floats) -> dict[int, Floats]:
    """Catmull and Rom's, by step, as corrections to the sample before: a constant stays exact."""
    x = x.astype(np.float32)
    half, y = x / 2, 1 - x
    return {-1: -half * y * y, 1: half * (1 + x * (4 - 3 * x)), 2: -half * x * y}


def cut(signal_uv: Floats, fs: float, times_s: Floats, offsets_ms: Floats) -> Floats:
    """A (lead, sample) signal at `fs` Hz about each time, as (lead, beat, offset).

    The interpolation is cubic. Beyond its ends the signal holds its first and last values.
    """
    position = (times_s[:, None] + offsets_ms / 1000) * fs
    index = np.floor(position).astype(int)
    before = signal_uv.take(index, axis=1, mode="clip")
    beats: Floats = before.copy()
    for step, weight in _weights(position - index).items():
        correction = signal_uv.take(index + step, axis=1, mode="clip")
        correction -= before
        correction *= weight
        beats += correction
    return beats


def whole_beats(signal_uv: Floats, fs: float, times_s: Floats) -> Floats:
    """`cut` on MEDIAN_OFFSETS_MS. At the usual rates a beat has few weights, which is quicker."""
    phases = MEDIAN_FS / fs
    if not (phases.is_integer() and len(MEDIAN_OFFSETS_MS) % phases == 0 and len(times_s)):
        return cut(signal_uv, fs, times_s, MEDIAN_OFFSETS_MS)
    position = (times_s + MEDIAN_OFFSETS_MS[: int(phases), None] / 1000) * fs
    index, count = np.floor(position).astype(int), len(MEDIAN_OFFSETS_MS) // int(phases)
    first, stop = index.min() - 1, index.max() + count + 2
    spans = sliding(signal_uv.take(np.arange(first, stop), axis=1, mode="clip"), count + 3)
    beats = np.empty((len(signal_uv), len(times_s), count, int(phases)), signal_uv.dtype)
    for phase, (own, x) in enumerate(zip(index, position - index, strict=True)):
        near = spans[:, own - 1 - first]
        before = near[..., 1 : 1 + count]
        total = before.copy()
        for step, weight in _weights(x[:, None]).items():
            correction = near[..., 1 + step : 1 + step + count] - before
            correction *= weight
            total += correction
        beats[..., phase] = total
    return beats.reshape(len(signal_uv), len(times_s), -1)


def resampled_at(signal_uv: Floats, fs: float, times_ms: Floats) -> Floats:
    """A (lead, sample) signal at `fs` Hz at these times from its first sample, as (lead, time)."""
    return cut(signal_uv, fs, np.zeros(1), times_ms)[:, 0]


@cache
def _exchanges(count: int) -> list[tuple[int, int]]:
    """Pairs of places which, put in order one after another, sort any values (Batcher)."""
    pairs = []
    for size in (2**power for power in range((count - 1).bit_length())):
        for apart in (size >> halvings for halvings in range(size.bit_length())):
            for start in range(apart % size, count - apart, 2 * apart):
                lows = range(start, min(start + apart, count - apart))
                pairs += [(at, at + apart) for at in lows if at ^ (at + apart) < 2 * size]
    return pairs


def _median_by_exchanges(beats_uv: Floats) -> Floats:
    """Whole beats are compared at once. It is NaN wherever any beat is."""
    ranked = list(beats_uv.transpose(1, 0, 2).copy())
    spare = np.empty_like(ranked[0])
    for low, high in _exchanges(len(ranked)):
        np.minimum(ranked[low], ranked[high], out=spare)
        np.maximum(ranked[low], ranked[high], out=ranked[high])
        ranked[low], spare = spare, ranked[low]
    median: Floats = (ranked[(len(ranked) - 1) // 2] + ranked[len(ranked) // 2]) / 2
    return median


def median_of_beats(beats_uv: Floats) -> Floats:
    """The median over the beats of (lead, beat, offset), of the samples that are not NaN."""
    leads, count, length = beats_uv.shape
    if 0 < _LONG_BEAT * count <= leads * length and not np.isnan(beats_uv).any():
        return _median_by_exchanges(beats_uv)
    ranked = beats_uv.transpose(0, 2, 1).copy()
    ranked.sort()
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
        slope = slopes(template) / _QRS_STEP_MS
        along_slope = np.einsum("lbt,lt->b", template[:, None] - beats, slope)
        late_ms = along_slope / ((slope**2).sum() + 1e-9)
        times_s = times_s + late_ms.clip(-LONGEST_SHIFT_MS, LONGEST_SHIFT_MS) / 1000
    return times_s
