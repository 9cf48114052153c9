"""Plots of many ECGs, in which the mouse picks some."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QPointF, QRectF, Qt, Signal

from overread.ecg.arrays import Floats, Ints
from overread.quality.scale import Scale, scaled, unscaled
from overread_app.plots.base import Plot, translucent
from overread_app.plots.colours import colours

_REACH_PX = 9
_CELLS = (160, 70)
"""Of the dots in one cell of the view, one is drawn: the others would lie under it."""
_TICK_ROOM_PX = {"bottom": 52, "left": 16}
_ROUND_STEPS = ((1,), (1, 3), (1, 2, 5), (1, 1.5, 2, 3, 5, 7))


class ValueAxis(pg.AxisItem):
    """When `log`, places are logarithms, and ticks show round values written out."""

    log = False
    whole = False
    """Its values are whole numbers, and so are its ticks."""
    _fitted: Scale | None = None

    def set_log(self, log: bool) -> None:
        self.log, self.picture = log, None
        self.update()

    def set_scale(self, scale: Scale) -> None:
        """Its margins are named by the value that they lie beyond."""
        self._fitted, self.whole = scale, scale.whole
        self.set_log(scale.log)

    def _margin_names(self) -> dict[float, str]:
        """By the place of the margin's middle."""
        if (scale := self._fitted) is None:
            return {}
        middles, half = np.mean(scale.bars, axis=0).tolist(), 0.5 * scale.whole
        under = {middles[0]: f"< {scale.low + half:zg}"} if len(scale.under) else {}
        return under | ({middles[-1]: f"> {scale.high - half:zg}"} if len(scale.over) else {})

    def tickValues(self, low: float, high: float, size: float) -> Any:
        margins = list(self._margin_names())
        first, last = self._fitted.ends if self._fitted else (low, high)
        room = _TICK_ROOM_PX[self.orientation] * (high - low) / max(size, 1)

        def is_shown(place: float) -> bool:
            is_clear = all(abs(place - margin) > room for margin in margins)
            is_possible = not self.whole or round(unscaled(place, self.log), 6) % 1 == 0
            return first <= place <= last and is_clear and is_possible

        levels = self._round_ticks(low, high, size)
        kept = [(spacing, list(filter(is_shown, places))) for spacing, places in levels]
        return [(kept[0][0], [*kept[0][1], *margins]), *kept[1:]] if kept else []

    def _round_ticks(self, low: float, high: float, size: float) -> Any:
        if not self.log:
            return super().tickValues(low, high, size)
        if high - low < 0.7:
            values = super().tickValues(unscaled(low, True), unscaled(high, True), size)[0][1]
        else:
            fitting = [steps for steps in _ROUND_STEPS if len(steps) * (high - low) * 45 < size]
            decades = 10.0 ** np.arange(max(np.floor(low), -30), min(high, 30))
            values = np.outer(decades, (fitting or _ROUND_STEPS[:1])[-1]).ravel()
        return [(1, [place for place in scaled(values, True) if low <= place <= high])]

    def tickStrings(self, values: Sequence[float], scale: float, spacing: float) -> list[str]:
        named = self._margin_names()
        texts = (named.get(at) or f"{round(unscaled(at, self.log), 9):zg}" for at in values)
        return [text.replace("-", "−") for text in texts]


class NameAxis(pg.AxisItem):
    """A name at each whole number, cut to its room; only some of them where they crowd."""

    def __init__(self) -> None:
        super().__init__("bottom")
        self._names: Sequence[str] = ()
        self._room_px = 0
        self.setHeight(54)

    def set_names(self, names: Sequence[str]) -> None:
        """Each may have two lines."""
        self._names, self.picture = names, None
        self.update()

    def tickValues(self, low: float, high: float, size: float) -> Any:
        step = max(int(np.ceil(45 * (high - low) / max(size, 1))), 1)
        self._room_px = int(step * size / max(high - low, 1e-9)) - 4
        first = max(int(np.ceil(low / step)), 0) * step
        return [(step, list(range(first, min(int(high) + 1, len(self._names)), step)))]

    def tickStrings(self, values: Sequence[float], scale: float, spacing: float) -> list[str]:
        metrics = pg.QtGui.QFontMetrics(self.font())
        return [
            "\n".join(
                metrics.elidedText(line, Qt.TextElideMode.ElideMiddle, self._room_px)
                for line in self._names[round(place)].splitlines()
            )
            for place in values
        ]


class _PickingView(pg.ViewBox):
    swept = Signal(QRectF, bool)
    clicked = Signal(QPointF, bool)

    def mouseDragEvent(self, event: Any, axis: int | None = None) -> None:
        if axis is not None or event.button() != Qt.MouseButton.LeftButton:
            # The right button pans, as the left would.
            event.accept()
            moved = self.mapToView(event.lastPos()) - self.mapToView(event.pos())
            across, down = self.mouseEnabled()
            self.translateBy(x=moved.x() if across else None, y=moved.y() if down else None)
            return
        event.accept()
        corners = (self.mapToView(at) for at in (event.buttonDownPos(), event.pos()))
        self.swept.emit(QRectF(*corners).normalized(), event.isFinish())

    def mouseClickEvent(self, event: Any) -> None:
        if event.button() == Qt.MouseButton.LeftButton:
            event.accept()
            self.clicked.emit(self.mapToView(event.pos()), event.double())


class PickingPlot(Plot):
    """A drag sweeps an area; the wheel zooms; the right button pans."""

    def __init__(self, bottom: pg.AxisItem | None = None) -> None:
        view = _PickingView(enableMenu=False)
        axes = {"bottom": bottom or ValueAxis("bottom"), "left": ValueAxis("left")}
        super().__init__(viewBox=view, axisItems=axes)
        self.swept, self.clicked = view.swept, view.clicked
        """With the area and whether the drag has ended; with the place and whether it is double."""
        self.getAxis("left").setWidth(58)
        self.disableAutoRange()

    def outline_sweeps(self) -> None:
        outline = pg.QtWidgets.QGraphicsRectItem()
        outline.setPen(pg.mkPen(colours().accent))
        outline.setBrush(translucent(colours().accent, 40))
        self.addItem(outline, ignoreBounds=True)
        self.swept.connect(lambda area, ended: outline.setRect(QRectF() if ended else area))

    def nearest(self, at: QPointF, x: Floats, y: Floats) -> int | None:
        """The position of the point under the mouse."""
        x_a_px, y_a_px = self.getViewBox().viewPixelSize()
        away_px = np.hypot((x - at.x()) / x_a_px, (y - at.y()) / y_a_px)
        return int(np.nanargmin(away_px)) if (away_px <= _REACH_PX).any() else None


class FittedAxis:
    """One axis of a plot, with a shade on each margin, since those are not to scale."""

    def __init__(self, plot: PickingPlot, side: str, *, shaded: bool = True) -> None:
        self._plot, self._side, self._shaded = plot, side, shaded
        self._fitted: object = None
        fill, lie = (
            translucent(colours().faint, 30),
            "vertical" if side == "bottom" else "horizontal",
        )
        self._shades = [
            pg.LinearRegionItem(orientation=lie, brush=fill, pen=pg.mkPen(None), movable=False)
            for _ in range(2)
        ]
        for shade in self._shades:
            shade.setZValue(-10)
            plot.addItem(shade, ignoreBounds=True)

    def show_scale(self, scale: Scale) -> None:
        """A zoom is kept while the scale stays the same."""
        self._plot.getAxis(self._side).set_scale(scale)
        lefts, rights = scale.bars
        for shade, bar, held in zip(self._shades, (0, -1), (scale.under, scale.over), strict=True):
            shade.setRegion((lefts[bar], rights[bar]))
            shade.setVisible(self._shaded and bool(len(held)))
        if (fit := (scale.log, scale.extent)) != self._fitted:
            self._fitted = fit
            set_range = self._plot.setXRange if self._side == "bottom" else self._plot.setYRange
            set_range(*padded_range(np.array(scale.extent), 0.02), padding=0)


def inside(area: QRectF, x: Floats, y: Floats) -> Ints:
    across, down = (
        (x >= area.left()) & (x <= area.right()),
        (y >= area.top()) & (y <= area.bottom()),
    )
    return np.flatnonzero(across & down)


def padded_range(values: Floats, share: float = 0.04) -> tuple[float, float]:
    present = values[np.isfinite(values)]
    low, high = (float(present.min()), float(present.max())) if len(present) else (0.0, 1.0)
    margin = share * (high - low) or 0.5
    return low - margin, high + margin


class Dots(pg.ScatterPlotItem):
    """Points of one look. Their cost follows the view, not their number."""

    def __init__(self, plot: Plot, colour: str, symbol: str = "o", *, ring: bool = False) -> None:
        pen, brush = (
            (pg.mkPen(colour, width=1.5), None) if ring else (None, translucent(colour, 190))
        )
        super().__init__(symbol=symbol, size=12 if ring else 7, pen=pen, brush=brush)
        self._view, self._points = plot.getViewBox(), np.zeros((2, 0))
        plot.addItem(self, ignoreBounds=True)
        self.setZValue(100)  # No label hides an ECG.
        self._view.sigRangeChanged.connect(self._thin)

    def show_points(self, x: Floats, y: Floats) -> None:
        self._points = np.array([x, y])
        self._thin()

    def mouseClickEvent(self, event: Any) -> None:
        """Left to the plot, which knows the points that are not drawn too."""
        event.ignore()

    def _thin(self) -> None:
        area, (x, y) = self._view.viewRect().normalized(), self._points
        x, y = self._points[:, inside(area, x, y)]
        column = ((x - area.left()) / area.width() * _CELLS[0]).astype(int)
        row = ((y - area.top()) / area.height() * _CELLS[1]).astype(int)
        drawn = np.unique(column * (_CELLS[1] + 1) + row, return_index=True)[1]
        self.setData(x[drawn], y[drawn])
