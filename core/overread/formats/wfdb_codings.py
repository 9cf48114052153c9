"""Sources for WFDB's rarer signal formats: differences, ten bits, and FLAC."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from overread.ecg.arrays import Ints
from overread.ecg.errors import FormatError
from overread.formats.frames import Frames
from overread.formats.limits import EXPORT_AGAIN

TEN_BITS = {310: "<u2", 311: "<u4"}
"""Three values lie in four bytes: in two words of 16 bits, or in one of 32."""
FLAC_BITS = {508: 8, 516: 16, 524: 24}
_BYTES_OF_LAST = {"<u2": (0, 2, 4), "<u4": (0, 2, 3)}
"""What a file needs for none, one or two values after its last whole three."""
_STREAM_BITS = {"PCM_S8": 8, "PCM_16": 16, "PCM_24": 24}
_MOST_AT_ONCE = 1 << 20
"""libsndfile fails where it is asked for 2²⁴ values."""


@dataclass(frozen=True)
class Differences(Frames):
    """Format 8. Each value is a step from its channel's last, so none can be entered midway."""

    initial: tuple[int, ...]

    def _values(self, first: int, count: int) -> Ints:
        values = super()._values(0, first + count).reshape(-1, self.width).astype(np.int64)
        for column, initial in zip(self.columns, self.initial, strict=True):
            own = values[:, column : column + self.per_frame]
            own[:] = initial + own.cumsum().reshape(own.shape)
        return values.ravel()[first:]


def ten_bit_values(size: int, coding: str) -> int:
    """How many lie in so many bytes."""
    threes, rest = divmod(size, 4)
    return 3 * threes + sum(needed <= rest for needed in _BYTES_OF_LAST[coding][1:])


@dataclass(frozen=True)
class TenBits(Frames):
    """Formats 310 and 311."""

    def _values(self, first: int, count: int) -> Ints:
        before, skip = divmod(first, 3)
        size = 4 * -(-(skip + count) // 3)
        raw = np.fromfile(self.path, "u1", size, offset=self.offset + 4 * before)
        held = ten_bit_values(len(raw), self.coding)
        words = np.append(raw, np.zeros(size - len(raw), "u1")).view(self.coding)
        if self.coding == TEN_BITS[310]:
            a, b = words.reshape(-1, 2).T
            threes = [a >> 1, b >> 1, a >> 11 | b >> 11 << 5]
        else:
            threes = [words, words >> 10, words >> 20]
        values = np.column_stack(threes).ravel()[:held].astype(np.int16)
        signed: Ints = (values[skip:][:count] << 6) >> 6
        return signed


def flac_samples(path: Path) -> int:
    """Of each channel, from the stream's first metadata block."""
    with path.open("rb") as file:
        head = file.read(26)
    if not head.startswith(b"fLaC"):
        raise FormatError("is not the FLAC that its header says", path, EXPORT_AGAIN)
    return int.from_bytes(head[21:26]) & (1 << 36) - 1


@dataclass(frozen=True)
class Flac(Frames):
    """Formats 508, 516 and 524. Their offset counts samples, and not bytes."""

    most_bits: int

    def _values(self, first: int, count: int) -> Ints:
        import soundfile

        channels = self.width // self.per_frame
        values = np.empty((count // channels, channels), np.int32)
        try:
            with self.path.open("rb") as file, soundfile.SoundFile(file) as stream:
                bits = _STREAM_BITS.get(stream.subtype, 32)
                if bits > self.most_bits or stream.channels != channels:
                    raise self._damaged("other channels or bits than its header says")
                stream.seek(self.offset + first // channels)
                for at in range(0, len(values), _MOST_AT_ONCE):
                    part = values[at : at + _MOST_AT_ONCE]
                    if len(stream.read(out=part)) < len(part):
                        raise self._damaged("fewer samples than it claims")
        except soundfile.SoundFileError:
            raise self._damaged("FLAC that is damaged or cut short") from None
        # The library fills all 32 bits. A frame has each channel's samples together.
        values >>= 32 - bits
        return values.reshape(-1, self.per_frame, channels).transpose(0, 2, 1).ravel()

    def _damaged(self, what: str) -> FormatError:
        return FormatError(f"holds {what}", self.path, EXPORT_AGAIN)
