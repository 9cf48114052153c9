"""A histogram's bars, stacked by bucket, and their key. Each bucket has a colour and a hatching."""

from itertools import product
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QBrush, QColor, QPainter, QPaintEvent
from PySide6.QtWidgets import QSizePolicy, QWidget

from overread.ecg.arrays import Floats, Ints
from overread.quality.scale import Scale, scaled
from overread_app.plots.base import translucent
from overread_app.plots.colours import colours
from overread_app.workspaces.quality.linked import Linked

LOG_FLOOR = float(np.log10(0.5))
"""Where bars start on a log axis, so that one ECG shows."""
_Style = Qt.BrushStyle
_MIDDLE_HATCHINGS = (_Style.BDiagPattern, _Style.HorPattern, _Style.FDiagPattern, _Style.VerPattern)
_SOLID, _FADED = 225, 95
"""Opacities, of 255. ECGs outside a selection are faded."""
_LEAST_BAR_PX = 3.0
"""So that one ECG shows beside thousands."""


def _fill(
    painter: QPainter, areas: list[QRectF], linked: Linked, number: int, opacity: int
) -> None:
    """In the look of the bucket of that number."""
    buckets = linked.settings.buckets
    brushes = [QBrush(translucent(linked.ink(buckets[number]), opacity))]
    if number:
        middle = _MIDDLE_HATCHINGS[(number - 1) % len(_MIDDLE_HATCHINGS)]
        hatching = _Style.DiagCrossPattern if number == len(buckets) - 1 else middle
        brushes.append(QBrush(QColor(colours().surface), hatching))
    for brush in brushes:
        for area in areas:
            painter.fillRect(area, brush)


class StackedBars(pg.GraphicsObject):
    """The worst bucket lies lowest, where a few ECGs are easiest to see."""

    def __init__(self, linked: Linked) -> None:
        super().__init__()
        self._linked, self._log = linked, False
        self._scale: Scale | None = None
        self._cells: Ints = np.zeros(0, int)
        self.counts: Ints = np.zeros((0, 0), int)
        """ECGs by bucket and bar."""
        self.chosen: Ints = self.counts
        self.top = 1.0

    def show_values(self, values: Floats, scale: Scale, *, log_counts: bool) -> None:
        buckets, bars = self._linked.bucket_numbers(), scale.bar_of(values)
        shape = len(self._linked.settings.buckets), len(scale.bars[0])
        self.prepareGeometryChange()
        self._scale, self._log = scale, log_counts
        self._cells = np.where((bars >= 0) & (buckets >= 0), buckets * shape[1] + bars, -1)
        self.counts = np.zeros(shape, int)
        self.counts = self._counted(self._cells)
        self.top = float(self._heights(self.counts.sum(axis=0)).max(initial=1))
        self.show_chosen(np.zeros(0, int))

    def _counted(self, cells: Ints) -> Ints:
        return np.bincount(cells[cells >= 0], minlength=self.counts.size).reshape(self.counts.shape)

    def show_chosen(self, rows: Ints) -> None:
        self.chosen = self._counted(self._cells[rows])
        self.update()

    def _heights(self, counts: Ints) -> Floats:
        heights: Floats = np.nan_to_num(scaled(counts, self._log), nan=LOG_FLOOR)
        return heights

    def boundingRect(self) -> QRectF:
        if self._scale is None:
            return QRectF()
        first, last = self._scale.extent
        return QRectF(QPointF(first, LOG_FLOOR), QPointF(last, 2 * self.top))

    def paint(self, painter: QPainter, *_: Any) -> None:
        if self._scale is None or len(self.counts) != len(self._linked.settings.buckets):
            return
        to_px = painter.transform()
        painter.resetTransform()
        painter.setRenderHint(QPainter.RenderHint.Antialiasing, False)
        lefts_px, rights_px = (np.rint(x * to_px.m11() + to_px.dx()) for x in self._scale.bars)
        tops = np.cumsum(self.counts[::-1], axis=0)[::-1]
        bases = tops - self.counts
        solid = self.chosen if self.chosen.any() else self.counts
        floor_px, *levels_px = (
            self._heights(counts) * to_px.m22() + to_px.dy()
            for counts in (np.zeros(1, int), bases, bases + solid, tops)
        )
        stretch = _LEAST_BAR_PX / (floor_px - levels_px[-1][0]).clip(1e-9, _LEAST_BAR_PX)
        bases_px, solids_px, tops_px = (floor_px + (y - floor_px) * stretch for y in levels_px)
        layers = (tops_px, solids_px, _FADED), (solids_px, bases_px, _SOLID)
        for number, (upper_px, lower_px, opacity) in product(range(len(tops)), layers):
            sizes_px = rights_px - lefts_px - 1, lower_px[number] - upper_px[number]
            boxes = np.column_stack([lefts_px + 1, upper_px[number], *sizes_px])[sizes_px[1] > 0]
            _fill(painter, [QRectF(*box) for box in boxes.tolist()], self._linked, number, opacity)
        painter.setPen(QColor(colours().text))
        for bar, is_margin in ((0, len(self._scale.under)), (-1, len(self._scale.over))):
            if is_margin:
                middle_px = (lefts_px[bar] + rights_px[bar]) / 2
                over_it = QRectF(middle_px - 50, tops_px[0, bar] - 42, 100, 40)
                at_foot = Qt.AlignmentFlag.AlignHCenter | Qt.AlignmentFlag.AlignBottom
                painter.drawText(over_it, at_foot, f"{tops[0, bar]:,}")


class BucketKey(QWidget):
    """It takes what room is left, and never widens the window."""

    def __init__(self, linked: Linked) -> None:
        super().__init__()
        self._linked = linked
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)

    def paintEvent(self, event: QPaintEvent) -> None:
        metrics, buckets = self.fontMetrics(), self._linked.settings.buckets
        side, left = metrics.height(), 8
        longest_px = max(self.width() // len(buckets) - side - 12, side)
        with QPainter(self) as painter:
            for number, bucket in enumerate(buckets):
                swatch = QRectF(left, (self.height() - side) // 2, side, side)
                _fill(painter, [swatch], self._linked, number, _SOLID)
                name = metrics.elidedText(bucket, Qt.TextElideMode.ElideRight, longest_px)
                beside = QRectF(swatch.right() + 4, 0, longest_px + 4, self.height())
                painter.drawText(beside, Qt.AlignmentFlag.AlignVCenter, name)
                left += side + metrics.horizontalAdvance(name) + 12
