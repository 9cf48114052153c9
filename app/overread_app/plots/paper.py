"""A strip on ECG paper, scaled to fit its widget."""

from collections.abc import Callable, Sequence

from PySide6.QtCore import QPointF, QRectF, Signal
from PySide6.QtGui import QColor, QMouseEvent, QPainter, QPaintEvent
from PySide6.QtWidgets import QWidget

from overread.ecg.recording import Recording
from overread_app.plots.colours import Colours, colours
from overread_app.plots.sheet import MARGIN_MM, Sheet

Overlay = Callable[[QPainter, Sheet], None]
_LEAST_MM_A_ROW = 11.0


def paint_beat_labels(
    painter: QPainter, sheet: Sheet, times_s: Sequence[float], labels: Sequence[str], ink: Colours
) -> None:
    metrics = painter.fontMetrics()
    for time_s, text in zip(times_s, labels, strict=True):
        painter.setPen(QColor(ink.of_label(text)))
        x = sheet.x_of(time_s) - metrics.horizontalAdvance(text) / 2
        painter.drawText(QPointF(x, sheet.rect.top() + metrics.ascent() + 1), text)


class EcgPaper(QWidget):
    """The whole sheet is magnified or shrunk, so boxes stay square and keep their meaning."""

    clicked = Signal(float)
    """Seconds into the strip."""

    def __init__(self, layout: str = "12×1") -> None:
        super().__init__()
        self.lead_layout, self.mm_per_mv = layout, 10.0
        self._strip: Recording | None = None
        self._overlay: Overlay | None = None
        self.setMinimumSize(240, 120)

    def show_strip(self, strip: Recording | None, overlay: Overlay | None = None) -> None:
        """`overlay` draws marks over the traces, on the strip's own clock."""
        self._strip, self._overlay = strip, overlay
        self.update()

    def sheet(self) -> Sheet:
        leads, duration_s = (self._strip.leads, self._strip.duration_s) if self._strip else ((), 10)
        shape = (leads, 0, duration_s, self.lead_layout, 25.0, self.mm_per_mv)
        rect = QRectF(self.rect())
        rows = len({panel.zero_y for panel in Sheet(rect, 1, *shape).panels})
        to_fit_width = self.width() / (MARGIN_MM + duration_s * 25 + 2)
        return Sheet(rect, min(to_fit_width, self.height() / (rows + 1) / _LEAST_MM_A_ROW), *shape)

    def paintEvent(self, event: QPaintEvent) -> None:
        sheet = self.sheet()
        with QPainter(self) as painter:
            if self._strip is None:
                sheet.paint_grid(painter, colours())
                return
            sheet.paint(painter, self._strip.read(), self._strip.fs, colours())
            if self._overlay:
                self._overlay(painter, sheet)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self.clicked.emit(self.sheet().time_at(event.position().x()))
