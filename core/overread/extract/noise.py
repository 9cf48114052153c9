"""Noise along a recording: scored once in blocks, then summed over any span.

Blocks are fixed on the recording's clock and the sums are integers, so a strip's score is exactly
the same whichever window it is seen through. That is why a preview chooses what Apply stores.
"""

import threading
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from overread.ecg.arrays import SD_A_MEDIAN_DEVIATION, Floats, Ints, Mask
from overread.ecg.beats import Beats
from overread.ecg.butterworth import zero_phase
from overread.ecg.filters import bridged
from overread.ecg.progress import Progress, no_progress
from overread.ecg.recording import Recording

BLOCK_S = 30.0
"""A block has its own median beat: enough beats to be clean, few enough to follow posture."""
MARGIN_S = 1.5
BIN_S = 0.25
"""Bin means are the LF noise: averaging over this time passes what lies below 1.8 Hz."""
LEAST_FS = 250.0
HF_CUTOFF_HZ, HF_ORDER = 40.0, 4
QRS_HALF_S = 0.07
KNOT_S = (-0.10, -0.08)
"""The PR segment, over one cycle of 50 Hz mains."""
P_WAVE_S, P_WAVE_SHARE_OF_RR = 0.3, 0.35
"""A beat takes over from the last this long before its QRS, or less at a fast rate."""
FLAT_QRS_UV = 40.0
"""A median QRS smaller than this is not a heart's: low voltage begins at 500 µV."""
CHANCE_QRS = 10.0
"""The median of n beats of pure noise spans about 6 SD/√n. A heart's QRS spans more than this."""
FLAT_SHARE = 0.2
"""A beat this much smaller than its block's median has dropped out."""
T_END_AT_60_BPM_S = (0.22, 0.46)
"""From the QRS: where T's last limb may lie. It comes earlier with the cube root of RR."""
SLOPE_SMOOTHING_S = 0.012

_BINS = round(BLOCK_S / BIN_S)
_UNITS_A_UV, _UNITS_A_UV_MS = 16, 4096
_LARGEST_UV = 1e6
_MOST_KEPT = 16384
"""Blocks of one lead, at 8 kB each."""
_LEVEL, _SCATTER, _HF, _OUTSIDE_QRS, _FLAT, _GAP, _T_NOISE, _T_SLOPE = _CHANNELS = range(8)


@dataclass(frozen=True, eq=False)
class SpanNoise:
    """A row a lead and a column a span. Noise is a root mean square about the span's mean."""

    global_uv: Floats
    hf_uv: Floats
    lf_uv: Floats
    t_noise_uv_ms: Floats
    """The slope of the noise where T ends, in µV/ms. A level offset moves no caliper."""
    t_slope_uv_ms: Floats
    """That of the median beat there."""
    flat: Mask
    gap: Mask


class NoiseMap:
    """Any thread may use it."""

    def __init__(self, recording: Recording, beats: Beats) -> None:
        self.recording, self.beats = recording, beats
        self._blocks: dict[tuple[int, int], Ints] = {}
        self._lock = threading.Lock()

    def _numbers(self, low_s: float, high_s: float) -> range:
        high_s = min(high_s, self.recording.duration_s)
        return range(int(max(low_s, 0) // BLOCK_S), int(high_s // BLOCK_S) + 1)

    def holds(self, low_s: float, high_s: float, rows: Sequence[int]) -> bool:
        """Whether this span can be answered without reading the recording."""
        return all((n, row) in self._blocks for n in self._numbers(low_s, high_s) for row in rows)

    def prepare(
        self, low_s: float, high_s: float, rows: Sequence[int], progress: Progress = no_progress
    ) -> None:
        numbers = self._numbers(low_s, high_s)
        for done, number in enumerate(numbers):
            progress(done / len(numbers), "Scoring noise")
            self._block(number, rows)

    def _block(self, number: int, rows: Sequence[int]) -> Ints:
        known = {row: bins for row in rows if (bins := self._blocks.get((number, row))) is not None}
        if wanted := [row for row in rows if row not in known]:
            scored = _score_block(self.recording, self.beats, number * BLOCK_S, wanted)
            known.update(zip(wanted, scored, strict=True))
            with self._lock:
                self._blocks.update({(number, row): known[row] for row in wanted})
                while len(self._blocks) > _MOST_KEPT:
                    del self._blocks[next(iter(self._blocks))]
        return np.stack([known[row] for row in rows], axis=1)

    def over(self, starts_s: Floats, duration_s: float, rows: Sequence[int]) -> SpanNoise:
        """Of spans inside the recording, by running sums. There must be at least one."""
        numbers = self._numbers(starts_s.min(), starts_s.max() + duration_s)
        bins = np.concatenate([self._block(number, rows) for number in numbers], axis=2)
        bins = np.concatenate([bins, bins[None, _LEVEL] ** 2])
        # A total may wrap round; the difference of two is exact all the same.
        totals = np.pad(bins, ((0, 0), (0, 0), (1, 0))).cumsum(axis=2)
        first = np.floor(starts_s / BIN_S).astype(int) - numbers[0] * _BINS
        stop = np.ceil((starts_s + duration_s) / BIN_S).astype(int) - numbers[0] * _BINS
        stop = stop.clip(max=bins.shape[2])
        mean = (totals[..., stop] - totals[..., first]) / (stop - first)
        wander = np.maximum(mean[-1] - mean[_LEVEL] ** 2, 0)
        outside_qrs = np.maximum(mean[_OUTSIDE_QRS] / _UNITS_A_UV**2, 0.1)
        return SpanNoise(
            np.sqrt(wander + mean[_SCATTER] / outside_qrs) / _UNITS_A_UV,
            np.sqrt(mean[_HF] / outside_qrs) / _UNITS_A_UV,
            np.sqrt(wander) / _UNITS_A_UV,
            np.sqrt(mean[_T_NOISE]) / _UNITS_A_UV_MS,
            np.sqrt(mean[_T_SLOPE]) / _UNITS_A_UV_MS,
            mean[_FLAT] > 0,
            mean[_GAP] > 0,
        )


def _score_block(recording: Recording, beats: Beats, start_s: float, rows: Sequence[int]) -> Ints:
    """As (lead, channel, bin). No lead's result depends on which others are scored with it."""
    step = max(int(recording.fs // LEAST_FS), 1)
    fs = recording.fs / step
    first = round((start_s - MARGIN_S) * recording.fs)
    length = round((BLOCK_S + 2 * MARGIN_S) * fs)
    raw = recording.read(first, first + length * step, rows)
    signal = sum((raw[:, phase::step] for phase in range(1, step)), raw[:, ::step]) / step
    position = first + np.arange(length) * step
    recorded = (position >= 0) & (position + step <= recording.n_samples)
    missing = ~np.isfinite(signal)
    absent = missing.all(axis=1, keepdims=True)
    signal = bridged(signal).clip(-_LARGEST_UV, _LARGEST_UV)

    near = beats.select(slice(*np.searchsorted(beats.sample, [first, first + length * step])))
    near = near.select(near.label != "X")
    at = (near.sample - first) // step
    left, flat, qrs = _less_median_beat(signal, fs, at, near.label)
    high = zero_phase(left, fs, "highpass", min(HF_CUTOFF_HZ, 0.4 * fs), HF_ORDER)

    edges = np.rint((MARGIN_S + np.arange(_BINS + 1) * BIN_S) * fs).astype(int)

    def binned(values: Floats | Mask) -> Floats:
        sums: Floats = np.add.reduceat(values[..., : edges[-1]], edges[:-1], -1, np.float64)
        return sums / np.maximum(np.diff(edges), 1)

    level = binned(left)
    bins = np.empty((len(rows), len(_CHANNELS), _BINS))
    bins[:, _LEVEL] = level * _UNITS_A_UV
    scatter = binned(np.square(left, dtype=np.float64)) - level**2
    bins[:, _SCATTER] = scatter.clip(0) * _UNITS_A_UV**2
    bins[:, _HF] = binned(high**2 * ~qrs) * _UNITS_A_UV**2
    bins[:, _OUTSIDE_QRS] = binned(~qrs) * _UNITS_A_UV**2
    t_end = _where_t_ends(at, fs, length)
    for channel, wave in ((_T_NOISE, left), (_T_SLOPE, signal - left)):
        slope_uv_ms = ndimage.gaussian_filter1d(wave, SLOPE_SMOOTHING_S * fs, order=1) * fs / 1000
        bins[:, channel] = binned(slope_uv_ms**2 * t_end) * _UNITS_A_UV_MS**2
    # A lead that is absent throughout is a dead lead, which need not cost the other leads' strip.
    bins[:, _FLAT] = (binned(flat) > 0) | absent
    bins[:, _GAP] = (binned(missing & recorded) > 0) & ~absent
    return np.rint(bins).astype(np.int64)


def _where_t_ends(at: Ints, fs: float, length: int) -> Mask:
    if len(at) < 2:
        return np.ones(length, bool)
    clock = np.arange(length)
    since_s = (clock - at[(np.searchsorted(at, clock) - 1).clip(0)]) / fs
    from_s, to_s = np.array(T_END_AT_60_BPM_S) * np.cbrt(np.median(np.diff(at)) / fs)
    inside: Mask = (since_s >= from_s) & (since_s <= to_s)
    return inside


def _less_median_beat(
    signal: Floats, fs: float, at: Ints, labels: np.ndarray
) -> tuple[Floats, Mask, Mask]:
    """What is left of each lead, where each is flat or loose, and where the QRS complexes are.

    Those are bridged: what is left of a QRS tells of breathing and sampling phase, not of noise.
    """
    length, half = signal.shape[1], round(QRS_HALF_S * fs)
    clock = np.arange(length)
    cycle = float(np.median(np.diff(at))) if len(at) > 1 else fs
    before = max(round(min(P_WAVE_S, P_WAVE_SHARE_OF_RR * cycle / fs + 0.03) * fs), half)
    after = max(round(min(cycle - before + 0.1 * fs, fs)), half + 1)
    whole = at[(labels == "N") & (at >= before) & (at + after <= length)]
    if not len(whole):
        return signal, np.zeros(signal.shape, bool), np.zeros(length, bool)

    knot = np.arange(round(KNOT_S[0] * fs), round(KNOT_S[1] * fs) + 1)
    levels = signal.take(whole[:, None] + knot, axis=1, mode="clip").mean(axis=2)
    wander = np.array([np.interp(clock, whole + knot.mean(), lead) for lead in levels], np.float32)
    cycles = (signal - wander).take(whole + np.arange(-before, after)[:, None], axis=1)
    median = np.sort(cycles, axis=2)[:, :, len(whole) // 2]

    handover = at[1:] - np.minimum(P_WAVE_SHARE_OF_RR * np.diff(at), before)
    owner = np.searchsorted(handover, clock)
    since = clock - at[owner]
    left = signal - median.take(since + before, axis=1, mode="clip")
    qrs = np.abs(since) <= half
    qrs[0] = False
    inside, outside = clock[qrs], clock[~qrs]
    for lead in left:
        lead[inside] = np.interp(inside, outside, lead[outside])

    middle = slice(before - half, before + half + 1)
    usual_uv = np.ptp(median[:, middle], axis=1, keepdims=True)
    # A loose lead picks up hum and movement. That must not pass for a heart, or rank above a
    # quiet span in which the lead is seen to be flat.
    deviation = np.abs(cycles[:, middle] - median[:, middle, None]).reshape(len(signal), -1)
    sd_uv = SD_A_MEDIAN_DEVIATION * np.median(deviation, axis=1, keepdims=True)
    no_qrs = usual_uv < np.maximum(FLAT_QRS_UV, CHANCE_QRS * sd_uv / np.sqrt(len(whole)))
    complexes = signal.take(at[:, None] + np.arange(-half, half + 1), axis=1, mode="clip")
    dropped_out = (np.ptp(complexes, axis=2) < FLAT_SHARE * usual_uv) & (labels == "N")
    return left, (dropped_out[:, owner] & qrs) | no_qrs, qrs
