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
    Marks,
    Point,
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
_GRIP_PX, _SLIP_PX, _NAMED_FROM_PX = 7, 3, 330


def box_to_hold(height_uv: float, boxes_high: float) -> int:
    return next((box for box in BOXES_UV[1:] if box * boxes_high >= height_uv), BOXES_UV[-1])


def wants_ruler(event: QMouseEvent) -> bool:
    shifted = event.modifiers() & Qt.KeyboardModifier.ShiftModifier
    return bool(shifted) or event.button() == Qt.MouseButton.RightButton


class Butterfly(Plot):
    """The wheel zooms, with Ctrl it sets the gain; a drag pans, with Shift it measures."""

    grabbed = Signal(str)
    """The name of the caliper that the mouse has taken."""
    dragged = Signal(object)
    """The Calipers, while one is being dragged."""
    dropped = Signal()
    clicked = Signal(str)
    """A click away from any caliper: the wave under it, if any."""
    double_clicked = Signal(float)
    """Its time in ms."""

    box_ms, boxes_a_major = 40.0, 5

    def __init__(self, *, editable: bool = False) -> None:
        super().__init__()
        self.traces, self.marks = Traces(), Marks()
        self.empty_text = "No median beat"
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
        at_ms = self.calipers.placed().get(self.marks.active, frame.centre_ms)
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
        before, self._fitted = self._fitted, self._fit(view.mapRectToScene(view.rect()))
        if self._fitted.offsets_uv != before.offsets_uv:
            rows = [(at_uv, name) for name, at_uv in self._fitted.offsets_uv.items()]
            self.getAxis("left").setTicks([rows] if rows else None)
        self._show_range()

    def _show_range(self) -> None:
        frame = self.frame()
        corner = (frame.centre_ms - frame.span_ms / 2, frame.centre_uv - frame.span_uv / 2)
        self.getViewBox().setRange(QRectF(*corner, frame.span_ms, frame.span_uv), padding=0)
        self.viewport().update()

    def _fit(self, rect: QRectF) -> Frame:
        median, waves = self.traces.median, self.traces.waves
        if median is None or not waves:
            return replace(self._fitted, rect=rect, offsets_uv={})
        times_ms, at_ms = median.times_ms, list(self.calipers.placed().values())
        first_ms = max(min([_USUAL_SPAN_MS[0], *(at - _BEFORE_P_MS for at in at_ms)]), times_ms[0])
        last_ms = min(max([_USUAL_SPAN_MS[1], *(at + _AFTER_T_MS for at in at_ms)]), times_ms[-1])
        span_ms = max(float(last_ms - first_ms), _SPANS_MS[0])
        frame = Frame(rect, float(first_ms + last_ms) / 2, 0, span_ms, self.box_ms, 1)
        signal, boxes_high = np.nan_to_num(list(waves.values())), frame.span_uv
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
        reach_uv = box_uv * boxes_high / 4  # At any gain, the baseline stays well in view.
        return replace(
            frame, box_uv=box_uv, centre_uv=min(max((low + high) / 2, -reach_uv), reach_uv)
        )

    def drawForeground(self, painter: QPainter, area: Any) -> None:
        frame, ink = self.frame(), colours()
        rect, named = frame.rect, self._names_fit()

        def waves(own: QPainter) -> None:
            own.setClipRect(rect)
            paint_grid(own, frame, ink, self.boxes_a_major)
            paint_traces(own, frame, self.traces, ink)

        painter.save()
        painter.setFont(self.font())
        painter.setClipRect(rect)
        self._drawing.paint(painter, self.viewport(), (frame, self.traces, ink), waves)
        if self.traces.median is not None:
            paint_layers(painter, frame, self.traces.layers, self.marks.active, ink, named=named)
            paint_marks(painter, frame, self.marks, ink, named=named)
            scale = f"{frame.box_ms:g} ms × {frame.box_uv:g} µV"
            ground = translucent(ink.paper, 210)
            corner = rect.bottomRight()
            paint_tag(painter, f"Box: {scale}" if named else scale, corner, rect, ink.faint, ground)
        self._paint_caption(painter, rect)
        if self.ruler:
            (from_ms, from_uv), (to_ms, to_uv) = self.ruler
            ends = [QPointF(frame.x_of(at_ms), frame.y_of(at_uv)) for at_ms, at_uv in self.ruler]
            paint_ruler(painter, QLineF(*ends), to_ms - from_ms, to_uv - from_uv, rect, ink)
        painter.restore()

    def _names_fit(self) -> bool:
        return self.frame().rect.width() >= _NAMED_FROM_PX

    def _paint_caption(self, painter: QPainter, rect: QRectF) -> None:
        if self.traces.median is None:
            painter.setPen(colours().faint)
            painter.drawText(rect, Qt.AlignmentFlag.AlignCenter, self.empty_text)

    def _caliper_at(self, pixel: QPointF) -> str:
        frame = self.frame()
        away = {
            name: abs(frame.x_of(at) - pixel.x()) for name, at in self.calipers.placed().items()
        }
        near = [name for name in away if away[name] <= _GRIP_PX and self._editable]
        return min(near, key=away.__getitem__, default="")

    def _wave_at(self, pixel: QPointF) -> str:
        frame, median = self.frame(), self.traces.median
        if median is None:
            return ""
        x = frame.x_of(0) + median.times_ms * frame.px_per_ms - pixel.x()
        away = {
            name: np.nanmin(np.hypot(x, frame.y_of(0, name) - wave * frame.px_per_uv - pixel.y()))
            for name, wave in self.traces.waves.items()
        }
        return min((n for n in away if away[n] <= _GRIP_PX), key=away.__getitem__, default="")

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if self._follow is not None:
            return
        self._pressed_at, self._moved, frame = event.position(), False, self.frame()
        if self.ruling or wants_ruler(event):
            self._follow = partial(self._measure, frame)
        elif name := self._caliper_at(event.position()):
            self._held = name
            self._follow = partial(self._drag, frame, self.calipers.placed()[name])
            self.grabbed.emit(name)
        else:
            self._follow = partial(self._pan, frame)

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        if self.ruling or wants_ruler(event) or self._caliper_at(event.position()):
            self.mousePressEvent(event)
        else:
            self.double_clicked.emit(self.frame().point_at(event.position())[0])

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if self._follow is None:
            near = self._caliper_at(event.position())
            shape = Qt.CursorShape.SplitHCursor if near else Qt.CursorShape.ArrowCursor
            self.viewport().setCursor(Qt.CursorShape.CrossCursor if self.ruling else shape)
            return
        # A hand that slips while it clicks has not corrected anything.
        self._moved |= (event.position() - self._pressed_at).manhattanLength() >= _SLIP_PX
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

    def wheelEvent(self, event: QWheelEvent) -> None:
        notches = event.angleDelta().y() / 120
        if self._follow is not None or not notches:
            return
        if event.modifiers() & Qt.KeyboardModifier.ControlModifier:
            self.amplify(1 if notches > 0 else -1)
        else:
            self.zoom(1.25**notches, self.frame().point_at(event.position()))

    def _drag(self, frame: Frame, from_ms: float, pixel: QPointF) -> None:
        if (median := self.traces.median) is not None:
            to_ms = from_ms + round((pixel.x() - self._pressed_at.x()) / frame.px_per_ms)
            self.show_calipers(moved_on(median, self.calipers, self._held, to_ms))
            self.dragged.emit(self.calipers)

    def _measure(self, frame: Frame, pixel: QPointF) -> None:
        self.ruler = (frame.point_at(self._pressed_at), frame.point_at(pixel))
        self.viewport().update()

    def _pan(self, frame: Frame, pixel: QPointF) -> None:
        self._go_to(*frame.point_at(frame.rect.center() + self._pressed_at - pixel), frame.span_ms)


def moved_on(median: MedianBeat, calipers: Calipers, name: str, to_ms: float) -> Calipers:
    """With one caliper moved or placed, as far as its neighbours and the beat's ends allow."""
    low_ms, high_ms = calipers.limits(name)
    low_ms, high_ms = max(low_ms, median.first_ms), min(high_ms, float(median.times_ms[-1]))
    if low_ms > high_ms:
        return calipers
    return calipers.moved(name, min(max(to_ms, low_ms), high_ms))
