"""The list of one kind of event, and stepping through it."""

import math
from typing import Any

import numpy as np
import pandas as pd
from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import QWidget

from overread.ecg.arrays import Floats, Ints
from overread.ecg.beats import ASYSTOLE, LABEL_TITLES, VF, VT
from overread.holter.trends import Landmarks
from overread_app.plots.base import translucent
from overread_app.plots.colours import colours
from overread_app.plots.landmarks import EPISODE_NAMES
from overread_app.reports.holter_words import length, when
from overread_app.widgets.controls import ComboBox, column, label, tipped
from overread_app.widgets.table import FrameModel, FrameTable, Index
from overread_app.workspaces.holter.queues import ALL_EVENTS, EXTRACTED, LEAST_CONFIDENT, no_queues

_TITLES = {"time_s": "Time", "what": "Event", "size": "Detail"}
_SAME_MOMENT_S = 1e-4
_GRAVE = [EPISODE_NAMES[kind] for kind in (VF, VT, ASYSTOLE)]
_TOGGLE_KEYS = (Qt.Key.Key_Return, Qt.Key.Key_Enter, Qt.Key.Key_Space)


class _Model(FrameModel):
    """Groups stand first, however the rows are sorted. Only those on screen are put into words."""

    def __init__(self, parent: FrameTable) -> None:
        super().__init__(parent)
        self.marks, self.title = Landmarks(None, 0), ALL_EVENTS
        self.opened: set[str] = set()
        self.take(no_queues()[ALL_EVENTS])

    def take(self, rows: pd.DataFrame) -> None:
        """Before they are shown."""
        self.details = rows[["what", "bpm"]].to_numpy(object)
        self.groups, self.times_s = rows["group"].to_numpy(object), rows["time_s"].to_numpy(float)

    def shown(self, order: Ints) -> Ints:
        is_heading, parts = np.isnan(self.times_s), []
        for heading in np.flatnonzero(is_heading):
            parts.append(np.array([heading]))
            if (group := self.groups[heading]) in self.opened:
                parts.append(order[(self.groups[order] == group) & ~is_heading[order]])
        return np.concatenate([*parts, order[self.groups[order] == ""]])

    def group_headed(self, index: Index) -> str:
        """Empty for the row of an event."""
        if not index.isValid():
            return ""
        row = self.order[index.row()]
        return str(self.groups[row]) if math.isnan(self.times_s[row]) else ""

    def data(self, index: Index, role: int = 0) -> Any:
        if role == Qt.ItemDataRole.BackgroundRole and self.groups[self.order[index.row()]]:
            return translucent(colours().accent, 45 if self.group_headed(index) else 15)
        return super().data(index, role)

    def value(self, index: Index) -> Any:
        value, name = super().value(index), self.names[index.column()]
        if name == "what":
            return value
        if group := self.group_headed(index):
            arrow = "▾ Hide" if group in self.opened else "▸ Show"
            return arrow if name == "time_s" else f"{value:,.0f} in all"
        if name == "time_s":
            return when(self.marks, value)
        if self.title == EXTRACTED:
            return "no QT" if math.isnan(value) else f"QTcF {value:.0f}"
        what, bpm = self.details[self.order[index.row()]]
        if math.isnan(value):
            return "" if math.isnan(bpm) else f"{bpm:.0f} bpm"
        if what in LABEL_TITLES:
            return f"{math.floor(value)} % sure"
        if what.startswith(("V ", "S ")) or not math.isnan(bpm):
            return f"{value:.0f} beats" if math.isnan(bpm) else f"{value:.0f} at {bpm:.0f} bpm"
        return f"{value:.2f} s" if value < 10 else length(value)


class _Table(FrameTable):
    """A click, Enter or Space on a group's row asks to open or close it."""

    toggled = Signal(str)

    def __init__(self) -> None:
        super().__init__("Click a row to see it. ] and [ step through the list.", _Model)
        self.setSelectionMode(FrameTable.SelectionMode.SingleSelection)
        self.clicked.connect(self._toggle)

    @property
    def events(self) -> _Model:
        assert isinstance(self.frames, _Model)
        return self.frames

    def _toggle(self, index: Index) -> None:
        if group := self.events.group_headed(index):
            self.toggled.emit(group)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() in _TOGGLE_KEYS and self.events.group_headed(self.currentIndex()):
            self._toggle(self.currentIndex())
        else:
            super().keyPressEvent(event)


def _ink(what: str) -> str | None:
    return colours().bad if what in _GRAVE else None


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
        self.table = _Table()
        self.table.toggled.connect(self._toggle)
        self.table.picked.connect(self._announce)
        self.none = label("None found. Choose another kind above.", "faint", wrap=True)
        self.setLayout(column(self.kinds, self.none, (self.table, 1)))

    @property
    def times_s(self) -> Floats:
        """Of the events that are listed: not those of a closed group."""
        events = self.table.events
        times_s: Floats = events.times_s[np.sort(events.order)]
        return times_s[np.isfinite(times_s)]

    def _announce(self, rows: list[int]) -> None:
        if rows and math.isfinite(time_s := self.table.events.times_s[rows[0]]):
            self.wanted.emit(time_s)

    def _toggle(self, group: str) -> None:
        events, heading = self.table.events, self.table.frames.keys[self.table.currentIndex().row()]
        events.opened ^= {group}
        self.choose(self.title)
        index = events.index(events.keys.get_loc(heading), 0)
        self.table.setCurrentIndex(index)
        self.table.scrollTo(index)

    def show_queues(self, queues: dict[str, pd.DataFrame], marks: Landmarks) -> None:
        self._queues, self.table.events.marks = queues, marks
        self.kinds.clear()
        for title, rows in queues.items():
            self.kinds.addItem(f"{title} ({rows['time_s'].count():,})", title)
        self.choose(self.title if self.title in queues else ALL_EVENTS)

    def choose(self, title: str) -> None:
        if title not in self._queues:
            return
        another, self.title, rows = title != self.title, title, self._queues[title]
        self.kinds.setCurrentIndex(self.kinds.findData(title))
        self.table.events.title = title
        self.table.events.take(rows)
        self.table.show_frame(rows, _TITLES, inks={"what": _ink})
        if another:
            self.table.resizeColumnsToContents()
        self.none.setVisible(rows.empty)
        self.listed.emit()

    def show_time(self, time_s: float) -> None:
        """Select the event at this time, or else scroll to the nearest."""
        events = self.table.events
        away_s = np.nan_to_num(np.abs(events.times_s[events.order] - time_s), nan=np.inf)
        rows = events.keys[away_s < _SAME_MOMENT_S].tolist()
        if not set(rows) & set(self.table.selected_keys()):
            self.table.select_keys(rows[:1])
        if rows or (len(away_s) and self.title != LEAST_CONFIDENT):
            self.table.scrollTo(events.index(int(away_s.argmin()), 0))

    @property
    def has_closed_groups(self) -> bool:
        return len(self.table.events.order) < len(self.table.events.times_s)

    def neighbour_s(self, from_s: float, by: int) -> float | None:
        """The next event in time, or with -1 the one before."""
        beyond = self.times_s[(self.times_s - from_s) * by > _SAME_MOMENT_S]
        return by * float((by * beyond).min()) if len(beyond) else None
