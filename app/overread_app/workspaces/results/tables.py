"""Bring interval and concentration tables into the study, and show a table's rows."""

from pathlib import Path

import pandas as pd
from PySide6.QtWidgets import QDialog, QWidget

from overread.study.results import TableFile, keep_table, read_table_file
from overread.trial.columns import COLUMNS
from overread_app.plots.chart import Behind
from overread_app.reports.sections import Listing
from overread_app.state.session import Session
from overread_app.widgets.controls import column
from overread_app.workspaces.results.forms import ColumnsForm
from overread_app.workspaces.results.page import ListingTable

TABLE_KINDS = "Tables (*.csv *.xlsx *.tsv *.txt);;All files (*)"


def open_table(parent: QWidget, session: Session, path: Path, kind: str) -> None:
    if (study := session.study) is None:
        return

    def kept(_: object) -> None:
        session.noticed.emit(f"Opened {path.name}")

    def ask(file: TableFile) -> None:
        def keep(columns: dict[str, str]) -> None:
            session.workspace_wanted.emit("Results")  # First, so that it is undone there.
            title = f"Keeping {path.name}"
            session.jobs.start(lambda _: keep_table(study, kind, file, columns), kept, title=title)

        ColumnsForm(parent.window(), file, keep).open()

    session.jobs.start(lambda _: read_table_file(path, kind), ask, title=f"Reading {path.name}")


class RowsDialog(QDialog):
    """For ECGs that have no waveforms to open in Review."""

    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.table = ListingTable()
        self.setLayout(column(self.table))
        self.resize(1000, 360)

    def show_rows(self, behind: Behind, table: pd.DataFrame) -> None:
        rows = table[table.index.isin(behind.ecgs)].reset_index(names="row")
        titles = {"row": "ECG"} | {name: COLUMNS[name].title for name in COLUMNS if name in rows}
        for name in titles:
            rows[name] = rows[name].map(_cell_text)
        self.table.show_listing(Listing(behind.title, rows, titles))
        self.setWindowTitle(f"{behind.title} (no waveforms)")
        self.show()


def _cell_text(value: object) -> str:
    return "" if pd.isna(value) else str(value).removesuffix(".0")
