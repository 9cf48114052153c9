"""The manifest as a sheet: cells are typed, pasted, copied and cleared as in a spreadsheet."""

import csv
import io
from collections.abc import Mapping
from typing import Any

import pandas as pd
from PySide6.QtCore import QItemSelection, QItemSelectionModel, Qt, Signal
from PySide6.QtGui import QColor
from PySide6.QtWidgets import QApplication, QTableView

from overread.ecg.errors import SettingsError
from overread.formats.table_writer import cell_text
from overread.study.intake import Cell
from overread_app.plots.colours import colours
from overread_app.widgets.table import FrameModel, FrameTable, Index

FACT = "·"
"""Begins the name of a column that the file gives, and that cannot be edited."""
_WIDEST, _NARROWEST = 260, 70
_Select = QItemSelectionModel.SelectionFlag


class SheetModel(FrameModel):
    typed = Signal(list)
    read_only = False

    def is_editable(self, column: int) -> bool:
        return not self.read_only and not self.names[column].startswith(FACT)

    def flags(self, index: Index) -> Qt.ItemFlag:
        editable = index.isValid() and self.is_editable(index.column())
        return (
            super().flags(index) | Qt.ItemFlag.ItemIsEditable if editable else super().flags(index)
        )

    def data(self, index: Index, role: int = 0) -> Any:
        if role == Qt.ItemDataRole.ForegroundRole and self.names[index.column()].startswith(FACT):
            return QColor(colours().faint)
        return super().data(index, role)

    def setData(self, index: Index, value: Any, role: int = 0) -> bool:
        self.typed.emit([(self.keys[index.row()], self.names[index.column()], str(value))])
        return True


class Sheet(FrameTable):
    def __init__(self) -> None:
        super().__init__("Click a heading to sort. Grey columns come from the files.", SheetModel)
        assert isinstance(self.frames, SheetModel)
        self.cells = self.frames
        self.setSelectionBehavior(QTableView.SelectionBehavior.SelectItems)
        self.setSelectionMode(QTableView.SelectionMode.ExtendedSelection)
        self.setShowGrid(True)
        self.setTextElideMode(Qt.TextElideMode.ElideLeft)
        self.setHorizontalScrollMode(QTableView.ScrollMode.ScrollPerPixel)
        self.restoring = False
        """True while the cursor moves back to where it was, and not by the user's hand."""
        self._shown: pd.DataFrame | None = None
        self._waiting: tuple[pd.DataFrame, Mapping[str, str]] | None = None

    def show_cells(self, frame: pd.DataFrame, titles: Mapping[str, str]) -> None:
        """The cursor and selection stay. While a cell is being typed in, new data waits."""
        if self.state() == QTableView.State.EditingState:
            self._waiting = (frame, titles)
            return
        self._waiting = None
        if frame is self._shown and list(titles) == self.cells.names:
            return
        model, names, keys = self.cells, self.cells.names, self.cells.keys
        at, spans = self.currentIndex(), self._spans()
        cursor = (keys[at.row()], names[at.column()]) if at.isValid() else None
        scrolled = [
            (bar, bar.value()) for bar in (self.horizontalScrollBar(), self.verticalScrollBar())
        ]
        self._shown = frame
        model.set_frame(frame, titles)
        for number in range(len(titles)):
            fitting = min(max(self.sizeHintForColumn(number) + 8, _NARROWEST), _WIDEST)
            own = self.columnWidth(number) if names == model.names else 0
            self.setColumnWidth(
                number, max(own, fitting, self.horizontalHeader().sectionSizeHint(number))
            )
        if cursor:
            self.restoring = True
            self.go_to(*cursor)
            self.restoring = False
        if names == model.names and keys.equals(model.keys):
            selection = QItemSelection()
            for top, left, bottom, right in spans:
                selection.select(model.index(top, left), model.index(bottom, right))
            self.selectionModel().select(selection, _Select.ClearAndSelect)
        for bar, value in scrolled:
            bar.setValue(value)

    def closeEditor(self, editor: Any, hint: Any) -> None:
        super().closeEditor(editor, hint)
        if self._waiting:
            self.show_cells(*self._waiting)

    def go_to(self, key: str | None, name: str | None = None) -> None:
        model = self.cells
        if key in model.keys:
            column = (
                model.names.index(name) if name in model.names else self.currentIndex().column()
            )
            index = model.index(model.keys.get_loc(key), max(column, 0))
            self.selectionModel().setCurrentIndex(index, _Select.ClearAndSelect)

    @property
    def current_key(self) -> str | None:
        return self.cells.keys[self.currentIndex().row()] if self.currentIndex().isValid() else None

    def _spans(self) -> list[tuple[int, int, int, int]]:
        selection: Any = self.selectionModel().selection()
        return [(each.top(), each.left(), each.bottom(), each.right()) for each in selection]

    def filled(self, text: str) -> list[Cell]:
        """The selected cells that can be edited, each with this text."""
        return [
            (key, self.cells.names[column], text)
            for top, left, bottom, right in self._spans()
            for column in filter(self.cells.is_editable, range(left, right + 1))
            for key in self.cells.keys[top : bottom + 1]
        ]

    def block(self, rows: list[list[str]]) -> list[Cell]:
        """Laid from the selection's top left corner. One value fills the whole selection."""
        if not (spans := self._spans()):
            raise SettingsError("No cell is selected", remedy="Click where to paste.")
        model, (top, left, *_) = self.cells, min(spans)
        columns = range(left, left + max(map(len, rows)))
        if columns.stop > len(model.names) or not all(map(model.is_editable, columns)):
            raise SettingsError(
                "That would paste into columns that cannot be edited",
                remedy="Click another cell, or copy a header row that has a 'file' column.",
            )
        if len(rows) == len(columns) == 1:
            return self.filled(rows[0][0])
        if top + len(rows) > len(model.keys):
            cause = f"{len(rows)} rows do not fit in the {len(model.keys) - top} from here down"
            raise SettingsError(cause, remedy="Nothing was pasted.")
        return [
            (key, model.names[column], text)
            for key, row in zip(model.keys[top:], rows, strict=False)
            for column, text in zip(columns, row, strict=False)
        ]

    def copy(self) -> None:
        spans, model, text = self._spans(), self.cells, io.StringIO()
        rows = sorted({row for top, _, bottom, _ in spans for row in range(top, bottom + 1)})
        columns = sorted({each for _, left, _, right in spans for each in range(left, right + 1)})
        csv.writer(text, delimiter="\t", lineterminator="\n").writerows(
            [cell_text(model.value(model.index(row, column))) for column in columns] for row in rows
        )
        QApplication.clipboard().setText(text.getvalue())


def clipboard_rows() -> list[list[str]]:
    text = io.StringIO(QApplication.clipboard().text(), newline=None)
    try:
        return [row or [""] for row in csv.reader(text, delimiter="\t")]
    except csv.Error:
        raise SettingsError("The clipboard does not hold a spreadsheet's cells") from None
