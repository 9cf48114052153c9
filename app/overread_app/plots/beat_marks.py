"""What is drawn over a butterfly's waves: calipers, the tangent, the ruler and captions."""

from dataclasses import dataclass, field

from PySide6.QtCore import QLineF, QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPen

from overread.ecg.calipers import CALIPER_TITLES, Calipers
from overread_app.plots.base import translucent
from overread_app.plots.beat_traces import MAGNITUDE, Frame, Layer
from overread_app.plots.colours import Colours

Point = tuple[float, float]
_PAD_PX = 3
_NAMED_ON_THE_LEFT = ("p_onset_ms", "qrs_onset_ms", "t_peak_ms")


@dataclass(frozen=True)
class Marks:
    calipers: Calipers = field(default_factory=Calipers)
    active: str = ""
    """The caliper that the keys move."""
    automatic: Calipers = field(default_factory=Calipers)
    tangent: tuple[Point, Point] | None = None
    tangent_on: str = MAGNITUDE
    withdrawn: bool = False
    """The calipers are kept, but give no intervals."""


def paint_tag(
    painter: QPainter, text: str, at: QPointF, within: QRectF, colour: str, ground: QColor
) -> None:
    """Text on its own ground, with its top left at `at` or as near as stays within."""
    metrics = painter.fontMetrics()
    width, height = metrics.horizontalAdvance(text) + 2 * _PAD_PX, metrics.height()
    x = max(min(at.x(), within.right() - width), within.left())
    box = QRectF(x, max(min(at.y(), within.bottom() - height), within.top()), width, height)
    painter.fillRect(box, ground)
    painter.setPen(QColor(colour))
    painter.drawText(box, Qt.AlignmentFlag.AlignCenter, text)


def paint_ruler(
    painter: QPainter, ends: QLineF, across_ms: float, up_uv: float, within: QRectF, ink: Colours
) -> None:
    corner = QPointF(ends.x2(), ends.y1())
    painter.setRenderHint(QPainter.RenderHint.Antialiasing, True)
    painter.setPen(QPen(QColor(ink.text), 1.5))
    painter.drawPolyline([ends.p1(), corner, ends.p2()])
    for end in (ends.p1(), ends.p2()):
        painter.drawEllipse(end, 2.5, 2.5)
    text = f"{abs(across_ms):.0f} ms, {up_uv:+z.0f} µV".replace("-", "−")
    at = QPointF(max(ends.x1(), ends.x2()) + 8, min(ends.y1(), ends.y2()) - 20)
    paint_tag(painter, text, at, within, ink.paper, QColor(ink.text))


def _upright(painter: QPainter, frame: Frame, at_ms: float, pen: QPen, top: float = 0) -> None:
    x = frame.x_of(at_ms)
    painter.setPen(pen)
    painter.drawLine(QLineF(x, frame.rect.top() + top, x, frame.rect.bottom()))


def paint_layers(
    painter: QPainter,
    frame: Frame,
    layers: tuple[Layer, ...],
    active: str,
    ink: Colours,
    *,
    named: bool,
) -> None:
    """Dashed for another ECG, dotted for another read of this one."""
    rect, height = frame.rect, painter.fontMetrics().height()
    for number, layer in enumerate(layers, 1):
        colour, same_beat = layer.colour(ink), layer.median is None
        style = Qt.PenStyle.DotLine if same_beat else Qt.PenStyle.DashLine
        for name, at_ms in layer.calipers.placed().items():
            pen = QPen(QColor(colour), 1 + (name == active), style)
            _upright(painter, frame, at_ms, pen, rect.height() / 3)
            if name == active and rect.left() < (x := frame.x_of(at_ms)) < rect.right():
                at = QPointF(x + 2, rect.bottom() - (number + 1) * height)
                text = f"{layer.title}: {CALIPER_TITLES[name]}" if named else layer.title
                paint_tag(painter, text, at, rect, colour, translucent(ink.paper, 210))
        if named and (layer.median or layer.calipers.placed()):
            painter.setPen(QPen(QColor(colour), 2, style))
            at = QPointF(rect.left() + 28, rect.bottom() - number * height)
            painter.drawLine(QLineF(at.x() - 24, at.y() + height / 2, at.x(), at.y() + height / 2))
            paint_tag(painter, layer.title, at, rect, colour, translucent(ink.paper, 210))


def paint_marks(
    painter: QPainter, frame: Frame, marks: Marks, ink: Colours, *, named: bool
) -> None:
    rect, placed = frame.rect, marks.calipers.placed()
    colour = ink.faint if marks.withdrawn else ink.accent
    style = Qt.PenStyle.DashDotLine if marks.withdrawn else Qt.PenStyle.SolidLine
    painter.setRenderHint(QPainter.RenderHint.Antialiasing, False)
    for name, at_ms in placed.items():
        _upright(painter, frame, at_ms, QPen(QColor(colour), 1 + (name == marks.active), style))
    painter.setRenderHint(QPainter.RenderHint.Antialiasing, True)
    if marks.tangent:
        top, foot = (
            QPointF(frame.x_of(at_ms), frame.y_of(at_uv, marks.tangent_on))
            for at_ms, at_uv in marks.tangent
        )
        painter.setPen(QPen(QColor(ink.bad), 1.5))
        painter.drawLine(top, foot + (foot - top) * 0.15)
        painter.drawLine(QLineF(top.x(), foot.y(), 2 * foot.x() - top.x(), foot.y()))
    painter.setPen(Qt.PenStyle.NoPen)
    painter.setBrush(QColor(ink.faint))
    for name, at_ms in marks.automatic.placed().items():
        if placed.get(name) != at_ms:
            tip = QPointF(frame.x_of(at_ms), rect.bottom() - 9)
            painter.drawPolygon([tip, tip + QPointF(-5, 9), tip + QPointF(5, 9)])
    painter.setBrush(Qt.BrushStyle.NoBrush)
    if named:
        _name_calipers(painter, frame, marks, colour, ink)


def _name_calipers(
    painter: QPainter, frame: Frame, marks: Marks, colour: str, ink: Colours
) -> None:
    rect, metrics, taken = frame.rect, painter.fontMetrics(), list[QRectF]()
    for name, at_ms in marks.calipers.placed().items():
        if not rect.left() <= (x := frame.x_of(at_ms)) <= rect.right():
            continue
        width = metrics.horizontalAdvance(CALIPER_TITLES[name]) + 2 * _PAD_PX
        left = x - width if name in _NAMED_ON_THE_LEFT else x + 1
        box = QRectF(max(left, rect.left()), rect.top(), width, metrics.height())
        while any(box.intersects(other) for other in taken):
            box.translate(0, metrics.height())
        taken.append(box)
        active = name == marks.active
        ground = QColor(colour) if active else translucent(ink.paper, 210)
        text = ink.paper if active else colour
        paint_tag(painter, CALIPER_TITLES[name], box.topLeft(), rect, text, ground)
