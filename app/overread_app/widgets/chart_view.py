"""A chart on the screen, whose points can be clicked."""

from PySide6.QtCore import QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QMouseEvent, QPainter, QPaintEvent
from PySide6.QtWidgets import QToolTip, QWidget

from overread.ecg.words import counted
from overread_app.plots.chart import Chart, Drawing, Series
from overread_app.plots.colours import colours
from overread_app.widgets.controls import number_text, plain_tip


class ChartView(QWidget):
    picked = Signal(object)
    """What is `Behind` the point that was clicked."""

    def __init__(self) -> None:
        super().__init__()
        self.chart = Chart("", "", "", ())
        self._hovered: tuple[Series, int] | None = None
        self.setMinimumSize(200, 140)
        self.setMouseTracking(True)

    def show_chart(self, chart: Chart) -> None:
        self.chart = chart
        self.setAccessibleName(chart.title)
        self.update()

    def drawing(self) -> Drawing:
        return Drawing(self.chart, QRectF(self.rect()), self.font(), colours())

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            self.drawing().paint(painter)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        found = self.drawing().point_near(event.position())
        if found != self._hovered:
            self._hovered = found
            self.setCursor(Qt.CursorShape.PointingHandCursor) if found else self.unsetCursor()
            QToolTip.showText(event.globalPosition().toPoint(), self._tip(event.position()), self)

    def _tip(self, at: QPointF) -> str:
        series, number = self.drawing().point_near(at) or (None, 0)
        if series is None or series.behind is None:
            return ""
        behind, value = series.behind(number), number_text(series.y[number], 1)
        return plain_tip(
            f"{behind.title}\n{self.chart.y_title}: {value}\n"
            f"Click for {counted(len(behind.ecgs), 'ECG')}."
        )

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        series, number = self.drawing().point_near(event.position()) or (None, 0)
        if event.button() == Qt.MouseButton.LeftButton and series and series.behind:
            self.picked.emit(series.behind(number))
