"""A database's reference: its WFDB annotations, symbol by symbol, and its tables."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from overread.ecg.arrays import Floats, Ints, Labels, Mask
from overread.ecg.errors import FormatError
from overread.formats.limits import read_whole
from overread.formats.wfdb_header import frame_rate
from overread.formats.wfdb_marks import stated_rate, unpacked_marks

REFERENCE, LABELS = "reference.csv", "labels.csv"
FETCH_AGAIN = "Move its folder away, and fetch the database again."
_COMMENTS = '" '


@dataclass(frozen=True, eq=False)
class Marks:
    fs: float
    sample: Ints
    symbol: Labels
    note: list[str]

    @property
    def time_s(self) -> Floats:
        return self.sample / self.fs

    def rhythms(self) -> list[tuple[float, str]]:
        """The start of each rhythm in seconds, and its note, such as `(AFIB`."""
        noted = zip(self.time_s.tolist(), self.note, strict=True)
        return [(at_s, note) for at_s, note in noted if note.startswith("(")]


def read_marks(header: Path, annotator: str) -> Marks:
    """Those beside a record's header, in the file that ends in `annotator`."""
    path = header.with_suffix(f".{annotator}")
    if not path.is_file():
        raise FormatError("is absent", path, FETCH_AGAIN)
    try:
        every = unpacked_marks(read_whole(path))
    except ValueError:
        raise FormatError("is cut short, or holds no WFDB annotations", path, FETCH_AGAIN) from None
    marks = [each for each in every if each.sample or each.symbol not in _COMMENTS]
    return Marks(
        stated_rate(every) or frame_rate(header),
        np.array([each.sample for each in marks], np.int64),
        np.array([each.symbol for each in marks], "U1"),
        [each.note.strip("\0") for each in marks],
    )


def within(time_s: Floats, spans_s: Floats) -> Mask:
    """Which times fall in any of the (start, end) spans."""
    return np.asarray(((time_s >= spans_s[:, :1]) & (time_s < spans_s[:, 1:])).any(axis=0))


def read_table(path: Path) -> pd.DataFrame:
    """A `REFERENCE` or `LABELS`, by record. Empty where the database has none."""
    if not path.is_file():
        return pd.DataFrame(index=pd.Index([], dtype=str))
    try:
        table = pd.read_csv(path, dtype={"record": str, "findings": str}).set_index("record")
        intervals = [name for name in table if name.endswith("_ms")]
        table = table.astype(dict.fromkeys(intervals, float))
    except (OSError, ValueError, KeyError):
        raise FormatError("is not a table of records and values", path, FETCH_AGAIN) from None
    if table.index.hasnans or not table.index.is_unique:
        raise FormatError("does not name each of its records once", path, FETCH_AGAIN)
    return table
