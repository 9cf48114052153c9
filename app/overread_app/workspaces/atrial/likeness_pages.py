"""The pages that compare APCs: families, the matrix, and the two groups."""

from PySide6.QtCore import QPointF, QRectF, Signal
from PySide6.QtGui import QMouseEvent, QPainter, QPaintEvent
from PySide6.QtWidgets import QToolTip, QWidget

from overread.atrial.likeness import ALL_LEADS, MOST_COMPARED
from overread.ecg.times import clock_text
from overread_app.plots.apc_waves import Gallery, Matrix
from overread_app.plots.colours import colours
from overread_app.reports.atrial_sections import METHOD, AtrialView, hundredths
from overread_app.widgets.chart_view import ChartView
from overread_app.widgets.controls import choice, column, label, row, tipped
from overread_app.widgets.table import FrameTable


class FamilyPage(QWidget):
    opened = Signal(int)

    def __init__(self) -> None:
        super().__init__()
        self._gallery: Gallery | None = None
        self.setAccessibleName("APCs by family")
        tipped(self, "Each wave spans 200 ms; the bold one is the mean. Click to list a family.")

    def show_view(self, view: AtrialView) -> None:
        self._gallery = view.gallery()
        self.update()

    def cards(self) -> dict[int, QRectF]:
        em = self.fontMetrics().height()
        return self._gallery.cards(QRectF(self.rect()), em) if self._gallery else {}

    def paintEvent(self, event: QPaintEvent) -> None:
        if self._gallery:
            with QPainter(self) as painter:
                self._gallery.paint(painter, QRectF(self.rect()), colours())

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        for family, card in self.cards().items():
            if card.contains(event.position()):
                self.opened.emit(family)


class MatrixView(QWidget):
    opened = Signal(float)
    """The middle of the APC whose row was clicked."""

    def __init__(self) -> None:
        super().__init__()
        self._shown: tuple[AtrialView, Matrix] | None = None
        self.setAccessibleName("Correlation matrix")
        self.setMouseTracking(True)

    def show_matrix(self, view: AtrialView, lead: str) -> None:
        self._shown = view, view.matrix(lead)
        self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        if self._shown:
            with QPainter(self) as painter:
                self._shown[1].paint(painter, QRectF(self.rect()), colours())

    def _pair_at(self, at: QPointF) -> tuple[list[float], float] | None:
        if self._shown is None:
            return None
        view, matrix = self._shown
        square = matrix.square(QRectF(self.rect()), self.fontMetrics().height())
        inside = (at - square.topLeft()) * len(view.compared) / square.width()
        if not 0 <= min(inside.x(), inside.y()) <= max(inside.x(), inside.y()) < len(view.compared):
            return None
        cell = int(inside.y()), int(inside.x())
        middles_s = view.counted.loc[view.compared[list(cell)], "middle_s"].tolist()
        return middles_s, float(matrix.correlation[cell])

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        text = ""
        if self._shown and (pair := self._pair_at(event.position())):
            times = " and ".join(clock_text(self._shown[0].start, at_s) for at_s in pair[0])
            text = f"{times}: r = {hundredths(pair[1])}"
        QToolTip.showText(event.globalPosition().toPoint(), text, self)

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        if pair := self._pair_at(event.position()):
            self.opened.emit(pair[0][0])


class MatrixPage(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self._view: AtrialView | None = None
        self.matrix = MatrixView()
        self.lead = choice([], "The lead in which waves are compared.", self._draw)
        about = label(
            "Each cell compares two APCs. Within a group they stand by family, so a focus shows as "
            f"a solid block. Up to {MOST_COMPARED} of each group are drawn, evenly over time. "
            "Click a row to see its APC.",
            "faint",
            wrap=True,
        )
        self.setLayout(row((self.matrix, 1), (column(row(self.lead, None), about, None), 1)))

    def show_view(self, view: AtrialView) -> None:
        self._view, kept = view, self.lead.currentText()
        self.lead.clear()
        self.lead.addItems([ALL_LEADS, *view.atria.apcs.leads])
        self.lead.setCurrentText(kept)
        self._draw(self.lead.currentText())

    def _draw(self, lead: str) -> None:
        if self._view:
            self.matrix.show_matrix(self._view, lead)


class ComparisonPage(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.charts = [tipped(ChartView(), METHOD) for _ in range(2)]
        self.tables = [FrameTable(METHOD) for _ in range(2)]
        for table in self.tables:
            table.setFixedHeight(round(5.3 * table.verticalHeader().defaultSectionSize()))
        sides = zip(self.charts, self.tables, (3, 2), strict=True)
        self.setLayout(row(*((column((chart, 1), table), share) for chart, table, share in sides)))

    def show_view(self, view: AtrialView) -> None:
        for shown, chart in zip(self.charts, view.charts(), strict=True):
            shown.show_chart(chart)
        listings = view.by_correlation(), view.by_prematurity()
        for table, listing in zip(self.tables, listings, strict=True):
            table.show_frame(listing.frame, listing.titles, dict.fromkeys(listing.formats, 2))
