"""What the parts of this workspace share."""

from collections.abc import Callable

from PySide6.QtCore import Qt
from PySide6.QtGui import QAction, QPainter, QPaintEvent
from PySide6.QtWidgets import QComboBox, QDialog, QLabel, QLayout, QSizePolicy, QWidget

from overread_app.widgets.controls import tipped

Declare = Callable[[str, str, Callable[[], object], str], QAction]
"""Makes a command of the workspace from its title, help, function and keys."""


class Line(QLabel):
    """One line of plain text. What does not fit is in its tooltip."""

    def __init__(self, role: str = "") -> None:
        super().__init__(textFormat=Qt.TextFormat.PlainText)
        self.setProperty("role", role)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)

    def say(self, *parts: str) -> None:
        text = "  ·  ".join(" ".join(part.split()) for part in parts if part)
        tipped(self, text).setText(text)

    def paintEvent(self, event: QPaintEvent) -> None:
        text = self.fontMetrics().elidedText(self.text(), Qt.TextElideMode.ElideRight, self.width())
        with QPainter(self) as painter:
            painter.drawText(self.rect(), int(self.alignment()), text)


def open_dialog(dialog: QDialog, title: str, layout: QLayout, width: int, height: int) -> None:
    """Does not wait, so that jobs and their results go on behind it."""
    dialog.setWindowTitle(title)
    dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    layout.setContentsMargins(12, 12, 12, 12)
    dialog.setLayout(layout)
    dialog.resize(width, height)
    dialog.open()


def keep_keys_away(parent: QWidget, *kinds: type[QWidget]) -> None:
    """A clicked control must not take the keys from the calipers."""
    for kind in kinds:
        for each in parent.findChildren(kind):
            each.setFocusPolicy(Qt.FocusPolicy.NoFocus)


def cycle(box: QComboBox) -> None:
    """As if the user chose its next entry."""
    box.setCurrentIndex((box.currentIndex() + 1) % box.count())
    box.textActivated.emit(box.currentText())
