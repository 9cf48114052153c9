"""Save a file from the window: ask where, then write it in a job."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TypeVar

import pandas as pd
from PySide6.QtWidgets import QWidget

from overread.ecg.progress import Progress
from overread.formats.output import Kind
from overread.formats.table_writer import write_table
from overread_app.state.session import Session
from overread_app.widgets import dialogs

T = TypeVar("T")
Write = Callable[[Path, Progress], object]
TABLES = "CSV (*.csv);;Excel workbook (*.xlsx)"
_EDITED = "The study was edited meanwhile: write it again to include that."


def save_as(parent: QWidget, session: Session, name: str, kinds: str, write: Write) -> None:
    """`name` is the one offered, and `kinds` are the dialog's filters."""
    if path := dialogs.file_to_save(parent, "Save", name, kinds):
        save_to(session, path, write)


def save_to(
    session: Session,
    path: Path,
    write: Callable[[Path, Progress], T],
    remark: Callable[[T], str] = lambda _: "",
) -> None:
    """`remark` takes what `write` gave, and may add to the status bar's line."""
    log = session.study.log if session.study else ()
    logged = len(log)

    def done(result: T) -> None:
        remarks = (remark(result), _EDITED if len(log) != logged else "")
        session.noticed.emit("  ".join(filter(None, (f"Wrote {path}", *remarks))))

    work = session.undisturbed(partial(write, path))
    session.jobs.start(work, done, title=f"Writing {path.name}")


def save_table(
    parent: QWidget, session: Session, name: str, table: pd.DataFrame, kind: Kind | None = None
) -> None:
    save_as(parent, session, name, TABLES, lambda path, _: write_table(path, table, kind))
