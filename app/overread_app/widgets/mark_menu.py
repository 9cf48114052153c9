"""The menu of a right click on a beat: place a caliper or guide there, or remove one."""

from collections.abc import Callable, Iterable

from PySide6.QtCore import Qt
from PySide6.QtGui import QCursor
from PySide6.QtWidgets import QMenu, QWidget

from overread_app.plots.beat_marks import BASELINE_LEVEL, MARK_TITLES, TANGENT_LINE, Marks


def offer_marks(
    parent: QWidget, marks: Marks, names: Iterable[str], toggle: Callable[[str, bool], object]
) -> None:
    """`toggle` takes the name that was picked, and whether that one is there now."""
    drawn = {TANGENT_LINE: marks.guides.touch, BASELINE_LEVEL: marks.guides.baseline_uv}
    present = {name for name, each in (marks.uprights_ms | drawn).items() if each is not None}
    menu = QMenu(parent)
    menu.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    for name in sorted(names, key=lambda name: name in present):
        is_there = name in present
        action = menu.addAction(f"{MARK_TITLES[name]}: {'remove' if is_there else 'place here'}")
        action.triggered.connect(lambda _=False, own=(name, is_there): toggle(*own))
    menu.popup(QCursor.pos())
