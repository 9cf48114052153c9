"""A line of text to type in."""

from typing import Self

from PySide6.QtCore import QEvent, Qt, Signal
from PySide6.QtGui import QKeyEvent, QResizeEvent
from PySide6.QtWidgets import QLineEdit

_MARGINS_PX = 14


class Field(QLineEdit):
    """It keeps Enter for itself, where a workspace has a command on that key."""

    resized = Signal()

    def width_for(self, text: str) -> int:
        return self.fontMetrics().horizontalAdvance(text) + _MARGINS_PX

    @property
    def is_cut_off(self) -> bool:
        return self.width_for(self.text()) > self.width()

    def narrowed(self, letters: int) -> Self:
        """No wider than this, unless its text is."""
        self._usual_px = self.width_for("0" * letters)
        self.textChanged.connect(self._fit)
        self._fit()
        return self

    def _fit(self) -> None:
        self.setMaximumWidth(max(self._usual_px, self.width_for(self.text())))

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        self.resized.emit()

    def event(self, event: QEvent) -> bool:
        enter = isinstance(event, QKeyEvent) and event.key() in (
            Qt.Key.Key_Return,
            Qt.Key.Key_Enter,
        )
        if enter and event.type() == QEvent.Type.ShortcutOverride:
            event.accept()
            return True
        return super().event(event)
