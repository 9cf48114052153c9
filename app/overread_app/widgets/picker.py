"""A list that is shown whole, and changed in a dialog."""

from collections.abc import Callable, Sequence

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import QDialog, QDialogButtonBox, QPushButton, QSizePolicy, QWidget

from overread_app.widgets import dialogs
from overread_app.widgets.controls import LaidOutButton, Part, button, column, label, row, tipped
from overread_app.widgets.field import Field

_Button = QDialogButtonBox.StandardButton
_MOST_SHOWN = 48


def listed(items: Sequence[str], most: int = _MOST_SHOWN) -> str:
    """With commas between; of a very long list, the beginning, the last and the count."""
    if len(items) <= most:
        return ", ".join(items)
    return f"{', '.join(items[: most - 1])} … {items[-1]} ({len(items):,} in all)"


class ListDialog(QDialog):
    """A subclass holds the list. What is typed in `entry` is added by Enter, Add or OK."""

    def __init__(self, parent: QWidget, title: str, before: Sequence[str], typing: str) -> None:
        super().__init__(parent)
        self.setWindowTitle(title)
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self._before = tuple(before)
        self.entry = tipped(Field(), typing)
        self.add = button("Add", "Put this in the list. (Enter)", self.add_entry)
        self.problem = label("", "error", wrap=True)
        self.buttons = QDialogButtonBox(_Button.Ok | _Button.Cancel)
        self.buttons.accepted.connect(self.accept)
        self.buttons.rejected.connect(lambda: self.done(QDialog.DialogCode.Rejected))

    def lay_out(self, *parts: Part) -> None:
        self.setLayout(layout := column(*parts, self.problem, self.buttons))
        layout.setContentsMargins(12, 12, 12, 12)
        for each in self.findChildren(QPushButton):
            each.setAutoDefault(False)
        self.buttons.button(_Button.Ok).setDefault(True)

    def items(self) -> tuple[str, ...]:
        raise NotImplementedError

    def add_entry(self) -> None:
        """Empties `entry`, or leaves it and says why in `problem`."""
        raise NotImplementedError

    def unsaved(self) -> str:
        touched = self.items() != self._before or self.entry.text().strip()
        return f"Your changes to {self.windowTitle()}" if touched and self.isVisible() else ""

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() in (Qt.Key.Key_Return, Qt.Key.Key_Enter) and self.entry.text().strip():
            self.add_entry()
        else:
            super().keyPressEvent(event)

    def accept(self) -> None:
        if self.entry.text().strip():
            self.add_entry()
        if not self.entry.text().strip():
            super().accept()

    def reject(self) -> None:
        """Esc and the window's cross, which a hand may slip on. Cancel asks nothing."""
        if not self.unsaved() or dialogs.confirm(self, f"{self.unsaved()} would be lost.", "Drop"):
            super().reject()


class Picker(LaidOutButton):
    picked = Signal(object)
    """The new list, after OK."""

    def __init__(self, edit: Callable[["Picker"], ListDialog], empty: str) -> None:
        """`empty` says what an empty list means."""
        super().__init__()
        self.items: tuple[str, ...] = ()
        self._edit, self._empty = edit, empty
        self.summary = label(wrap=True)
        self.summary.setMinimumWidth(1)
        self.setLayout(layout := row((self.summary, 1), label("…")))
        layout.setContentsMargins(6, 3, 6, 3)
        policy = QSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Preferred)
        policy.setHeightForWidth(True)
        self.setSizePolicy(policy)
        self.setAutoDefault(False)
        self.clicked.connect(self._open)

    def show_items(self, items: Sequence[str], remark: str = "") -> None:
        self.items = tuple(items)
        self.summary.setText(f"{listed(items) or self._empty} {remark}".strip())
        self.setAccessibleDescription(self.summary.text())
        self.updateGeometry()

    def _open(self) -> None:
        if not any(each.isVisible() for each in self.findChildren(ListDialog)):
            dialog = self._edit(self)
            dialog.accepted.connect(lambda: self.picked.emit(dialog.items()))
            dialog.open()
