"""A line of text to type in."""

from typing import Self

from PySide6.QtCore import QEvent, Qt
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import QLineEdit


class Field(QLineEdit):
    """It keeps Enter for itself, where a workspace has a command on that key."""

    def narrowed(self, letters: int) -> Self:
        self.setMaximumWidth(self.fontMetrics().horizontalAdvance("0" * letters) + 14)
        return self

    def event(self, event: QEvent) -> bool:
        enter = isinstance(event, QKeyEvent) and event.key() in (
            Qt.Key.Key_Return,
            Qt.Key.Key_Enter,
        )
        if enter and event.type() == QEvent.Type.ShortcutOverride:
            event.accept()
            return True
        return super().event(event)
