"""The tables that a trial's statistics are asked of, by their paths."""

from collections.abc import Callable, Mapping
from pathlib import Path

import pandas as pd

from overread.ecg.errors import SettingsError
from overread.study import Study
from overread.study.results import (
    CONCENTRATION_TABLE,
    INTERVAL_TABLE,
    SUBJECT_TABLE,
    analysed_table,
    kept_file_name,
    kept_notes,
    read_table_file,
    tables_in,
)
from overread.trial.cdisc.subjects import lacks_treatments, with_treatments
from overread.trial.table.columns import squeezed


class TableReader:
    """Reads one analysis's tables, and says how each was understood."""

    def __init__(
        self,
        paths: Mapping[str, Path | None],
        columns: Mapping[str, Mapping[str, str]],
        warn: Callable[[str], object],
    ) -> None:
        """Both mappings are by kind of table. The intervals' path may be a submission's folder."""
        self._named = {kind: path for kind, path in paths.items() if path}
        source = self._named[INTERVAL_TABLE]
        self._paths = dict(self._named)
        if source.is_dir():
            found = tables_in(source)
            self._paths = found | self._named | {INTERVAL_TABLE: found[INTERVAL_TABLE]}
        self._columns, self._warn = columns, warn

    def intervals(self, study: Study | None = None) -> pd.DataFrame:
        """A row an ECG, with its treatment: of the study, or else of the file."""
        if study is None:
            table = self._read(INTERVAL_TABLE)
        else:
            if SUBJECT_TABLE in self._named and not kept_file_name(study, INTERVAL_TABLE):
                cause = "takes its treatments from its manifest"
                raise SettingsError(cause, self._named[INTERVAL_TABLE], "Leave out --subjects.")
            if SUBJECT_TABLE in self._named and (name := kept_file_name(study, SUBJECT_TABLE)):
                cause = f"has its own table of subjects, {name}"
                remedy = "Leave out --subjects, or replace it in the Results tab."
                raise SettingsError(cause, self._named[INTERVAL_TABLE], remedy)
            table = analysed_table(study)
            for note in kept_notes(study):
                self._warn(note)
        if (path := self._paths.get(SUBJECT_TABLE)) is None:
            return table
        if not lacks_treatments(table):
            if SUBJECT_TABLE in self._named:
                self._warn(f"{path}: warning: not used, since the ECGs have their own treatments")
            return table
        subjects = self._read(SUBJECT_TABLE)
        try:
            return with_treatments(table, subjects)
        except SettingsError as error:
            raise SettingsError(error.cause, path, error.remedy) from None

    def concentrations(self, otherwise: pd.DataFrame | None) -> pd.DataFrame | None:
        """Those of the file, where there is one."""
        return self._read(CONCENTRATION_TABLE) if CONCENTRATION_TABLE in self._paths else otherwise

    def _read(self, kind: str) -> pd.DataFrame:
        path, chosen = self._paths[kind], self._columns.get(kind, {})
        file = read_table_file(path, kind, chosen)
        columns = file.columns(chosen)
        table, notes = file.understood(columns)
        for warning in file.cells.attrs["warnings"]:
            self._warn(f"{path}: warning: {warning}")
        if guessed := [
            f"{name}={heading}"
            for name, heading in columns.items()
            if name not in chosen and squeezed(name) != squeezed(heading)
        ]:
            self._warn(f"{path}: columns recognised by name: {', '.join(guessed)}")
        for note in notes:
            self._warn(f"{path}: {note}")
        return table
