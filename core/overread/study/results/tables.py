"""The tables of intervals, concentrations and subjects that a project keeps."""

import hashlib
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from overread.ecg.errors import SettingsError
from overread.project.audit import Fields
from overread.study.events import Overlay
from overread.study.results.table_files import (
    CONCENTRATION_TABLE,
    INTERVAL_TABLE,
    SUBJECT_TABLE,
    TableFile,
    read_table_file,
)
from overread.study.study import Study
from overread.trial.cdisc.subjects import with_treatments
from overread.trial.table.columns import WHY_UNTREATED

__all__ = ["CONCENTRATION_TABLE", "INTERVAL_TABLE"]
TRIAL = "trial"
"""The tables' group in the project."""


class KeptTable(NamedTuple):
    """Where a table in the project came from."""

    file: str
    sha256: str
    rows: int
    table: str
    """Its name in the project."""
    columns: Mapping[str, str]
    """The file's heading for each of our columns."""
    notes: Sequence[str] = ()
    """What was done to make a plain table of the file."""


class _KeptTables(Overlay[Mapping[str, KeptTable]]):
    """A field for each of `LAYOUTS`."""

    target = TRIAL

    def decode(self, fields: Fields) -> Mapping[str, KeptTable]:
        return {kind: KeptTable(**source) for kind, source in fields.items()}

    def encode(self, value: Mapping[str, KeptTable]) -> Fields:
        # A table that was kept without notes must encode as it was logged.
        return {
            kind: {name: each for name, each in source._asdict().items() if each != ()}
            for kind, source in value.items()
        }


KEPT_TABLES = _KeptTables()


def keep_table(study: Study, kind: str, file: TableFile, columns: Mapping[str, str]) -> None:
    """One audited step. The table that it replaces stays in the project, for undo and audit."""
    table, notes = file.understood(columns)
    table = table.reset_index(names="row")
    name = f"{TRIAL}/{hashlib.sha256(table.to_csv().encode()).hexdigest()[:16]}"
    with study.project.transaction() as transaction:
        transaction.put_table(name, table)
    source = KeptTable(file.path.name, file.sha256, len(table), name, dict(columns), notes or ())
    with study.project.undisturbed():  # Another table may be being kept.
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


def kept_notes(study: Study) -> list[str]:
    """What was done to make plain tables of the files, each sentence after its file's name."""
    sources = KEPT_TABLES.of(study.log).values()
    return [f"{source.file}: {note}" for source in sources for note in source.notes]


def kept_table(study: Study, kind: str) -> pd.DataFrame | None:
    """The study's table of one of `LAYOUTS`, as text under our column names; None without one.

    An interval table takes the treatments that it lacks from the study's table of subjects.
    """
    if (source := KEPT_TABLES.of(study.log).get(kind)) is None:
        return None
    table = study.project.table(source.table).set_index("row").rename_axis(None)
    subjects = kept_table(study, SUBJECT_TABLE) if kind == INTERVAL_TABLE else None
    try:
        return table if subjects is None else with_treatments(table, subjects)
    except SettingsError as error:
        # The table can still be shown; only its analysis must stop.
        return table.assign(**{WHY_UNTREATED: str(error)})


def join_concentrations(study: Study, path: Path, chosen: Mapping[str, str] | None = None) -> None:
    """Keep a table of concentrations in the study. Joining the same file again changes nothing."""
    file = read_table_file(path, CONCENTRATION_TABLE, chosen)
    keep_table(study, CONCENTRATION_TABLE, file, file.columns(chosen))
