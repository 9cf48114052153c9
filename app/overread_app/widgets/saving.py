"""Save a file from the window: ask where, then write it in a job."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

import pandas as pd
from PySide6.QtWidgets import QWidget

from overread.ecg.progress import Progress
from overread.formats.table_writer import write_table
from overread_app.state.session import Session
from overread_app.widgets import dialogs

Write = Callable[[Path, Progress], object]
TABLES = "CSV (*.csv);;Excel workbook (*.xlsx)"


def save_as(parent: QWidget, session: Session, name: str, kinds: str, write: Write) -> None:
    """`name` is the one offered, and `kinds` are the dialog's filters."""
    if path := dialogs.file_to_save(parent, "Save", name, kinds):
        save_to(session, path, write)


def save_to(session: Session, path: Path, write: Write) -> None:
    def done(_: object) -> None:
        session.noticed.emit(f"Wrote {path}")

    session.jobs.start(partial(write, path), done, title=f"Writing {path.name}")


def save_table(parent: QWidget, session: Session, name: str, table: pd.DataFrame) -> None:
    save_as(parent, session, name, TABLES, lambda path, _: write_table(path, table))
