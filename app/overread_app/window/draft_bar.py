"""Beside the tabs, while settings are being tried: apply them, or discard them."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QWidget

from overread_app.state.session import Session
from overread_app.widgets import dialogs
from overread_app.widgets.commands import Command
from overread_app.widgets.controls import button, label, row, tipped
from overread_app.widgets.unsaved import finish_typing

_AMEND = "See what the settings being tried would change, then apply them with a reason."
_DISCARD = "Go back to the stored protocol."


class DraftBar(QWidget):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session, self.text = session, label()
        self.commands = [
            Command("Amend the protocol…", _AMEND, self._amend, "Ctrl+M"),
            Command("Discard the protocol's changes…", _DISCARD, self._discard),
        ]
        self.amend = button("Amend…", f"{_AMEND} (Ctrl+M)", self._amend, primary=True)
        self.discard = button("Discard", _DISCARD, self._discard)
        for each in (self.amend, self.discard):
            each.setFocusPolicy(Qt.FocusPolicy.NoFocus)  # Or the focus would stray when they go.
        self.setLayout(row(self.text, self.amend, self.discard))
        self.setContentsMargins(0, 0, 8, 2)
        for signal in (session.drafted, session.changed, session.opened):
            signal.connect(self._show)

    def changes(self) -> list[str]:
        session = self._session
        if session.study is None or session.blinded or not session.draft.sections:
            return []
        from overread.study.protocol import protocol_changes

        return protocol_changes(session.study.protocol, session.proposed)

    def _show(self) -> None:
        changes = self.changes()
        self.setVisible(bool(changes))
        study = self._session.study
        self.amend.setEnabled(study is not None and not study.project.locked)
        count = f"{len(changes)} change{'s' * (len(changes) != 1)}"
        tipped(self.text, "\n".join(changes)).setText(f"▲ {count} to the protocol, not applied")

    def _amend(self) -> None:
        from overread_app.widgets.amending import ask_to_amend

        finish_typing(self.window())
        ask_to_amend(self, self._session, self._session.proposed)

    def _discard(self) -> None:
        finish_typing(self.window())
        question = "\n•  ".join(["Discard these changes?", *self.changes()])
        if dialogs.confirm(self.window(), question, "Discard"):
            self._session.draft.sections.clear()
            self._session.drafted.emit()
