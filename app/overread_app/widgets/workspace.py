"""What every tab is built on."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from PySide6.QtCore import Qt, QTimer
from PySide6.QtGui import QAction, QShowEvent
from PySide6.QtWidgets import QLineEdit, QStackedWidget, QTabBar, QWidget

from overread.ecg.errors import OverreadError
from overread_app.state.session import Session
from overread_app.widgets.commands import Command
from overread_app.widgets.controls import button, column, label, panel, row

if TYPE_CHECKING:
    from overread.study import Step, Study


class NothingToShow(Exception):
    """Raised by `refresh`: why the view is empty, what to do next, and a button that does it."""

    def __init__(self, heading: str, advice: str, command: Command | None = None) -> None:
        super().__init__(heading)
        self.heading, self.advice, self.command = heading, advice, command


class Workspace(QStackedWidget):
    """Made when its tab is first shown, for one study and one theme.

    A subclass lays out `body`, declares its commands and implements `refresh`.
    """

    blind_safe = False
    """True only where the subclass itself hides treatment, time point and subject when blinded."""

    def __init__(self, session: Session, study: "Study") -> None:
        super().__init__()
        self.session, self.study = session, study
        self.body = QWidget()
        self.body.setContentsMargins(8, 8, 8, 8)
        self.empty_heading, self.empty_advice = label("", "heading"), label("", "faint", wrap=True)
        self._remedy: Callable[[], object] = lambda: None
        self.empty_button = button("", "", lambda: self._remedy(), primary=True)
        for text in (self.empty_heading, self.empty_advice):
            text.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.empty_row = remedy = row(None, self.empty_button, None)
        self.addWidget(panel(column(None, self.empty_heading, self.empty_advice, remedy, None), 60))
        self.addWidget(self.body)
        self._behind, self.retired, self._revision = True, False, study.project.revision
        self._soon = QTimer(self, singleShot=True, interval=0)
        self._soon.timeout.connect(self.catch_up)
        session.changed.connect(self.invalidate)
        session.selected.connect(self.invalidate)
        session.drafted.connect(self.invalidate)

    def command(self, title: str, help: str, run: Callable[[], object], keys: str = "") -> QAction:
        """Declare an action of this workspace. Its keys work while the body shows."""

        def run_on_current_state() -> None:
            self.catch_up()
            if self.currentWidget() is self.body:
                run()

        return Command(title, help, run_on_current_state, keys).action(self.body)

    def refresh(self) -> None:
        """Show the study and the selection. Called after any change, but only while visible."""
        raise NotImplementedError

    def show_step(self, step: "Step") -> None:
        """Turn to what an undo or redo has changed. Its recording or ECG is selected already."""

    def place(self) -> dict[str, Any]:
        """What is on show, for `return_to` in the workspace that takes over in another theme."""
        return {"pages": [bar.currentIndex() for bar in self.findChildren(QTabBar)]}

    def return_to(self, place: dict[str, Any]) -> None:
        for bar, number in zip(self.findChildren(QTabBar), place["pages"], strict=False):
            bar.setCurrentIndex(number)

    def invalidate(self) -> None:
        self._behind = True
        if self.isVisible():
            self._soon.start()

    def retire(self) -> None:
        """It has been replaced, so it must start no more work."""
        self.retired = True
        for field in self.findChildren(QLineEdit):
            field.blockSignals(True)  # Or losing the focus would hand its text to another study.
        self.hide()

    def showEvent(self, event: QShowEvent) -> None:
        super().showEvent(event)
        self.catch_up()

    def catch_up(self) -> None:
        """Also with a job's commit that the session has yet to announce."""
        if self.retired or self.session.study is not self.study:
            return
        with self.study.project.undisturbed():
            if self._behind or self._revision != self.study.project.revision:
                self._behind, self._revision = False, self.study.project.revision
                self._show_study()

    def _show_study(self) -> None:
        try:
            self.refresh()
        except NothingToShow as nothing:
            self.show_nothing(nothing)
        except OverreadError as error:
            self.show_nothing(NothingToShow("This cannot be shown", str(error)))
        else:
            self.setCurrentWidget(self.body)

    def show_nothing(self, nothing: NothingToShow) -> None:
        self.empty_heading.setText(nothing.heading)
        self.empty_advice.setText(nothing.advice)
        self.empty_button.setVisible(nothing.command is not None)
        if command := nothing.command:
            self.empty_button.setText(command.title)
            self.empty_button.setToolTip(command.help)
            self._remedy = command.run
        self.setCurrentIndex(0)
