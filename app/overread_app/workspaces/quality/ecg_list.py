"""A table of ECGs whose selection is the shared one.

Qt keeps a selection as ranges, which takes seconds when thousands of rows are scattered.
"""

from typing import Any

import numpy as np
from PySide6.QtCore import Qt
from PySide6.QtGui import QKeyEvent, QKeySequence, QMouseEvent
from PySide6.QtWidgets import QStyle, QStyledItemDelegate, QTableView

from overread.ecg.arrays import Ints, Mask
from overread_app.widgets.table import FrameModel, FrameTable, Index
from overread_app.workspaces.quality.linked import Linked

_Modifier = Qt.KeyboardModifier


class _GroupedModel(FrameModel):
    kept: Mask
    groups: Ints
    """Both have a value for each row of the frame."""

    def shown(self, order: Ints) -> Ints:
        if not len(order):
            return order
        order = order[self.kept[order]]
        return order[np.argsort(self.groups[order], kind="stable")]


class _Highlighter(QStyledItemDelegate):
    def __init__(self, table: "EcgList") -> None:
        super().__init__(table)
        self._linked, self._frames = table.linked, table.frames

    def initStyleOption(self, option: Any, index: Index) -> None:
        super().initStyleOption(option, index)
        row, mask = self._frames.order[index.row()], self._linked.mask
        if row < len(mask) and mask[row]:
            option.state |= QStyle.StateFlag.State_Selected


class EcgList(FrameTable):
    frames: _GroupedModel

    def __init__(self, linked: Linked) -> None:
        super().__init__(
            "Click a heading to sort. Ctrl and Shift select several ECGs.", _GroupedModel
        )
        self.linked = linked
        self.setSelectionMode(QTableView.SelectionMode.NoSelection)
        self.setItemDelegate(_Highlighter(self))
        self._anchor, self._before = 0, np.zeros(0, int)
        self.doubleClicked.connect(lambda at: linked.review(int(self.frames.order[at.row()])))

    def _choose(self, rows: Ints) -> None:
        self.linked.choose(rows, "Rows of the table", self)
        self.viewport().update()

    def _pick(self, place: int, modifiers: _Modifier) -> None:
        order, held = self.frames.order, self.linked.rows
        if not 0 <= place < len(order):
            return
        if _Modifier.ShiftModifier in modifiers:
            first, last = sorted((self._anchor, place))
            span = order[first : last + 1]
            self._choose(np.concatenate([self._before[~np.isin(self._before, span)], span]))
            return
        row, adding = order[place], _Modifier.ControlModifier in modifiers
        self._anchor, self._before = place, held[held != row] if adding else held[:0]
        self._choose(self._before if adding and row in held else np.append(self._before, row))

    def mousePressEvent(self, event: QMouseEvent) -> None:
        super().mousePressEvent(event)
        if event.button() == Qt.MouseButton.LeftButton:
            self._pick(self.rowAt(int(event.position().y())), event.modifiers())

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        place = self.rowAt(int(event.position().y()))
        if Qt.MouseButton.LeftButton in event.buttons() and place != self.currentIndex().row():
            super().mouseMoveEvent(event)
            self._pick(place, _Modifier.ShiftModifier)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.matches(QKeySequence.StandardKey.SelectAll):
            self._choose(self.frames.order)
            return
        before = self.currentIndex().row()
        super().keyPressEvent(event)
        if self.currentIndex().row() != before:
            self._pick(self.currentIndex().row(), event.modifiers() & _Modifier.ShiftModifier)
