"""Which of a file's headings holds each of our columns, and what that makes of the file."""

from collections.abc import Mapping
from typing import NamedTuple

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QComboBox, QFormLayout, QWidget
from shiboken6 import isValid

from overread.ecg.errors import OverreadError
from overread.ecg.words import counted, listed
from overread.study.results import TableFile
from overread.trial.table.columns import COLUMNS, INTERVALS, MEASURES
from overread_app.state.session import Session
from overread_app.widgets.controls import choice, column, label, row

_NONE = "(none)"
_JOB = "understand a table"
_NOTES_WIDTH_PX = 460
_MEASURED = (*MEASURES, "flags")
_NO_TREATMENT = "It names no treatment: after this, add ADSL or DM by Data > Add subjects."


class Reading(NamedTuple):
    """What one choice of columns makes of a file."""

    file: TableFile
    columns: Mapping[str, str]
    notes: list[str]
    problem: str = ""


def reading_of(file: TableFile, columns: Mapping[str, str]) -> Reading:
    """Slow for a long table."""
    if lacking := [COLUMNS[name].title for name in file.lacking(columns)]:
        return Reading(file, columns, [], f"Choose what holds: {listed(lacking)}.")
    try:
        table, notes = file.understood(columns)
    except OverreadError as error:
        return Reading(file, columns, [], str(error))
    if file.layout == INTERVALS and "treatment" not in table:
        notes = [*notes, _NO_TREATMENT]
    return Reading(file, columns, notes)


class ColumnChoices(QWidget):
    judged = Signal(bool)
    """Whether the file can be used as the boxes stand."""

    def __init__(self, session: Session, reading: Reading) -> None:
        super().__init__()
        self._session, self.file, self.is_usable = session, reading.file, False
        self.boxes: dict[str, QComboBox] = {}
        layout, about, measured = self.file.layout, QFormLayout(), QFormLayout()
        for name in layout.names:
            title, options = COLUMNS[name].title, [_NONE, *self.file.choices(name)]
            self.boxes[name] = box = choice(options, f"What holds: {title}", self._understand)
            box.setCurrentText(reading.columns.get(name, _NONE))
            form = measured if name in _MEASURED else about
            form.setVerticalSpacing(3)
            form.addRow(label(f"{title} *" if name in layout.required else title), box)
        needs = "* is required."
        if layout == INTERVALS:
            needs = "* is required, but a heart rate can stand for RR, and a QTcF for QT and RR."
        facts = [f"{counted(len(self.file.cells), 'row')}.", needs]
        about_file = label(
            " ".join([*facts, *self.file.cells.attrs["warnings"]]), "faint", wrap=True
        )
        self.notes, self.problem = label(wrap=True), label("", "error", wrap=True)
        self.notes.setMinimumWidth(_NOTES_WIDTH_PX)
        forms = row((about, 1), (measured, 1)) if measured.rowCount() else row(about)
        forms.setSpacing(24)
        self._heading = label("How it was understood", "heading")
        self.setLayout(column(about_file, forms, self._heading, self.notes, self.problem))
        self._show(reading)

    def columns(self) -> dict[str, str]:
        return {name: box.currentText() for name, box in self.boxes.items() if box.currentIndex()}

    def _understand(self, _: str) -> None:
        file, columns = self.file, self.columns()
        self.notes.setEnabled(False)
        self.judged.emit(False)
        self._session.jobs.start(lambda _: reading_of(file, columns), self._show, key=_JOB)

    def _show(self, reading: Reading) -> None:
        if not isValid(self):  # The form was closed meanwhile.
            return
        self.notes.setText("\n".join(reading.notes))
        self.notes.setEnabled(True)
        self._heading.setHidden(not reading.notes)
        self.problem.setText(reading.problem)
        self.problem.setHidden(not reading.problem)
        self.is_usable = not reading.problem
        self.judged.emit(self.is_usable)
