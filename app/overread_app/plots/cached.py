"""Keep a slow drawing, so that only what moves over it is drawn again."""

from collections.abc import Callable

from PySide6.QtGui import QPaintEngine, QPainter, QPixmap
from PySide6.QtWidgets import QWidget


class CachedDrawing:
    def __init__(self) -> None:
        self._key: object = None
        self._pixmap = QPixmap()

    def paint(
        self, painter: QPainter, widget: QWidget, key: object, draw: Callable[[QPainter], object]
    ) -> None:
        """`draw` is called only when `key`, or the widget's size or screen, has changed."""
        if painter.paintEngine().type() == QPaintEngine.Type.User:  # An export wants shapes.
            painter.save()
            draw(painter)
            painter.restore()
            return
        ratio = widget.devicePixelRatioF()
        if (key := (key, widget.size(), ratio)) != self._key:
            self._pixmap = QPixmap(widget.size() * ratio)
            self._pixmap.setDevicePixelRatio(ratio)
            with QPainter(self._pixmap) as own:
                own.setFont(widget.font())
                draw(own)
            self._key = key
        painter.drawPixmap(0, 0, self._pixmap)
