"""The File > Export menu."""

from PySide6.QtWidgets import QWidget

from overread_app.state.session import Session
from overread_app.widgets import dialogs
from overread_app.widgets.commands import Command


def export_commands(window: QWidget, session: Session) -> list[Command]:
    def ecg_table() -> None:
        from overread.formats.table_writer import write_table
        from overread.study.export_table import export_table

        study = session.study
        if study and (path := dialogs.file_to_save(window, "Export", "ecgs.csv", "CSV (*.csv)")):
            session.jobs.start(
                lambda _: write_table(path, export_table(study)),
                lambda _: session.noticed.emit(f"Wrote {path}"),
                title="Exporting",
            )

    return [Command("ECG table…", "A row an ECG, with corrections applied.", ecg_table, "Ctrl+E")]
