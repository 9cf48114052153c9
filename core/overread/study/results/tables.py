"""Interval and concentration tables: read from people's files, and kept in the project."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from overread.ecg.errors import FormatError, OverreadError, SettingsError
from overread.formats.table_reader import number_column, parse_number, read_table
from overread.project.audit import Fields
from overread.study.events import Overlay
from overread.study.study import Study
from overread.trial.columns import (
    CIRCUMSTANCES,
    COLUMNS,
    CONCENTRATIONS,
    INTERVALS,
    Layout,
    circumstances,
    guess_columns,
    squeezed,
)

TRIAL = "trial"
"""The tables' group in the project."""
INTERVAL_TABLE, CONCENTRATION_TABLE = "intervals", "concentrations"
LAYOUTS = {INTERVAL_TABLE: INTERVALS, CONCENTRATION_TABLE: CONCENTRATIONS}
_NUMERIC = ("time_h", "concentration", *(name for name in COLUMNS if name.endswith("_ms")))


class KeptTable(NamedTuple):
    """Where a table in the project came from."""

    file: str
    sha256: str
    rows: int
    table: str
    """Its name in the project."""
    columns: Mapping[str, str]
    """The file's heading for each of our columns."""


class _KeptTables(Overlay[Mapping[str, KeptTable]]):
    """A field for each of `LAYOUTS`."""

    target = TRIAL

    def decode(self, fields: Fields) -> Mapping[str, KeptTable]:
        return {kind: KeptTable(**source) for kind, source in fields.items()}

    def encode(self, value: Mapping[str, KeptTable]) -> Fields:
        return {kind: source._asdict() for kind, source in value.items()}


KEPT_TABLES = _KeptTables()


@dataclass(frozen=True, eq=False)
class TableFile:
    """A file as it was read, before its columns have been given their meaning."""

    path: Path
    layout: Layout
    cells: pd.DataFrame
    sha256: str

    def columns(self, chosen: Mapping[str, str] | None = None) -> dict[str, str]:
        """The heading of each column: those chosen, and those that can be recognised.

        An empty choice leaves a column out.
        """
        headings = {squeezed(heading): heading for heading in self.cells}
        found = {}
        for name, heading in (chosen or {}).items():
            if name not in self.layout.names:
                known = ", ".join(self.layout.names)
                raise SettingsError(f"'{name}' is not a column of ours", remedy=f"Use: {known}.")
            if heading and squeezed(heading) not in headings:
                known = ", ".join(self.cells)
                raise FormatError(f"has no column '{heading}'", self.path, f"It has: {known}.")
            found[name] = heading and headings[squeezed(heading)]
        free = [heading for heading in self.cells if heading not in found.values()]
        found = guess_columns(free, self.layout) | found
        return {name: found[name] for name in self.layout.names if found.get(name)}

    def mapped(self, columns: Mapping[str, str]) -> pd.DataFrame:
        """Only these columns, under our names, with numbers in one spelling."""
        if lacking := [name for name in self.layout.required if name not in columns]:
            raise FormatError(
                f"has no column for {', '.join(lacking)}",
                self.path,
                f"Say which holds it, as in --column {lacking[0]}=NAME.",
            )
        if self.cells.empty:
            raise FormatError("has a header but no rows", self.path, "Choose another table.")
        table = pd.DataFrame(
            {
                name: self._numbers(heading) if name in _NUMERIC else self.cells[heading]
                for name, heading in columns.items()
            }
        )
        if self.layout == INTERVALS:
            table[CIRCUMSTANCES] = circumstances(self.cells.drop(columns=list(columns.values())))
        table.attrs = {}
        return table.set_axis([f"row {number}" for number in table.index])

    def _numbers(self, heading: str) -> pd.Series:
        """Words, such as BLQ or a slip of the finger, stay for the analysis to list."""
        cells, only_numbers = self.cells[heading], self.cells.copy()
        words = cells.isin([cell for cell in cells.unique() if not _is_number(cell)])
        only_numbers[heading] = cells.mask(words, "")
        values = number_column(only_numbers, heading).map(repr, na_action="ignore")
        return values.astype(object).fillna("").astype(str).mask(words, cells)


def _is_number(cell: str) -> bool:
    try:
        parse_number(cell)
    except ValueError:
        return False
    return True


def file_digest(path: Path) -> str:
    """The SHA-256 of a file, in hexadecimal."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def read_table_file(path: Path, kind: str, chosen: Mapping[str, str] | None = None) -> TableFile:
    """`chosen` helps to find the header row."""
    layout = LAYOUTS[kind]
    aliases = [alias for name in layout.names for alias in COLUMNS[name].aliases]
    cells = read_table(
        path, known=[*aliases, *filter(None, (chosen or {}).values()), *layout.names]
    )
    return TableFile(path, layout, cells, file_digest(path))


def layout_of_file(path: Path) -> str:
    """Which of `LAYOUTS` a file looks like; empty for a manifest or anything else."""
    if path.suffix.lower() not in (".csv", ".tsv", ".xlsx"):
        return ""
    try:
        file = read_table_file(path, INTERVAL_TABLE)
    except OverreadError:
        return ""
    found = file.columns()
    if any(each.startswith("file") for each in file.cells) and "aecg_id" not in file.cells:
        return ""
    if "qt_ms" in found:
        return INTERVAL_TABLE
    return CONCENTRATION_TABLE if "concentration" in found else ""


def keep_table(study: Study, kind: str, file: TableFile, columns: Mapping[str, str]) -> None:
    """One audited step. The table that it replaces stays in the project, for undo and audit."""
    table = file.mapped(columns).reset_index(names="row")
    name = f"{TRIAL}/{hashlib.sha256(table.to_csv().encode()).hexdigest()[:16]}"
    with study.project.transaction() as transaction:
        transaction.put_table(name, table)
    source = KeptTable(file.path.name, file.sha256, len(table), name, dict(columns))
    kept = {**KEPT_TABLES.of(study.log), kind: source}
    study.edit(KEPT_TABLES.changes(study.log, kept), f"Open {kind}")


def forget_table(study: Study, kind: str) -> None:
    """One audited step. `kind` is one of `LAYOUTS`."""
    kept = {name: source for name, source in KEPT_TABLES.of(study.log).items() if name != kind}
    study.edit(KEPT_TABLES.changes(study.log, kept), f"Close {kind}")


def kept_file_name(study: Study, kind: str) -> str:
    """Empty where the study holds no such table."""
    source = KEPT_TABLES.of(study.log).get(kind)
    return source.file if source else ""


def kept_table(study: Study, kind: str) -> pd.DataFrame | None:
    """The study's table of one of `LAYOUTS`, as text under our column names; None without one."""
    if (source := KEPT_TABLES.of(study.log).get(kind)) is None:
        return None
    return study.project.table(source.table).set_index("row").rename_axis(None)


def join_concentrations(study: Study, path: Path, chosen: Mapping[str, str] | None = None) -> None:
    """Keep a table of concentrations in the study. Joining the same file again changes nothing."""
    file = read_table_file(path, CONCENTRATION_TABLE, chosen)
    keep_table(study, CONCENTRATION_TABLE, file, file.columns(chosen))
