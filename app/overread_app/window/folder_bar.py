"""Above the tabs, when the open project lies in a synced or network folder."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QWidget

from overread.project.risky_folders import ADVICE, folder_risk
from overread_app.state.session import Session
from overread_app.widgets.controls import button, label, row


class FolderBar(QWidget):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session, self.text = session, label("", "banner", wrap=True)
        self.dismiss = button("Hide", "Hide this until the project is opened again.", self.hide)
        self.dismiss.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        layout = row((self.text, 1), self.dismiss)
        layout.setContentsMargins(0, 0, 8, 0)
        self.setLayout(layout)
        self.hide()
        session.opened.connect(self._show)

    def _show(self) -> None:
        """It names no path, which could unblind a reader."""
        study, risk = self._session.study, ""
        if study is not None and not study.project.read_only:
            risk = folder_risk(study.project.path)
        what = "packet" if self._session.has_packet else "project"
        self.text.setText(f"This {what} lies {risk}. {ADVICE}" if risk else "")
        self.setVisible(bool(risk))
