"""A paint device that passes a drawing on in plain page coordinates.

Plots draw in data coordinates, with pens of one screen pixel. Written as they are, such lines are
faint in a large PNG; in an SVG they need a feature that many programs lack, and more digits than Qt
writes.
"""

from typing import Any

from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import (
    QBrush,
    QFont,
    QFontInfo,
    QPaintDevice,
    QPaintEngine,
    QPainter,
    QPainterPath,
    QPen,
    QPolygonF,
    QTransform,
)
from PySide6.QtWidgets import QWidget

_Metric = QPaintDevice.PaintDeviceMetric
_Mode = QPaintEngine.PolygonDrawMode


class _Engine(QPaintEngine):
    def __init__(self, target: QPainter) -> None:
        super().__init__(QPaintEngine.PaintEngineFeature.AllFeatures)
        self._target = target

    def begin(self, device: QPaintDevice) -> bool:
        return True

    def end(self) -> bool:
        return True

    def type(self) -> QPaintEngine.Type:
        return QPaintEngine.Type.User

    def updateState(self, state: Any) -> None:
        """The state is read from the painter when something is drawn."""

    def _prepared(self, *, transformed: bool) -> QPainter:
        source, target = self.painter(), self._target
        target.setTransform(QTransform())
        if source.hasClipping():
            target.setClipRect(source.combinedTransform().mapRect(source.clipBoundingRect()))
        else:
            target.setClipping(False)
        target.setOpacity(source.opacity())
        if transformed:
            target.setTransform(source.combinedTransform())
        return target

    def _draw(self, path: QPainterPath, brush: QBrush) -> None:
        transform, pen = self.painter().combinedTransform(), QPen(self.painter().pen())
        scale = 1 if pen.isCosmetic() else abs(transform.determinant()) ** 0.5
        pen.setWidthF(pen.widthF() * scale or 1)
        pen.setCosmetic(False)
        target = self._prepared(transformed=False)
        target.setPen(pen)
        target.setBrush(brush)
        target.drawPath(transform.map(path))

    def drawPath(self, path: QPainterPath) -> None:
        self._draw(path, self.painter().brush())

    def drawPolygon(self, points: Any, mode: Any) -> None:
        path = QPainterPath()
        path.addPolygon(QPolygonF([QPointF(each) for each in points]))
        if mode == _Mode.PolylineMode:
            self._draw(path, QBrush(Qt.BrushStyle.NoBrush))
        else:
            path.closeSubpath()
            self.drawPath(path)

    def drawTextItem(self, at: Any, item: Any) -> None:
        target, font = self._prepared(transformed=True), QFont(item.font())
        font.setPixelSize(QFontInfo(font).pixelSize())
        target.setPen(self.painter().pen().color())
        target.setFont(font)
        target.drawText(at, item.text())

    def drawPixmap(self, rect: Any, pixmap: Any, part: Any) -> None:
        self._prepared(transformed=True).drawImage(QRectF(rect), pixmap.toImage(), QRectF(part))


class Flattener(QPaintDevice):
    """It has the size and resolution of the widget, at one pixel a point."""

    def __init__(self, target: QPainter, widget: QWidget) -> None:
        super().__init__()
        self._engine, self._widget = _Engine(target), widget

    def paintEngine(self) -> QPaintEngine:
        return self._engine

    def metric(self, metric: QPaintDevice.PaintDeviceMetric) -> int:
        if metric == _Metric.PdmDevicePixelRatio:
            return 1
        if metric == _Metric.PdmDevicePixelRatioScaled:
            return round(QPaintDevice.devicePixelRatioFScale())
        return self._widget.metric(metric)
