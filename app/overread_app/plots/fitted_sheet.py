"""ECG paper whose gain and lanes are fitted to the waves, so that none is cut or meets a word."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPen

from overread.ecg.arrays import Floats
from overread_app.plots.colours import Colours
from overread_app.plots.sheet import FOOTER_MM, HEADER_MM, MARGIN_MM, Panel, Sheet

FITTED_GAINS_MM_MV = (1.25, 2.5, 4, 5, 6, 7.5, 10, 12.5, 15, 20, 25, 30, 40, 60, 80, 120)
PULSE_MM = 9.0
"""On the right, since the margin holds the leads' names."""
_MOST_MM_MV = 20.0
_GAP_MM = 1.0
_LEAST_LANE_UV = 500.0


def gain_to_fit(span_uv: float, room_mm: float, most_mm_mv: float) -> float:
    """The largest gain (mm/mV) at which this span has room; failing that, the least."""
    most_mm_mv = min(most_mm_mv, 1000 * room_mm / max(span_uv, 1))
    fitting = (gain for gain in FITTED_GAINS_MM_MV if gain <= most_mm_mv)
    return max(fitting, default=FITTED_GAINS_MM_MV[0])


def _reach_uv(lead_uv: Floats) -> tuple[float, float]:
    """How far it goes below and above its level."""
    present_uv = lead_uv[np.isfinite(lead_uv)] if np.isfinite(lead_uv).any() else np.zeros(1)
    low_uv, level_uv, high_uv = np.percentile(present_uv, [0, 50, 100]).tolist()
    spare_uv = max(_LEAST_LANE_UV - (high_uv - low_uv), 0) / 2
    return level_uv - low_uv + spare_uv, high_uv - level_uv + spare_uv


@dataclass(frozen=True)
class FittedSheet(Sheet):
    """A row a lead, each as high as its waves need. No trace enters the header or the footer."""

    reaches_uv: tuple[tuple[float, float], ...] = ()

    def fitted_to(self, signal_uv: Floats) -> "FittedSheet":
        """With the gain and the lanes for this signal, which has a row a lead."""
        reaches_uv = tuple(map(_reach_uv, signal_uv))
        room_mm = self.lanes.height() / self.px_per_mm - _GAP_MM * len(reaches_uv)
        gain = gain_to_fit(float(np.sum(reaches_uv)), room_mm, _MOST_MM_MV)
        return replace(self, mm_per_mv=gain, reaches_uv=reaches_uv, in_lanes=True)

    @property
    def lanes(self) -> QRectF:
        """Where the traces are."""
        top = self.rect.top() + HEADER_MM * self.px_per_mm
        bottom = self.rect.bottom() - FOOTER_MM * self.px_per_mm
        right = self.x_of(self.start_s + self.duration_s)
        return QRectF(QPointF(self.x_of(self.start_s), top), QPointF(right, bottom))

    @cached_property
    def panels(self) -> list[Panel]:
        lanes, panels = self.lanes, []
        needed_px = float(np.sum(self.reaches_uv)) * self.px_per_uv
        spare_px = (lanes.height() - needed_px) / max(len(self.reaches_uv), 1)
        top, end_s = lanes.top(), self.start_s + self.duration_s
        # An artefact may be too tall for the least gain.
        px_per_uv = self.px_per_uv * min(lanes.height() / max(needed_px, 1), 1)
        for lead, (below_uv, above_uv) in enumerate(self.reaches_uv):
            zero_y = top + max(spare_px, 0) / 2 + above_uv * px_per_uv
            bottom = zero_y + below_uv * px_per_uv + max(spare_px, 0) / 2
            panels.append(Panel(lead, self.start_s, end_s, zero_y, top, bottom))
            top = bottom
        return panels

    def paint_traces(
        self, painter: QPainter, signal_uv: Floats, fs: float, colour: str, cut_colour: str = ""
    ) -> None:
        painter.save()
        painter.setClipRect(self.lanes)
        painter.setRenderHint(QPainter.RenderHint.Antialiasing, True)
        pens = (QPen(QColor(colour), 0), QPen(QColor(cut_colour or colour), 0))
        for panel, (below_uv, above_uv) in zip(self.panels, self.reaches_uv, strict=True):
            trace = self.trace(panel, signal_uv, fs, reach_uv=2 * (below_uv + above_uv))
            trace.paint(painter, *pens, self.lanes)
        painter.restore()

    def paint_legend(self, painter: QPainter, ink: Colours) -> None:
        """Lead names in the margin, the scale, and a pulse of 1 mV and 200 ms on the right."""
        mm, metrics, lanes = self.px_per_mm, painter.fontMetrics(), self.lanes
        painter.setPen(QPen(QColor(ink.trace), 0))
        width, height = MARGIN_MM * mm, metrics.height()
        for panel in self.panels:
            box = QRectF(self.rect.left(), panel.zero_y - height / 2, width, height)
            name = metrics.elidedText(
                self.leads[panel.lead], Qt.TextElideMode.ElideLeft, int(width)
            )
            painter.drawText(box, Qt.AlignmentFlag.AlignCenter, name)
        pulse_px = 1000 * self.px_per_uv
        low = lanes.center().y() + pulse_px / 2
        along_mm = (1, 2, 2, 2 + 0.2 * self.mm_per_s, 2 + 0.2 * self.mm_per_s, PULSE_MM - 1)
        ys = (low, low, low - pulse_px, low - pulse_px, low, low)
        corners = zip(along_mm, ys, strict=True)
        painter.drawPolyline([QPointF(lanes.right() + x * mm, y) for x, y in corners])
        self.paint_scale(painter, ink)
