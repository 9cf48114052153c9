"""The list of one kind of event, and stepping through it."""

import math
from typing import Any

import numpy as np
import pandas as pd
from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QWidget

from overread.ecg.arrays import Floats
from overread.ecg.beats import LABEL_TITLES
from overread.holter.trends import Landmarks
from overread_app.reports.holter_words import length, when
from overread_app.widgets.controls import ComboBox, column, label, tipped
from overread_app.widgets.table import FrameModel, FrameTable, Index
from overread_app.workspaces.holter.queues import ALL_EVENTS, LEAST_CONFIDENT, no_queues

_TITLES = {"time_s": "Time", "what": "Event", "size": "Detail"}
_SAME_MOMENT_S = 1e-4


class _Model(FrameModel):
    """Only the rows on screen are put into words."""

    marks = Landmarks(None, 0)
    details: Any = None
    """The `what` and `bpm` of each row."""

    def value(self, index: Index) -> Any:
        value, name = super().value(index), self.names[index.column()]
        if name != "size":
            return when(self.marks, value) if name == "time_s" else value
        what, bpm = self.details[self.order[index.row()]]
        if math.isnan(value):
            return "" if math.isnan(bpm) else f"{bpm:.0f} bpm"
        if what in LABEL_TITLES:
            return f"{math.floor(value)} % sure"
        if what.startswith(("V ", "S ")) or not math.isnan(bpm):
            return f"{value:.0f} beats" if math.isnan(bpm) else f"{value:.0f} at {bpm:.0f} bpm"
        return f"{value:.2f} s" if value < 10 else length(value)


class EventList(QWidget):
    wanted = Signal(float)
    listed = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.title = ALL_EVENTS
        self._queues = no_queues()
        self.kinds = tipped(
            ComboBox(), "What is listed, ticked on the overview and stepped through."
        )
        self.kinds.setMaxVisibleItems(24)
        self.kinds.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self.kinds.activated.connect(lambda number: self.choose(self.kinds.itemData(number)))
        self.table = FrameTable("Click a row to see it. ] and [ step through the list.", _Model)
        self.table.setSelectionMode(FrameTable.SelectionMode.SingleSelection)
        self.table.picked.connect(self._announce)
        self.none = label("None found. Choose another kind above.", "faint", wrap=True)
        self.setLayout(column(self.kinds, self.none, (self.table, 1)))

    @property
    def times_s(self) -> Floats:
        times_s: Floats = self._queues[self.title]["time_s"].to_numpy(float)
        return times_s

    def _announce(self, rows: list[int]) -> None:
        if rows:
            self.wanted.emit(self.times_s[rows[0]])

    def show_queues(self, queues: dict[str, pd.DataFrame], marks: Landmarks) -> None:
        self._queues = queues
        assert isinstance(self.table.frames, _Model)
        self.table.frames.marks = marks
        self.kinds.clear()
        for title, rows in queues.items():
            self.kinds.addItem(f"{title} ({len(rows):,})", title)
        self.choose(self.title if self.title in queues else ALL_EVENTS)

    def choose(self, title: str) -> None:
        if title not in self._queues:
            return
        another, self.title, rows = title != self.title, title, self._queues[title]
        self.kinds.setCurrentIndex(self.kinds.findData(title))
        assert isinstance(self.table.frames, _Model)
        self.table.frames.details = rows[["what", "bpm"]].to_numpy(object)
        self.table.show_frame(rows, _TITLES)
        if another:
            self.table.resizeColumnsToContents()
        self.none.setVisible(rows.empty)
        self.listed.emit()

    def show_time(self, time_s: float) -> None:
        """Select the event at this time, or else scroll to the nearest."""
        away_s = np.abs(self.times_s - time_s)
        rows = np.flatnonzero(away_s < _SAME_MOMENT_S).tolist()
        if not set(rows) & set(self.table.selected_keys()):
            self.table.select_keys(rows[:1])
        if rows or (len(away_s) and self.title != LEAST_CONFIDENT):
            frames = self.table.frames
            self.table.scrollTo(frames.index(frames.keys.get_loc(away_s.argmin()), 0))

    def neighbour_s(self, from_s: float, by: int) -> float | None:
        """The next event in time, or with -1 the one before."""
        beyond = self.times_s[(self.times_s - from_s) * by > _SAME_MOMENT_S]
        return by * float((by * beyond).min()) if len(beyond) else None
