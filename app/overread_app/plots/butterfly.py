"""Median beats superimposed, with calipers."""

from functools import partial
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QLineF, Qt, Signal
from PySide6.QtGui import QPainter

from overread.ecg.calipers import CALIPER_TITLES, Calipers
from overread.ecg.median import MedianBeat
from overread_app.plots.base import Plot
from overread_app.plots.colours import colours

BOX_MS = 40.0
_BOXES_UV = (25, 50, 100, 200, 250, 500, 1000, 2000)


class _Grid(pg.GraphicsObject):
    def __init__(self) -> None:
        super().__init__()
        self.box_uv = 100.0
        self.setZValue(-100)

    def boundingRect(self) -> Any:
        return self.viewRect() or pg.QtCore.QRectF()

    def viewRangeChanged(self) -> None:
        self.prepareGeometryChange()

    def paint(self, painter: QPainter, *_: Any) -> None:
        area = self.boundingRect().normalized()
        for boxes, colour in ((1, colours().grid_minor), (5, colours().grid_major)):
            wide, high = boxes * BOX_MS, boxes * self.box_uv
            xs = np.arange(area.left() // wide * wide, area.right(), wide)[:400].tolist()
            ys = np.arange(area.top() // high * high, area.bottom(), high)[:400].tolist()
            painter.setPen(pg.mkPen(colour))
            painter.drawLines([QLineF(x, area.top(), x, area.bottom()) for x in xs])
            painter.drawLines([QLineF(area.left(), y, area.right(), y) for y in ys])


class Butterfly(Plot):
    dragged = Signal(object)
    """The Calipers, while one is being dragged."""
    dropped = Signal(object)

    def __init__(self, *, editable: bool = False) -> None:
        super().__init__("ms", "µV")
        self.setBackground(colours().paper)
        self.calipers = Calipers()
        self._median: MedianBeat | None = None
        self._grid = _Grid()
        self.addItem(self._grid, ignoreBounds=True)
        self._curves: list[Any] = []
        self.lines: dict[str, Any] = {}
        for rank, (name, title) in enumerate(CALIPER_TITLES.items()):
            line = self.lines[name] = pg.InfiniteLine(
                movable=editable,
                pen=pg.mkPen(colours().accent),
                hoverPen=pg.mkPen(colours().accent, width=3),
                label=title,
                labelOpts={"position": 0.96 - 0.06 * (rank % 2), "color": colours().accent},
            )
            if editable:
                line.setCursor(Qt.CursorShape.SplitHCursor)
            line.sigDragged.connect(partial(self._follow, name))
            line.sigPositionChangeFinished.connect(self._drop)
            self.addItem(line, ignoreBounds=True)
            line.hide()

    def show_beat(self, median: MedianBeat | None, calipers: Calipers) -> None:
        self._median = median
        for curve in self._curves:
            self.removeItem(curve)
        self._curves = []
        if median is not None:
            pens = [pg.mkPen(colours().nth(row)) for row in range(len(median.leads))]
            traces = zip(
                [*median.signal_uv, median.magnitude_uv],
                [*pens, pg.mkPen(colours().trace, width=2)],
                strict=True,
            )
            for trace, pen in traces:
                curve = pg.PlotCurveItem(
                    median.times_ms, trace, pen=pen, connect="finite", antialias=True
                )
                self._curves.append(curve)
                self.addItem(curve)
        self.show_calipers(calipers)
        self.fit()

    def fit(self) -> None:
        """Show the whole beat, in square boxes of 40 ms by a round voltage."""
        median, view = self._median, self.getViewBox()
        if median is None or not np.isfinite(median.signal_uv).any():
            return
        low, high = float(np.nanmin(median.signal_uv)), float(np.nanmax(median.signal_uv))
        first_ms, last_ms = median.times_ms[[0, -1]]
        boxes_high = (last_ms - first_ms) / BOX_MS * max(view.height(), 1) / max(view.width(), 1)
        fitting = (box for box in _BOXES_UV if box * boxes_high >= high - low)
        self._grid.box_uv = box_uv = next(fitting, _BOXES_UV[-1])
        view.setAspectLocked(True, box_uv / BOX_MS)
        view.setRange(xRange=(first_ms, last_ms), yRange=(low, high), padding=0.02)
        self.set_titles(f"ms  (a box is {BOX_MS:g} ms by {box_uv} µV)", "µV")

    def resizeEvent(self, event: Any) -> None:
        super().resizeEvent(event)
        if "lines" in self.__dict__:
            self.fit()

    def show_calipers(self, calipers: Calipers) -> None:
        self.calipers, placed = calipers, calipers.placed()
        for name, line in self.lines.items():
            line.setVisible(name in placed)
            line.setValue(placed.get(name, 0))

    def _follow(self, name: str, line: Any) -> None:
        self.show_calipers(self.calipers.moved(name, round(line.value())))
        self.dragged.emit(self.calipers)

    def _drop(self) -> None:
        self.dropped.emit(self.calipers)
