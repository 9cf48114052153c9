"""Write tables that a spreadsheet opens safely."""

import csv
import math
import numbers
import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from overread.formats.output import replacing

if TYPE_CHECKING:
    import pandas as pd

DECIMALS = 4
_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")
_SIGNED_QUANTITY = re.compile(r"[+-]\d+(\.\d+)?(ms|s|m|h|d)?|-PT(\d+H)?(\d+M)?(\d+(\.\d+)?S)?")


def cell_text(value: Any) -> str:
    """Absent is empty. Text that a spreadsheet would run as a formula gets an apostrophe."""
    if isinstance(value, str):
        runs = _FORMULA.match(value) and not _SIGNED_QUANTITY.fullmatch(value)
        return f"'{value}" if runs else value
    # A plain float is asked for first, since the abstract types are slow to test.
    if isinstance(value, float) or (
        isinstance(value, numbers.Real) and not isinstance(value, numbers.Integral)
    ):
        number = float(value)
        if not math.isfinite(number):
            return ""
        # Small values, such as slopes and p-values, keep their significant digits.
        return f"{number:.5g}" if 0 < abs(number) < 1 else f"{round(number, DECIMALS) + 0:.15g}"
    return "" if value is None else str(value)


def write_rows(path: Path, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """A workbook where the name ends in .xlsx, else CSV."""
    if path.suffix.lower() == ".xlsx":
        from overread.formats import workbook

        with replacing(path) as draft:
            workbook.write(draft, header, rows)
        return
    with replacing(path) as draft, draft.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(map(cell_text, header))
        writer.writerows(map(cell_text, row) for row in rows)


def write_table(path: Path, table: "pd.DataFrame") -> None:
    cells = table.astype(object).where(table.notna(), None)
    write_rows(path, list(table.columns), cells.itertuples(index=False))
