"""Small controls. Text from files and people is shown as text, never as markup."""

import html
import math
from collections.abc import Callable, Iterable
from typing import Any, TypeVar

from PySide6.QtCore import QSize, Qt
from PySide6.QtGui import QWheelEvent
from PySide6.QtWidgets import (
    QBoxLayout,
    QComboBox,
    QHBoxLayout,
    QLabel,
    QLayout,
    QMenu,
    QPushButton,
    QSplitter,
    QToolButton,
    QVBoxLayout,
    QWidget,
)

W = TypeVar("W", bound=QWidget)
ABSENT = "–"
Part = QWidget | QLayout | tuple[QWidget | QLayout, int] | None
"""A widget or layout, alone or with its stretch. None is empty space that stretches."""


def number_text(value: Any, decimals: int = 0, *, signed: bool = False) -> str:
    if value is None or not math.isfinite(value):
        return ABSENT
    return f"{value:{'+' if signed else ''}z.{decimals}f}".replace("-", "−")


def plain_tip(text: str) -> str:
    """A tooltip that wraps, and shows markup as it was typed."""
    return f"<p style='white-space:pre-wrap'>{html.escape(text)}</p>" if text else ""


def tipped(widget: W, tip: str) -> W:
    widget.setToolTip(plain_tip(tip))
    return widget


def label(text: str = "", role: str = "", *, wrap: bool = False) -> QLabel:
    """Roles, which the theme styles: title, heading, faint, banner and error."""
    made = QLabel(text, textFormat=Qt.TextFormat.PlainText, wordWrap=wrap)
    made.setProperty("role", role)
    return made


def button(
    text: str, tip: str, pressed: Callable[[], object], *, primary: bool = False
) -> QPushButton:
    made = tipped(QPushButton(text.replace("&", "&&")), tip)
    made.setProperty("role", "primary" if primary else "")
    made.clicked.connect(lambda: pressed())
    return made


class LaidOutButton(QPushButton):
    """Its words are labels in a layout, since a button's own text cannot wrap."""

    def sizeHint(self) -> QSize:
        return QWidget.sizeHint(self)

    def minimumSizeHint(self) -> QSize:
        return QWidget.minimumSizeHint(self)


def menu_button(title: str, tip: str, menu: QMenu) -> QToolButton:
    made = tipped(QToolButton(), tip)
    made.setText(title)
    made.setPopupMode(QToolButton.ToolButtonPopupMode.InstantPopup)
    made.setMenu(menu)
    return made


class ComboBox(QComboBox):
    """The wheel scrolls the page around it, and never changes its value."""

    def wheelEvent(self, event: QWheelEvent) -> None:
        event.ignore()


def empty(menu: QMenu) -> None:
    """In place of `clear`, with which PySide also deletes the actions that others own."""
    for action in menu.actions():
        menu.removeAction(action)
        if isinstance(inner := action.menu(), QMenu) and inner.parent() is menu:
            empty(inner)
            inner.deleteLater()
        elif action.parent() is menu:
            action.deleteLater()


def choice(options: Iterable[str], tip: str, chosen: Callable[[str], object]) -> QComboBox:
    """`chosen` hears only the user, not the program."""
    made = tipped(ComboBox(), tip)
    made.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToContents)
    made.addItems(list(options))
    made.textActivated.connect(chosen)
    return made


def _filled(layout: QBoxLayout, parts: Iterable[Part]) -> QBoxLayout:
    layout.setContentsMargins(0, 0, 0, 0)
    for part in parts:
        item, stretch = part if isinstance(part, tuple) else (part, 0)
        if item is None:
            layout.addStretch(1)
        elif isinstance(item, QLayout):
            layout.addLayout(item, stretch)
        else:
            layout.addWidget(item, stretch)
    return layout


def row(*parts: Part) -> QBoxLayout:
    return _filled(QHBoxLayout(), parts)


def column(*parts: Part) -> QBoxLayout:
    return _filled(QVBoxLayout(), parts)


def panel(layout: QLayout, margin: int = 0) -> QWidget:
    made = QWidget()
    layout.setContentsMargins(margin, margin, margin, margin)
    made.setLayout(layout)
    return made


def split(*parts: tuple[QWidget, int], vertical: bool = False) -> QSplitter:
    """Widgets with their shares of the room, which the user can change."""
    made = QSplitter(Qt.Orientation.Vertical if vertical else Qt.Orientation.Horizontal)
    made.setChildrenCollapsible(False)
    for widget, _ in parts:
        made.addWidget(widget)
    made.setSizes([share * 1000 for _, share in parts])
    return made
