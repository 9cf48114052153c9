"""Whether what a view shows has been on screen long enough for a verdict on it."""

from PySide6.QtCore import QEvent, QObject, Qt, QTimer
from PySide6.QtWidgets import QAbstractScrollArea, QApplication, QWidget
from shiboken6 import isValid

from overread_app.state.session import Session

LEAST_MS = 500
"""Longer than a double click on any system, unless its user has slowed that down."""
_TICK_MS = 50


def least_ms() -> int:
    return max(LEAST_MS, QApplication.doubleClickInterval())


class Exposure(QObject):
    """The wait begins when the view has painted, and counts turns of the event loop.

    So a key that was typed ahead, or during a stall, is dealt with before the wait can end.
    """

    def __init__(self, session: Session, view: QWidget, what: str) -> None:
        """`what` names the thing on show: `ECG`."""
        super().__init__(view)
        self._session, self._what = session, what
        self._views: list[QWidget] = []
        self.seen = self._refused = self._on_show = False
        self._left_ms = 0
        self._ticks = QTimer(self, interval=_TICK_MS, timerType=Qt.TimerType.PreciseTimer)
        self._ticks.timeout.connect(self._tick)
        self.watch(view)

    def watch(self, view: QWidget) -> None:
        """A view that shows the thing. With several, any will do."""
        self._views.append(view.viewport() if isinstance(view, QAbstractScrollArea) else view)
        self._views[-1].installEventFilter(self)

    def restart(self) -> None:
        """Something else is on show."""
        self.seen = False
        self._ticks.stop()
        for view in self._views:
            view.update()

    def admits(self, *, moves_on: bool = True) -> bool:
        """Whether a verdict may be given now. If not, the user is told.

        One that `moves_on` to the next starts the wait again, so that hammering gets nowhere.
        """
        if self.seen and self._refused:
            self._session.noticed.emit("")  # Or this verdict would seem refused too.
        self._refused = not self.seen
        if not self.seen:
            too_soon = f"Not taken: this {self._what} had only just appeared. Look, then try again."
            self._session.noticed.emit(too_soon)
            self._left_ms = least_ms() if moves_on else self._left_ms
        return self.seen

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        kind = event.type()
        if kind == QEvent.Type.Paint and not self.seen and not self._ticks.isActive():
            self._left_ms = least_ms()
            self.seen = self._left_ms <= 0
            self._ticks.start()
        elif kind in (QEvent.Type.Show, QEvent.Type.Hide):
            was_on_show = self._on_show
            self._on_show = any(isValid(view) and view.isVisible() for view in self._views)
            if not self._on_show:
                self._ticks.stop()
            elif not was_on_show:
                self.restart()
        return False

    def _tick(self) -> None:
        self._left_ms -= _TICK_MS
        if self._left_ms <= 0:
            self.seen = True
            self._ticks.stop()
