"""The listed ECGs as a row of small pictures. Only those in view cost anything."""

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QLineF, QRectF, Qt, Signal
from PySide6.QtGui import (
    QColor,
    QKeyEvent,
    QMouseEvent,
    QPainter,
    QPaintEvent,
    QPen,
    QResizeEvent,
    QWheelEvent,
)
from PySide6.QtWidgets import QAbstractScrollArea

from overread.ecg.arrays import Floats
from overread.quality.catalogue import lead_column
from overread_app.plots.colours import colours
from overread_app.plots.sheet import extremes
from overread_app.widgets.controls import plain_tip
from overread_app.workspaces.quality.linked import Linked, value_text
from overread_app.workspaces.quality.previews import Preview, Previews

_LEAST_WIDTH_PX = 260
_LEAST_SPAN_UV = 1000.0
"""Traces are scaled to fit, but no further than this, so that a flat lead looks flat."""
_STEPS = {Qt.Key.Key_Left: -1, Qt.Key.Key_Right: 1, Qt.Key.Key_Up: -1, Qt.Key.Key_Down: 1}
_ADVICE = "Drag across a plot, click a bucket or pick rows of the table to list ECGs here."


def _paint_traces(painter: QPainter, area: QRectF, traces: Floats) -> None:
    """Rows on one scale."""
    present = traces[np.isfinite(traces)]
    if not len(present):
        return
    middle, span = (present.max() + present.min()) / 2, max(np.ptp(present), _LEAST_SPAN_UV)
    for trace in traces:
        index, values = extremes(trace, int(len(trace) / max(area.width(), 1)))
        x = area.left() + index / len(trace) * area.width()
        y = area.center().y() - (values - middle) / span * (area.height() - 4)
        painter.drawPath(pg.arrayToQPath(x, y.astype(float), connect="finite"))


class Thumbnails(QAbstractScrollArea):
    moved = Signal()
    """Another ECG is the current one."""

    def __init__(self, linked: Linked) -> None:
        super().__init__()
        self._linked = linked
        self._previews = Previews(linked, "quality thumbnails", self.viewport().update)
        self._rows, self.current = linked.rows, 0
        """`current` is a place in the selection."""
        self.setMinimumHeight(130)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOn)
        self.setToolTip(
            plain_tip(
                "Lead II, the noisiest other lead, and the median beats with QRS onset and T end, "
                "each scaled to fit. Left and Right move; a double click opens."
            )
        )

    @property
    def current_row(self) -> int | None:
        return int(self._rows[self.current]) if len(self._rows) else None

    @property
    def _across(self) -> int:
        return max(self.viewport().width() // _LEAST_WIDTH_PX, 1)

    def catch_up(self) -> None:
        if self._rows is not self._linked.listed.rows:
            self._rows, self.current = self._linked.listed.rows, 0
            self.horizontalScrollBar().setValue(0)
        self.horizontalScrollBar().setRange(0, max(len(self._rows) - self._across, 0))
        self.horizontalScrollBar().setPageStep(self._across)
        self.viewport().update()

    def resizeEvent(self, event: QResizeEvent) -> None:
        self.catch_up()

    def wheelEvent(self, event: QWheelEvent) -> None:
        self.horizontalScrollBar().event(event)

    def _go(self, place: int) -> None:
        self.current, bar = (
            min(max(place, 0), max(len(self._rows) - 1, 0)),
            self.horizontalScrollBar(),
        )
        bar.setValue(min(max(bar.value(), self.current - self._across + 1), self.current))
        self.viewport().update()
        self.moved.emit()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if step := _STEPS.get(Qt.Key(event.key())):
            self._go(self.current + step)
        else:
            event.ignore()

    def mousePressEvent(self, event: QMouseEvent) -> None:
        along = int(event.position().x() * self._across / self.viewport().width())
        self._go(self.horizontalScrollBar().value() + along)

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        self._linked.review(self.current_row)

    def paintEvent(self, event: QPaintEvent) -> None:
        if self._rows is not self._linked.listed.rows:
            self.catch_up()
        first, whole = self.horizontalScrollBar().value(), QRectF(self.viewport().rect())
        rows, width = (
            self._rows[first : first + self._across].tolist(),
            whole.width() / self._across,
        )
        with QPainter(self.viewport()) as painter:
            if not rows:
                painter.setPen(QColor(colours().faint))
                painter.drawText(whole, Qt.AlignmentFlag.AlignCenter, _ADVICE)
            for along, (row, preview) in enumerate(zip(rows, self._previews.of(rows), strict=True)):
                card = QRectF(along * width, 0, width, whole.height()).adjusted(3, 3, -3, -3)
                self._paint_card(painter, card, row, preview, first + along == self.current)

    def _paint_card(
        self, painter: QPainter, card: QRectF, row: int, preview: Preview | None, current: bool
    ) -> None:
        linked, ink, metrics = self._linked, colours(), painter.fontMetrics()
        painter.setRenderHint(QPainter.RenderHint.Antialiasing, False)
        painter.fillRect(card, QColor(ink.paper))
        painter.setPen(QPen(QColor(ink.accent if current else ink.border), 2 if current else 1))
        painter.drawRect(card)
        inner, bucket = card.adjusted(5, 2, -5, -2), linked.cell(row, "bucket")
        reading = linked.listed.reading
        value = value_text(linked.value(row, reading), reading)
        placed = " · ".join(filter(None, (linked.badge(bucket), linked.cell(row, "rule"))))
        side = Qt.AlignmentFlag
        for text, colour, room, where in (
            (linked.name_of(row), ink.text, 0, side.AlignTop),
            (placed, linked.ink(bucket), metrics.horizontalAdvance(value) + 8, side.AlignBottom),
            (value, ink.text, 0, side.AlignBottom | side.AlignRight),
        ):
            painter.setPen(QColor(colour))
            # A name's end tells replicates apart.
            cut = Qt.TextElideMode.ElideRight if room else Qt.TextElideMode.ElideMiddle
            fitted = metrics.elidedText(text, cut, int(inner.width() - room))
            painter.drawText(inner, where, fitted)
        if preview:
            picture = inner.adjusted(0, metrics.height(), 0, -metrics.height())
            self._paint_picture(painter, picture, row, preview)

    def _leads(self, row: int, leads: tuple[str, ...]) -> list[str]:
        """II, and the lead that the metric names or else the noisiest. A dead one has no noise."""
        table = self._linked.table
        first = "II" if "II" in leads else leads[0]
        others = [lead for lead in leads if lead != first]

        def badness(lead: str) -> float:
            columns = [lead_column(name, lead) for name in ("noise_uv", "jump_uv")]
            if columns[1] not in table or np.isnan(table[columns[1]].iat[row]):
                return np.inf
            return float(np.nanmax([table[name].iat[row] for name in columns if name in table]))

        named = [lead for lead in others if lead in self._linked.listed.reading.leads]
        return [first, max(named or others, key=badness)] if others else [first]

    def _paint_picture(self, painter: QPainter, area: QRectF, row: int, preview: Preview) -> None:
        ink, strip, median = colours(), preview.ecg.strip, preview.ecg.median
        painter.setRenderHint(QPainter.RenderHint.Antialiasing, True)
        leads, beat_px = self._leads(row, strip.leads), area.width() * 0.3
        height = area.height() / len(leads)
        for place, lead in enumerate(leads):
            lane = QRectF(
                area.left(), area.top() + place * height, area.width() - beat_px - 6, height
            )
            painter.setPen(QColor(ink.faint))
            painter.drawText(lane, Qt.AlignmentFlag.AlignVCenter, lead[:4])
            painter.setPen(QPen(QColor(ink.trace), 0))
            _paint_traces(
                painter, lane.adjusted(28, 0, 0, 0), strip.read(rows=[strip.leads.index(lead)])
            )
        if median is None:
            return
        beat = area.adjusted(area.width() - beat_px, 0, 0, 0)
        _paint_traces(painter, beat, median.signal_uv)
        painter.setPen(QPen(QColor(ink.accent), 0))
        for at_ms in (preview.calipers.qrs_onset_ms, preview.calipers.t_end_ms):
            if at_ms is not None:
                x = float(np.interp(at_ms, median.times_ms[[0, -1]], [beat.left(), beat.right()]))
                painter.drawLine(QLineF(x, beat.top(), x, beat.bottom()))
