"""The bytes of a WFDB annotation file.

It is a run of 16-bit words, each a code in six bits and a number in ten. A mark's number is the
samples since the mark before. The highest codes lengthen that step, or add a field to a mark.
"""

import re
import struct
from collections.abc import Iterable, Sequence

import numpy as np

from overread.formats.rhythm_marks import Mark

_SYMBOLS = ' NLRaVFJASEj/Q~ | sT*D"=pB^t+u?![]en@xf()r'.ljust(64)
"""By code. A space stands for a code that has no standard meaning."""
_SKIP, _SUBTYPE, _NOTE = 59, 61, 63
_NUMBER_BITS, _LONGEST_STEP, _LONGEST_SKIP = 10, 1023, 0x7FFFFFFF
_RATE = "## time resolution: "
_END = b"\0\0"
OPENING_MARKS = 2
"""In a file that we write: the comment that gives the rate, and the blank that ends comments."""


def unpacked_marks(content: bytes) -> list[Mark]:
    """Raises ValueError where the bytes are cut short, or are no such file."""
    if len(content) % 2 or not content.endswith(_END):
        raise ValueError("no end")
    words = np.frombuffer(content, "<u2")[:-1].tolist()
    marks: list[Mark] = []
    sample = at = 0
    while at < len(words):
        code, number = divmod(words[at], 1 << _NUMBER_BITS)
        at += 1
        if code < _SKIP:
            sample += number
            marks.append(Mark(sample, _SYMBOLS[code]))
        elif code == _SKIP:
            if at + 2 > len(words):
                raise ValueError("cut within a step")
            high, low = struct.unpack_from("<hH", content, 2 * at)
            sample += (high << 16) + low
            at += 2
        elif not marks:
            raise ValueError("a field of no mark")
        elif code == _SUBTYPE:
            marks[-1] = marks[-1]._replace(subtype=(number + 128) % 256 - 128)
        elif code == _NOTE:
            length = number % 256
            note = content[2 * at : 2 * at + length].decode("latin-1")
            marks[-1] = marks[-1]._replace(note=note)
            at += (length + 1) // 2
    if at > len(words):
        raise ValueError("cut within a note")
    return marks


def stated_rate(marks: Sequence[Mark]) -> float | None:
    """In Hz, where the file opens with a comment that gives it."""
    stated = re.match(rf"{_RATE}(\d+\.?\d*)", marks[0].note) if marks else None
    return float(stated[1]) if stated else None


def packed_marks(marks: Iterable[Mark], fs: float) -> bytes:
    """A whole file, which states its rate."""
    rate = round(fs) if round(fs, 8) == round(fs) else float(fs)
    content = bytearray(_word(_SYMBOLS.index('"'), 0) + _note(f"{_RATE}{rate}"))
    # Readers know the end of the opening comments by a blank mark, reached from sample -1.
    content += _skip(-1) + _word(0, 1)
    before = 0
    for mark in marks:
        step, before = mark.sample - before, mark.sample
        while not 0 <= step <= _LONGEST_STEP:
            skipped = max(min(step, _LONGEST_SKIP), -_LONGEST_SKIP)
            content += _skip(skipped)
            step -= skipped
        content += _word(_SYMBOLS.index(mark.symbol), step)
        if mark.subtype:
            content += _word(_SUBTYPE, mark.subtype % 256)
        if mark.note:
            content += _note(mark.note)
    return bytes(content + _END)


def _word(code: int, number: int) -> bytes:
    return struct.pack("<H", code << _NUMBER_BITS | number)


def _skip(samples: int) -> bytes:
    return _word(_SKIP, 0) + struct.pack("<hH", *divmod(samples, 1 << 16))


def _note(text: str) -> bytes:
    return _word(_NOTE, len(text)) + text.encode("latin-1") + b"\0" * (len(text) % 2)
