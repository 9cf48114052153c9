"""The wave in hand about the active caliper, enlarged, with the others faint behind it."""

from dataclasses import replace

import numpy as np
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QPainter

from overread_app.plots.beat_marks import BASELINE_LEVEL, MARK_TITLES, Marks
from overread_app.plots.beat_traces import Frame, Traces
from overread_app.plots.butterfly import Butterfly, box_to_hold
from overread_app.plots.colours import colours

PX_PER_MS = 2.5
_REACH_MS = 40.0
"""The gain fits the wave this far on either side of the caliper."""
_MOST_BOX_UV = 100
"""Or a QRS complex would leave its own onset too small to see."""


class Magnifier(Butterfly):
    """It follows the caliper, but stands still while the caliper is dragged inside it."""

    box_ms, boxes_a_major = 10.0, 4

    def __init__(self) -> None:
        super().__init__(editable=True)
        for side in ("left", "bottom"):
            self.hideAxis(side)
        self.empty_text = ""

    def show_traces(self, traces: Traces) -> None:
        super().show_traces(replace(traces, separated=False, backdrop=True))

    def show_marks(self, marks: Marks) -> None:
        super().show_marks(marks)
        if not self.holding and (self._place or self._fit(self._fitted.rect) != self._fitted):
            self._place = None
            self._lay_out()

    def _fit(self, rect: QRectF) -> Frame:
        median, marks = self.traces.median, self.marks
        at_ms = marks.active_ms or marks.automatic.placed().get(marks.active) or 0
        frame = Frame(rect, at_ms, 0, max(rect.width(), 1) / PX_PER_MS, self.box_ms, 25)
        if median is None or not self.traces.waves:
            return frame
        wave = np.nan_to_num(self.traces.waves[self.traces.in_hand])
        near_uv = np.interp(at_ms + np.arange(-_REACH_MS, _REACH_MS), median.times_ms, wave)
        fitted_uv = box_to_hold(1.3 * float(np.ptp(near_uv)), frame.span_uv / frame.box_uv)
        box_uv = self._gain_uv or min(fitted_uv, _MOST_BOX_UV)
        centre_uv = round(float(np.interp(at_ms, median.times_ms, wave)) / box_uv) * box_uv
        return replace(frame, box_uv=box_uv, centre_uv=centre_uv)

    def caption(self) -> str:
        name, marks = self.marks.active, self.marks
        if self.traces.median is None or not name:
            return ""
        title, at_ms = MARK_TITLES[name], marks.active_ms
        automatic_ms = marks.automatic.placed().get(name)
        if name == BASELINE_LEVEL:
            return f"{title}: {marks.guides.baseline_uv or 0:+z.0f} µV".replace("-", "−")
        if at_ms is None:
            return f"No {title}: double-click, or I"
        if automatic_ms is None or at_ms == automatic_ms:
            return f"{title} in {self.traces.in_hand}"
        return f"{title}: {at_ms - automatic_ms:+z.0f} ms from automatic".replace("-", "−")

    def _paint_header(self, painter: QPainter, frame: Frame) -> None:
        metrics = painter.fontMetrics()
        painter.setPen(colours().accent)
        text = metrics.elidedText(self.caption(), Qt.TextElideMode.ElideRight, self.width() - 4)
        painter.drawText(QPointF(3, metrics.ascent() + 3), text)
