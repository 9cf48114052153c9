"""Import files into the open study, then analyse them."""

from collections.abc import Sequence
from pathlib import Path

from PySide6.QtWidgets import QWidget

from overread.study.importing import ImportSummary, import_rows
from overread.study.manifest import rows_from
from overread.study.recordings import HOLTER, recording_table
from overread_app.state.session import Session


def import_paths(parent: QWidget, session: Session, paths: Sequence[Path]) -> None:
    """Any mix of ECG files, folders and manifests."""
    if (study := session.study) is None:
        return

    def finish(summary: ImportSummary) -> None:
        session.analyse()
        if len(summary.imported) == 1:
            (key,) = summary.imported
            if recording_table(study).at[key, "kind"] == HOLTER:
                session.show_recording(key)
        if summary.refused:
            session.failed.emit(ExceptionGroup("Some files were not imported.", summary.refused))

    session.jobs.start(
        lambda progress: import_rows(study, rows_from(paths), progress), finish, title="Importing"
    )
