"""Text, rows and columns on paper: what a `Document` is made of."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import (
    QColor,
    QFont,
    QFontMetricsF,
    QGuiApplication,
    QPainter,
    QPen,
    QTextLayout,
    QTextOption,
)

from overread_app.plots.colours import LIGHT

INK = LIGHT
DPI = 600
MM = DPI / 25.4
"""The painter's units in a millimetre of paper: `Sheet(rect, MM, ...)` is true to scale."""
Draw = Callable[[QPainter, QRectF], object]

TEXT_PT = 9.0
_CELL_PAD_MM = 1.4


def font(points: float = TEXT_PT, *, bold: bool = False) -> QFont:
    """Sized in the painter's units, so that it measures the same with and without the page."""
    made = QFont(QGuiApplication.font().family())
    made.setPixelSize(round(points * DPI / 72))
    made.setBold(bold)
    return made


def pen(colour: str, width_mm: float = 0.2) -> QPen:
    return QPen(QColor(colour), width_mm * MM)


def wrapped(text: str, face: QFont, width: float) -> list[str]:
    lines = []
    for part in text.splitlines() or [""]:
        layout, option = QTextLayout(part, face), QTextOption()
        option.setWrapMode(QTextOption.WrapMode.WrapAtWordBoundaryOrAnywhere)
        layout.setTextOption(option)
        units = part.encode("utf-16-le", "replace")  # Qt counts these.
        layout.beginLayout()
        while (line := layout.createLine()).isValid():
            line.setLineWidth(width)
            first, stop = 2 * line.textStart(), 2 * (line.textStart() + line.textLength())
            lines.append(units[first:stop].decode("utf-16-le", "replace").rstrip())
        layout.endLayout()
    return lines or [""]


def line_height(face: QFont) -> float:
    return face.pixelSize() * 1.35


def write(
    painter: QPainter, rect: QRectF, text: str, face: QFont, colour: str, right: bool = False
) -> None:
    painter.setFont(face)
    painter.setPen(QColor(colour))
    x = rect.right() - QFontMetricsF(face).horizontalAdvance(text) if right else rect.left()
    painter.drawText(QPointF(x, rect.top() + face.pixelSize()), text)


@dataclass(frozen=True)
class Block:
    height: float
    draw: Draw | None = None
    """None is empty space, which is dropped at the top of a page."""
    keep_with_next: bool = False
    header: "Block | None" = None
    """Repeated above this block when it starts a page."""
    heading: tuple[int, str] | None = None
    """The level and text of the heading that it begins."""


def elided(text: str, face: QFont, width: float) -> str:
    return QFontMetricsF(face).elidedText(
        " ".join(text.split()), Qt.TextElideMode.ElideMiddle, width
    )


def column_widths(
    titles: Sequence[str], rows: Sequence[Sequence[str]], face: QFont, room: float
) -> list[float]:
    """Spare room is shared out. Where there is too little, the widest columns wrap."""
    advance = QFontMetricsF(face).horizontalAdvance
    pad = 2 * _CELL_PAD_MM * MM + 2
    wanted = [
        pad + max(map(advance, {"", *title.split(), *(row[number] for row in rows)}))
        for number, title in enumerate(titles)
    ]
    if sum(wanted) <= room:
        unwrapped = [
            max(least, pad + max(map(advance, title.split("\n"))))
            for least, title in zip(wanted, titles, strict=True)
        ]
        wanted = unwrapped if sum(unwrapped) <= room else wanted
        return [width + (room - sum(wanted)) / len(wanted) for width in wanted]
    left = room
    for done, width in enumerate(sorted(wanted)):
        widest = left / (len(wanted) - done)
        if width > widest:
            break
        left -= width
    return [min(width, widest) for width in wanted]


def table_row(
    cells: Sequence[str],
    widths: Sequence[float],
    styles: Sequence[tuple[QFont, str, bool]],
    pad: float,
    fill: str = "",
    keep: bool = False,
) -> Block:
    """A style is a font, a colour and whether to align right."""
    side = _CELL_PAD_MM * MM
    columns = [
        (wrapped(text, style[0], width - 2 * side), width, style)
        for text, width, style in zip(cells, widths, styles, strict=False)
    ]
    pitch = line_height(styles[0][0])

    def draw(painter: QPainter, rect: QRectF) -> None:
        if fill:
            painter.fillRect(rect, QColor(fill))
        left = rect.left()
        for lines, width, style in columns:
            for number, line in enumerate(lines):
                top = rect.top() + pad + number * pitch
                write(painter, QRectF(left + side, top, width - 2 * side, pitch), line, *style)
            left += width

    return Block(max(len(lines) for lines, _, _ in columns) * pitch + 2 * pad, draw, keep)
