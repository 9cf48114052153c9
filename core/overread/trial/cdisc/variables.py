"""Which of a data set's variables holds each of our columns."""

import re
from collections.abc import Iterable

import numpy as np
import pandas as pd

from overread.ecg import words
from overread.trial.table.values import each_once

TEST_CODES = ("paramcd", "egtestcd", "testcd", "param", "egtest", "parameter", "test")
TEST_NAMES = ("param", "egtest", "pctest", "parameter", "test")
VALUES = ("aval", "egstresn", "pcstresn", "value", "result")
TEXT_VALUES = ("avalc", "egstresc", "pcstresc")
ORIGINAL_VALUES = ("egorres", "pcorres")
UNITS = ("avalu", "egstresu", "pcstresu", "unit", "units")
ORIGINAL_UNITS = ("egorresu", "pcorresu")
_MARKS = (
    *("paramcd", "egtestcd", "pctestcd", "pcstresc", "pcspec", "dtype", "egdrvfl", "nrrlt"),
    *("nfrlt", "areltm", "egeltm", "pceltm", "atpt", "egtpt", "pctpt", "ablfl", "egblfl"),
)
_ABSENT = ("", ".", "NA", "N/A", "#N/A", "NaN", "nan", "NULL", "null", "<NA>")
_UNIT_IN_NAME = r"[(\[]\s*([^()\[\]]*?)\s*[)\]]\s*$"


def is_data_set(cells: pd.DataFrame) -> bool:
    """Whether a table has variables that mean something only by CDISC's rules."""
    return any(name in cells for name in _MARKS)


def filled(cells: pd.DataFrame, names: Iterable[str]) -> list[str]:
    """Those of these variables that the table has, and that hold anything."""
    return [name for name in names if name in cells and _holds_anything(cells[name])]


def _holds_anything(column: pd.Series) -> bool:
    return not column.isin(_ABSENT).all()


def numbers(cells: pd.Series) -> pd.Series:
    """NaN where a cell holds no number. A long table repeats its cells, so each is read once."""
    places, distinct = cells.factorize()
    read = pd.to_numeric(distinct.to_numpy(object), errors="coerce").astype(float)
    return pd.Series(np.where(np.isfinite(read), read, np.nan)[places], cells.index)


def variable(cells: pd.DataFrame, *names: str) -> pd.Series:
    """In each row, the first of these that is not empty. R's `NA` and SAS's `.` are empty."""
    found = np.full(len(cells), "", object)
    for column in (cells[name] for name in reversed(names) if name in cells):
        found = np.where(column.isin(_ABSENT), found, column.to_numpy(object))
    return pd.Series(found, cells.index, dtype=str)


def is_yes(cells: pd.DataFrame, *names: str) -> pd.Series:
    """Whether any of these flags is set."""
    found = pd.Series(False, cells.index)
    for name in names:
        if name in cells:
            found |= cells[name].str.upper().isin(("Y", "YES"))
    return found


def value_variable(cells: pd.DataFrame) -> str:
    """The variable with the results; empty where the table has none."""
    return next(iter(filled(cells, (*VALUES, *TEXT_VALUES, *ORIGINAL_VALUES))), "")


def results(cells: pd.DataFrame, heading: str) -> tuple[pd.Series, pd.Series]:
    """Each row's result and unit. Where `heading` is empty, it is the result as text."""
    standard = variable(cells, *(name for name in (heading, *TEXT_VALUES) if "orres" not in name))
    named_unit = each_once(variable(cells, *TEST_NAMES), _unit_in)
    unit = variable(cells.assign(named_unit=named_unit), *UNITS, "named_unit")
    original = standard == ""
    value = standard.mask(original, variable(cells, *ORIGINAL_VALUES))
    return value, unit.mask(original, variable(cells, *ORIGINAL_UNITS))


def _unit_in(name: str) -> str:
    return found[1] if (found := re.search(_UNIT_IN_NAME, name)) else ""


def without_unit(names: pd.Series) -> pd.Series:
    """`QT Interval (msec)` as `QT Interval`."""
    return names.str.replace(_UNIT_IN_NAME, "", regex=True).str.strip()


def joined(table: pd.DataFrame) -> pd.Series:
    """One text for each row's cells, to compare rows by."""
    columns = [table[name].astype(str).tolist() for name in table]
    rows = map("\t".join, zip([""] * len(table), *columns, strict=True))
    return pd.Series(list(rows), table.index, dtype=str)


def listed(names: Iterable[object], most: int = 6) -> str:
    """Each name once, and no more than a few."""
    return words.listed(map(str, dict.fromkeys(names)), most)
