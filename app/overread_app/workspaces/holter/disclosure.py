"""The full disclosure: any part of a Holter on ECG paper, with its beats."""

import time
from dataclasses import replace
from typing import Any

import numpy as np
from PySide6.QtCore import QLineF, QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QColor, QMouseEvent, QPainter, QPaintEvent, QResizeEvent, QWheelEvent
from PySide6.QtWidgets import QApplication, QWidget

from overread.ecg.beats import RHYTHM_TITLES, Beats, Episode
from overread.ecg.errors import OverreadError
from overread.ecg.recording import Recording
from overread.holter.trends import Landmarks
from overread_app.plots.base import translucent
from overread_app.plots.colours import colours
from overread_app.plots.landmarks import LandmarkPainter
from overread_app.plots.rhythm_marks import beats_on, rhythm_leads
from overread_app.plots.sheet import Sheet
from overread_app.workspaces.holter.pages import SPEEDS_MM_S, Scale, paint_screen, sheets, span_rect

_REACH_PX = 14
_NOTCH, _SCREENS_A_NOTCH = 120, 0.125
_PAN, _MOVE, _SPAN = "pan", "move", "span"


class Disclosure(QWidget):
    """It only asks for edits. The cursor is always in sight, so that no key edits unseen."""

    changed = Signal()
    """The place, scale, cursor or span."""
    add_wanted = Signal()
    """A beat at the cursor."""
    move_wanted = Signal(float)
    """The selected beat, to this time."""

    def __init__(self) -> None:
        super().__init__()
        self.recording: Recording | None = None
        self.beats = Beats.given(1, np.zeros(0, int), "")
        self.scale, self.start_s = Scale((0,)), 0.0
        self.cursor_s: float | None = None
        self.span_s: tuple[float, float] | None = None
        self._anchor_s = 0.0
        self.changed_at = 0.0
        self._landmarks = LandmarkPainter(Landmarks(None, 0), colours())
        self._leads: tuple[str, ...] = ()
        self._message, self._zoom_wheel = "", 0
        self._pressed: tuple[str, QPointF, float] | None = None
        self._dragging = False
        self._moving_to_s: float | None = None
        self.setMinimumSize(300, 150)
        self.setMouseTracking(True)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)

    def show_recording(self, recording: Recording | None, message: str = "") -> None:
        """The message stands in for a recording. The choice of leads carries over to a like one."""
        middle_s, self._message = self.middle_s, message
        self.recording = recording
        if recording and recording.leads != self._leads:
            self._leads = recording.leads
            self.scale = replace(self.scale, rows=tuple(rhythm_leads(recording.leads)))
        self.centre_on(middle_s)

    def show_beats(self, beats: Beats, marks: Landmarks) -> None:
        self.beats, self._landmarks = beats, LandmarkPainter(marks, colours())
        self._announce()

    def lines(self) -> list[Sheet]:
        leads = [self.recording.leads[row] for row in self.scale.rows] if self.recording else [""]
        px_per_mm = self.logicalDpiX() / 25.4
        return sheets(QRectF(self.rect()), px_per_mm, leads, self.scale, self.start_s)

    @property
    def duration_s(self) -> float:
        """Of a screenful."""
        return sum(sheet.duration_s for sheet in self.lines())

    @property
    def middle_s(self) -> float:
        sheet = (lines := self.lines())[len(lines) // 2]
        return sheet.start_s + sheet.duration_s / 2

    @property
    def place_s(self) -> float:
        """Where the reader is."""
        return self.middle_s if self.cursor_s is None else self.cursor_s

    @property
    def selected(self) -> int | None:
        """The index of the beat at the cursor."""
        if self.cursor_s is None or self.recording is None:
            return None
        sample = round(self.cursor_s * self.beats.fs)
        index = int(np.searchsorted(self.beats.sample, sample))
        return index if index < len(self.beats) and self.beats.sample[index] == sample else None

    @property
    def episode(self) -> Episode | None:
        """The gravest rhythm at the cursor."""
        if (at_s := self.cursor_s) is None or self.recording is None:
            return None
        here = {
            each.kind: each for each in self.beats.episodes if each.start_s <= at_s < each.end_s
        }
        return next((here[kind] for kind in RHYTHM_TITLES if kind in here), None)

    def point_of(self, time_s: float) -> QPointF:
        """In the row of labels."""
        lines = self.lines()
        sheet = next((each for each in reversed(lines) if each.start_s <= time_s), lines[0])
        return QPointF(sheet.x_of(time_s), sheet.rect.top() + self.fontMetrics().height() / 2)

    def _announce(self) -> None:
        self.changed_at = time.monotonic()
        self.update()
        self.changed.emit()

    def pan_to(self, start_s: float) -> None:
        shown_s = self.duration_s
        self.start_s = max(min(start_s, self._landmarks.marks.duration_s - shown_s), 0.0)
        if self.cursor_s is not None and not 0 <= self.cursor_s - self.start_s <= shown_s:
            self.cursor_s = None
        self._announce()

    def centre_on(self, time_s: float) -> None:
        """On a page, in the middle of a line."""
        lines = self.lines()
        self.pan_to(time_s - (len(lines) // 2 + 0.5) * lines[0].duration_s)

    def turn(self, screens: float) -> None:
        self.pan_to(self.start_s + screens * self.duration_s)

    def put_cursor(self, time_s: float, *, centre: bool = True) -> None:
        """Without `centre`, the paper moves only when the cursor nears an edge."""
        self.cursor_s, self.span_s = min(max(time_s, 0), self._landmarks.marks.duration_s), None
        if centre or not 0.03 < (time_s - self.start_s) / self.duration_s < 0.97:
            self.centre_on(self.cursor_s)
        else:
            self._announce()

    def step_beat(self, by: int) -> None:
        sample, samples = round(self.place_s * self.beats.fs), self.beats.sample
        index = int(np.searchsorted(samples, sample + (by > 0))) - (by < 0)
        if 0 <= index < len(samples):
            self.put_cursor(samples[index] / self.beats.fs, centre=False)

    def stretch_span(self, by_s: float) -> None:
        """Move the end of the span that was set last, and keep it in sight."""
        if self.recording is None:
            return
        from_s = self._anchor_s if self.span_s else self.place_s
        to_s = sum(self.span_s) - from_s if self.span_s else from_s
        to_s = min(max(to_s + by_s, 0), self._landmarks.marks.duration_s)
        if abs(to_s - from_s) < 1 / self.beats.fs:
            self.put_cursor(from_s, centre=False)
            return
        self._mark(from_s, to_s)
        if not 0 <= to_s - self.start_s <= self.duration_s:
            self.centre_on(to_s)

    def deselect(self) -> None:
        self.cursor_s = self.span_s = self._pressed = self._moving_to_s = None
        self._announce()

    def rescale(self, about_s: float | None = None, **parts: Any) -> None:
        """Change these fields of the scale, and keep one moment in its place."""
        about_s = self.place_s if about_s is None else about_s
        share = (about_s - self.start_s) / self.duration_s
        self.scale = replace(self.scale, **parts)
        self.pan_to(about_s - share * self.duration_s)

    def zoom(self, steps: int, about_s: float | None = None) -> None:
        number = SPEEDS_MM_S.index(self.scale.mm_per_s) + steps
        self.rescale(about_s, mm_per_s=SPEEDS_MM_S[min(max(number, 0), len(SPEEDS_MM_S) - 1)])

    def paintEvent(self, event: QPaintEvent) -> None:
        lines, rect, ink = self.lines(), QRectF(self.rect()), colours()
        with QPainter(self) as painter:
            message = self._message
            if self.recording:
                try:
                    shown = (self.scale, self.recording, self.beats, self._landmarks)
                    paint_screen(painter, rect, lines, *shown)
                except OverreadError as error:
                    message = str(error)
                else:
                    self._paint_selection(painter, lines)
                    return
            painter.fillRect(rect, QColor(ink.surface))
            painter.setPen(QColor(ink.faint))
            middle = Qt.AlignmentFlag.AlignCenter | Qt.TextFlag.TextWordWrap
            painter.drawText(rect.adjusted(30, 0, -30, 0), middle, message)

    def _paint_selection(self, painter: QPainter, lines: list[Sheet]) -> None:
        accent, height = colours().accent, self.fontMetrics().height()
        painter.setRenderHint(QPainter.RenderHint.Antialiasing, False)
        painter.setPen(QColor(accent))
        for sheet in lines:
            if self.span_s and (box := span_rect(sheet, *self.span_s)).width():
                painter.fillRect(box, translucent(accent, 45))
                painter.drawRect(box.adjusted(0, 0, 0, -1))
            for time_s in (self.cursor_s, self._moving_to_s):
                if time_s is None or not 0 <= time_s - sheet.start_s < sheet.duration_s:
                    continue
                x, top = sheet.x_of(time_s), sheet.rect.top()
                if time_s == self.cursor_s and self.selected is not None:
                    box = QRectF(x - height / 2, top, height, sheet.rect.height())
                    painter.fillRect(box, translucent(accent, 35))
                    painter.drawRect(QRectF(x - height / 2, top, height, height + 1))
                else:
                    painter.drawLine(QLineF(x, top, x, sheet.rect.bottom()))

    def _sheet_at(self, point: QPointF) -> Sheet:
        lines = self.lines()
        return next((sheet for sheet in lines if point.y() < sheet.rect.bottom()), lines[-1])

    def _time_at(self, point: QPointF) -> float:
        sheet = self._sheet_at(point)
        time_s = min(max(sheet.time_at(point.x()), sheet.start_s), sheet.start_s + sheet.duration_s)
        return min(time_s, self._landmarks.marks.duration_s)

    def _beat_at(self, point: QPointF) -> float | None:
        sheet = self._sheet_at(point)
        times_s = beats_on(sheet, self.beats).time_s.tolist()
        nearest_s = min(times_s, key=lambda at_s: abs(sheet.x_of(at_s) - point.x()), default=None)
        near = nearest_s is not None and abs(sheet.x_of(nearest_s) - point.x()) <= _REACH_PX
        return nearest_s if near else None

    def _on_label(self, point: QPointF) -> bool:
        in_row = point.y() < self.fontMetrics().height() + 4 and not self.scale.page
        return in_row and self._beat_at(point) is not None

    def _click(self, point: QPointF) -> None:
        beat_s = self._beat_at(point)
        self.cursor_s, self.span_s = self._time_at(point) if beat_s is None else beat_s, None
        self._announce()

    def mousePressEvent(self, event: QMouseEvent) -> None:
        point = event.position()
        if self.recording is None:
            return
        if event.button() != Qt.MouseButton.LeftButton:
            if not self.span_s:
                self._click(point)
            return
        self._dragging = False
        if event.modifiers() & Qt.KeyboardModifier.ShiftModifier:
            self._pressed = (_SPAN, point, self._time_at(point))
        elif self._on_label(point):
            self._click(point)
            self._pressed = (_MOVE, point, self.place_s)
        else:
            self._pressed = (_PAN, point, self.start_s)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        point, shapes = event.position(), Qt.CursorShape
        if self._pressed is None:
            self.setCursor(shapes.SizeHorCursor if self._on_label(point) else shapes.ArrowCursor)
            return
        gesture, origin, from_s = self._pressed
        self._dragging |= (point - origin).manhattanLength() >= QApplication.startDragDistance() / 2
        if not self._dragging:
            return
        sheet = self.lines()[0]
        dragged_s = sheet.time_at(point.x()) - sheet.time_at(origin.x())
        if gesture == _PAN:
            self.pan_to(from_s - dragged_s)
        elif gesture == _MOVE:
            self._moving_to_s = self._time_at(QPointF(sheet.x_of(from_s + dragged_s), 0))
            self.update()
        else:
            self._mark(from_s, self._time_at(point))

    def _mark(self, from_s: float, to_s: float) -> None:
        self.span_s = (min(from_s, to_s), max(from_s, to_s)) if from_s != to_s else None
        self.cursor_s, self._anchor_s = None, from_s
        self._announce()

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        pressed, to_s = self._pressed, self._moving_to_s
        self._pressed = self._moving_to_s = None
        if pressed is None:
            return
        if to_s is not None:
            self.update()
            self.move_wanted.emit(to_s)
        elif self._dragging:
            return
        elif pressed[0] == _SPAN and self.span_s:
            # Stretching a span by clicks lets it run over many screens.
            ends_s = sorted(self.span_s, key=lambda end_s: abs(end_s - pressed[2]))
            self._mark(ends_s[1], pressed[2])
        elif pressed[0] == _SPAN and self.cursor_s is not None:
            self._mark(self.cursor_s, pressed[2])
        else:
            self._click(event.position())

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        if self.recording is None or event.button() != Qt.MouseButton.LeftButton:
            return
        self._click(event.position())
        if self.scale.page:
            self.rescale(page=False, mm_per_s=Scale.mm_per_s, mm_per_mv=Scale.mm_per_mv)
            self.centre_on(self.place_s)
        elif self.selected is None:
            self.add_wanted.emit()

    def wheelEvent(self, event: QWheelEvent) -> None:
        turned = event.angleDelta().y() or event.angleDelta().x()
        if event.modifiers() & Qt.KeyboardModifier.ControlModifier:
            self._zoom_wheel += turned
            if steps := int(self._zoom_wheel / _NOTCH):
                self._zoom_wheel = 0
                self.zoom(steps, self._time_at(event.position()))
        else:
            lines = len(self.lines())
            self.turn(-turned / _NOTCH * (1 / lines if self.scale.page else _SCREENS_A_NOTCH))

    def resizeEvent(self, event: QResizeEvent) -> None:
        self.pan_to(self.start_s) if self.cursor_s is None else self.centre_on(self.cursor_s)
