"""A grid of recordings by time points."""

from typing import Any

import pandas as pd
from PySide6.QtCore import QAbstractTableModel, QModelIndex, Qt, Signal
from PySide6.QtWidgets import QTableView, QWidget

from overread.study import Study
from overread.study.reading import ecg_table
from overread.study.recordings import HOLTER, recording_table, recording_titles
from overread.study.strips import strip_coverage
from overread_app.plots.base import translucent
from overread_app.plots.colours import colours
from overread_app.state.session import Session
from overread_app.widgets.controls import button, column, label, plain_tip, row
from overread_app.widgets.table import Index

_Role = Qt.ItemDataRole
_ROOT = QModelIndex()


class _Cells(QAbstractTableModel):
    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.keys: list[str] = []
        self.points: list[str] = []
        self._titles: list[str] = []
        self._analysed: set[str] = set()
        self._cells: dict[tuple[str, str], dict[str, Any]] = {}

    def fill(self, cells: pd.DataFrame, titles: pd.Series) -> None:
        self.beginResetModel()
        self._analysed = set(cells.index.get_level_values("recording_id"))
        self.keys, self._titles = list(titles.index), list(titles)
        self.points = list(cells.groupby("time_point")["time_h"].median().sort_values().index)
        self._cells = cells.to_dict("index")
        self.endResetModel()

    def rowCount(self, parent: Index = _ROOT) -> int:
        return 0 if parent.isValid() else len(self.keys)

    def columnCount(self, parent: Index = _ROOT) -> int:
        return 0 if parent.isValid() else len(self.points)

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = 0) -> Any:
        names = self.points if orientation == Qt.Orientation.Horizontal else self._titles
        return names[section] if role == _Role.DisplayRole else None

    def data(self, index: Index, role: int = 0) -> Any:
        cell = self._cells.get((self.keys[index.row()], self.points[index.column()]))
        if self.keys[index.row()] not in self._analysed and role == _Role.DisplayRole:
            return "✕ not analysed"
        if cell is None:
            return None
        lacking, poor, ink = cell["found"] < cell["asked"], cell["poor"], colours()
        if role == _Role.DisplayRole:
            mark = "✕" if lacking else "▲" if poor else "✓"
            return f"{mark} {cell['found']}/{cell['asked']}" + (f", {poor} poor" if poor else "")
        if role == _Role.BackgroundRole:
            colour = ink.bad if lacking else ink.warning if poor else ink.good
            return translucent(colour, 70 if lacking or poor else 22)
        if role == _Role.ToolTipRole:
            return plain_tip(f"{cell['note'] or 'complete'}. Double-click to see the window.")
        return Qt.AlignmentFlag.AlignCenter if role == _Role.TextAlignmentRole else None


class Coverage(QWidget):
    wanted = Signal(str, str)
    """A recording's id and the name of a time point."""

    def __init__(self, session: Session, study: Study) -> None:
        super().__init__()
        self.session, self.study = session, study
        self._shown: pd.DataFrame | None = None
        self.summary, self.grid, self._cells = label(wrap=True), QTableView(), _Cells(self)
        self.grid.setModel(self._cells)
        self.grid.horizontalHeader().setDefaultSectionSize(120)
        self.grid.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 10)
        self.grid.verticalHeader().setMaximumWidth(260)
        self.grid.activated.connect(self._open)
        self.review = button("Review", "Open the selected cells' strips in Review.", self._review)
        self.setLayout(column(row((self.summary, 1), self.review), (self.grid, 1)))

    def refresh(self) -> None:
        cells = strip_coverage(self.study)
        if cells is self._shown:
            return
        self._shown = cells
        recordings = recording_table(self.study)
        holters = recordings.index[recordings["kind"] == HOLTER]
        self._cells.fill(cells, recording_titles(self.study)[holters])
        asked, found, poor = (cells[name].sum() for name in ("asked", "found", "poor"))
        self.summary.setText(
            f"As stored: {found} of {asked} strips, of which {poor} are poor. "
            "✓ complete   ▲ poor   ✕ missing. Double-click a cell to see its window."
        )

    def _place(self, index: Index) -> tuple[str, str]:
        return self._cells.keys[index.row()], self._cells.points[index.column()]

    def _open(self, index: Index) -> None:
        self.wanted.emit(*self._place(index))

    def _review(self) -> None:
        ecgs = ecg_table(self.study).dropna(subset="start_s")
        places = [self._place(index) for index in self.grid.selectedIndexes()]
        own = pd.MultiIndex.from_frame(ecgs[["recording_id", "time_point"]]).isin(places)
        if not own.any():
            self.session.noticed.emit("Select cells that have strips first.")
        self.session.review(ecgs.index[own], "Extracted strips")
