"""A menu whose entries are picked with one key."""

from collections.abc import Callable, Collection, Mapping

from PySide6.QtCore import QPoint, Qt
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import QMenu, QWidget

_KEYS = "123456789"


def add_entry(menu: QMenu, text: str, run: Callable[[], object], *, is_ticked: bool) -> None:
    action = menu.addAction(text.replace("&", "&&"))
    action.setCheckable(is_ticked)
    action.setChecked(is_ticked)
    action.triggered.connect(lambda: run())


class KeyMenu(QMenu):
    def __init__(
        self, anchor: QWidget, entries: Mapping[str, Callable[[], object]], ticked: Collection[str]
    ) -> None:
        super().__init__(anchor)
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        for number, (text, run) in enumerate(entries.items()):
            key = _KEYS[number : number + 1] or " "
            add_entry(self, f"{key}   {text}", run, is_ticked=text in ticked)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        actions = dict(zip(_KEYS, self.actions(), strict=False))
        if action := actions.get(event.text()):
            self.close()
            action.trigger()
        else:
            super().keyPressEvent(event)


def offer(
    anchor: QWidget, entries: Mapping[str, Callable[[], object]], ticked: Collection[str] = ()
) -> None:
    """Opens on the side of `anchor` that is towards the middle of the window."""
    menu, window = KeyMenu(anchor, entries, ticked), anchor.window()
    low = anchor.mapTo(window, QPoint()).y() > window.height() / 2
    menu.popup(anchor.mapToGlobal(QPoint(0, -menu.sizeHint().height() if low else anchor.height())))
