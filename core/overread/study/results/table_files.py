"""Tables of intervals, concentrations and subjects, as people's files hold them."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from overread.ecg.errors import FormatError, OverreadError, SettingsError
from overread.formats.table_reader import number_column, parse_number, read_table
from overread.trial.cdisc import variables
from overread.trial.cdisc.codes import codes_of, recognised_codes
from overread.trial.cdisc.ecgs import ecg_rows
from overread.trial.cdisc.samples import sample_rows, sample_variables
from overread.trial.cdisc.subjects import subject_rows, subject_variables
from overread.trial.cdisc.timing import place_variables
from overread.trial.table.columns import (
    CIRCUMSTANCES,
    COLUMNS,
    CONCENTRATIONS,
    INTERVALS,
    MEASURES,
    SUBJECTS,
    WHY_ABSENT,
    Layout,
    circumstances,
    guess_columns,
    squeezed,
)

INTERVAL_TABLE, CONCENTRATION_TABLE, SUBJECT_TABLE = "intervals", "concentrations", "subjects"
LAYOUTS = {INTERVAL_TABLE: INTERVALS, CONCENTRATION_TABLE: CONCENTRATIONS, SUBJECT_TABLE: SUBJECTS}
TABLE_ENDINGS = (".xpt", ".csv", ".csv.gz", ".xpt.gz", ".xlsx", ".tsv", ".tsv.gz")
_DATA_SETS = {
    INTERVAL_TABLE: ("adeg", "eg"),
    CONCENTRATION_TABLE: ("adpc", "pc"),
    SUBJECT_TABLE: ("adsl", "dm"),
}
"""The names that a submission gives each kind of table, the best first."""
_COLUMN_OPTIONS = {
    INTERVALS: "--column",
    CONCENTRATIONS: "--concentration-column",
    SUBJECTS: "--subject-column",
}
_READ_BUCKETS = ("average", "low")
_NUMERIC = ("time_h", "concentration", *MEASURES)
_TEST_HEADINGS = (*variables.TEST_CODES, *variables.VALUES)


class Understood(NamedTuple):
    """A file's table under our column names, and sentences on what was done to get it."""

    table: pd.DataFrame
    notes: list[str]


@dataclass(frozen=True, eq=False)
class TableFile:
    """A file as it was read, before its columns have been given their meaning."""

    path: Path
    layout: Layout
    cells: pd.DataFrame
    sha256: str
    _understood: dict[frozenset[tuple[str, str]], Understood] = field(default_factory=dict)

    @cached_property
    def codes(self) -> list[str]:
        """Those of the tests, where a table of intervals has a row a test."""
        if self.layout != INTERVALS or {"qt_ms", "qtcf_ms"} & {
            *guess_columns(self.cells, INTERVALS)
        }:
            return []
        return [code for code in codes_of(self.cells).unique() if code]

    @property
    def is_data_set(self) -> bool:
        """Whether it is read by CDISC's rules."""
        return bool(self.codes) or variables.is_data_set(self.cells)

    def choices(self, name: str) -> list[str]:
        """What may hold one of our columns: a heading, or in a long table a test's code."""
        return self.codes if self.codes and name in MEASURES else list(self.cells)

    def columns(self, chosen: Mapping[str, str] | None = None) -> dict[str, str]:
        """The heading of each column: those chosen, and those that can be recognised.

        An empty choice leaves a column out.
        """
        found = {name: self._spelled(name, heading) for name, heading in (chosen or {}).items()}
        free = [heading for heading in self.cells if heading not in found.values()]
        if self.is_data_set:
            free = variables.filled(self.cells, free)
        guessed = guess_columns(free, self.layout)
        if self.codes:
            guessed = {name: each for name, each in guessed.items() if name not in MEASURES}
        standard = {n: each for n, each in self._standard.items() if each not in found.values()}
        found = guessed | standard | found
        return {name: found[name] for name in self.layout.names if found.get(name)}

    @cached_property
    def _standard(self) -> dict[str, str]:
        """The columns that CDISC's rules choose."""
        if self.layout == SUBJECTS:
            return subject_variables(self.cells)
        if not self.is_data_set:
            return {}
        if self.layout == CONCENTRATIONS:
            return place_variables(self.cells) | sample_variables(self.cells)
        codes = recognised_codes(self.cells) if self.codes else {}
        return place_variables(self.cells) | {name: each[0] for name, each in codes.items()}

    def _spelled(self, name: str, heading: str) -> str:
        if name not in self.layout.names:
            known = ", ".join(self.layout.names)
            raise SettingsError(f"'{name}' is not a column of ours", remedy=f"Use: {known}.")
        choices = self.choices(name)
        spellings = {squeezed(each): each for each in choices}
        if heading and squeezed(heading) not in spellings:
            what = "test" if choices == self.codes else "column"
            known = ", ".join(choices)
            raise FormatError(f"has no {what} '{heading}'", self.path, f"It has: {known}.")
        return heading and spellings[squeezed(heading)]

    def lacking(self, columns: Mapping[str, str]) -> list[str]:
        """What it cannot be used without. A table of subjects can give ECGs their treatment."""
        return self.layout.lacking([*columns, *(["treatment"] if self.layout == INTERVALS else [])])

    def mapped(self, columns: Mapping[str, str]) -> pd.DataFrame:
        """Only these columns, under our names, with numbers in one spelling."""
        return self.understood(columns).table

    def understood(self, columns: Mapping[str, str]) -> Understood:
        """As `mapped`, with what the user should know of how it was read."""
        if (key := frozenset(columns.items())) not in self._understood:
            self._understood[key] = self._understand(columns)
        return self._understood[key]

    def _understand(self, columns: Mapping[str, str]) -> Understood:
        if self.cells.empty:
            raise FormatError("has a header but no rows", self.path, "Choose another table.")
        self._require(columns)
        numeric = {each for name, each in columns.items() if name in _NUMERIC}
        if self.codes:
            numeric.add(variables.value_variable(self.cells))
        cells = self.cells.assign(**{h: self._numbers(h) for h in numeric if h in self.cells})
        cells.attrs = {}
        notes: list[str] = []
        try:
            table = self._rows(cells, columns, notes)
        except SettingsError as error:
            raise FormatError(error.cause, self.path, error.remedy) from None
        return Understood(table.set_axis([f"row {number}" for number in table.index]), notes)

    def _require(self, columns: Mapping[str, str]) -> None:
        if not (lacking := self.lacking(columns)):
            return
        option = f"{_COLUMN_OPTIONS[self.layout]} {lacking[0]}"
        if self.codes and lacking[0] in MEASURES:
            raise FormatError(
                f"has no test for {', '.join(lacking)}, only {variables.listed(self.codes, 12)}",
                self.path,
                f"Say which holds it, as in {option}=CODE.",
            )
        raise FormatError(
            f"has no column for {', '.join(lacking)}",
            self.path,
            f"Say which holds it, as in {option}=NAME.",
        )

    def _rows(
        self, cells: pd.DataFrame, columns: Mapping[str, str], notes: list[str]
    ) -> pd.DataFrame:
        if self.layout == SUBJECTS:
            return subject_rows(cells, columns, notes)
        if self.is_data_set and self.layout == INTERVALS:
            return ecg_rows(cells, columns, notes, is_long=bool(self.codes))
        if self.is_data_set:
            return sample_rows(cells, columns, notes)
        table = pd.DataFrame({name: cells[heading] for name, heading in columns.items()})
        if self.layout == INTERVALS:
            table[CIRCUMSTANCES] = circumstances(cells.drop(columns=list(columns.values())))
        if self.layout == INTERVALS and {"aecg_id", "reason"} <= set(cells):
            table[WHY_ABSENT] = cells["reason"]  # Our own export says why.
        if self.layout == INTERVALS and {"aecg_id", "status", "bucket"} <= set(cells):
            is_sent = cells["bucket"].isin(_READ_BUCKETS) | (cells.get("alerts", "") != "")
            table["unread"] = (is_sent & (cells["status"] == "automatic")).map(
                {True: "Y", False: ""}
            )
        return table

    def _numbers(self, heading: str) -> pd.Series:
        """Words, such as BLQ or a slip of the finger, stay for the analysis to list."""
        cells, only_numbers = self.cells[heading], self.cells.copy(deep=False)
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
    known = [*_TEST_HEADINGS, *aliases, *filter(None, (chosen or {}).values()), *layout.names]
    return TableFile(path, layout, read_table(path, known=known), file_digest(path))


def layout_of_file(path: Path) -> str:
    """Which of `LAYOUTS` a file looks like; empty for a manifest or anything else."""
    if not path.name.lower().endswith(TABLE_ENDINGS):
        return ""
    try:
        file = read_table_file(path, INTERVAL_TABLE)
    except OverreadError:
        # No recording has these endings, and opening it as a table will say what is wrong.
        return INTERVAL_TABLE if path.suffix.lower() in (".xpt", ".gz") else ""
    cells, found = file.cells, file.columns()
    if any(each.startswith("file") for each in cells) and "aecg_id" not in cells:
        return ""
    if "qt_ms" in found or "qtcf_ms" in found or "egtestcd" in cells:
        return INTERVAL_TABLE
    if "concentration" in found or _has_levels(file):
        return CONCENTRATION_TABLE
    if "subject" in found and not file.codes and "treatment" in subject_variables(cells):
        return SUBJECT_TABLE
    return INTERVAL_TABLE if file.codes or path.suffix.lower() == ".xpt" else ""


def _has_levels(file: TableFile) -> bool:
    """Whether a long table is of a drug's levels: by its variables, its unit or its name."""
    cells = file.cells
    units = variables.results(cells, "aval")[1]
    is_named = _data_set_name(file.path) in _DATA_SETS[CONCENTRATION_TABLE]
    of_pc = any(name in cells for name in ("pctestcd", "pcstresc", "pcspec", "pcseq"))
    return of_pc or is_named or bool(units.str.fullmatch(r"(?i)[pnuµμ](g|mol)/m?l").any())


def _data_set_name(path: Path) -> str:
    """`adeg` of `ADEG.xpt` and of `study-adeg.csv.gz`."""
    stem = path.name.lower().partition(".")[0]
    return stem.replace("_", "-").replace(" ", "-").rpartition("-")[2]


def tables_in(folder: Path) -> dict[str, Path]:
    """A submission's table of each kind, in a folder or below it. ADaM outranks SDTM."""
    files = sorted(path for path in folder.rglob("*") if path.name.lower().endswith(TABLE_ENDINGS))
    found = {}
    for kind, names in _DATA_SETS.items():
        named = ([path for path in files if _data_set_name(path) == name] for name in names)
        if paths := next(filter(None, named), []):
            found[kind] = _the_one(paths, folder)
    if INTERVAL_TABLE not in found:
        raise FormatError(
            "has no table of ECGs, such as adeg.xpt or eg.xpt", folder, "Name the table itself."
        )
    return found


def _the_one(paths: list[Path], folder: Path) -> Path:
    """One data set may lie there in several formats."""
    if len({(path.parent, path.name.lower().partition(".")[0]) for path in paths}) > 1:
        names = variables.listed(path.relative_to(folder) for path in paths)
        raise FormatError(f"has several tables of one kind ({names})", folder, "Name each file.")
    return next(path for end in TABLE_ENDINGS for path in paths if path.name.lower().endswith(end))
