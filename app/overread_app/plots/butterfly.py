"""Median beats superimposed, with calipers."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from PySide6.QtCore import QLineF, QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QMouseEvent, QPainter, QWheelEvent

from overread.ecg.calipers import Calipers
from overread.ecg.median import MedianBeat
from overread_app.plots.base import Plot, translucent
from overread_app.plots.beat_marks import (
    BASELINE_LEVEL,
    LEADER_PX,
    TANGENT_LINE,
    Marks,
    Point,
    name_marks,
    paint_footer,
    paint_layers,
    paint_marks,
    paint_ruler,
    paint_tag,
)
from overread_app.plots.beat_traces import Frame, Traces, paint_grid, paint_traces
from overread_app.plots.cached import CachedDrawing
from overread_app.plots.colours import colours

BOXES_UV = (10, 25, 50, 100, 150, 200, 250, 300, 400, 500, 750, 1000, 2000, 5000)
_USUAL_SPAN_MS = (-300.0, 600.0)
_BEFORE_P_MS, _AFTER_T_MS = 50.0, 180.0
_SPANS_MS = (60.0, 3000.0)
_LEAST_ROW_UV = 350.0
GRIP_PX, SLIP_PX = 7, 3
_LEAST_PX_A_TICK = {"bottom": 45, "left": 24}


def box_to_hold(height_uv: float, boxes_high: float) -> int:
    return next((box for box in BOXES_UV[1:] if box * boxes_high >= height_uv), BOXES_UV[-1])


def wants_ruler(event: QMouseEvent) -> bool:
    shifted = event.modifiers() & Qt.KeyboardModifier.ShiftModifier
    return bool(shifted) or event.button() == Qt.MouseButton.RightButton


class Butterfly(Plot):
    """The wheel zooms, with Ctrl it sets the gain; a drag pans, with Shift it measures."""

    grabbed = Signal(str)
    """The name of the caliper or guide that the mouse has taken."""
    dragged = Signal(object)
    """Where it has been dragged to, in ms and µV."""
    dropped = Signal()
    clicked = Signal(str)
    """A click away from any caliper: the wave under it, if any."""
    double_clicked = Signal(float)
    """Its time in ms."""
    right_clicked = Signal(float)

    box_ms, boxes_a_major = 40.0, 5

    def __init__(self, *, editable: bool = False) -> None:
        super().__init__()
        self.traces, self.marks = Traces(), Marks()
        self.empty_text = "No median beat"
        self.notice = ""
        """For the footer: what has been done to the waves for the eye."""
        self.ruling = False
        """Whether a plain drag measures."""
        self.ruler: tuple[Point, Point] | None = None
        self._editable, self._drawing = editable, CachedDrawing()
        self._fitted = Frame(QRectF(), 150, 0, 900, self.box_ms, 100)
        self._place: tuple[float, float, float] | None = None
        """The centre in ms and µV and the span in ms, once the user has zoomed or panned."""
        self._gain_uv: float | None = None
        self._pressed_at = QPointF()
        self._follow: Callable[[QPointF], object] | None = None
        self._moved, self._held = False, ""
        self.setBackground(colours().paper)
        self.getAxis("left").setWidth(44)
        self.getViewBox().disableAutoRange()
        self.getViewBox().sigResized.connect(self._lay_out)
        self._ticks: object = None
        line_px = self.fontMetrics().height()
        self.getPlotItem().layout.setContentsMargins(1, line_px + LEADER_PX, 1, line_px * editable)

    @property
    def calipers(self) -> Calipers:
        return self.marks.calipers

    @property
    def holding(self) -> bool:
        return bool(self._held)

    def show_beat(self, median: MedianBeat | None, calipers: Calipers) -> None:
        self.show_calipers(calipers)
        self.show_traces(replace(self.traces, median=median))

    def show_calipers(self, calipers: Calipers) -> None:
        self.show_marks(replace(self.marks, calipers=calipers))

    def show_marks(self, marks: Marks) -> None:
        self.marks = marks
        self.viewport().update()

    def show_traces(self, traces: Traces) -> None:
        """Another beat is shown whole, at the gain that the user chose, if they chose one."""
        if traces.separated != self.traces.separated:
            self._place = self._gain_uv = self.ruler = None
        if traces.median is not self.traces.median:
            self._place = self.ruler = self._follow = None
            self._held = ""
        self.traces = traces
        self._lay_out()

    def fit(self) -> None:
        self._place = self._gain_uv = None
        self._lay_out()

    def zoom(self, factor: float, about: Point | None = None) -> None:
        """By default, about the active caliper."""
        frame = self.frame()
        at_ms = frame.centre_ms if self.marks.active_ms is None else self.marks.active_ms
        at_ms, at_uv = about or (at_ms, frame.centre_uv if frame.offsets_uv else 0.0)
        span_ms = min(max(frame.span_ms / factor, _SPANS_MS[0]), _SPANS_MS[1])
        share = span_ms / frame.span_ms
        self._go_to(
            at_ms + (frame.centre_ms - at_ms) * share,
            at_uv + (frame.centre_uv - at_uv) * share,
            span_ms,
        )

    def amplify(self, steps: int) -> None:
        before = self.frame().box_uv
        rank = BOXES_UV.index(int(before)) - steps
        self._gain_uv = after = BOXES_UV[min(max(rank, 0), len(BOXES_UV) - 1)]
        if self._place:
            self._place = (self._place[0], self._place[1] * after / before, self._place[2])
        self._lay_out()

    def reveal(self, at_ms: float) -> None:
        frame = self.frame()
        if abs(at_ms - frame.centre_ms) > frame.span_ms / 2:
            self._go_to(at_ms, frame.centre_uv, frame.span_ms)

    def frame(self) -> Frame:
        if self._place is None:
            return self._fitted
        centre_ms, centre_uv, span_ms = self._place
        return replace(self._fitted, centre_ms=centre_ms, centre_uv=centre_uv, span_ms=span_ms)

    def _go_to(self, centre_ms: float, centre_uv: float, span_ms: float) -> None:
        self._place = (centre_ms, centre_uv, span_ms)
        self._show_range()

    def _lay_out(self) -> None:
        view = self.getViewBox()
        self._fitted = self._fit(view.mapRectToScene(view.rect()))
        self._show_range()

    def _show_range(self) -> None:
        frame = self.frame()
        corner = (frame.centre_ms - frame.span_ms / 2, frame.centre_uv - frame.span_uv / 2)
        self.getViewBox().setRange(QRectF(*corner, frame.span_ms, frame.span_uv), padding=0)
        self._put_ticks_on_grid(frame)
        self.viewport().update()

    def _put_ticks_on_grid(self, frame: Frame) -> None:
        box_px, steps = frame.box_ms * frame.px_per_ms, {}
        for side, box in (("bottom", frame.box_ms), ("left", frame.box_uv)):
            boxes = (1, *(self.boxes_a_major * each for each in (1, 2, 5, 10)))
            roomy = (each for each in boxes if each * box_px >= _LEAST_PX_A_TICK[side])
            steps[side] = box * next(roomy, boxes[-1])
        if (ticks := (steps, frame.offsets_uv)) != self._ticks:
            self._ticks = ticks
            rows = [(at_uv, name) for name, at_uv in frame.offsets_uv.items()]
            self.getAxis("left").setTicks([rows] if rows else None)
            for side, step in steps.items():
                self.getAxis(side).setTickSpacing(levels=[(step, 0)])

    def _fit(self, rect: QRectF) -> Frame:
        median, waves = self.traces.median, self.traces.waves
        if median is None or not waves:
            return replace(self._fitted, rect=rect, offsets_uv={})
        times_ms, at_ms = median.times_ms, list(self.marks.uprights_ms.values())
        first_ms = max(min([_USUAL_SPAN_MS[0], *(at - _BEFORE_P_MS for at in at_ms)]), times_ms[0])
        last_ms = min(max([_USUAL_SPAN_MS[1], *(at + _AFTER_T_MS for at in at_ms)]), times_ms[-1])
        span_ms = max(float(last_ms - first_ms), _SPANS_MS[0])
        frame = Frame(rect, float(first_ms + last_ms) / 2, 0, span_ms, self.box_ms, 1)
        signal = np.nan_to_num([waves[name] for name in self.traces.sound_waves])
        boxes_high = frame.span_uv
        if self.traces.separated:
            # Rows make room for T waves, and let QRS complexes overlap.
            j_ms, end_ms = self.calipers.qrs_end_ms or 60, self.calipers.t_end_ms or 350
            t_uv = np.abs(signal[:, (times_ms > j_ms) & (times_ms < end_ms)]).max(axis=1, initial=0)
            row_uv = max(float(np.median(t_uv)), _LEAST_ROW_UV)
            box_uv = self._gain_uv or box_to_hold(row_uv * (len(waves) + 1.5), boxes_high)
            pitch_uv = box_uv * boxes_high / (len(waves) + 1.5)
            rows = {name: (len(waves) / 2 - 0.8 - row) * pitch_uv for row, name in enumerate(waves)}
            return replace(frame, box_uv=box_uv, offsets_uv=rows)
        in_view = signal[:, (times_ms >= first_ms) & (times_ms <= last_ms)]
        low, high = float(in_view.min(initial=0)), float(in_view.max(initial=0))
        box_uv = self._gain_uv or box_to_hold(high - low, boxes_high)
        # At any gain that the user sets, the baseline stays well in view.
        reach_uv = box_uv * boxes_high / (4 if self._gain_uv else 2)
        return replace(
            frame, box_uv=box_uv, centre_uv=min(max((low + high) / 2, -reach_uv), reach_uv)
        )

    def drawForeground(self, painter: QPainter, area: Any) -> None:
        frame, ink = self.frame(), colours()
        rect = frame.rect

        def waves(own: QPainter) -> None:
            own.setClipRect(rect)
            if self.traces.median is None:
                own.fillRect(rect, ink.paper)
                return
            paint_grid(own, frame, ink, self.boxes_a_major)
            paint_traces(own, frame, self.traces, ink)

        painter.save()
        painter.setFont(self.font())
        if self.traces.median is not None:
            self._paint_header(painter, frame)
            if self._editable:
                paint_footer(
                    painter, QRectF(self.rect()), frame, self.traces.layers, self.notice, ink
                )
        painter.setClipRect(rect)
        self._drawing.paint(painter, self.viewport(), (frame, self.traces, ink), waves)
        if self.traces.median is None:
            painter.setPen(colours().faint)
            centred = Qt.AlignmentFlag.AlignCenter | Qt.TextFlag.TextWordWrap
            painter.drawText(rect.adjusted(12, 0, -12, 0), centred, self.empty_text)
        else:
            paint_layers(painter, frame, self.traces.layers, self.marks.active, ink)
            paint_marks(painter, frame, self.marks, ink)
            if not self._editable:  # A preview has no room for a footer.
                ground = translucent(ink.paper, 210)
                paint_tag(painter, frame.scale_text, rect.bottomRight(), rect, ink.faint, ground)
        if self.ruler:
            (from_ms, from_uv), (to_ms, to_uv) = self.ruler
            ends = [QPointF(frame.x_of(at_ms), frame.y_of(at_uv)) for at_ms, at_uv in self.ruler]
            paint_ruler(painter, QLineF(*ends), to_ms - from_ms, to_uv - from_uv, rect, ink)
        painter.restore()

    def _paint_header(self, painter: QPainter, frame: Frame) -> None:
        name_marks(painter, frame, self.marks, colours())

    def _mark_at(self, pixel: QPointF) -> tuple[str, Point] | None:
        """The caliper or guide under the mouse, and where it stands."""
        frame, marks = self.frame(), self.marks
        if not self._editable or self.traces.median is None:
            return None
        if touch := marks.touch:
            away = pixel - QPointF(frame.x_of(touch[0]), frame.y_of(touch[1], marks.tangent_on))
            if away.manhattanLength() <= 1.5 * GRIP_PX:
                return TANGENT_LINE, touch
        away_px = {name: abs(frame.x_of(at) - pixel.x()) for name, at in marks.uprights_ms.items()}
        if near := [name for name in away_px if away_px[name] <= GRIP_PX]:
            name = min(near, key=away_px.__getitem__)
            return name, (marks.uprights_ms[name], 0.0)
        if (level_uv := marks.drawn_baseline_uv) is None:
            return None
        is_near = abs(frame.y_of(level_uv, marks.tangent_on) - pixel.y()) <= SLIP_PX + 1
        return (BASELINE_LEVEL, (0.0, level_uv)) if is_near else None

    def _wave_at(self, pixel: QPointF) -> str:
        frame, median = self.frame(), self.traces.median
        if median is None:
            return ""
        x = frame.x_of(0) + median.times_ms * frame.px_per_ms - pixel.x()
        away = {
            name: np.nanmin(np.hypot(x, frame.y_of(0, name) - wave * frame.px_per_uv - pixel.y()))
            for name, wave in self.traces.waves.items()
        }
        return min((n for n in away if away[n] <= GRIP_PX), key=away.__getitem__, default="")

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if self._follow is not None:
            return
        self._pressed_at, self._moved, frame = event.position(), False, self.frame()
        if self.ruling or wants_ruler(event):
            self._follow = partial(self._measure, frame)
        elif mark := self._mark_at(event.position()):
            self._held, self._follow = mark[0], partial(self._drag, frame, mark[1])
            self.grabbed.emit(self._held)
        else:
            self._follow = partial(self._pan, frame)

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        if self.ruling or wants_ruler(event) or self._mark_at(event.position()):
            self.mousePressEvent(event)
        else:
            self.double_clicked.emit(self.frame().point_at(event.position())[0])

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if self._follow is None:
            near = self._mark_at(event.position())
            shape = Qt.CursorShape.SplitHCursor if near else Qt.CursorShape.ArrowCursor
            shape = Qt.CursorShape.SplitVCursor if near and near[0] == BASELINE_LEVEL else shape
            self.viewport().setCursor(Qt.CursorShape.CrossCursor if self.ruling else shape)
            return
        # A hand that slips while it clicks has not corrected anything.
        self._moved |= (event.position() - self._pressed_at).manhattanLength() >= SLIP_PX
        if self._moved:
            self._follow(event.position())

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        follow, held, self._follow, self._held = self._follow, self._held, None, ""
        if held:
            self.dropped.emit()
        elif follow and not self._moved and self.ruler:
            self.ruler = None
            self.viewport().update()
        elif follow and not self._moved and event.button() == Qt.MouseButton.LeftButton:
            self.clicked.emit(self._wave_at(event.position()))
        elif follow and not self._moved and event.button() == Qt.MouseButton.RightButton:
            self.right_clicked.emit(self.frame().point_at(event.position())[0])

    def wheelEvent(self, event: QWheelEvent) -> None:
        notches = event.angleDelta().y() / 120
        if self._follow is not None or not notches:
            return
        if event.modifiers() & Qt.KeyboardModifier.ControlModifier:
            self.amplify(1 if notches > 0 else -1)
        else:
            self.zoom(1.25**notches, self.frame().point_at(event.position()))

    def _drag(self, frame: Frame, start: Point, pixel: QPointF) -> None:
        """In whole milliseconds and microvolts from where it stood."""
        by = pixel - self._pressed_at
        by_ms, by_uv = round(by.x() / frame.px_per_ms), round(-by.y() / frame.px_per_uv)
        self.dragged.emit((start[0] + by_ms, start[1] + by_uv))

    def _measure(self, frame: Frame, pixel: QPointF) -> None:
        self.ruler = (frame.point_at(self._pressed_at), frame.point_at(pixel))
        self.viewport().update()

    def _pan(self, frame: Frame, pixel: QPointF) -> None:
        self._go_to(*frame.point_at(frame.rect.center() + self._pressed_at - pixel), frame.span_ms)
