"""Define periods: by typing them, or by dragging on the trend."""

from collections.abc import Mapping, Sequence
from itertools import permutations
from typing import Any

import pyqtgraph as pg
from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QHeaderView, QTableWidget, QTableWidgetItem

from overread.bins.settings import Period
from overread.ecg.settings import settings_of
from overread_app.plots.base import translucent
from overread_app.plots.colours import colours
from overread_app.plots.trend import RateTrend
from overread_app.widgets.controls import plain_tip, tipped

_GRIP_PX = 6


class PeriodTable(QTableWidget):
    typed = Signal(int, str, str)
    """A period's number, the name of its field, and the new text."""

    def __init__(self) -> None:
        super().__init__(0, 3)
        self._fields = settings_of(Period)
        for number, field in enumerate(self._fields):
            self.setHorizontalHeaderItem(number, heading := QTableWidgetItem(field.about.title))
            heading.setToolTip(plain_tip(field.about.help))
        tipped(self, "Click a period to show it. Double-click a cell to type in it.")
        self.verticalHeader().hide()
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 8)
        self.horizontalHeader().setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
        self.horizontalHeader().setSectionResizeMode(0, QHeaderView.ResizeMode.Stretch)
        self.horizontalHeader().setHighlightSections(False)
        self.setSelectionBehavior(QTableWidget.SelectionBehavior.SelectRows)
        self.setSelectionMode(QTableWidget.SelectionMode.SingleSelection)
        self.setWordWrap(False)
        self.itemChanged.connect(self._announce)

    def _announce(self, item: QTableWidgetItem) -> None:
        self.typed.emit(item.row(), self._fields[item.column()].name, item.text().strip())

    def show_periods(self, periods: Sequence[Period], current: int) -> None:
        self.blockSignals(True)
        self.setRowCount(len(periods))
        for number, period in enumerate(periods):
            for place, field in enumerate(self._fields):
                item, text = self.item(number, place), getattr(period, field.name)
                if item is None or item.text() != text:
                    self.setItem(number, place, QTableWidgetItem(text))
        if self.currentRow() != current:
            self.setCurrentCell(current, 0)
        self.blockSignals(False)


class PeriodTrend(RateTrend):
    drawn = Signal(float, float)
    moved = Signal(int, float, float)
    """A period's number, and its new ends in seconds."""

    def __init__(self) -> None:
        super().__init__()
        tipped(self, "Drag to define a period, or drag a period's edge. The wheel zooms.")
        self.regions: dict[int, Any] = {}
        self._spans: object = None
        self._current = 0
        self._held: tuple[int | None, float] = (None, 0.0)
        self._draft = self._region(0, 0, current=True)
        self._draft.hide()
        self._pan = self.getViewBox().mouseDragEvent
        self.getViewBox().mouseDragEvent = self._drag

    def _region(self, start_s: float, end_s: float, *, current: bool) -> Any:
        colour = colours().warning if current else colours().faint
        region = pg.LinearRegionItem(
            (start_s, end_s),
            brush=translucent(colour, 50 if current else 25),
            pen=colour,
            movable=False,
        )
        region.setZValue(-10)
        self.addItem(region, ignoreBounds=True)
        return region

    def _drag(self, event: Any, axis: int | None = None) -> None:
        if event.button() != Qt.MouseButton.LeftButton or axis is not None:
            self._pan(event, axis)
            return
        event.accept()
        view, pressed = self.getViewBox(), event.buttonDownPos()
        if event.isStart():
            self._held = self._edge_near(view.mapToView(pressed).x())
        number, fixed_s = self._held
        ends_s = sorted((fixed_s, view.mapToView(event.pos()).x()))
        self._draft.setRegion(ends_s)
        self._draft.setVisible(not event.isFinish())
        if event.isFinish():
            self.drawn.emit(*ends_s) if number is None else self.moved.emit(number, *ends_s)

    def _edge_near(self, at_s: float) -> tuple[int | None, float]:
        """The period with an edge here and its other edge; or none, and this place."""
        edges = [
            (abs(near_s - at_s), number != self._current, number, far_s)
            for number, region in self.regions.items()
            for near_s, far_s in permutations(region.getRegion())
        ]
        if edges and min(edges)[0] <= _GRIP_PX * self.getViewBox().viewPixelSize()[0]:
            return min(edges)[2:]
        return None, at_s

    def show_periods(self, spans: Mapping[int, tuple[str, float, float]], current: int) -> None:
        if (self._spans, self._current) == (spans, current):
            return
        self._spans, self._current = spans, current
        for region in self.regions.values():
            self.removeItem(region)
        self.regions = {}
        for number, (name, start_s, end_s) in spans.items():
            region = self.regions[number] = self._region(start_s, end_s, current=number == current)
            text = name.replace("{", "{{").replace("}", "}}")
            pg.InfLineLabel(
                region.lines[0], text, position=0.0, anchors=[(0, 1)] * 2, color=colours().text
            )
            for line in region.lines:
                line.setCursor(Qt.CursorShape.SizeHorCursor)
