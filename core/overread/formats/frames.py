"""Samples that stay on disk: files of interleaved frames, and recordings made of several pieces."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from overread.ecg.arrays import Floats, Ints
from overread.ecg.errors import FormatError
from overread.ecg.recording import SampleSource

PACKED_12, PACKED_24 = "12 bits", "24 bits"
"""Codings that numpy has no type for: pairs in three bytes (WFDB 212), and triples."""


def bytes_a_value(coding: str) -> float:
    return {PACKED_12: 1.5, PACKED_24: 3}.get(coding) or np.dtype(coding).itemsize


def vanished(path: Path) -> FormatError:
    """The error for a file that can no longer be read as it was when opened."""
    return FormatError("was moved or cut short while in use", path, "Put it back and try again.")


class Scale(NamedTuple):
    uv_per_count: float
    zero: float = 0.0
    invalid: int | None = None

    def apply(self, counts: Ints, out: Floats) -> None:
        if self.zero:
            np.multiply(counts - float(self.zero), self.uv_per_count, out=out)
        else:
            np.multiply(counts, np.float32(self.uv_per_count), out=out)


@dataclass(frozen=True)
class Frames:
    """A source of samples. It holds no handle or memory map, which a lost file would crash."""

    path: Path
    offset: int
    coding: str
    width: int
    """Values in a frame, over all channels."""
    per_frame: int
    """Consecutive values of each of our channels."""
    columns: tuple[int, ...]
    scales: tuple[Scale, ...]

    def __call__(self, first: int, stop: int, rows: Sequence[int]) -> Floats:
        first_frame, skip = divmod(first, self.per_frame)
        frames = -(-stop // self.per_frame) - first_frame
        try:
            counts = self._values(first_frame * self.width, frames * self.width)
            counts = counts.reshape(frames, self.width)
        except (OSError, ValueError):
            raise vanished(self.path) from None
        signal, lowest = np.empty((len(rows), stop - first), np.float32), counts.min()
        for lead, row in zip(signal, rows, strict=True):
            column, scale = self.columns[row], self.scales[row]
            own = counts[:, column : column + self.per_frame].reshape(-1)[skip:][: len(lead)]
            scale.apply(own, lead)
            if lowest == scale.invalid:
                lead[own == lowest] = np.nan
        return signal

    def _values(self, first: int, count: int) -> Ints:
        if self.coding == PACKED_12:
            pairs = (first + count + 1) // 2 - first // 2
            raw = np.fromfile(self.path, "u1", 3 * pairs, offset=self.offset + 3 * (first // 2))
            # A file with an odd number of values may lack its last byte.
            raw = np.append(raw, np.zeros((first + count) % 2, "u1"))[: 3 * pairs]
            return _pairs_unpacked(raw, pairs)[first % 2 :][:count]
        if self.coding == PACKED_24:
            raw = np.fromfile(self.path, "u1", 3 * count, offset=self.offset + 3 * first)
            widened = np.zeros((count, 4), "u1")
            widened[:, 1:] = raw.reshape(count, 3)
            whole: Ints = widened.view("<i4").ravel() >> 8
            return whole
        at = self.offset + first * np.dtype(self.coding).itemsize
        return np.fromfile(self.path, self.coding, count, offset=at)


def _pairs_unpacked(raw: NDArray[np.uint8], pairs: int) -> Ints:
    """Two low bytes lie either side of one that holds the high four bits of both."""
    if len(raw) < 3 * pairs:
        raise ValueError("cut short")
    values = np.empty((pairs, 2), np.int16)
    # Shifting right spreads the sign.
    values[:, 0] = (np.ndarray(pairs, "<i2", raw, 0, 3) << 4) >> 4
    values[:, 1] = (raw[1::3].view(np.int8).astype(np.int16) >> 4 << 8) | raw[2::3]
    return values.ravel()


@dataclass(frozen=True)
class _Resampled:
    source: SampleSource
    frames: int
    own: int
    wanted: int

    def __call__(self, first: int, stop: int, rows: Sequence[int]) -> Floats:
        index, rest = np.divmod(np.arange(first, stop) * self.own, self.wanted)
        stretch, last = max(self.own / self.wanted, 1), self.frames * self.own - 1
        reach = math.ceil(2 * stretch)
        low = max(int(index[0]) - reach, 0)
        own = self.source(low, min(int(index[-1]) + reach, last) + 1, rows)
        signal, total = np.zeros((len(rows), len(index)), np.float32), np.zeros(len(index))
        for tap in range(1 - reach, reach + 1):
            # Catmull-Rom, stretched where it must also keep a faster lead from aliasing.
            x = np.minimum(np.abs(tap - rest / self.wanted) / stretch, 2)
            weight = np.where(x < 1, (1 - x) * (2 + 2 * x - 3 * x * x), (1 - x) * (2 - x) ** 2)
            signal += weight * own[:, (index + tap).clip(0, last) - low]
            total += weight
        signal /= total
        return signal


def at_rate(source: SampleSource, frames: int, own: int, wanted: int) -> SampleSource:
    """A source with `own` samples in each of its frames, as one with `wanted`."""
    return source if own == wanted else _Resampled(source, frames, own, wanted)


class Piece(NamedTuple):
    """The recording's samples `first` up to `stop` are the source's from `skip` on."""

    first: int
    stop: int
    source: SampleSource
    skip: int
    rows: Mapping[int, int]
    """The source's row for each of the recording's that it holds."""


@dataclass(frozen=True)
class Stitched:
    """A source of samples. What no piece covers is a gap."""

    pieces: tuple[Piece, ...]

    def __call__(self, first: int, stop: int, rows: Sequence[int]) -> Floats:
        signal = np.full((len(rows), stop - first), np.nan, np.float32)
        for piece in self.pieces:
            if piece.first >= stop or piece.stop <= first:
                continue
            low, high = max(first, piece.first), min(stop, piece.stop)
            held = [index for index, row in enumerate(rows) if row in piece.rows]
            if held and low < high:
                shift, own = piece.skip - piece.first, [piece.rows[rows[index]] for index in held]
                signal[held, low - first : high - first] = piece.source(
                    low + shift, high + shift, own
                )
        return signal
