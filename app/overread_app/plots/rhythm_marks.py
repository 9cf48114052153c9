"""Beat labels, RR intervals and clock times on a sheet of ECG paper, for any QPainter."""

import math
from datetime import datetime, time

import numpy as np
from PySide6.QtCore import QLineF, QPointF
from PySide6.QtGui import QColor, QPainter

from overread.ecg.beats import Beats
from overread.ecg.leads import independent
from overread.ecg.times import clock_at, clock_text, dated, moment_text
from overread.holter.cycles import Cycles
from overread.holter.trends import Landmarks
from overread_app.plots.base import CLOCK_STEPS_S
from overread_app.plots.colours import Colours
from overread_app.plots.sheet import Sheet

_USUAL_LEADS = ("II", "V2", "V5")


def rhythm_leads(leads: tuple[str, ...]) -> list[int]:
    """Up to three that look at the heart from different sides, the best for rhythm first."""
    if all(lead in leads for lead in _USUAL_LEADS):
        return [leads.index(lead) for lead in _USUAL_LEADS]
    rows = range(len(leads)) if len(leads) <= 3 else independent(leads)
    return sorted(rows, key=lambda row: leads[row] not in ("II", "MLII"))[:3]


def beats_on(sheet: Sheet, beats: Beats, before: int = 0) -> Beats:
    """With this many of the beats before the sheet begins."""
    ends = [
        math.ceil(at_s * beats.fs) for at_s in (sheet.start_s, sheet.start_s + sheet.duration_s)
    ]
    first, stop = np.searchsorted(beats.sample, ends)
    return beats.select(slice(max(first - before, 0), stop))


def paint_beats(
    painter: QPainter, sheet: Sheet, beats: Beats, ink: Colours, *, only_unusual: bool = False
) -> None:
    """Labels along the top, and between them each RR interval (ms) that has room."""
    metrics, shown = painter.fontMetrics(), beats_on(sheet, beats)
    y, letter = sheet.rect.top() + metrics.ascent() * 1.1, metrics.horizontalAdvance("N")
    plain, bold = painter.font(), painter.font()
    bold.setBold(True)
    for time_s, label in zip(shown.time_s.tolist(), shown.label.tolist(), strict=True):
        if label != "N" or not only_unusual:
            painter.setFont(plain if label == "N" else bold)
            painter.setPen(QColor(ink.text if label == "N" else ink.of_label(label)))
            painter.drawText(QPointF(sheet.x_of(time_s) - letter / 2, y), label)
    painter.setFont(plain)
    if only_unusual:
        return
    painter.setPen(QColor(ink.faint))
    near = beats_on(sheet, beats, before=1).in_strip(0, sheet.start_s + sheet.duration_s + 1)
    cycles = Cycles.of(near)
    for time_s, rr_s in zip(cycles.time_s.tolist(), cycles.rr_s.tolist(), strict=True):
        if math.isfinite(rr_s):
            text, right = f"{1000 * rr_s:.0f}", sheet.x_of(time_s)
            left, width = (
                sheet.x_of(max(time_s - rr_s, sheet.start_s)),
                metrics.horizontalAdvance(text),
            )
            if right - left > width + 1.6 * letter:
                painter.drawText(QPointF((left + right - width) / 2, y), text)
            elif time_s - rr_s >= sheet.start_s and sheet.mm_per_s >= 25:
                painter.drawText(QPointF((left + right - width) / 2, y + metrics.ascent()), text)


def paint_clock(painter: QPainter, sheet: Sheet, marks: Landmarks, ink: Colours) -> None:
    """Along the bottom, leaving the right-hand corner to the scale."""
    metrics, rect = painter.fontMetrics(), sheet.rect
    width = metrics.horizontalAdvance("00:00:00")
    least_step_s = 2 * width / (sheet.mm_per_s * sheet.px_per_mm)
    last_x = rect.right() - metrics.horizontalAdvance("12.5 mm/s   2.5 mm/mV") - 1.3 * width
    painter.setPen(QColor(ink.faint))
    for time_s, text in clock_ticks(
        marks.start, sheet.start_s, sheet.time_at(last_x), least_step_s
    ):
        x = sheet.x_of(time_s)
        painter.drawLine(QLineF(x, rect.bottom() - metrics.ascent(), x, rect.bottom()))
        painter.drawText(QPointF(x + sheet.px_per_mm, rect.bottom() - metrics.descent()), text)


def clock_ticks(
    start: datetime | None, from_s: float, to_s: float, least_step_s: float
) -> list[tuple[float, str]]:
    """Round times of the clock, as seconds into the recording and as text."""
    step_s = next((step for step in CLOCK_STEPS_S if step >= least_step_s), CLOCK_STEPS_S[-1])
    past_s = (start - datetime.combine(start, time(), start.tzinfo)).total_seconds() if start else 0
    first_s = math.ceil((from_s + past_s) / step_s) * step_s - past_s
    ticks = []
    for time_s in np.arange(first_s, to_s + 1e-6, step_s).tolist():
        text = clock_text(start, time_s + 1e-4)
        if start and step_s >= CLOCK_STEPS_S[-2] and text == "00:00:00":
            day = clock_at(start, time_s + 1)
            ticks.append((time_s, f"{day:%m-%d}" if dated(day) else moment_text(day)[:-9]))
        else:
            ticks.append((time_s, text[:-3] if step_s >= 60 else text))
    return ticks
