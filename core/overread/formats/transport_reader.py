"""A SAS transport file (XPT) as rows of text."""

import io
import math
from pathlib import Path

import pyreadstat

from overread.ecg.errors import FormatError
from overread.formats.limits import EXPORT_AGAIN
from overread.formats.text import decode

_RECORD_BYTES = 80
_MEMBER = b"HEADER RECORD*******MEMB"
_OBSERVATIONS = b"HEADER RECORD*******OBS"
_ZERO = 1e-70
"""Some writers' zero is the smallest IBM number, 5.4e-79."""


def transport_rows(data: bytes, path: Path) -> tuple[list[list[str]], str | None]:
    """The header and the rows, and the code page if one had to be assumed."""
    if data.count(_MEMBER) > 1:
        raise FormatError("holds several data sets", path, "Save each in a file of its own.")
    try:
        # The format names no encoding. Latin-1 keeps each byte, for `decode` to judge.
        columns, about = pyreadstat.read_xport(
            io.BytesIO(data),
            encoding="ISO-8859-1",
            disable_datetime_conversion=True,
            output_format="dict",
        )
    except Exception as error:  # The library has several error types, and no base for them.
        cause = f"cannot be read as a SAS transport file ({error})"
        raise FormatError(cause, path, EXPORT_AGAIN) from None
    _require_whole(data, sum(about.variable_storage_width.values()), path)
    words = list({cell for cells in columns.values() for cell in cells if isinstance(cell, str)})
    _, code_page = decode(" ".join(sorted(words)).encode("latin-1"))
    encoding = code_page.partition(" ")[0] if code_page else "utf-8"
    spelled = {word: word.encode("latin-1").decode(encoding, "replace") for word in words}
    texts = [
        [spelled[cell] if isinstance(cell, str) else _number_text(cell) for cell in cells]
        for cells in columns.values()
    ]
    return [list(columns), *map(list, zip(*texts, strict=True))], code_page


def _require_whole(data: bytes, row_bytes: int, path: Path) -> None:
    """The format does not count its rows, so a file that was cut would pass for a shorter one."""
    body_bytes = len(data) - data.find(_OBSERVATIONS) - _RECORD_BYTES
    rest = data[len(data) - body_bytes % max(row_bytes, 1) :]
    if len(data) % _RECORD_BYTES or rest.strip(b" \0"):
        raise FormatError("is cut short", path, EXPORT_AGAIN)


def _number_text(value: float | None) -> str:
    if value is None or math.isnan(value):
        return ""
    return "0" if abs(value) < _ZERO else f"{value:.15g}"
