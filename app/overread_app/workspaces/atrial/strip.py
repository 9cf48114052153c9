"""The ECG about the cursor, with its beats, AF and APCs."""

from functools import partial

import pandas as pd
from PySide6.QtCore import QLineF, QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QColor, QPainter, QPen

from overread.atrial.p_waves import atrial_rows
from overread.ecg.recording import Recording
from overread.holter.trends import Landmarks
from overread.study.atrial import DOUBTFUL, REJECTED
from overread_app.plots.base import translucent
from overread_app.plots.colours import colours
from overread_app.plots.fitted_sheet import PULSE_MM, FittedSheet
from overread_app.plots.landmarks import LandmarkPainter
from overread_app.plots.paper import EcgPaper
from overread_app.plots.rhythm_marks import paint_beats
from overread_app.plots.sheet import MARGIN_MM, Sheet
from overread_app.reports.atrial_sections import AtrialView
from overread_app.widgets.controls import plain_tip
from overread_app.workspaces.atrial.apc_words import SIGNS, Standing, status_colours

SHOWN_S = 8.0
_LEAST_HEIGHT_MM = 42.0
_CLICK_REACH_S = 0.1


class Strip(EcgPaper):
    time_clicked = Signal(float)
    """Seconds into the recording."""
    apc_clicked = Signal(float)
    """The middle of its wave."""

    def __init__(self) -> None:
        super().__init__()
        self.setToolTip(
            plain_tip(
                "A sure APC is tinted, and a doubtful one has a dashed outline. Click one to see "
                "how it was found. The gain is the largest that fits, and the wheel zooms."
            )
        )
        self._start_s, self._apcs = 0.0, pd.DataFrame({"middle_s": []})
        self.clicked.connect(lambda at_s: self._click(self._start_s + at_s))

    def _click(self, time_s: float) -> None:
        away_s = (self._apcs["middle_s"] - time_s).abs()
        if self._strip and away_s.min() < _CLICK_REACH_S:
            self.apc_clicked.emit(self._apcs.at[away_s.idxmin(), "middle_s"])
        self.time_clicked.emit(time_s)

    def sheet(self) -> Sheet:
        plain = super().sheet()
        if self._strip is None:
            return plain
        rect, width_mm = plain.rect, MARGIN_MM + plain.duration_s * plain.mm_per_s + PULSE_MM
        px_per_mm = min(rect.width() / width_mm, rect.height() / _LEAST_HEIGHT_MM)
        sheet = FittedSheet(rect, px_per_mm, plain.leads, 0, plain.duration_s)
        return sheet.fitted_to(self._strip.read())

    def show_place(
        self, recording: Recording | None, view: AtrialView, cursor_s: float, *, centre: bool
    ) -> None:
        if recording is None:
            self.show_strip(None)
            return
        shown_s = min(SHOWN_S, recording.duration_s)
        if centre or not 0 <= cursor_s - self._start_s <= shown_s:
            self._start_s = min(max(cursor_s - shown_s / 2, 0), recording.duration_s - shown_s)
        first, rows = round(self._start_s * recording.fs), atrial_rows(recording.leads, 2)
        signal = recording.read(first, first + round(shown_s * recording.fs), rows)
        strip = Recording.from_array(signal, recording.fs, [recording.leads[row] for row in rows])
        table = view.atria.apcs.table
        self._apcs = table[table["middle_s"].between(self._start_s, self._start_s + shown_s)]
        self.show_strip(strip, partial(self._mark, view, cursor_s))

    def _mark(self, view: AtrialView, cursor_s: float, painter: QPainter, sheet: Sheet) -> None:
        ink, shown_s, metrics = colours(), sheet.duration_s, painter.fontMetrics()
        top, bottom = sheet.panels[0].top, sheet.panels[-1].bottom
        beats = view.beats.in_strip(self._start_s, shown_s)
        # The footer names episodes and APCs, and leaves its corner to the scale.
        right = sheet.rect.right() - metrics.horizontalAdvance(f"{sheet.scale_text}     ")
        corner = QPointF(min(right, sheet.x_of(shown_s)), sheet.rect.bottom())
        footer = QRectF(QPointF(sheet.x_of(0), bottom), corner)
        landmarks = LandmarkPainter(Landmarks(None, shown_s, episodes=beats.episodes), ink)
        landmarks.paint(painter, footer, 0, sheet.time_at(footer.right()), named=True)
        self._mark_apcs(painter, sheet, footer)
        paint_beats(painter, sheet, beats, ink)
        painter.setPen(translucent(ink.accent, 130))
        x = sheet.x_of(cursor_s - self._start_s)
        painter.drawLine(QLineF(x, top, x, bottom))

    def _mark_apcs(self, painter: QPainter, sheet: Sheet, footer: QRectF) -> None:
        """From the right, so that each knows whether its words have room."""
        metrics, free_to = painter.fontMetrics(), footer.right()
        for apc in self._apcs[::-1].itertuples():
            colour = status_colours(colours())[apc.status]
            left = sheet.x_of(apc.time_s - self._start_s)
            right = sheet.x_of(apc.time_s + apc.duration_ms / 1000 - self._start_s)
            box = QRectF(QPointF(left, sheet.panels[0].top), QPointF(right, footer.top()))
            painter.setPen(QPen(QColor(colour), 0, Qt.PenStyle.DashLine))
            if apc.status == DOUBTFUL:
                painter.drawRect(box)
            elif apc.status != REJECTED:
                painter.fillRect(box, translucent(colour, 55))
            for text in (Standing(apc.status, apc.doubt).brief, SIGNS[apc.status]):
                if left + metrics.horizontalAdvance(text) <= free_to:
                    painter.drawText(QPointF(left, footer.bottom() - metrics.descent()), text)
                    free_to = left - metrics.horizontalAdvance(" ")
                    break
