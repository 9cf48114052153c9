"""Excel workbooks as rows of text, and tables as workbooks."""

import math
import numbers
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from datetime import date, datetime, time, timedelta
from pathlib import Path
from typing import Any

import openpyxl
from openpyxl.cell import WriteOnlyCell
from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE

from overread.ecg.errors import FormatError
from overread.formats.limits import MAX_WHOLE_FILE_BYTES

MAX_ROWS, MAX_COLUMNS = 1_048_576, 1024
_SHEET = "Table"
_LOADED_WHOLE_BYTES = 4 << 20
"""Unpacked. Only a workbook loaded whole shows its merged cells, and that is slow."""


def sheets(path: Path) -> Iterator[list[list[str]]]:
    """Each visible sheet's rows, from the first."""
    try:
        with path.open("rb") as file, warnings.catch_warnings(action="ignore"):
            unpacked = sum(each.file_size for each in zipfile.ZipFile(file).infolist())
            if unpacked > MAX_WHOLE_FILE_BYTES:
                raise ValueError("it unpacks to more than the size limit")
            whole = unpacked < _LOADED_WHOLE_BYTES
            book = openpyxl.load_workbook(file, read_only=not whole, data_only=True)
            found = [_rows(s, whole) for s in book.worksheets if s.sheet_state == "visible"]
    except Exception as error:  # The library has no error type of its own.
        raise FormatError(
            f"cannot be read as a workbook ({error})", path, "Save it again as XLSX or CSV."
        ) from None
    return iter(found)


def _rows(sheet: Any, whole: bool) -> list[list[str]]:
    if not whole:
        sheet.reset_dimensions()
        return [[_text(cell) for cell in row[:MAX_COLUMNS]] for row in sheet.iter_rows()]
    # Cell by cell: formatting alone can make a sheet claim a million rows.
    cells = {at: text for at, cell in sheet._cells.items() if (text := _text(cell))}
    last_row = max((row for row, _ in cells), default=0)
    for merged in sheet.merged_cells.ranges:
        if text := cells.get((merged.min_row, merged.min_col), ""):
            last = min(merged.max_row, last_row)
            cells |= {(row, merged.min_col): text for row in range(merged.min_row, last + 1)}
    rows: list[list[str]] = [[] for _ in range(last_row)]
    for (row, column), text in sorted(cells.items()):
        if column <= MAX_COLUMNS:
            rows[row - 1] += [*[""] * (column - 1 - len(rows[row - 1])), text]
    return rows


def _text(cell: Any) -> str:
    value = cell.value
    if value is None or isinstance(value, str):
        return value or ""
    if isinstance(value, datetime):
        value = (value + timedelta(milliseconds=500)).replace(microsecond=0)
        if value.time() == time() and "h" not in cell.number_format.lower():
            return f"{value:%Y-%m-%d}"
        return value.isoformat(" ", "seconds" if value.second else "minutes")
    if isinstance(value, time):
        return value.isoformat("seconds" if value.second else "minutes")
    if isinstance(value, timedelta):
        minutes = round(value.total_seconds() / 60)
        return f"{'-' * (minutes < 0)}{abs(minutes) // 60:02}:{abs(minutes) % 60:02}"
    if isinstance(value, bool | date):
        return str(value)
    # Subject 007 is the number 7 in the format 000.
    if re.fullmatch("0{2,}", cell.number_format or "") and float(value).is_integer():
        return f"{int(value):0{len(cell.number_format)}}"
    return f"{value:.15g}"


def written_header(path: Path) -> list[str]:
    """That of a workbook as `write` leaves it; empty for any other, as with a sheet added."""
    try:
        with path.open("rb") as file, warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(file, read_only=True)
            if book.sheetnames != [_SHEET]:
                return []
            return [str(cell) for cell in next(book[_SHEET].iter_rows(values_only=True))]
    except Exception:  # The library has no error type of its own.
        return []


def write(draft: Path, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet(_SHEET)
    sheet.freeze_panes = "A2"

    def cell(value: Any) -> Any:
        if value is None or isinstance(value, bool):
            return value
        if isinstance(value, numbers.Real):
            return float(value) if math.isfinite(value) else None
        made = WriteOnlyCell(sheet, ILLEGAL_CHARACTERS_RE.sub(" ", str(value)))
        made.data_type = "s"  # Never a formula.
        if made.value.startswith(tuple("=+-@")):
            made.quotePrefix = True
        return made if made.value else None

    sheet.append([cell(name) for name in header])
    count = 1
    for count, row in enumerate(rows, 2):
        if count > MAX_ROWS:
            break
        sheet.append([cell(value) for value in row])
    book.save(draft)
    if count > MAX_ROWS:
        raise OSError(f"a workbook holds only {MAX_ROWS:,} rows, so use CSV")
