"""Trends of one recording over clock time, marked with its dose, time points and episodes."""

import math
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QRectF, Qt, Signal
from PySide6.QtGui import QPainter

from overread.ecg.arrays import Floats
from overread.ecg.beats import Beats
from overread.holter.cycles import Cycles
from overread.holter.trends import BeatTrend, Landmarks, beat_trend, trend_edges
from overread_app.plots.base import ClockAxis, Plot, translucent
from overread_app.plots.colours import colours
from overread_app.plots.landmarks import LandmarkPainter

_LEAST_SPAN_S = 30.0
_HALF_LABEL_PX, _PX_A_VALUE = 6, 40
_LEAST_VALUES = 3
_STEP_DIGITS = (10, 5, 2.5, 2, 1, 0.5, 0.25, 0.2, 0.1)
_NAMES_PX, _MARGIN_PX = 16, 6
"""Kept clear above the values for the landmarks' names, and at both ends for markers."""


class _LandmarkItem(pg.GraphicsObject):
    """Fills its view box, and is drawn in pixels."""

    def __init__(self, view: Any, named: bool) -> None:
        super().__init__()
        self.marks: LandmarkPainter | None = None
        self._view, self.named, self._rect = view, named, QRectF()
        self.setParentItem(view)
        self.setZValue(-200)
        view.sigResized.connect(self._fit)

    def _fit(self) -> None:
        self.prepareGeometryChange()
        self._rect = QRectF(self._view.rect())

    def boundingRect(self) -> QRectF:
        return self._rect

    def paint(self, painter: QPainter, *_: object) -> None:
        if self.marks:
            start_s, end_s = self._view.viewRange()[0]
            self.marks.paint(painter, self._rect, start_s, end_s, named=self.named)


class _ValueAxis(pg.AxisItem):
    """Round values that never crowd or run off the ends, however low the plot is."""

    def __init__(self) -> None:
        super().__init__("left")
        self.unsigned = False

    def tickValues(self, low: float, high: float, size: float) -> list[tuple[float, list[float]]]:
        per_px = (high - low) / max(size, 1)
        low, high = low + _HALF_LABEL_PX * per_px, high - _HALF_LABEL_PX * per_px
        if not high > low:
            return []
        power = 10.0 ** math.floor(math.log10(high - low))
        step, values = power, list[float]()
        # The roundest step that gives enough values, or else the finest whose labels fit.
        for finer in (power * digit for digit in _STEP_DIGITS):
            if finer % 1:
                continue
            if finer < 2 * _HALF_LABEL_PX * per_px:
                break
            numbers = range(math.ceil(low / finer), math.floor(high / finer) + 1)
            step, values = finer, [number * finer for number in numbers]
            if len(values) >= max(size // _PX_A_VALUE, _LEAST_VALUES):
                break
        return [(step, values)]

    def tickStrings(self, values: list[float], scale: float, spacing: float) -> list[str]:
        return [f"{abs(value) if self.unsigned else value:g}" for value in values]


class TrendPlot(Plot):
    """x is seconds into the recording. Dragging pans it, and the wheel zooms it."""

    clicked = Signal(float)

    def __init__(self, y_title: str = "", *, named: bool = True) -> None:
        """`named` writes the landmarks' names along the top."""
        self.clock, self.values = ClockAxis(), _ValueAxis()
        super().__init__("", y_title, axisItems={"bottom": self.clock, "left": self.values})
        self._duration_s = 0.0
        self._fitted: tuple[float, float] | None = None
        self.setMouseEnabled(x=True, y=False)
        self.getViewBox().disableAutoRange()
        self._landmarks = _LandmarkItem(self.getViewBox(), named)
        self.time_line = pg.InfiniteLine(pen=colours().text)
        self.time_line.hide()
        self.addItem(self.time_line, ignoreBounds=True)
        self.scene().sigMouseClicked.connect(self.announce)
        self.getViewBox().sigResized.connect(self._fit_height)

    def name_landmarks(self, named: bool) -> None:
        self._landmarks.named = named
        self._landmarks.update()
        self._fit_height()

    def show_levels(self) -> None:
        """A faint line across the plot at each value of the scale."""
        self.values.setTickPen(colours().border)
        self.values.setZValue(-100)
        self.showGrid(y=True, alpha=0.5)

    def show_landmarks(self, marks: Landmarks) -> None:
        """The zoom is kept while the recording's length stays the same."""
        self.clock.set_start(marks.start)
        self._landmarks.marks = LandmarkPainter(marks, colours())
        self._landmarks.update()
        if marks.duration_s != self._duration_s:
            self._duration_s = marks.duration_s
            least_s = min(_LEAST_SPAN_S, marks.duration_s)
            self.setLimits(xMin=0, xMax=marks.duration_s, minXRange=least_s)
            self.show_all()

    def show_all(self) -> None:
        self.setXRange(0, self._duration_s, padding=0)

    def show_time(self, time_s: float | None) -> None:
        self.time_line.setVisible(time_s is not None)
        self.time_line.setPos(time_s or 0)

    def fit_values(self, values: Floats, least_range: float, floor: float | None = None) -> None:
        """Set the y range. `least_range` keeps a steady trend from looking wild."""
        known = values[np.isfinite(values)]
        low, high = (float(known.min()), float(known.max())) if len(known) else (0, least_range)
        spare = max(least_range - (high - low), 0) / 2
        low, high = (
            (low - spare, high + spare) if floor is None else (floor, max(high, least_range))
        )
        self._fitted = (low, high)
        self._fit_height()
        self.getAxis("left").setStyle(showValues=bool(len(known)))

    def _fit_height(self) -> None:
        if self._fitted:
            low, high = self._fitted
            above_px = _NAMES_PX if self._landmarks.named else _MARGIN_PX
            per_px = (high - low) / max(self.getViewBox().height() - above_px - _MARGIN_PX, 20)
            self.setYRange(low - _MARGIN_PX * per_px, high + above_px * per_px, padding=0)

    def announce(self, click: Any) -> None:
        view = self.getViewBox()
        inside = view.sceneBoundingRect().contains(click.scenePos())
        if inside and click.button() == Qt.MouseButton.LeftButton and not click.isAccepted():
            self.clicked.emit(view.mapSceneToView(click.scenePos()).x())


def dots(plot: TrendPlot, **style: Any) -> pg.ScatterPlotItem:
    """Markers that leave clicks to their plot."""
    made = pg.ScatterPlotItem(**style)
    made.setAcceptedMouseButtons(Qt.MouseButton.NoButton)
    plot.addItem(made)
    return made


class RangeTrend(TrendPlot):
    """A mean between its least and greatest values."""

    def __init__(self, y_title: str = "", *, named: bool = True) -> None:
        super().__init__(y_title, named=named)
        faint = translucent(colours().accent, 90)
        self.least, self.greatest = (self.plot(pen=faint, connect="finite") for _ in range(2))
        self.mean = self.plot(pen=colours().accent, connect="finite")

    def show_range(
        self, time_s: Floats, least: Floats, mean: Floats, greatest: Floats, least_range: float
    ) -> None:
        for curve, values in ((self.least, least), (self.mean, mean), (self.greatest, greatest)):
            curve.setData(time_s, values)
        self.fit_values(np.r_[least, mean, greatest], least_range)


class RateTrend(RangeTrend):
    """Heart rate: the mean, between the lowest and the highest."""

    def __init__(self, y_title: str = "HR (bpm)") -> None:
        super().__init__(y_title)

    def show_beats(self, beats: Beats, marks: Landmarks) -> None:
        self.show_landmarks(marks)
        self.show_trend(beat_trend(Cycles.of(beats), trend_edges(marks.duration_s)))

    def show_trend(self, trend: BeatTrend) -> None:
        self.show_range(trend.time_s, trend.min_bpm, trend.mean_bpm, trend.max_bpm, 30)
