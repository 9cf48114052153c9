"""ECGs on a grid, for comparing: two templates overlaid, and a strip with its beats' marks."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from PySide6.QtCore import QLineF, QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPaintEvent, QPen
from PySide6.QtWidgets import QWidget

from overread.bins.correction import STRIP_S, MarkedStrip
from overread.ecg.arrays import Floats
from overread.ecg.calipers import Calipers
from overread.ecg.median import MedianBeat
from overread_app.plots.base import translucent
from overread_app.plots.beat_traces import Frame, paint_grid, paint_wave, waves_of
from overread_app.plots.colours import colours
from overread_app.plots.polylines import polylines
from overread_app.widgets.controls import number_text, tipped

WHOLE_BEAT, QRS, T_WAVE = "Whole beat", "QRS", "End of T"
_BOXES_UV = (2, 5, 10, 20, 25, 40, 50, 80, 100, 125, 150, 200, 250, 300, 400, 500, 1000, 2000)
_FILLED_SHARE = 0.9
_BEAT_REACH_MS = 250.0
_USUAL_QRS_MS, _USUAL_T_END_MS = (-50.0, 50.0), 350.0
_LEFT, _RIGHT = Qt.AlignmentFlag.AlignLeft, Qt.AlignmentFlag.AlignRight


def _fitted(rect: QRectF, span_ms: tuple[float, float], box_ms: float, shown_uv: Floats) -> Frame:
    """At the greatest round gain that cuts nothing off."""
    known_uv = shown_uv[np.isfinite(shown_uv)]
    low_uv, high_uv = (known_uv.min(), known_uv.max()) if len(known_uv) else (0, 0)
    middle = (sum(span_ms) / 2, float(low_uv + high_uv) / 2)
    frames = [Frame(rect, *middle, span_ms[1] - span_ms[0], box_ms, each) for each in _BOXES_UV]
    fitting = (each for each in frames if _FILLED_SHARE * each.span_uv >= high_uv - low_uv)
    return next(fitting, frames[-1])


class _Paper(QWidget):
    def __init__(self, tip: str) -> None:
        super().__init__()
        tipped(self, tip)
        self.setMinimumSize(140, 80)

    def area(self, lines: int = 1) -> QRectF:
        """Under so many lines of words."""
        return QRectF(self.rect()).adjusted(0, lines * self.fontMetrics().height() + 2, 0, 0)

    def paint_paper(self, painter: QPainter, frame: Frame, title: str) -> None:
        ink, words = colours(), QRectF(self.rect()).adjusted(4, 0, -4, 0)
        painter.fillRect(self.rect(), QColor(ink.surface))
        paint_grid(painter, frame, ink, 5)
        painter.setPen(QColor(ink.text))
        painter.drawText(words, _LEFT, title)
        painter.setPen(QColor(ink.faint))
        painter.drawText(words, _RIGHT, frame.scale_text)
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)


@dataclass(frozen=True, eq=False)
class Drawn:
    name: str
    waveform: MedianBeat
    calipers: Calipers


class Overlay(_Paper):
    """The first template is broad and pale, and the second thin and dark over it."""

    def __init__(self, part: str) -> None:
        super().__init__("Both are timed from the QRS apex. Upright lines are automatic calipers.")
        self._part, self._lead = part, ""
        self.templates: Sequence[Drawn | None] = ()

    def show_templates(self, templates: Sequence[Drawn | None], lead: str) -> None:
        self.templates, self._lead = templates, lead
        self.update()

    def _span_ms(self) -> tuple[float, float]:
        placed = [each.calipers.placed() for each in self.templates if each]

        def places_ms(name: str, usual_ms: float) -> list[float]:
            return [each[name] for each in placed if name in each] or [usual_ms]

        onset_ms = min(places_ms("qrs_onset_ms", _USUAL_QRS_MS[0]))
        ends_ms = places_ms("t_end_ms", _USUAL_T_END_MS)
        if self._part == QRS:
            return onset_ms - 25, max(places_ms("qrs_end_ms", _USUAL_QRS_MS[1])) + 25
        if self._part == T_WAVE:
            return min(ends_ms) - 150, max(ends_ms) + 50
        return onset_ms - 220, max(ends_ms) + 100

    def paintEvent(self, event: QPaintEvent) -> None:
        ink, span_ms = colours(), self._span_ms()
        pens = (QPen(translucent(ink.nth(1), 150), 4), QPen(QColor(ink.trace), 1.3))
        waves = [
            (each, pen, wave_uv)
            for each, pen in zip(self.templates, pens, strict=False)
            if each and (wave_uv := waves_of(each.waveform).get(self._lead)) is not None
        ]
        shown_uv = [
            wave_uv[slice(*each.waveform.times_ms.searchsorted(span_ms))]
            for each, _, wave_uv in waves
        ]
        box_ms = 40 if self._part == WHOLE_BEAT else 10
        frame = _fitted(self.area(), span_ms, box_ms, np.concatenate([[], *shown_uv]))
        with QPainter(self) as painter:
            self.paint_paper(painter, frame, f"{self._part}, {self._lead}")
            painter.setClipRect(frame.rect)
            for number, (each, pen, wave_uv) in enumerate(waves):
                x = frame.x_of(0) + each.waveform.times_ms * frame.px_per_ms
                y = frame.y_of(0) - wave_uv * frame.px_per_uv
                painter.setPen(pen)
                for line in polylines(x, y, np.isfinite(y)):
                    painter.drawPolyline(line)
                self._paint_calipers(painter, frame, each, y)
                if self._part == WHOLE_BEAT:
                    self._paint_key(painter, frame, each.name, number)
            if not waves:
                painter.drawText(frame.rect, Qt.AlignmentFlag.AlignCenter, "No beat in this lead")

    def _paint_calipers(self, painter: QPainter, frame: Frame, drawn: Drawn, y: Floats) -> None:
        calipers, reach = drawn.calipers, frame.rect.height() / 9
        for at_ms in (calipers.qrs_onset_ms, calipers.qrs_end_ms, calipers.t_end_ms):
            if at_ms is not None:
                x, level = frame.x_of(at_ms), float(np.interp(at_ms, drawn.waveform.times_ms, y))
                painter.drawLine(QLineF(x, level - reach, x, level + reach))

    def _paint_key(self, painter: QPainter, frame: Frame, name: str, number: int) -> None:
        metrics = painter.fontMetrics()
        y = frame.rect.top() + (number + 0.7) * metrics.height()
        right = frame.rect.right() - 6
        painter.drawLine(QLineF(right - 20, y, right, y))
        painter.setPen(QColor(colours().text))
        left = right - 26 - metrics.horizontalAdvance(name)
        painter.drawText(QPointF(left, y + metrics.ascent() / 2 - 1), name)


class MarkedPaper(_Paper):
    """A dot at each beat's mark, and the RR from one to the next."""

    def __init__(self, *, corrected: bool) -> None:
        super().__init__(
            "A dot is a beat's mark, and a number between two is RR in ms. In brackets: how far "
            "the correction moved the mark, in ms."
        )
        self._corrected, self._lead = corrected, ""
        self.strip: MarkedStrip | None = None

    def show_strip(self, strip: MarkedStrip, lead: str) -> None:
        self.strip, self._lead = strip, lead
        self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        if (strip := self.strip) is None:
            return
        ink, signal = colours(), strip.signal
        wave_uv = signal.read(rows=[signal.leads.index(self._lead)])[0]
        times_ms = 1000 * np.arange(len(wave_uv)) / signal.fs
        marks_ms = 1000 * (strip.found_s if self._corrected else strip.marked_s)
        # The gain suits the sinus beats, so a tall ectopic one may leave the paper.
        away_ms = np.abs(times_ms[:, None] - 1000 * strip.found_s[strip.matched])
        in_sinus = (away_ms < _BEAT_REACH_MS).any(axis=1)
        frame = _fitted(self.area(2), (0, 1000 * STRIP_S), 40, wave_uv[in_sinus])
        title = "After correction" if self._corrected else "As marked"
        with QPainter(self) as painter:
            self.paint_paper(painter, frame, f"{title}, {self._lead}")
            painter.setClipRect(frame.rect)
            paint_wave(painter, frame, "", times_ms, wave_uv, QColor(ink.trace))
            colour = QColor(ink.accent if self._corrected else ink.nth(1))
            painter.setPen(colour)
            painter.setBrush(colour)
            levels_uv = np.nan_to_num(np.interp(marks_ms, times_ms, wave_uv), nan=frame.centre_uv)
            for at_ms, level_uv in zip(marks_ms.tolist(), levels_uv.tolist(), strict=True):
                x = frame.x_of(at_ms)
                painter.drawEllipse(QPointF(x, frame.y_of(level_uv)), 2.5, 2.5)
                painter.drawLine(QLineF(x, frame.rect.top(), x, frame.rect.top() + 5))
            painter.setClipping(False)
            self._paint_numbers(painter, frame, strip, marks_ms)

    def _paint_numbers(
        self, painter: QPainter, frame: Frame, strip: MarkedStrip, marks_ms: Floats
    ) -> None:
        """Over the paper. An RR is left out where it would touch a beat's words."""
        metrics, taken = painter.fontMetrics(), list[tuple[float, float]]()

        def write(at_ms: float, text: str, colour: str) -> None:
            width = metrics.horizontalAdvance(text)
            left = min(max(frame.x_of(at_ms) - width / 2, 1), frame.rect.right() - width - 1)
            if all(left + width < low or left > high for low, high in taken):
                taken.append((left - 2, left + width + 2))
                painter.setPen(QColor(colour))
                painter.drawText(QPointF(left, frame.rect.top() - metrics.descent()), text)

        moves_ms = 1000 * (strip.found_s - strip.marked_s)
        for beat, (at_ms, name) in enumerate(zip(marks_ms, strip.labels, strict=True)):
            if self._corrected and strip.matched[beat]:
                write(at_ms, f"({number_text(moves_ms[beat], signed=True)})", colours().accent)
            else:
                write(at_ms, str(name), colours().of_label(name))
        for at_ms, rr_ms in zip(marks_ms[1:], np.diff(marks_ms), strict=True):
            write(at_ms - rr_ms / 2, f"{rr_ms:.0f}", colours().text)
