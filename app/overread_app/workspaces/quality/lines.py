"""Labelled lines across a plot of a metric: the rules' thresholds, and the handles of tails."""

from typing import Any

import pyqtgraph as pg
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter

from overread.quality.conditions import Condition, Reading
from overread.quality.rules import Rule
from overread.quality.scale import Scale
from overread.study.quality import rule_counts
from overread_app.plots.base import Plot, translucent
from overread_app.plots.colours import colours
from overread_app.workspaces.quality.linked import Linked, limit_text

_LONGEST_NAME = 40
_GRIP_PX = (9, 17)
"""Half its width and height."""
_GRIP_LEVEL = 0.42
"""As a share of the plot's height: over the bars of a tail, and under the labels."""
_SIGNS = {">=": "≥", "<=": "≤"}


class _Label(pg.TextItem):
    """Beside its line, a number of text rows from the plot's top."""

    def __init__(self, line: pg.InfiniteLine, colour: str) -> None:
        super().__init__(color=colour, fill=translucent(colours().surface, 235))
        self.textItem.document().setDocumentMargin(2)
        self._line, self.row, self.above = line, 0, True
        """`above` says on which side of the line its ECGs lie, and so it too if there is room."""
        self.setParentItem(line)
        self.setAcceptedMouseButtons(Qt.MouseButton.NoButton)

    def follow(self) -> None:
        box, is_upright = self._line.getViewBox(), bool(self._line.angle)
        if not isinstance(box, pg.ViewBox) or (along := self._line.viewRect()) is None:
            return
        # Level lines have their labels at either end in turn, so that two near ones both read.
        at_start = not is_upright and self.row % 2
        self.setPos(along.left() if at_start else along.right(), 0)
        first, last = box.viewRange()[not is_upright]
        share = (self._line.value() - first) / (last - first)
        text = self.textItem.boundingRect()
        needed = text.width() / max(box.width(), 1)
        needed = needed if is_upright else text.height() / max(box.height(), 1)
        fits_above, fits_below = share + needed < 1, share > needed
        above = fits_above if fits_above != fits_below else self.above
        if is_upright:
            self.setAnchor((-0.01 if above else 1.01, -self.row))
        else:
            self.setAnchor((0 if at_start else 1, int(above)))


class LabelledLine(pg.InfiniteLine):
    """Its label is plain text, and stays in view."""

    caption: _Label

    def __init__(self, plot: Plot, colour: str, style: Qt.PenStyle, angle: int = 90) -> None:
        super().__init__(angle=angle, pen=pg.mkPen(colour, style=style, width=1.5))
        self.caption = _Label(self, colour)
        self.sigPositionChanged.connect(self.caption.follow)
        plot.addItem(self, ignoreBounds=True)

    def show_at(self, place: float, text: str, row: int = 0, *, above: bool = True) -> None:
        self.setValue(place)
        self.say(text, row, above=above)
        self.show()

    def say(self, text: str, row: int, *, above: bool) -> None:
        self.caption.row, self.caption.above = row, above
        self.caption.setText(text)
        self.caption.setVisible(bool(text))
        self.caption.follow()
        self.setZValue(10 + row)  # So that a label covers the lines that pass it.

    def viewTransformChanged(self) -> None:
        super().viewTransformChanged()
        if hasattr(self, "caption"):
            self.caption.follow()

    def _paint_line(self, painter: QPainter) -> tuple[QPointF, QPointF]:
        """It ends at its own label, short of those over it. Gives its ends in pixels."""
        foot, top = (painter.transform().map(QPointF(end, 0)) for end in self._endPoints)
        rows_px = self.caption.row * self.caption.textItem.boundingRect().height()
        painter.resetTransform()
        painter.setPen(self.currentPen)
        painter.drawLine(foot, top + QPointF(0, rows_px if self.angle else 0))
        return foot, top

    def paint(self, painter: QPainter, *_: Any) -> None:
        self._paint_line(painter)


class Handle(LabelledLine):
    """The edge of a tail. Its grip is filled while the tail is selected."""

    def __init__(self, plot: Plot) -> None:
        super().__init__(plot, colours().accent, Qt.PenStyle.SolidLine)
        self.filled = False
        self.setMovable(True)
        self.setHoverPen(pg.mkPen(colours().accent, width=3))
        self.setCursor(Qt.CursorShape.SplitHCursor)
        # This makes the whole line as easy to catch as the grip.
        self._maxMarkerSize = _GRIP_PX[0]

    def paint(self, painter: QPainter, *_: Any) -> None:
        ink, (half_px, tall_px) = colours(), _GRIP_PX
        bottom, top = self._paint_line(painter)
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.translate(bottom + (top - bottom) * _GRIP_LEVEL)
        painter.setBrush(QColor(ink.accent if self.filled else ink.surface))
        painter.drawRoundedRect(QRectF(1 - half_px, -tall_px, 2 * half_px - 2, 2 * tall_px), 4, 4)
        painter.setPen(pg.mkPen(ink.surface if self.filled else ink.accent, width=1.5))
        for side in (-1, 1):
            painter.drawPolyline(
                [QPointF(2 * side, -4), QPointF(5 * side, 0), QPointF(2 * side, 4)]
            )


def limits_on(linked: Linked, reading: Reading) -> list[tuple[Rule, Condition, float]]:
    """The thresholds that the protocol's rules set on a metric, on exactly these leads."""
    return [
        (count.rule, condition, limit)
        for count in rule_counts(linked.study)
        for condition, limit in count.limits.items()
        if condition.reading == reading and abs(limit) < float("inf")
    ]


class RuleLines:
    """A dashed line for each threshold on one axis's metric."""

    def __init__(self, linked: Linked, plot: Plot, angle: int = 90) -> None:
        self._linked, self._plot, self._angle = linked, plot, angle
        self.lines: list[LabelledLine] = []

    def show(self, reading: Reading, scale: Scale, first_row: int = 0) -> str:
        """Gives a sentence on those that lie beyond the axis."""
        for line in self.lines:
            self._plot.removeItem(line)
        self.lines, beyond = [], []
        for rule, condition, limit in limits_on(self._linked, reading):
            name = rule.name or rule.bucket
            name = name if len(name) <= _LONGEST_NAME else f"{name[:_LONGEST_NAME]}…"
            sign = _SIGNS.get(condition.sign, condition.sign)
            text = f"{self._linked.shape(rule.bucket)} {name} {sign} {limit_text(limit, reading)}"
            text += ", with other signs" * (len(rule.when) > 1)
            if not scale.shows(limit):
                beyond.append(text)
                continue
            ink, dashed = self._linked.ink(rule.bucket), Qt.PenStyle.DashLine
            line = LabelledLine(self._plot, ink, dashed, self._angle)
            place = scale.boundary(limit, above=condition.sign in (">", "<="))
            line.show_at(place, text, first_row + len(self.lines), above=">" in condition.sign)
            self.lines.append(line)
        return f"Beyond the axis: {'; '.join(beyond)}." if beyond else ""
