"""File > Methods: those of the study, and the step that moves it to this release's."""

from collections.abc import Mapping
from functools import partial

import pandas as pd
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QDialog, QDialogButtonBox, QLineEdit, QWidget

from overread.ecg.errors import OverreadError
from overread.study.amendments import (
    METHOD_TITLES,
    SHIFT_TITLES,
    MethodMove,
    method_table,
    newer_methods,
)
from overread_app.state.session import Session
from overread_app.widgets import dialogs
from overread_app.widgets.controls import column, label, tipped
from overread_app.widgets.table import FrameTable
from overread_app.widgets.unsaved import may_close
from overread_app.window.studies import Studies

_Role = QDialogButtonBox.ButtonRole
_SAME = "This study's results were made by this release's methods. There is nothing to move."
_OTHER = (
    "This release has other methods than those that made this study's results. The results stand "
    "as they are, but new recordings and edits that need those methods cannot be analysed.\n\n"
    "A move analyses all arms again and keeps every read. It is worked out in a copy, and you see "
    "how far each interval shifts before anything changes. Meanwhile the study cannot be edited."
)
_SHIFTS = (
    "Each row compares resting ECGs, and the means of Holters' time points, with reads applied. "
    "The move goes in the audit trail and the report. It cannot be undone."
)


class MethodsDialog(QDialog):
    """A table between two texts. With a `verb`, it has a button that accepts."""

    def __init__(
        self, parent: QWidget, text: str, table: pd.DataFrame, titles: Mapping[str, str], verb: str
    ) -> None:
        super().__init__(parent)
        self.setWindowTitle("Methods")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.text, self.table = label(text, wrap=True), FrameTable("Click a heading to sort.")
        self.table.show_frame(table, titles, {name: 1 for name in titles if name.endswith("_ms")})
        self.reason = tipped(QLineEdit(), "It goes in the audit trail and the report.")
        self.reason.setPlaceholderText("The reason for the move")
        self.reason.hide()
        buttons = QDialogButtonBox()
        self.go = buttons.addButton(verb, _Role.AcceptRole)
        self.go.setVisible(bool(verb))
        leave = buttons.addButton("Cancel" if verb else "Close", _Role.RejectRole)
        buttons.accepted.connect(self.accept)
        buttons.rejected.connect(self.reject)
        self.setLayout(layout := column(self.text, (self.table, 1), self.reason, buttons))
        layout.setContentsMargins(12, 12, 12, 12)
        # So that a key which is still held, or was typed ahead, agrees to nothing.
        leave.setDefault(True)
        self.resize(*((1020, 640) if "shift_ms" in titles else (760, 420)))

    def ask_for_reason(self) -> None:
        self.reason.show()
        self.reason.setFocus()
        self.go.setEnabled(False)
        self.go.setDefault(True)
        self.reason.textChanged.connect(lambda text: self.go.setEnabled(bool(text.strip())))


def show_methods(window: QWidget, session: Session, studies: Studies) -> None:
    if (study := session.study) is None:
        return
    differ = bool(newer_methods(study))
    verb = "Work out the move" if differ and not study.project.unwritable else ""
    dialog = MethodsDialog(
        window, _OTHER if differ else _SAME, method_table(study), METHOD_TITLES, verb
    )
    if verb:
        dialog.ask_for_reason()
    dialog.accepted.connect(lambda: _work_out(window, session, studies, dialog.reason.text()))
    dialog.open()


def _work_out(window: QWidget, session: Session, studies: Studies, reason: str) -> None:
    if (study := session.study) is None or not may_close(window, session):
        return
    if session.jobs.shown:
        dialogs.inform(window, "Other work is under way. Let it finish or cancel it, then move.")
        return

    def apply(move: MethodMove) -> None:
        try:
            session.jobs.stop()
            move.apply()
        except OverreadError as error:
            session.failed.emit(error)
        studies.reopen()

    def decide(move: MethodMove) -> None:
        text = "\n\n".join(filter(None, ("\n".join(move.methods), " ".join(move.remarks), _SHIFTS)))
        dialog = MethodsDialog(window, text, move.shifts, SHIFT_TITLES, "Move the study")
        dialog.accepted.connect(partial(apply, move))
        dialog.rejected.connect(move.discard)
        session.opened.connect(dialog.close)
        dialog.open()

    work = partial(MethodMove, study, reason)
    session.jobs.start(work, decide, title="Working out the move", dropped=MethodMove.discard)
