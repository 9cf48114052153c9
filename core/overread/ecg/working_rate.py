"""Spans of a recording at a rate high enough to align beats, and no higher."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import scipy  # scipy.signal takes a second to load, so it waits for its first use.
from numpy.lib.stride_tricks import sliding_window_view

from overread.ecg.arrays import Floats, Ints, Mask
from overread.ecg.filters import bridged
from overread.ecg.recording import Recording

AVERAGING_FS = 400.0
CHUNK_S = 120.0


def _factors(fs: float, least_fs: float) -> tuple[int, int]:
    return math.ceil(least_fs / fs), max(int(fs // least_fs), 1)


def working_fs(fs: float) -> float:
    up, down = _factors(fs, AVERAGING_FS)
    return fs * up / down


@dataclass(frozen=True, eq=False)
class Span:
    signal_uv: Floats
    """With gaps bridged."""
    missing: Mask | None
    fs: float
    start_s: float

    @classmethod
    def read(
        cls,
        recording: Recording,
        start_s: float,
        end_s: float,
        rows: Sequence[int] | None = None,
        least_fs: float = AVERAGING_FS,
    ) -> "Span":
        (up, down), fs = _factors(recording.fs, least_fs), recording.fs
        first = math.floor(start_s * fs)
        raw = recording.read(first, first + down * math.ceil((end_s - start_s) * fs / down), rows)
        if down > 1:
            raw = sum((raw[:, phase::down] for phase in range(1, down)), raw[:, ::down]) / down
        missing, signal = np.isnan(raw), bridged(raw)
        if up > 1:
            # About its mean, or the filter's ripple would turn an offset into a tone.
            level = signal - signal.mean(axis=1, keepdims=True)
            signal = scipy.signal.resample_poly(level, up, 1, axis=1, window=("kaiser", 8.0))
        return cls(
            signal.astype(np.float32, copy=False),
            missing.repeat(up, axis=1) if missing.any() else None,
            fs * up / down,
            (first + (down - 1) / 2) / fs,
        )

    def beats(self, times_s: Floats, before: int, after: int) -> Floats:
        """The samples about each time, as (lead, beat, offset), aligned below one sample."""
        position = (times_s - self.start_s) * self.fs
        index = np.floor(position).astype(int)
        x, length = (position - index).astype(np.float32)[:, None], before + after
        # Catmull-Rom weights: a beat has one set for all its samples, which makes this quick.
        taps = (-x * (1 - x) ** 2, 2 - 5 * x**2 + 3 * x**3, x + 4 * x**2 - 3 * x**3, x**3 - x**2)
        beats = np.zeros((len(self.signal_uv), len(index), length), np.float32)
        for lead, cuts in zip(self.signal_uv, beats, strict=True):
            windows = sliding_window_view(lead, length + 3)[index - before - 1]
            for step, tap in enumerate(taps):
                cuts += tap / 2 * windows[:, step : step + length]
        return beats

    def has_gap(self, times_s: Floats, before: int, after: int) -> Mask:
        """As (lead, beat)."""
        if self.missing is None:
            return np.zeros((len(self.signal_uv), len(times_s)), bool)
        index = np.floor((times_s - self.start_s) * self.fs).astype(int)
        count = np.cumsum(self.missing, axis=1, dtype=np.int32)
        gap: Mask = count[:, index + after] > count[:, index - before - 1]
        return gap


def in_chunks(times_s: Floats, chunk_s: float = CHUNK_S) -> Iterator[Ints]:
    """The indexes of these rising times, a few minutes' worth at once."""
    if len(times_s):
        chunk = (times_s - times_s[0]) // chunk_s
        yield from np.split(np.arange(len(times_s)), np.flatnonzero(np.diff(chunk)) + 1)
