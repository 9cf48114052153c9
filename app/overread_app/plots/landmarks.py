"""Dose, time points and episodes on any time axis, for any QPainter."""

from collections.abc import Iterable
from itertools import cycle

import numpy as np
from PySide6.QtCore import QLineF, QPointF, QRectF, Qt
from PySide6.QtGui import QBrush, QColor, QPainter, QPen, QTransform

from overread.ecg.arrays import Floats
from overread.ecg.beats import AF, ASYSTOLE, FLUTTER, UNREADABLE, VF, VT, Episode
from overread.holter import spans
from overread.holter.trends import Landmarks
from overread_app.plots.base import translucent
from overread_app.plots.colours import Colours

EPISODE_NAMES = {VF: "VF", VT: "VT", ASYSTOLE: "Asystole", AF: "AF", FLUTTER: "Flutter"}
"""Short enough for a label or a column. The gravest come first."""
_SIGNS = {
    VF: ((0, 0), (1, -1), (0, -2), (-1, -1)),
    VT: ((-1, 0), (1, 0), (0, -1.7)),
    ASYSTOLE: ((-0.8, 0), (0.8, 0), (0.8, -1.6), (-0.8, -1.6)),
}
"""The corners of the sign at the foot of an episode, which shows however brief that is."""
_SIGN_PX, _TOOTH_PX = 4.5, 3.0
_LEGEND = {
    VF: "a diamond is VF",
    VT: "a triangle is VT",
    ASYSTOLE: "a square is asystole",
    AF: "plain violet is AF",
    FLUTTER: "teal under a sawtooth is atrial flutter",
    UNREADABLE: "hatched grey is unreadable",
}


def legend(episodes: Iterable[Episode]) -> str:
    """A sentence on how these kinds are drawn."""
    kinds = {each.kind for each in episodes}
    return f"In the trends, {'; '.join(text for kind, text in _LEGEND.items() if kind in kinds)}."


def _colour(kind: str, ink: Colours) -> str:
    named = {VF: ink.bad, VT: ink.nth(1), ASYSTOLE: ink.text, AF: ink.nth(4), FLUTTER: ink.nth(6)}
    return named.get(kind, ink.faint)


class LandmarkPainter:
    """Every kind of episode but AF has its own sign or pattern, so colour is not the only cue."""

    def __init__(self, marks: Landmarks, ink: Colours, px: float = 1.0) -> None:
        """`px` is the width of a line, in the painter's units."""
        self.marks, self._ink, self._px = marks, ink, px
        # The gravest are drawn last, over the others.
        kinds = (UNREADABLE, *reversed(EPISODE_NAMES))
        self._spans = {kind: spans.of_kind(marks.episodes, kind) for kind in kinds}

    def paint(
        self,
        painter: QPainter,
        rect: QRectF,
        start_s: float,
        end_s: float,
        *,
        named: bool = False,
        signed: bool = False,
    ) -> None:
        """`rect` spans these times. With `named`, names are written where they have room.

        That, or `signed`, also draws the signs of VF, VT and asystole.
        """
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
        boxes = {}
        for kind, times_s in self._spans.items():
            shown_s = times_s[(times_s[:, 1] > start_s) & (times_s[:, 0] < end_s)]
            edges = rect.left() + (shown_s.clip(start_s, end_s) - start_s) * scale
            boxes[kind] = [
                QRectF(left, rect.top(), right - left, rect.height())
                for left, right in _at_least(edges, px).tolist()
            ]
            self._paint_episodes(painter, kind, boxes[kind], signed=named or signed)
        if named:
            self._name(painter, rect, names)
            self._name_episodes(painter, rect, boxes)
        painter.restore()

    def _paint_episodes(
        self, painter: QPainter, kind: str, boxes: list[QRectF], *, signed: bool
    ) -> None:
        colour, px = _colour(kind, self._ink), self._px
        hatch = QBrush(translucent(colour, 130), Qt.BrushStyle.BDiagPattern)
        hatch.setTransform(QTransform.fromScale(px, px))
        for box in boxes:
            is_line = box.width() <= 3 * px
            painter.fillRect(box, translucent(colour, 150 if is_line and kind in _SIGNS else 45))
            if kind == UNREADABLE and not is_line:
                painter.fillRect(box, hatch)
            if kind == FLUTTER:
                painter.setPen(QPen(QColor(colour), px))
                corners_x = np.arange(box.left(), box.right(), _TOOTH_PX * px).tolist()
                corners_y = cycle((box.top() + px, box.top() + (1 + _TOOTH_PX) * px))
                painter.drawPolyline(list(map(QPointF, corners_x, corners_y)))
        if signed and kind in _SIGNS:
            corners = [QPointF(*corner) * _SIGN_PX * px for corner in _SIGNS[kind]]
            painter.setRenderHint(QPainter.RenderHint.Antialiasing, True)
            painter.setPen(QPen(QColor(self._ink.surface), px / 2))
            painter.setBrush(QColor(colour))
            for box in boxes:
                foot = QPointF(box.center().x(), box.bottom() - px)
                painter.drawPolygon([foot + corner for corner in corners])
            painter.setRenderHint(QPainter.RenderHint.Antialiasing, False)

    def _name_episodes(
        self, painter: QPainter, rect: QRectF, boxes: dict[str, list[QRectF]]
    ) -> None:
        """A name stands in its episode, or beside its sign. The gravest have the room first."""
        metrics, sign = painter.fontMetrics(), (_SIGN_PX + 2) * self._px
        middles = [box.center().x() for kind in (VF, ASYSTOLE) for box in boxes[kind]]
        taken = [(x - sign, x + sign) for x in middles]
        for kind in reversed(boxes):
            if kind == VT:
                taken += [(box.center().x() - sign, box.center().x() + sign) for box in boxes[VT]]
            name = EPISODE_NAMES.get(kind, kind)
            width = metrics.horizontalAdvance(name)
            painter.setPen(QColor(_colour(kind, self._ink)))
            for box in boxes[kind]:
                x = box.center().x()
                if kind in _SIGNS:
                    lefts = [x + sign, x - sign - width]
                else:
                    lefts = [x - width / 2, box.left() + sign] if box.width() > width + sign else []
                for left in lefts:
                    clear = all(left + width <= low or left >= high for low, high in taken)
                    if clear and rect.left() <= left <= rect.right() - width:
                        painter.drawText(QPointF(left, rect.bottom() - metrics.descent()), name)
                        taken.append((left, left + width))
                        break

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
