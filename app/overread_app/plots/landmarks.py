"""Dose, time points and episodes on any time axis, for any QPainter."""

import numpy as np
from PySide6.QtCore import QLineF, QPointF, QRectF, Qt
from PySide6.QtGui import QBrush, QColor, QPainter, QPen, QTransform

from overread.ecg.arrays import Floats
from overread.ecg.beats import UNREADABLE
from overread.holter import spans
from overread.holter.trends import Landmarks
from overread_app.plots.base import translucent
from overread_app.plots.colours import Colours

_BOTTOM_MIDDLE = Qt.AlignmentFlag.AlignBottom | Qt.AlignmentFlag.AlignHCenter


class LandmarkPainter:
    """Unreadable spans are hatched and other episodes tinted, so colour is not the only sign."""

    def __init__(self, marks: Landmarks, ink: Colours, px: float = 1.0) -> None:
        """`px` is the width of a line, in the painter's units."""
        self.marks, self._ink, self._px = marks, ink, px
        kinds = sorted({each.kind for each in marks.episodes})
        self._spans = {kind: spans.of_kind(marks.episodes, kind) for kind in kinds}

    def paint(
        self, painter: QPainter, rect: QRectF, start_s: float, end_s: float, *, named: bool = False
    ) -> None:
        """`rect` spans these times. With `named`, names are written where they have room."""
        ink, px, marks = self._ink, self._px, self.marks
        scale = rect.width() / max(end_s - start_s, 1e-9)
        names: list[tuple[float, str, str]] = []
        painter.save()
        painter.setRenderHint(QPainter.RenderHint.Antialiasing, False)
        lines = [(at_s, name, ink.faint, Qt.PenStyle.DotLine) for at_s, name in marks.time_points]
        if marks.dose_s is not None:
            lines.insert(0, (marks.dose_s, "Dose", ink.good, Qt.PenStyle.SolidLine))
        for at_s, name, colour, style in lines:
            if start_s <= at_s <= end_s:
                x = rect.left() + (at_s - start_s) * scale
                alpha = 255 if style == Qt.PenStyle.SolidLine else 150
                painter.setPen(QPen(translucent(colour, alpha), px, style))
                painter.drawLine(QLineF(x, rect.top(), x, rect.bottom()))
                names.append((x, name, colour))
        for kind, times_s in self._spans.items():
            colour = ink.faint if kind == UNREADABLE else ink.nth(4)
            shown_s = times_s[(times_s[:, 1] > start_s) & (times_s[:, 0] < end_s)]
            edges = rect.left() + (shown_s.clip(start_s, end_s) - start_s) * scale
            hatch = QBrush(translucent(colour, 130), Qt.BrushStyle.BDiagPattern)
            hatch.setTransform(QTransform.fromScale(px, px))
            for left, right in _at_least(edges, px).tolist():
                box = QRectF(left, rect.top(), right - left, rect.height())
                painter.fillRect(box, translucent(colour, 45))
                if kind == UNREADABLE and box.width() > 3 * px:
                    painter.fillRect(box, hatch)
                if named and box.width() > painter.fontMetrics().horizontalAdvance(kind):
                    painter.setPen(QColor(colour))
                    painter.drawText(box, _BOTTOM_MIDDLE, kind)
        if named:
            self._name(painter, rect, names)
        painter.restore()

    def _name(self, painter: QPainter, rect: QRectF, names: list[tuple[float, str, str]]) -> None:
        metrics, taken = painter.fontMetrics(), list[tuple[float, float]]()
        for x, name, colour in names:
            width = metrics.horizontalAdvance(name) + 6 * self._px
            x = x if x + width <= rect.right() else x - width
            if all(x + width <= left or x >= right for left, right in taken):
                taken.append((x, x + width))
                painter.setPen(QColor(colour))
                painter.drawText(QPointF(x + 3 * self._px, rect.top() + metrics.ascent()), name)


def _at_least(edges: Floats, width: float) -> Floats:
    """Wide enough to see, and joined where they then touch: the cost follows the screen."""
    if not len(edges):
        return edges
    left, right = edges[:, 0], np.maximum(edges[:, 1], edges[:, 0] + width)
    apart = left[1:] > right[:-1]
    return np.column_stack([left[np.r_[True, apart]], right[np.r_[apart, True]]])
