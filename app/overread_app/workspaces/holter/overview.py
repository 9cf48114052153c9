"""The overview bar: the whole recording, and the place of the full disclosure in it."""

import numpy as np
from PySide6.QtCore import QLineF, QRectF, Qt, Signal
from PySide6.QtGui import QColor, QMouseEvent, QPainter, QPaintEvent, QPixmap, QResizeEvent
from PySide6.QtWidgets import QWidget

from overread.ecg.arrays import Floats
from overread.holter.trends import Landmarks
from overread_app.plots.base import translucent
from overread_app.plots.colours import colours
from overread_app.plots.landmarks import LandmarkPainter
from overread_app.widgets.controls import tipped

_HEIGHT_PX, _LEAST_WINDOW_PX = 18, 5


class Overview(QWidget):
    wanted = Signal(float)

    def __init__(self) -> None:
        super().__init__()
        self._marks = Landmarks(None, 1)
        self._events_s: Floats = np.zeros(0)
        self._window_s = (0.0, 0.0)
        self._backdrop: QPixmap | None = None
        self.setFixedHeight(_HEIGHT_PX)
        self.setCursor(Qt.CursorShape.PointingHandCursor)
        tipped(
            self,
            "The whole recording, with a tick at each event listed. Click or drag to go there.",
        )

    def show_events(self, marks: Landmarks, events_s: Floats) -> None:
        self._marks, self._events_s, self._backdrop = marks, events_s, None
        self.update()

    def show_window(self, start_s: float, duration_s: float) -> None:
        self._window_s = (start_s, duration_s)
        self.update()

    def _drawn_backdrop(self) -> QPixmap:
        ink, rect, ratio = colours(), QRectF(self.rect()), self.devicePixelRatioF()
        backdrop = QPixmap(self.size() * ratio)
        backdrop.setDevicePixelRatio(ratio)
        backdrop.fill(QColor(ink.surface))
        columns = np.unique((self._events_s / self._marks.duration_s * self.width()).astype(int))
        with QPainter(backdrop) as painter:
            painter.setPen(QColor(ink.warning))
            painter.drawLines([QLineF(x, 6, x, _HEIGHT_PX - 7) for x in columns.tolist()])
            landmarks = LandmarkPainter(self._marks, ink)
            landmarks.paint(painter, rect, 0, self._marks.duration_s, signed=True)
            painter.setPen(QColor(ink.border))
            painter.drawRect(rect.adjusted(0, 0, -1, -1))
        return backdrop

    def paintEvent(self, event: QPaintEvent) -> None:
        if self._backdrop is None:
            self._backdrop = self._drawn_backdrop()
        left, width = (at_s / self._marks.duration_s * self.width() for at_s in self._window_s)
        wide = min(max(width, _LEAST_WINDOW_PX), self.width() - 1)
        left = min(max(left - (wide - width) / 2, 0), self.width() - wide - 1)
        with QPainter(self) as painter:
            painter.drawPixmap(0, 0, self._backdrop)
            painter.setPen(QColor(colours().accent))
            painter.setBrush(translucent(colours().accent, 110))
            painter.drawRect(QRectF(left, 0, wide, _HEIGHT_PX - 1))

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._backdrop = None

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self.mouseMoveEvent(event)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if event.buttons() & Qt.MouseButton.LeftButton:
            self.wanted.emit(event.position().x() / self.width() * self._marks.duration_s)
