"""How an APC was uncovered, as in the paper's figure 2, for any QPainter. Sizes follow its font."""

from dataclasses import dataclass

import numpy as np
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QFontMetricsF, QPainter, QPen

from overread.atrial.apcs import MEMBERS, Apcs
from overread.atrial.subtraction import Subtraction, subtraction
from overread.ecg.arrays import Floats
from overread.ecg.recording import Recording
from overread_app.plots.base import translucent
from overread_app.plots.colours import Colours
from overread_app.plots.fitted_sheet import gain_to_fit
from overread_app.plots.polylines import polylines
from overread_app.plots.sheet import Sheet

MM_PER_S = 50.0
AFTER_QRS_MS = 100.0
"""The residue is drawn from here on, or from just before an APC that comes sooner."""
_BEAT_SHARE = 0.6
"""Of the height. The rest is the residue's."""
_MOST_BEAT_MM_MV, _MOST_RESIDUE_MM_MV = 40.0, 120.0
_LEAST_HEIGHT_MM = 36.0
_Align = Qt.AlignmentFlag


@dataclass(frozen=True)
class Lane:
    """Waves on ECG paper, under a row for their title and scale."""

    sheet: Sheet
    zero_y: float

    def y_of(self, wave_uv: Floats) -> Floats:
        return self.zero_y - wave_uv * self.sheet.px_per_uv


@dataclass(frozen=True, eq=False)
class SubtractionFigure:
    """A card a lead: the whole beat over its template, and beneath them the residue, magnified.

    Each has a gain of its own, so the QRS is whole and the P wave is large.
    """

    leads: list[str]
    waves: Subtraction
    span_ms: tuple[float, float]
    """Of the APC."""

    @classmethod
    def of(cls, recording: Recording, found: Apcs, row: int, most: int = 2) -> "SubtractionFigure":
        """In the `most` leads where this APC is tallest."""
        apc, heights_uv = found.table.loc[row], np.ptp(found.waves_uv[row], axis=1)
        leads = [found.leads[each] for each in sorted(np.argsort(-heights_uv)[:most])]
        rows, times_s = list(map(recording.leads.index, leads)), apc[["beat_s", *MEMBERS]].tolist()
        waves = subtraction(recording, rows, times_s, apc["stop_ms"], apc["template_stop_ms"])
        onset_ms = 1000 * (apc["time_s"] - apc["beat_s"])
        return cls(leads, waves, (onset_ms, onset_ms + apc["duration_ms"]))

    def residue_uv(self, lead: int) -> Floats:
        from_ms = min(AFTER_QRS_MS, self.span_ms[0] - 20)
        return np.where(self.waves.time_ms >= from_ms, self.waves.residue_uv[lead], np.nan)

    def lanes(self, rect: QRectF, em: float, lead: int) -> tuple[Lane, Lane]:
        """The beat's and the residue's, in this lead's share of `rect`."""
        wide = (rect.width() + em / 2) / len(self.leads)
        card = QRectF(rect.left() + lead * wide, rect.top(), wide - em / 2, rect.height())
        duration_s, head = float(np.ptp(self.waves.time_ms)) / 1000, 1.25 * em
        high = max(card.height() - 2 * head, em)
        px_per_mm = min(max(card.width(), em) / (duration_s * MM_PER_S), high / _LEAST_HEIGHT_MM)

        def lane(top: float, share: float, shown_uv: Floats, most_mm_mv: float) -> Lane:
            paper = QRectF(card.left(), top + head, card.width(), share * high)
            known_uv = shown_uv[np.isfinite(shown_uv)]
            low_uv, high_uv = (known_uv.min(), known_uv.max()) if len(known_uv) else (0, 0)
            gain = gain_to_fit(high_uv - low_uv, paper.height() / px_per_mm - 1, most_mm_mv)
            sheet = Sheet(paper, px_per_mm, (), 0, duration_s, mm_per_s=MM_PER_S, mm_per_mv=gain)
            return Lane(sheet, paper.center().y() + (low_uv + high_uv) / 2 * sheet.px_per_uv)

        both_uv = np.r_[self.waves.beat_uv[lead], self.waves.template_uv[lead]]
        beat = lane(card.top(), _BEAT_SHARE, both_uv, _MOST_BEAT_MM_MV)
        below = beat.sheet.rect.bottom()
        return beat, lane(below, 1 - _BEAT_SHARE, self.residue_uv(lead), _MOST_RESIDUE_MM_MV)

    def paint(self, painter: QPainter, rect: QRectF, ink: Colours) -> None:
        em, waves = QFontMetricsF(painter.font()).height(), self.waves
        solid = QPen(QColor(ink.trace), em / 14)
        dashed = QPen(QColor(ink.nth(1)), em / 12, Qt.PenStyle.DashLine)
        for lead, name in enumerate(self.leads):
            beat, residue = self.lanes(rect, em, lead)
            titles = [
                (f"{name}   ", ink.text),
                ("— beat   ", ink.trace),
                ("- - template", ink.nth(1)),
            ]
            _paint_head(painter, beat.sheet, titles, f"{beat.sheet.mm_per_mv:g} mm/mV", ink)
            drawn = [(waves.template_uv[lead], dashed), (waves.beat_uv[lead], solid)]
            self._paint_lane(painter, beat, drawn, ink)
            titles = [("Residue", ink.accent)]
            _paint_head(painter, residue.sheet, titles, residue.sheet.scale_text, ink)
            drawn = [(self.residue_uv(lead), QPen(QColor(ink.accent), em / 9))]
            self._paint_lane(painter, residue, drawn, ink)

    def _paint_lane(
        self, painter: QPainter, lane: Lane, drawn: list[tuple[Floats, QPen]], ink: Colours
    ) -> None:
        sheet, time_ms = lane.sheet, self.waves.time_ms
        paper, middle_ms = sheet.rect, (time_ms[0] + time_ms[-1]) / 2
        px_per_ms = MM_PER_S * sheet.px_per_mm / 1000
        x = paper.center().x() + (time_ms - middle_ms) * px_per_ms
        left, right = np.interp(self.span_ms, time_ms, x).tolist()
        painter.save()
        painter.setClipRect(paper)
        sheet.paint_grid(painter, ink)
        tint = QRectF(QPointF(left, paper.top()), QPointF(right, paper.bottom()))
        painter.fillRect(tint, translucent(ink.accent, 40))
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        for wave_uv, pen in drawn:
            painter.setPen(pen)
            for line in polylines(x, lane.y_of(wave_uv), np.isfinite(wave_uv)):
                painter.drawPolyline(line)
        painter.restore()


def _paint_head(
    painter: QPainter, sheet: Sheet, titles: list[tuple[str, str]], scale: str, ink: Colours
) -> None:
    """Above the paper. Titles are text and colour, and those that would meet the scale give way."""
    metrics, paper = QFontMetricsF(painter.font()), sheet.rect
    high = 1.15 * metrics.height()
    box = QRectF(paper.left(), paper.top() - high, paper.width(), high)
    painter.setPen(QColor(ink.faint))
    painter.drawText(box, int(_Align.AlignRight | _Align.AlignVCenter), scale)
    for text, colour in titles:
        if metrics.horizontalAdvance(f"{text} {scale}") > box.width():
            break
        painter.setPen(QColor(colour))
        painter.drawText(box, int(_Align.AlignLeft | _Align.AlignVCenter), text)
        box.setLeft(box.left() + metrics.horizontalAdvance(text))
