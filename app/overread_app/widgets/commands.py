"""Each action is declared once. Menus, keys, buttons and the shortcut sheet come from that."""

from collections.abc import Callable
from dataclasses import dataclass

from PySide6.QtGui import QAction, QKeySequence
from PySide6.QtWidgets import QToolButton, QWidget

from overread_app.widgets.controls import plain_tip

MENU_GROUP = "menu_group"
"""A property of an action: the submenu of the Workspace menu that it goes in."""


@dataclass(frozen=True)
class Command:
    title: str
    help: str
    run: Callable[[], object]
    keys: str = ""
    """As QKeySequence reads them; alternatives are parted by ` | `."""

    def action(self, owner: QWidget) -> QAction:
        """Its keys work while `owner` is visible."""
        action = QAction(self.title.replace("&", "&&"), owner)
        action.setShortcuts([QKeySequence(keys) for keys in self.keys.split(" | ") if keys])
        keys = action.shortcut().toString(QKeySequence.SequenceFormat.NativeText)
        action.setToolTip(plain_tip(f"{self.help} ({keys})" if keys else self.help))
        action.setStatusTip(self.help)
        action.triggered.connect(lambda: self.run())
        owner.addAction(action)
        return action


def tool_button(action: QAction) -> QToolButton:
    made = QToolButton()
    made.setDefaultAction(action)
    return made
