"""The paper's figure 2: RRs and RRo across a window, above a lane of what ranks the strips."""

from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QEvent, QPointF, Qt, Signal
from PySide6.QtGui import QBrush, QColor
from PySide6.QtWidgets import QWidget

from overread.ecg.arrays import Floats
from overread.extract.candidates import BARRED, ECTOPIC, IN_AF, NO_SIGNAL, STABLE
from overread.extract.settings import LONGEST_WINDOW_S, SHARE_BEFORE
from overread_app.plots.base import ClockAxis, Plot, translucent
from overread_app.plots.colours import colours
from overread_app.widgets.controls import column
from overread_app.workspaces.extraction.preview import Preview
from overread_app.workspaces.extraction.window_key import MARKS, WindowKey, memory_ink, verdict_ink

DRAG_STEP_S = 5.0
_REACH_PX = 12
_AXIS_PX = 54
_TICKS_UP_TO_DECADES = {1.1: (1, 2, 5), 2.2: (1, 3), np.inf: (1,)}
_LEAST_SCORE = 0.1
_LEAST_DECADES = 0.75
"""Of the lower lane: it then holds two ticks, and small differences look small."""


def _logarithm(scores: Floats) -> Floats:
    """So that a burst of noise does not flatten the differences between quiet strips."""
    return np.log10(np.maximum(scores, _LEAST_SCORE))


class WindowPlot(QWidget):
    """A candidate is drawn at its middle, so a chosen one lies in the centre of its band."""

    resized = Signal(float)
    """The window's length in seconds, while an edge is dragged."""
    hovered = Signal(int)
    """A candidate's number, or -1 for none."""
    clicked = Signal(int)

    def __init__(self) -> None:
        super().__init__()
        ink = colours()
        self.preview: Preview | None = None
        self._clock, self._dragging, self._hovering = ClockAxis(), False, -1
        self.rates = Plot("", "RR (ms)")
        self.scores = Plot(axisItems={"bottom": self._clock})
        self.rates.hideAxis("bottom")
        self._lanes = (self.rates, self.scores)
        for lane in self._lanes:
            lane.getAxis("left").setWidth(_AXIS_PX)
            lane.getAxis("left").setStyle(hideOverlappingLabels=True)
            lane.setMouseEnabled(False, False)
            lane.setMinimumHeight(70)
            lane.scene().sigMouseMoved.connect(self._hover)
            lane.scene().sigMouseClicked.connect(self._click)
        self._upper, self._lower = pg.PlotCurveItem(), pg.PlotCurveItem()
        self._rro = pg.PlotCurveItem(pen=pg.mkPen(ink.text), connect="finite", antialias=True)
        self._rrs = pg.PlotCurveItem(pen=pg.mkPen(ink.border), connect="finite", antialias=True)
        dashes = pg.mkPen(memory_ink(), width=2, style=Qt.PenStyle.DashLine)
        self._rrh = pg.PlotCurveItem(pen=dashes, connect="finite", antialias=True)
        band = pg.FillBetweenItem(self._upper, self._lower, translucent(ink.faint, 55))
        for item in (band, self._rrs, self._rro, self._rrh):
            self.rates.addItem(item)
        self._dots = [
            {verdict: self._add(lane, self._scatter(verdict)) for verdict in MARKS}
            for lane in self._lanes
        ]
        ring = {"size": 14, "pen": pg.mkPen(ink.text, width=2), "brush": None}
        self._rings = [self._add(lane, pg.ScatterPlotItem(**ring)) for lane in self._lanes]
        dashed = pg.mkPen(ink.text, style=Qt.PenStyle.DashLine)
        placed = {"position": 0.07, "color": ink.text, "fill": translucent(ink.surface, 200)}
        named = {"label": "nominal", "labelOpts": placed}
        self._nominal = [
            self._add(self.rates, pg.InfiniteLine(pen=dashed, **named)),
            self._add(self.scores, pg.InfiniteLine(pen=dashed)),
        ]
        self.edges = [self._add(self.rates, self._edge()) for _ in range(2)]
        hatching = QBrush(QColor(ink.border), Qt.BrushStyle.BDiagPattern)
        self._unrecorded = [
            self._add(lane, pg.LinearRegionItem(movable=False, brush=hatching, pen=ink.border))
            for lane in self._lanes
            for _ in range(2)
        ]
        for region in self._unrecorded:
            region.setZValue(-20)
            region.setToolTip("Not recorded.")
        self._shading: list[tuple[list[Any], Any]] = []
        self.key = WindowKey()
        layout = column(self.key, (self.rates, 5), (self.scores, 2))
        layout.setSpacing(3)
        self.setLayout(layout)

    @staticmethod
    def _add(lane: Plot, item: Any) -> Any:
        lane.addItem(item, ignoreBounds=True)
        return item

    @staticmethod
    def _scatter(verdict: str) -> Any:
        size = 5 if verdict == STABLE else 6
        return pg.ScatterPlotItem(
            symbol=MARKS[verdict].symbol, size=size, pen=None, brush=verdict_ink(verdict)
        )

    def _edge(self) -> Any:
        pens = {
            "pen": pg.mkPen(colours().accent, width=2),
            "hoverPen": pg.mkPen(colours().accent, width=4),
        }
        edge = pg.InfiniteLine(movable=True, **pens)
        edge.addMarker("<|>", 0.9, 9)
        edge.setCursor(Qt.CursorShape.SplitHCursor)
        edge.setToolTip(f"Drag to change the window's length, in steps of {DRAG_STEP_S:g} s.")
        edge.sigDragged.connect(self._drag)
        edge.sigPositionChangeFinished.connect(self._drop)
        return edge

    def show_preview(self, preview: Preview, *, draggable: bool) -> None:
        self.preview, self._hovering = preview, -1
        offered, settings = preview.offered, preview.request.settings
        self._clock.set_start(preview.start)
        middle_s = offered.start_s + settings.duration_s / 2
        known = np.isfinite(offered.rro_ms)
        self._rrs.setData(middle_s, offered.rrs_ms)
        self._rro.setData(middle_s, offered.rro_ms)
        self._rrh.setData(middle_s, offered.rrh_ms)
        self._upper.setData(middle_s[known], (offered.rro_ms + offered.limit_ms)[known])
        self._lower.setData(middle_s[known], (offered.rro_ms - offered.limit_ms)[known])
        self._fit_heights(preview)
        lanes = list(zip(self._dots, self._heights(), strict=True))
        self.key.count(offered.verdict)
        for verdict in MARKS:
            own = offered.verdict == verdict
            for dots, heights in lanes:
                dots[verdict].setData(middle_s[own], heights[own])
        point_s = preview.request.point.at_s
        for line in self._nominal:
            line.setValue(point_s)
        share = SHARE_BEFORE[settings.placement]
        places = zip(self.edges, settings.window_about(point_s), (share, 1 - share), strict=True)
        for edge, at_s, reach in places:
            edge.setMovable(draggable and reach > 0)
            edge.setValue(at_s)
        far_s = abs(point_s) + 2 * LONGEST_WINDOW_S
        outside_s = [(-far_s, 0), (preview.recorded_s, preview.recorded_s + far_s)]
        for region, span_s in zip(self._unrecorded, 2 * outside_s, strict=True):
            region.setRegion(span_s)
        self._shade(preview)
        if not self._dragging:
            self._fit_time()

    def _fit_heights(self, preview: Preview) -> None:
        """To the sinus candidates, so that an artefact does not flatten them."""
        offered, score = preview.offered, preview.score
        sinus = ~np.isin(offered.verdict, [ECTOPIC, IN_AF, BARRED, NO_SIGNAL])
        shown = sinus if sinus.any() else np.ones(len(offered), bool)
        rates = np.r_[offered.rrs_ms[shown], offered.rro_ms[shown], offered.rrh_ms[shown]]
        rates = rates[np.isfinite(rates)]
        low, high = (rates.min() - 25, rates.max() + 25) if len(rates) else (600, 1200)
        self.rates.setYRange(low, high, padding=0.05)
        scores = _logarithm(score.values[shown & np.isfinite(score.values)])
        low, high = (scores.min() - 0.15, scores.max() + 0.15) if len(scores) else (1, 2)
        high = max(high, low + _LEAST_DECADES)
        self.scores.setYRange(low, high, padding=0)
        steps = next(own for most, own in _TICKS_UP_TO_DECADES.items() if high - low <= most)
        ticks = [step * 10.0**power for power in range(-1, 5) for step in steps]
        self.scores.getAxis("left").setTicks([[(np.log10(at), f"{at:g}") for at in ticks]])
        if self.scores.getAxis("left").labelText != score.title:
            self.scores.set_titles("", score.title)

    def _heights(self) -> list[Any]:
        """In each lane. One that is absent or off the scale is drawn at the lane's edge."""
        assert self.preview is not None
        heights, offered = [], self.preview.offered
        scores = (offered.rrs_ms, _logarithm(self.preview.score.values))
        for lane, values in zip(self._lanes, scores, strict=True):
            low, high = lane.viewRange()[1]
            rim = 0.03 * (high - low)
            heights.append(np.nan_to_num(values, nan=np.inf).clip(low + rim, high - rim))
        return heights

    def _fit_time(self) -> None:
        if self.preview is not None:
            for lane in self._lanes:
                lane.setXRange(*self.preview.request.reach_s, padding=0.15)

    def _shade(self, preview: Preview) -> None:
        """Items are used again: making them anew would be most of the cost of a drag."""
        ink, request = colours(), preview.request
        (low_s, high_s), length_s = request.reach_s, request.settings.duration_s
        strips = [
            (strip, strip.start_s)
            for strip in (*preview.strips, *preview.neighbours)
            if strip.start_s is not None and low_s - length_s < strip.start_s < high_s
        ]
        while len(self._shading) < len(strips):
            bands = [self._add(lane, pg.LinearRegionItem(movable=False)) for lane in self._lanes]
            self._shading.append((bands, self._add(self.rates, pg.TextItem(anchor=(0.5, 0)))))
        for number, (bands, name) in enumerate(self._shading):
            for item in (*bands, name):
                item.setVisible(number < len(strips))
        for (strip, start_s), (bands, name) in zip(strips, self._shading, strict=False):
            own = strip.point == request.point
            colour = ink.good if own else ink.faint
            for band in bands:
                band.setZValue(-10)
                band.setBrush(translucent(colour, 55))
                band.setRegion((start_s, start_s + length_s))
                for line in band.lines:
                    line.setPen(translucent(colour, 140))
            name.setText(str(strip.replicate) if own else strip.point.name, colour)
            name.setPos(start_s + length_s / 2, self.rates.viewRange()[1][1])

    def ring(self, start_s: float | None) -> None:
        """Mark the candidate that starts here."""
        if self.preview is None:
            return
        starts_s = self.preview.offered.start_s
        own = starts_s == start_s
        middle_s = starts_s[own] + self.preview.request.settings.duration_s / 2
        for ring, heights in zip(self._rings, self._heights(), strict=True):
            ring.setData(middle_s, heights[own])

    def _drag(self, edge: Any) -> None:
        if self.preview is None:
            return
        self._dragging, request = True, self.preview.request
        share = SHARE_BEFORE[request.settings.placement]
        reach = -share if edge is self.edges[0] else 1 - share
        length_s = round((edge.value() - request.point.at_s) / reach / DRAG_STEP_S) * DRAG_STEP_S
        self.resized.emit(min(max(length_s, request.settings.duration_s), LONGEST_WINDOW_S))

    def _drop(self) -> None:
        self._dragging = False
        if self.preview is not None:
            request = self.preview.request
            edges_s = request.settings.window_about(request.point.at_s)
            for edge, at_s in zip(self.edges, edges_s, strict=True):
                edge.setValue(at_s)
        self._fit_time()

    def _nearest(self, position: QPointF) -> int:
        """Both lanes have the same time axis, and only time counts."""
        if self.preview is None or not len(self.preview.offered):
            return -1
        view = self.rates.getViewBox()
        at_s = view.mapSceneToView(position).x() - self.preview.request.settings.duration_s / 2
        away_s = np.abs(self.preview.offered.start_s - at_s)
        return int(away_s.argmin()) if away_s.min() <= _REACH_PX * view.viewPixelSize()[0] else -1

    def _hover(self, position: QPointF) -> None:
        number = -1 if self._dragging else self._nearest(position)
        if number != self._hovering:
            self._hovering = number
            self.hovered.emit(number)

    def _click(self, event: Any) -> None:
        if (number := self._nearest(event.scenePos())) >= 0:
            self.clicked.emit(number)

    def leaveEvent(self, event: QEvent) -> None:
        self._hovering = -1
        self.hovered.emit(-1)
