"""Review's strip, and what the mouse does on it."""

from collections.abc import Callable
from functools import partial

import numpy as np
from PySide6.QtCore import QLineF, QPoint, QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QMouseEvent, QPainter, QPen

from overread.ecg.marks import MarkedBeat
from overread.study.reading import UNMEASURABLE
from overread_app.plots.base import translucent
from overread_app.plots.beat_marks import paint_ruler
from overread_app.plots.butterfly import GRIP_PX, SLIP_PX, wants_ruler
from overread_app.plots.colours import colours
from overread_app.plots.sheet import Sheet
from overread_app.plots.strip_page import Scale
from overread_app.plots.strip_view import StripView
from overread_app.workspaces.review.hand import BEAT_SPAN_S, Hand
from overread_app.workspaces.review.strip_marks import (
    StripMarks,
    drawn_calipers,
    paint_span,
    paint_strip_marks,
)

_TIP = (
    "● in the median, ○ not used, ✕ left out, with RR between. Double-click a QRS to measure or "
    "add it. Drag a sign to move it. Ctrl and a drag leaves a span out. Right-click for more."
)


class Paper(StripView):
    """A drag pans, or moves the caliper or beat under it. With Shift it measures."""

    grabbed = Signal(object, str)
    """The site of a marked raw beat, and the name of its caliper that the mouse has taken."""
    dragged = Signal(object)
    """Where that caliper has been dragged to, in ms and µV."""
    dropped = Signal()
    beat_moved = Signal(int, float)
    span_drawn = Signal(float, float)
    double_clicked = Signal(float, str)
    """A time in the strip, and the lead; none in the header."""
    menu_wanted = Signal(QPoint)

    def __init__(self, scale: Scale, hand: Hand) -> None:
        super().__init__(scale)
        self._hand = hand
        self.marks: StripMarks | None = None
        self.ruling = False
        self.ruler: QLineF | None = None
        self._span_s: tuple[float, float] | None = None
        self._moved_to_s: float | None = None
        self._pressed_at, self._last_at, self._has_moved = QPointF(), QPointF(), False
        self._follow: Callable[[QPointF], object] | None = None
        self._end: Callable[[], object] | None = None
        self.setMouseTracking(True)
        self.setFocusPolicy(Qt.FocusPolicy.ClickFocus)
        self.setContextMenuPolicy(Qt.ContextMenuPolicy.PreventContextMenu)
        self.setStatusTip(_TIP)

    def show_marks(self, marks: StripMarks) -> None:
        if self.marks is None or marks.ecg is not self.marks.ecg:
            # A gesture that began on other beats must not end on these.
            self._follow = self._end = self._span_s = self._moved_to_s = None
        self.marks = marks
        self.update()

    def set_ruling(self, ruling: bool) -> None:
        """Whether a plain drag measures."""
        self.ruling, self.ruler = ruling, None
        self.update()

    def pan(self, by: QPointF) -> None:
        self.ruler = None
        super().pan(by)

    def point_of_interest(self) -> QPointF:
        area, cursor_s = QRectF(self.area), self._hand.cursor_s
        middle_s = self.sheet().time_at(area.center().x())
        at = self.pixel_of(middle_s if cursor_s is None else cursor_s, self._hand.lead)
        return at if area.contains(at) else area.center()

    def paint_over(self, painter: QPainter, sheet: Sheet) -> None:
        if (marks := self.marks) is None:
            return
        area, ink, hand = QRectF(self.area), colours(), self._hand
        if (beat := hand.beat) is not None and beat < len(marks.ecg.used):
            left, right = (sheet.x_of(marks.ecg.beat_times_s[beat] + at) for at in BEAT_SPAN_S)
            band = QRectF(left, 0, right - left, area.bottom()) & QRectF(self.rect())
            painter.fillRect(band, translucent(ink.faint, 20))
        paint_strip_marks(painter, sheet, area, marks, self.marked_lead)
        if span_s := self._span_s:
            paint_span(painter, sheet, area, span_s)
        elif hand.span_from_s is not None and hand.cursor_s is not None:
            paint_span(painter, sheet, area, (hand.span_from_s, hand.cursor_s))
        if (at_s := self._moved_to_s or hand.cursor_s) is not None:
            painter.setPen(QPen(translucent(ink.bad, 150), 0, Qt.PenStyle.DashLine))
            painter.drawLine(QLineF(sheet.x_of(at_s), area.top(), sheet.x_of(at_s), area.bottom()))
        if ends := self.ruler:
            across_ms = 1000 * (sheet.time_at(ends.x2()) - sheet.time_at(ends.x1()))
            paint_ruler(painter, ends, across_ms, -ends.dy() / sheet.px_per_uv, area, ink)

    def _lead_at(self, pixel: QPointF) -> str:
        """Its name in the margin counts too."""
        panel = self.panel_at(QPointF(max(pixel.x(), self.area.left() + 1), pixel.y()))
        return self.sheet().leads[panel.lead] if panel else ""

    def _caliper_at(self, pixel: QPointF) -> tuple[MarkedBeat, str] | None:
        sheet, lead, near = self.sheet(), self._lead_at(pixel), {}
        if (marks := self.marks) is None or marks.read.verdict == UNMEASURABLE:
            return None
        for beat in marks.marks:
            if beat.beat_s is not None and beat.lead == lead:
                active = marks.active if beat.site == marks.site else ""
                for name, at_ms in drawn_calipers(sheet, beat, active).items():
                    near[abs(sheet.x_of(beat.beat_s + at_ms / 1000) - pixel.x())] = (beat, name)
        return near[min(near)] if near and min(near) <= GRIP_PX else None

    def _sign_at(self, pixel: QPointF) -> int | None:
        if self.marks is None or pixel.y() >= self.area.top() or not len(self.marks.ecg.used):
            return None
        sheet = self.sheet()
        away_px = np.abs([sheet.x_of(each) - pixel.x() for each in self.marks.ecg.beat_times_s])
        return int(away_px.argmin()) if away_px.min() <= GRIP_PX else None

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if self._follow is not None:
            return
        at, self.ruler = event.position(), None
        self._pressed_at, self._last_at, self._has_moved, self._end = at, at, False, None
        if self.ruling or wants_ruler(event):
            self._follow = self._measure
        elif event.modifiers() & Qt.KeyboardModifier.ControlModifier:
            self._follow, self._end = self._draw_span, self._end_span
        elif held := self._caliper_at(at):
            beat, name = held
            self.grabbed.emit(beat.site, name)
            self._follow = partial(self._drag_caliper, beat.calipers.placed()[name])
            self._end = self.dropped.emit
        elif (sign := self._sign_at(at)) is not None:
            self._follow, self._end = partial(self._drag_beat, sign), partial(self._drop_beat, sign)
        else:
            self._follow = lambda to: self.pan(to - self._last_at)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        at = event.position()
        if self._follow is None:
            is_over = self._caliper_at(at) or self._sign_at(at) is not None
            shape = Qt.CursorShape.SplitHCursor if is_over else Qt.CursorShape.ArrowCursor
            self.setCursor(Qt.CursorShape.CrossCursor if self.ruling else shape)
            return
        self._has_moved |= (at - self._pressed_at).manhattanLength() >= SLIP_PX
        if self._has_moved:
            self._follow(at)
            self._last_at = at
            self.update()

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        follow, end, self._follow, self._end = self._follow, self._end, None, None
        if follow is not None and not self._has_moved:
            at = event.position()
            time_s = self.sheet().time_at(at.x()) if at.x() >= self.area.left() else None
            self._hand.take(wave=self._lead_at(at) or None, time_s=time_s)
            if event.button() == Qt.MouseButton.RightButton:
                self.menu_wanted.emit(event.globalPosition().toPoint())
        elif end is not None:
            end()
        self._span_s = self._moved_to_s = None
        self.update()

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        at = event.position()
        if self.ruling or wants_ruler(event) or self._caliper_at(at):
            self.mousePressEvent(event)
        elif self.area.left() <= at.x() and at.y() <= self.area.bottom():
            self.double_clicked.emit(self.sheet().time_at(at.x()), self._lead_at(at))

    def _by_s(self, to: QPointF) -> float:
        sheet = self.sheet()
        return sheet.time_at(to.x()) - sheet.time_at(self._pressed_at.x())

    def _measure(self, to: QPointF) -> None:
        self.ruler = QLineF(self._pressed_at, to)

    def _draw_span(self, to: QPointF) -> None:
        sheet = self.sheet()
        self._span_s = (sheet.time_at(self._pressed_at.x()), sheet.time_at(to.x()))

    def _end_span(self) -> None:
        if self._span_s:
            self.span_drawn.emit(*self._span_s)

    def _drag_caliper(self, from_ms: float, to: QPointF) -> None:
        self.dragged.emit((from_ms + round(1000 * self._by_s(to)), 0.0))

    def _drag_beat(self, beat: int, to: QPointF) -> None:
        if self.marks:
            self._moved_to_s = float(self.marks.ecg.beat_times_s[beat]) + self._by_s(to)

    def _drop_beat(self, beat: int) -> None:
        if self._moved_to_s is not None:
            self.beat_moved.emit(beat, self._moved_to_s)
