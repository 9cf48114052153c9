"""An ECG on a sheet of ECG paper, for any QPainter: the screen and PDFs draw the same."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from pyqtgraph.functions import create_qpolygonf, ndarray_from_qpolygonf
from PySide6.QtCore import QLineF, QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPen

from overread.ecg.arrays import Floats, runs
from overread_app.plots.colours import Colours

LAYOUT_COLUMNS = {"12×1": 1, "6×2": 2, "3×4": 4}
MARGIN_MM = 10.0
"""On the left, for the calibration pulse."""
HEADER_MM = 7.0
FOOTER_MM = 5.0
_FINEST_GRID_PX = 2.8


@dataclass(frozen=True)
class Panel:
    """The place of one lead's span."""

    lead: int
    start_s: float
    end_s: float
    zero_y: float


@dataclass(frozen=True)
class Sheet:
    rect: QRectF
    px_per_mm: float
    leads: Sequence[str]
    start_s: float
    duration_s: float
    layout: str = "12×1"
    mm_per_s: float = 25.0
    mm_per_mv: float = 10.0

    def x_of(self, time_s: float) -> float:
        from_edge_mm = MARGIN_MM + (time_s - self.start_s) * self.mm_per_s
        return self.rect.left() + from_edge_mm * self.px_per_mm

    def time_at(self, x: float) -> float:
        return self.start_s + ((x - self.rect.left()) / self.px_per_mm - MARGIN_MM) / self.mm_per_s

    @property
    def px_per_uv(self) -> float:
        return self.px_per_mm * self.mm_per_mv / 1000

    @property
    def panels(self) -> list[Panel]:
        """Fewer than twelve leads always get a row each. 3×4 has a rhythm strip of lead II."""
        columns = LAYOUT_COLUMNS[self.layout] if len(self.leads) >= 12 else 1
        rows, span_s = math.ceil(len(self.leads) / columns), self.duration_s / columns
        rhythm = columns == 4
        top = self.rect.top() + HEADER_MM * self.px_per_mm
        pitch = (self.rect.bottom() - FOOTER_MM * self.px_per_mm - top) / max(rows + rhythm, 1)
        panels = []
        for lead in range(len(self.leads)):
            column, row = divmod(lead, rows)
            start_s = self.start_s + column * span_s
            panels.append(Panel(lead, start_s, start_s + span_s, top + (row + 0.6) * pitch))
        if rhythm:
            lead = self.leads.index("II") if "II" in self.leads else 0
            end_s = self.start_s + self.duration_s
            panels.append(Panel(lead, self.start_s, end_s, top + (rows + 0.6) * pitch))
        return panels

    def paint(self, painter: QPainter, signal_uv: Floats, fs: float, ink: Colours) -> None:
        """`signal_uv` has a row a lead, and begins at `start_s`."""
        painter.save()
        painter.setClipRect(self.rect)
        self.paint_grid(painter, ink)
        self.paint_traces(painter, signal_uv, fs, ink.trace)
        self.paint_legend(painter, ink)
        painter.restore()

    def _pen(self, colour: str, width_mm: float) -> QPen:
        # On a screen, only a pen of one pixel is fast.
        width = width_mm * self.px_per_mm
        return QPen(QColor(colour), width if width > 2 else 0)

    def paint_grid(self, painter: QPainter, ink: Colours) -> None:
        rect = self.rect
        painter.fillRect(rect, QColor(ink.paper))
        painter.setRenderHint(QPainter.RenderHint.Antialiasing, False)
        for box_mm, colour in ((1, ink.grid_minor), (5, ink.grid_major)):
            step = box_mm * self.px_per_mm
            if step >= _FINEST_GRID_PX:
                across = np.arange(rect.left(), rect.right(), step).tolist()
                down = np.arange(rect.top(), rect.bottom(), step).tolist()
                painter.setPen(self._pen(colour, 0.1))
                painter.drawLines([QLineF(x, rect.top(), x, rect.bottom()) for x in across])
                painter.drawLines([QLineF(rect.left(), y, rect.right(), y) for y in down])

    def paint_traces(self, painter: QPainter, signal_uv: Floats, fs: float, colour: str) -> None:
        painter.setRenderHint(QPainter.RenderHint.Antialiasing, True)
        painter.setPen(self._pen(colour, 0.2))
        px_per_sample = self.mm_per_s * self.px_per_mm / fs
        for panel in self.panels:
            first, stop = (round((at - self.start_s) * fs) for at in (panel.start_s, panel.end_s))
            index, values = extremes(signal_uv[panel.lead, first:stop], int(1 / px_per_sample))
            present = np.isfinite(values)
            if not present.any():
                continue
            x = self.x_of(self.start_s) + (first + index) * px_per_sample
            y = panel.zero_y - (values - np.median(values[present])) * self.px_per_uv
            for low, high in runs(present):
                line = create_qpolygonf(high - low)
                ndarray_from_qpolygonf(line)[:] = np.column_stack([x[low:high], y[low:high]])
                painter.drawPolyline(line)

    def paint_legend(self, painter: QPainter, ink: Colours) -> None:
        """Lead names, the scale, and a pulse of 1 mV and 200 ms where rows leave it room."""
        mm, height = self.px_per_mm, 1000 * self.px_per_uv
        painter.setPen(self._pen(ink.trace, 0.2))
        clear_from = self.rect.top()
        for panel in self.panels:
            name_at = QPointF(self.x_of(panel.start_s) + mm, panel.zero_y - 3 * mm)
            painter.drawText(name_at, self.leads[panel.lead])
            if panel.start_s == self.start_s and panel.zero_y - height >= clear_from:
                width = min(0.2 * self.mm_per_s, 5) * mm
                left, low = self.rect.left() + 2.5 * mm, panel.zero_y
                xs = (left - 1.5 * mm, left, left, *[left + width] * 2, left + width + 1.5 * mm)
                ys = (low, low, low - height, low - height, low, low)
                painter.drawPolyline([QPointF(x, y) for x, y in zip(xs, ys, strict=True)])
                clear_from = low + mm
        self.paint_scale(painter, ink)

    def paint_scale(self, painter: QPainter, ink: Colours, before: str = "") -> None:
        painter.setPen(QColor(ink.faint))
        painter.drawText(
            self.rect.adjusted(0, 0, -2 * self.px_per_mm, 0),
            Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignBottom,
            f"{before}{self.mm_per_s:g} mm/s   {self.mm_per_mv:g} mm/mV",
        )


def extremes(values: Floats, stride: int) -> tuple[Floats, Floats]:
    """The positions and values of the least and greatest of each `stride` samples, in order."""
    if stride <= 2 or len(values) < stride:
        return np.arange(len(values), dtype=float), values
    blocks = values[: len(values) // stride * stride].reshape(-1, stride)
    within = np.sort(np.column_stack([blocks.argmin(axis=1), blocks.argmax(axis=1)]))
    index = (within + np.arange(len(blocks))[:, None] * stride).ravel()
    return index.astype(float), values[index]
