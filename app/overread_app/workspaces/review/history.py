"""An ECG's history."""

from PySide6.QtWidgets import QDialog, QHeaderView, QTableWidget, QTableWidgetItem, QWidget

from overread.study.reading import Reading, read_history
from overread_app.widgets.controls import button, column, label, row
from overread_app.workspaces.review.parts import open_dialog

_TITLES = ("Time (UTC)", "Reader", "Action", "Old → new", "Reason")
_WIDEST = 3


def show_history(parent: QWidget, reading: Reading) -> None:
    steps = read_history(reading.study, reading.ecg_id, reading.sample)
    table = QTableWidget(*steps.shape)
    table.setHorizontalHeaderLabels(_TITLES)
    table.setEditTriggers(QTableWidget.EditTrigger.NoEditTriggers)
    table.setAlternatingRowColors(True)
    table.verticalHeader().hide()
    for number, step in enumerate(steps.to_numpy()):
        for place, text in enumerate(step):
            table.setItem(number, place, QTableWidgetItem(text))
    modes = QHeaderView.ResizeMode
    table.verticalHeader().setSectionResizeMode(modes.ResizeToContents)
    for place in range(len(_TITLES)):
        mode = modes.Stretch if place == _WIDEST else modes.ResizeToContents
        table.horizontalHeader().setSectionResizeMode(place, mode)
    note = "Newest first. Calipers are in ms from the beat's fiducial point."
    note = note if len(steps) else "Nobody has worked on this ECG yet."
    dialog = QDialog(parent)
    close = button("Close", "Go back to the ECG (Esc).", dialog.accept)
    layout = column(table, row(label(note, "faint"), None, close))
    open_dialog(dialog, "History of this ECG", layout, 1100, 380)
