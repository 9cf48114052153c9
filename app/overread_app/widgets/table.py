"""A DataFrame as a sortable table. Its cost follows the rows on screen."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from PySide6.QtCore import (
    QAbstractTableModel,
    QItemSelection,
    QItemSelectionModel,
    QModelIndex,
    QPersistentModelIndex,
    Qt,
    Signal,
)
from PySide6.QtGui import QColor
from PySide6.QtWidgets import QTableView

from overread.ecg.arrays import Ints, runs
from overread.quality.groups import text_ranks
from overread_app.widgets.controls import number_text, plain_tip

Index = QModelIndex | QPersistentModelIndex
Ink = Callable[[Any], str | None]
_Role = Qt.ItemDataRole
_ROOT = QModelIndex()
_ROWS_MEASURED_FOR_WIDTH = 30


class FrameModel(QAbstractTableModel):
    def __init__(self, parent: QTableView) -> None:
        super().__init__(parent)
        self.keys = pd.Index([])
        """The frame's index, in the order shown."""
        self.names: list[str] = []
        self.decimals: Mapping[str, int] = {}
        self.inks: Mapping[str, Ink] = {}
        self._frame = pd.DataFrame()
        self._titles: list[str] = []
        self._columns: list[Any] = []
        self.order: Ints = np.zeros(0, int)
        """The frame's positions, in the order shown."""
        self._sorted_by: tuple[str, bool] | None = None

    def set_frame(self, frame: pd.DataFrame, titles: Mapping[str, str]) -> None:
        self.beginResetModel()
        self._frame, self.names, self._titles = frame, list(titles), list(titles.values())
        self._columns = [frame[name].array for name in titles]
        self._arrange()
        self.endResetModel()

    def _arrange(self) -> None:
        self.order = np.arange(len(self._frame))
        if self._sorted_by and self._sorted_by[0] in self.names:
            name, ascending = self._sorted_by
            column = self._frame[name]
            ranks = column.to_numpy(float) if column.dtype.kind in "biuf" else text_ranks(column)[0]
            self.order = np.argsort(ranks if ascending else -ranks, kind="stable")
        self.order = self.shown(self.order)
        self.keys = self._frame.index[self.order]

    def shown(self, order: Ints) -> Ints:
        """A subclass may filter or group the sorted rows."""
        return order

    def sort(self, column: int, order: Qt.SortOrder = Qt.SortOrder.AscendingOrder) -> None:
        if 0 <= column < len(self.names):
            self._sorted_by = (self.names[column], order == Qt.SortOrder.AscendingOrder)
            self.beginResetModel()
            self._arrange()
            self.endResetModel()

    def rowCount(self, parent: Index = _ROOT) -> int:
        return 0 if parent.isValid() else len(self.order)

    def columnCount(self, parent: Index = _ROOT) -> int:
        return 0 if parent.isValid() else len(self.names)

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = 0) -> Any:
        across = orientation == Qt.Orientation.Horizontal
        return self._titles[section] if across and role == _Role.DisplayRole else None

    def data(self, index: Index, role: int = 0) -> Any:
        if role not in _ANSWERED:
            return None
        name, value = self.names[index.column()], self.value(index)
        numeric = isinstance(value, float | int | np.number) and not isinstance(value, bool)
        if role == _Role.TextAlignmentRole:
            side = Qt.AlignmentFlag.AlignRight if numeric else Qt.AlignmentFlag.AlignLeft
            return side | Qt.AlignmentFlag.AlignVCenter
        if role == _Role.ForegroundRole:
            ink = self.inks[name](value) if name in self.inks else None
            return QColor(ink) if ink else None
        text = number_text(value, self.decimals.get(name, 0)) if numeric else str(value)
        return plain_tip(text) if role == _Role.ToolTipRole else text

    def value(self, index: Index) -> Any:
        return self._columns[index.column()][self.order[index.row()]]


_ANSWERED = frozenset(
    int(role)
    for role in (
        *(_Role.DisplayRole, _Role.EditRole, _Role.ToolTipRole),
        *(_Role.TextAlignmentRole, _Role.ForegroundRole),
    )
)


class FrameTable(QTableView):
    """Rows are known by the frame's index, so a selection survives sorting and new data."""

    picked = Signal(list)
    """The keys of the selected rows, when the user changes them."""
    opened = Signal(object)
    """The key of a row that was double-clicked or entered."""

    def __init__(self, tip: str, model: type[FrameModel] = FrameModel) -> None:
        super().__init__()
        self.frames = model(self)
        self.setModel(self.frames)
        self.horizontalHeader().setToolTip(plain_tip(tip))
        self.horizontalHeader().setSortIndicator(-1, Qt.SortOrder.AscendingOrder)
        self.horizontalHeader().setSortIndicatorShown(True)
        self.horizontalHeader().setStretchLastSection(True)
        self.horizontalHeader().setHighlightSections(False)
        self.horizontalHeader().setResizeContentsPrecision(_ROWS_MEASURED_FOR_WIDTH)
        self.horizontalHeader().sortIndicatorChanged.connect(self._sort)
        self.verticalHeader().hide()
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 8)
        self.setSelectionBehavior(QTableView.SelectionBehavior.SelectRows)
        self.setAlternatingRowColors(True)
        self.setShowGrid(False)
        self.setWordWrap(False)
        self._quiet = False
        self.selectionModel().selectionChanged.connect(self._announce)
        self.activated.connect(lambda index: self.opened.emit(self.frames.keys[index.row()]))

    def show_frame(
        self,
        frame: pd.DataFrame,
        titles: Mapping[str, str],
        decimals: Mapping[str, int] | None = None,
        inks: Mapping[str, Ink] | None = None,
    ) -> None:
        """`titles` picks the columns. Numbers have no decimals unless named in `decimals`."""
        keys, scrolled = self.selected_keys(), self.verticalScrollBar().value()
        new_shape = list(titles) != self.frames.names or not len(self.frames.keys)
        self.frames.decimals, self.frames.inks = decimals or {}, inks or {}
        self.frames.set_frame(frame, titles)
        if new_shape:
            self.resizeColumnsToContents()
        self.select_keys(keys)
        self.verticalScrollBar().setValue(scrolled)

    def _sort(self, column: int, order: Qt.SortOrder) -> None:
        keys = self.selected_keys()
        self.frames.sort(column, order)
        self.select_keys(keys)

    def selected_keys(self) -> list[Any]:
        selected = np.zeros(len(self.frames.keys), bool)
        for span in self.selectionModel().selection():  # type: ignore[attr-defined]
            selected[span.top() : span.bottom() + 1] = True
        return list(self.frames.keys[selected])

    def select_keys(self, keys: Iterable[Any]) -> None:
        selection, model = QItemSelection(), self.frames
        keys = list(keys)
        if len(keys) == 1 and model.keys.is_unique:  # The commonest case needs no search.
            spans = [[row, row + 1] for row in model.keys.get_indexer(keys).tolist() if row >= 0]
        else:
            spans = runs(model.keys.isin(keys)).tolist()
        for first, stop in spans:
            selection.select(model.index(first, 0), model.index(stop - 1, model.columnCount() - 1))
        self._quiet, flag = True, QItemSelectionModel.SelectionFlag
        if spans and not self.currentIndex().isValid():
            self.selectionModel().setCurrentIndex(model.index(spans[0][0], 0), flag.NoUpdate)
        self.selectionModel().select(selection, flag.ClearAndSelect)
        self._quiet = False

    def _announce(self) -> None:
        if not self._quiet:
            self.picked.emit(self.selected_keys())
