"""The File > Export menu."""

from functools import partial
from importlib import import_module

from PySide6.QtWidgets import QWidget

from overread_app.state.session import Session
from overread_app.widgets.commands import Command

# Each names a function `export_…` of reports.saving, which is too slow to import at the start.
_EXPORTS = (
    ("ecg_table", "ECG table…", "A row an ECG, with corrections applied: CSV or XLSX.", "Ctrl+E"),
    ("report", "Study report…", "Results, completeness, quality and review, as a PDF.", ""),
    ("statistics", "Result tables…", "The statistics, as CSV files in a folder.", ""),
    ("plots", "Result plots…", "Each plot of the results, as PNG and SVG in a folder.", ""),
    ("aecg", "aECG files…", "Each ECG with its median beat and final calipers.", ""),
    ("sdtm", "SDTM EG table…", "A row an ECG and interval, linked to the aECG files.", ""),
    ("audit", "Audit trail…", "Every change: who, when, what and why.", ""),
    ("plot", "Plot…", "Any plot on show, as PNG or SVG.", "Ctrl+Shift+P"),
    ("ecg", "ECG as PDF…", "The current ECG at true paper scale.", "Ctrl+P"),
    ("ecgs", "Every ECG as PDF…", "A true-scale PDF of each ECG, in a folder.", ""),
)


def export_commands(window: QWidget, session: Session) -> list[Command]:
    def run(name: str) -> None:
        getattr(import_module("overread_app.reports.saving"), f"export_{name}")(window, session)

    return [Command(title, help, partial(run, name), keys) for name, title, help, keys in _EXPORTS]
