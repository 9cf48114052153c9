"""The ISHNE Holter format: a 522-byte header, then interleaved 16-bit samples."""

import binascii
import struct
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

import numpy as np

from overread.ecg.arrays import Floats
from overread.ecg.errors import FormatError
from overread.ecg.leads import STANDARD, distinct
from overread.ecg.recording import Recording
from overread.formats.output import replacing

HEADER_BYTES = 522
LEAD_FAULT = -32768
LEAD_CODES = dict(enumerate(("X", "Y", "Z", *STANDARD, "ES", "AS", "AI"), 2))


@dataclass(frozen=True)
class _Samples:
    path: Path
    offset: int
    uv_per_count: tuple[float, ...]

    def __call__(self, first: int, stop: int, rows: Sequence[int]) -> Floats:
        width = len(self.uv_per_count)
        try:
            counts = np.fromfile(
                self.path, "<i2", (stop - first) * width, offset=self.offset + 2 * width * first
            ).reshape(stop - first, width)
        except (OSError, ValueError):
            raise FormatError(
                "was moved or cut short while in use", self.path, "Put it back and try again."
            ) from None
        signal = np.empty((len(rows), stop - first), np.float32)
        for lead, row in zip(signal, rows, strict=True):
            np.multiply(counts[:, row], np.float32(self.uv_per_count[row]), out=lead)
        if counts.min() == LEAD_FAULT:
            signal[counts[:, rows].T == LEAD_FAULT] = np.nan
        return signal


def read(path: Path) -> Recording:
    size = path.stat().st_size
    with path.open("rb") as file:
        header = file.read(HEADER_BYTES)
        if len(header) < HEADER_BYTES:
            raise FormatError("ends inside its ISHNE header", path, "Copy the file again.")
        (crc,) = struct.unpack_from("<H", header, 8)
        (offset,) = struct.unpack_from("<i", header, 22)
        (count,) = struct.unpack_from("<h", header, 156)
        (fs,) = struct.unpack_from("<h", header, 272)
        nanovolts = struct.unpack_from("<12h", header, 206)[:count]
        if not (1 <= count <= 12 and fs > 0 and HEADER_BYTES <= offset < size and all(nanovolts)):
            raise FormatError("has a damaged ISHNE header", path, "Export the recording again.")
        covered = header[10:] + file.read(offset - HEADER_BYTES)
    codes = struct.unpack_from("<12h", header, 158)[:count]
    wrong_crc = crc not in (0, binascii.crc_hqx(covered, 0xFFFF))
    return Recording(
        leads=distinct([LEAD_CODES.get(code, "") for code in codes]),
        fs=float(fs),
        n_samples=(size - offset) // (2 * count),
        source=_Samples(path, offset, tuple(each / 1000 for each in nanovolts)),
        start=_start(header),
        format="ISHNE",
        files=(path,),
        warnings=("The header's checksum is wrong.",) if wrong_crc else (),
    )


def _start(header: bytes) -> datetime | None:
    day, month, year = struct.unpack_from("<3h", header, 138)
    hour, minute, second = struct.unpack_from("<3h", header, 150)
    try:
        return datetime(year, month, day, hour, minute, second)
    except ValueError:
        return None


def write(recording: Recording, path: Path, uv_per_count: float = 1.0) -> None:
    count, start = len(recording.leads), recording.start
    code_of = {lead: code for code, lead in LEAD_CODES.items()}
    absent = [-9] * (12 - count)
    header = bytearray(b"ISHNE1.0".ljust(HEADER_BYTES, b"\0"))
    struct.pack_into("<4ih", header, 10, 0, recording.n_samples, HEADER_BYTES, HEADER_BYTES, 1)
    struct.pack_into("<12h", header, 132, *[-9] * 12)
    if start:
        struct.pack_into("<3h", header, 138, start.day, start.month, start.year)
        struct.pack_into("<3h", header, 150, start.hour, start.minute, start.second)
    codes = [code_of.get(lead, 0) for lead in recording.leads]
    struct.pack_into("<13h", header, 156, count, *codes, *absent)
    struct.pack_into("<12h", header, 206, *[round(uv_per_count * 1000)] * count, *absent)
    struct.pack_into("<h", header, 272, round(recording.fs))
    struct.pack_into("<H", header, 8, binascii.crc_hqx(header[10:], 0xFFFF))
    with replacing(path) as draft, draft.open("wb") as file:
        file.write(header)
        for first in range(0, recording.n_samples, 1 << 16):
            signal = recording.read(first, min(first + (1 << 16), recording.n_samples))
            counts = np.rint(signal / uv_per_count).clip(LEAD_FAULT + 1, 32767)
            file.write(np.nan_to_num(counts, nan=LEAD_FAULT).T.astype("<i2").tobytes())
