"""The waves about the active caliper, enlarged."""

from dataclasses import replace

import numpy as np
from PySide6.QtCore import QPointF, QRectF
from PySide6.QtGui import QPainter

from overread.ecg.calipers import CALIPER_TITLES
from overread_app.plots.base import translucent
from overread_app.plots.beat_marks import Marks, paint_tag
from overread_app.plots.beat_traces import Frame, Traces
from overread_app.plots.butterfly import Butterfly, box_to_hold
from overread_app.plots.colours import colours

PX_PER_MS = 2.5
_ROOM = 1.6
"""The view's height, over the spread of the waves where the caliper crosses them."""


class Magnifier(Butterfly):
    """It follows the caliper, but stands still while the caliper is dragged inside it."""

    box_ms, boxes_a_major = 10.0, 4

    def __init__(self) -> None:
        super().__init__(editable=True)
        for side in ("left", "bottom"):
            self.hideAxis(side)

    def show_traces(self, traces: Traces) -> None:
        super().show_traces(replace(traces, separated=False))

    def show_marks(self, marks: Marks) -> None:
        super().show_marks(marks)
        if not self.holding:
            self._place = None
            self._lay_out()

    def _fit(self, rect: QRectF) -> Frame:
        median, waves, marks = self.traces.median, self.traces.waves, self.marks
        at_ms = (marks.automatic.placed() | marks.calipers.placed()).get(marks.active)
        frame = Frame(rect, at_ms or 0, 0, max(rect.width(), 1) / PX_PER_MS, self.box_ms, 1)
        if median is None or not waves:
            return replace(frame, box_uv=25)
        crossings = [np.interp(at_ms or 0, median.times_ms, waves[n]) for n in self.traces.in_focus]
        low, high = (float(each(np.nan_to_num(crossings))) for each in (np.min, np.max))
        box_uv = self._gain_uv or box_to_hold(_ROOM * (high - low), frame.span_uv)
        return replace(frame, box_uv=box_uv, centre_uv=round((low + high) / 2 / box_uv) * box_uv)

    def _names_fit(self) -> bool:
        return False

    def caption(self) -> str:
        name, marks = self.marks.active, self.marks
        if self.traces.median is None or not name:
            return ""
        title = CALIPER_TITLES[name]
        at_ms, automatic_ms = getattr(marks.calipers, name), getattr(marks.automatic, name)
        if at_ms is None:
            return f"No {title}: double-click its place, or I"
        if automatic_ms is None or at_ms == automatic_ms:
            return title
        return f"{title}: {at_ms - automatic_ms:+z.0f} ms from automatic".replace("-", "−")

    def _paint_caption(self, painter: QPainter, rect: QRectF) -> None:
        if text := self.caption():
            ink = colours()
            paint_tag(painter, text, QPointF(), rect, ink.accent, translucent(ink.paper, 225))
