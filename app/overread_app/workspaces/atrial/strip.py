"""The ECG about the cursor, with its beats, AF and APCs."""

from functools import partial

from PySide6.QtCore import QLineF, QRectF, Signal
from PySide6.QtGui import QColor, QPainter

from overread.atrial.p_waves import atrial_rows
from overread.ecg.recording import Recording
from overread.holter.trends import Landmarks
from overread.study.atrial import REJECTED
from overread_app.plots.base import translucent
from overread_app.plots.colours import colours
from overread_app.plots.landmarks import LandmarkPainter
from overread_app.plots.paper import EcgPaper
from overread_app.plots.rhythm_marks import paint_beats
from overread_app.plots.sheet import FOOTER_MM, HEADER_MM, Sheet
from overread_app.reports.atrial_sections import AtrialView
from overread_app.widgets.controls import plain_tip

SHOWN_S = 8.0


class Strip(EcgPaper):
    time_clicked = Signal(float)
    """Seconds into the recording."""

    def __init__(self) -> None:
        super().__init__()
        self.setToolTip(plain_tip("APCs are tinted, and AF has a band. A click moves the cursor."))
        self._start_s = 0.0
        self.clicked.connect(lambda at_s: self.time_clicked.emit(self._start_s + at_s))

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
        self.show_strip(strip, partial(self._mark, view, cursor_s))

    def _mark(self, view: AtrialView, cursor_s: float, painter: QPainter, sheet: Sheet) -> None:
        ink, mm, start_s, shown_s = colours(), sheet.px_per_mm, self._start_s, sheet.duration_s
        top, bottom = sheet.rect.top() + HEADER_MM * mm, sheet.rect.bottom() - FOOTER_MM * mm
        beats, table = view.beats.in_strip(start_s, shown_s), view.atria.apcs.table
        near = table[table["time_s"].between(start_s, start_s + shown_s)]
        for apc in near[near["status"] != REJECTED].itertuples():
            left = sheet.x_of(apc.time_s - start_s)
            box = QRectF(left, top, apc.duration_ms / 1000 * sheet.mm_per_s * mm, bottom - top)
            painter.fillRect(box, translucent(ink.accent, 55 if apc.counted else 22))
        high = painter.fontMetrics().height()
        band = QRectF(sheet.x_of(0), bottom - high, sheet.x_of(shown_s) - sheet.x_of(0), high)
        marks = Landmarks(None, shown_s, episodes=beats.episodes)
        LandmarkPainter(marks, ink).paint(painter, band, 0, shown_s, named=True)
        paint_beats(painter, sheet, beats, ink)
        painter.setPen(QColor(ink.accent))
        x = sheet.x_of(cursor_s - start_s)
        painter.drawLine(QLineF(x, top, x, bottom))
