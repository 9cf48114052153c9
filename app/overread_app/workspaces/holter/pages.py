"""Where each moment lies on the full disclosure, and how a screenful is drawn."""

from dataclasses import dataclass, replace

import numpy as np
from PySide6.QtCore import QPointF, QRectF
from PySide6.QtGui import QColor, QPainter

from overread.ecg.beats import Beats
from overread.ecg.recording import Recording
from overread.ecg.times import clock_text
from overread_app.plots.base import translucent
from overread_app.plots.colours import colours
from overread_app.plots.landmarks import LandmarkPainter
from overread_app.plots.rhythm_marks import paint_beats, paint_clock
from overread_app.plots.sheet import FOOTER_MM, HEADER_MM, MARGIN_MM, Sheet

SPEEDS_MM_S = (6.25, 12.5, 25.0, 50.0, 100.0)
_LEAST_MM_A_LEAD = 11.0
_LEAST_SHRINK = 0.6
_PAGE_ROW_MM, _CLOCK_MM = 13.0, 7.0
_LONGEST_ROW_S = 60.0
_LONGEST_PAGE_S = 300.0


@dataclass(frozen=True)
class Scale:
    rows: tuple[int, ...]
    """The leads shown."""
    mm_per_s: float = 25.0
    mm_per_mv: float = 10.0
    page: bool = False
    """The first lead alone, line under line."""


def sheets(
    rect: QRectF, px_per_mm: float, leads: list[str], scale: Scale, start_s: float
) -> list[Sheet]:
    """One, or on a page one for each line. Many leads shrink the paper, so boxes stay square."""
    if not scale.page:
        to_fit = rect.height() / (HEADER_MM + FOOTER_MM + len(leads) * _LEAST_MM_A_LEAD)
        px_per_mm *= min(max(to_fit / px_per_mm, _LEAST_SHRINK), 1)
    # A very wide window magnifies the paper, so that a frame never reads much.
    px_per_mm = max(px_per_mm, rect.width() / (MARGIN_MM + _LONGEST_ROW_S * scale.mm_per_s))
    row_s = (rect.width() / px_per_mm - MARGIN_MM) / scale.mm_per_s
    whole = Sheet(rect, px_per_mm, leads, start_s, row_s, "12×1", scale.mm_per_s, scale.mm_per_mv)
    if not scale.page:
        return [whole]
    # The clock times need a wider margin.
    left, row_s = rect.left() + _CLOCK_MM * px_per_mm, row_s - _CLOCK_MM / scale.mm_per_s
    room = rect.height() - FOOTER_MM * px_per_mm
    lines = max(int(min(room / px_per_mm / _PAGE_ROW_MM, _LONGEST_PAGE_S / row_s)), 1)
    return [
        replace(
            whole,
            rect=QRectF(left, rect.top() + line * room / lines, rect.right() - left, room / lines),
            duration_s=row_s,
            leads=leads[:1],
            start_s=start_s + line * row_s,
        )
        for line in range(lines)
    ]


def span_rect(sheet: Sheet, start_s: float, end_s: float) -> QRectF:
    """The part of a span that lies on this sheet; it has no width where there is none."""
    ends = np.clip([start_s, end_s], sheet.start_s, sheet.start_s + sheet.duration_s).tolist()
    left, right = sorted(map(sheet.x_of, ends))
    return QRectF(left, sheet.rect.top(), right - left, sheet.rect.height())


def paint_screen(
    painter: QPainter,
    rect: QRectF,
    lines: list[Sheet],
    scale: Scale,
    recording: Recording,
    beats: Beats,
    landmarks: LandmarkPainter,
) -> None:
    ink, fs, whole = colours(), recording.fs, replace(lines[0], rect=rect)
    whole.paint_grid(painter, ink)
    for sheet in lines:
        end_s = sheet.start_s + sheet.duration_s
        below_labels = span_rect(sheet, sheet.start_s, end_s)
        below_labels.setTop(below_labels.top() + painter.fontMetrics().height())
        below_labels.setBottom(
            min(below_labels.bottom(), rect.bottom() - FOOTER_MM * sheet.px_per_mm)
        )
        landmarks.paint(painter, below_labels, sheet.start_s, end_s, named=True)
        first = round(sheet.start_s * fs)
        signal = recording.read(first, round(end_s * fs) + 1, scale.rows[: len(sheet.leads)])
        # On the samples' own clock, so that a trace never slips against its labels.
        shift = sheet.x_of(first / fs) - sheet.x_of(sheet.start_s)
        replace(sheet, rect=sheet.rect.translated(shift, 0)).paint_traces(
            painter, signal, fs, ink.trace
        )
        if not scale.page:
            label_row = QRectF(rect.topLeft(), QPointF(rect.right(), below_labels.top() + 2))
            painter.fillRect(label_row, translucent(ink.paper, 215))
        elif sheet.start_s < recording.duration_s:
            painter.setPen(QColor(ink.faint))
            at = QPointF(2, sheet.panels[0].zero_y)
            painter.drawText(at, clock_text(landmarks.marks.start, sheet.start_s))
        paint_beats(painter, sheet, beats, ink, only_unusual=scale.page)
    if scale.page:
        whole.paint_scale(painter, ink, f"{whole.leads[0]}   ")
    else:
        whole.paint_legend(painter, ink)
        paint_clock(painter, whole, landmarks.marks, ink)
