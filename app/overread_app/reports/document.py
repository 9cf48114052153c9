"""A PDF on A4, built from headings, paragraphs, tables and figures.

Threads: call `ensure_qt()` once on the main thread (the window has done so). After that a
`Document` can be built and saved on any one thread, a job's included. A figure's `draw` runs on
that thread, so it may use its QPainter, `Sheet` and QImage, but no QWidget, QPixmap or pyqtgraph
item. It takes its colours from `INK`, never from `colours()`, which may be the dark theme.
"""

import sys
import threading
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from PySide6.QtCore import QBuffer, QIODevice, QLineF, QMarginsF, QPointF, QRectF, Qt
from PySide6.QtGui import (
    QColor,
    QFont,
    QFontMetricsF,
    QGuiApplication,
    QPageLayout,
    QPageSize,
    QPainter,
    QPdfWriter,
    QPen,
    QTextLayout,
    QTextOption,
)
from PySide6.QtWidgets import QApplication

from overread import __version__
from overread.ecg.progress import Progress, no_progress
from overread.formats.output import Kind, guard, replacing
from overread_app.plots.colours import LIGHT
from overread_app.reports.pdf_kinds import creator_of

INK = LIGHT
DPI = 600
MM = DPI / 25.4
"""The painter's units in a millimetre of paper: `Sheet(rect, MM, ...)` is true to scale."""
Draw = Callable[[QPainter, QRectF], object]

_SIDE_MM, _TOP_MM, _BOTTOM_MM = 12.0, 20.0, 15.0
_TEXT_PT, _SMALL_PT, _HEADING_PT = 9.0, 8.0, {0: 17.0, 1: 12.0, 2: 9.5}
_CELL_PAD_MM = 1.4
_GAP_MM = 2.5
_FOOTER = f"Overread {__version__}. For research; not a cleared medical device."


def ensure_qt() -> None:
    """Fonts need a Qt application. Where there is none, start one that needs no screen."""
    if QGuiApplication.instance() is not None:
        return
    if threading.current_thread() is not threading.main_thread():
        raise RuntimeError("ensure_qt() must first be called on the main thread")
    # Elsewhere the native platform is always there, and only it finds the system's fonts.
    QApplication(["overread", *(["-platform", "offscreen"] if sys.platform == "linux" else [])])


def font(points: float = _TEXT_PT, *, bold: bool = False) -> QFont:
    """Sized in the painter's units, so that it measures the same with and without the page."""
    made = QFont(QGuiApplication.font().family())
    made.setPixelSize(round(points * DPI / 72))
    made.setBold(bold)
    return made


def pen(colour: str, width_mm: float = 0.2) -> QPen:
    return QPen(QColor(colour), width_mm * MM)


def _wrapped(text: str, face: QFont, width: float) -> list[str]:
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


def _line_height(face: QFont) -> float:
    return face.pixelSize() * 1.35


def _write(
    painter: QPainter, rect: QRectF, text: str, face: QFont, colour: str, right: bool = False
) -> None:
    painter.setFont(face)
    painter.setPen(QColor(colour))
    x = rect.right() - QFontMetricsF(face).horizontalAdvance(text) if right else rect.left()
    painter.drawText(QPointF(x, rect.top() + face.pixelSize()), text)


@dataclass(frozen=True)
class _Block:
    height: float
    draw: Draw | None = None
    """None is empty space, which is dropped at the top of a page."""
    keep_with_next: bool = False
    header: "_Block | None" = None
    """Repeated above this block when it starts a page."""


_PAGE_BREAK = _Block(0)


class Document:
    """Add blocks in reading order, then `save`. All text is plain: markup prints as typed."""

    def __init__(self, title: str, subtitle: str = "", *, landscape: bool = False) -> None:
        """The title and subtitle head every page."""
        ensure_qt()
        self.title, self.subtitle, self._landscape = title, subtitle, landscape
        self._page_mm = (297.0, 210.0) if landscape else (210.0, 297.0)
        self.width_mm = self._page_mm[0] - 2 * _SIDE_MM
        self.height_mm = self._page_mm[1] - _TOP_MM - _BOTTOM_MM
        """With `width_mm`, the room for blocks on a page."""
        self._blocks: list[_Block] = []

    def _text(self, text: str, face: QFont, colour: str, keep: bool = False) -> None:
        for line in _wrapped(text, face, self.width_mm * MM):
            draw = partial(_write, text=line, face=face, colour=colour)
            self._blocks.append(_Block(_line_height(face), draw, keep))

    def space(self, height_mm: float = _GAP_MM, keep_with_next: bool = False) -> None:
        self._blocks.append(_Block(height_mm * MM, None, keep_with_next))

    def new_page(self) -> None:
        self._blocks.append(_PAGE_BREAK)

    def heading(self, text: str, level: int = 1) -> None:
        """Level 0 is the document's title, 1 a section, 2 a part. It stays with what follows."""
        self.space(_GAP_MM if level < 2 else 0.5, keep_with_next=True)
        self._text(text, font(_HEADING_PT[level], bold=True), INK.text, keep=True)
        self.space(1, keep_with_next=True)

    def paragraph(self, text: str, *, faint: bool = False) -> None:
        self._text(text, font(_SMALL_PT if faint else _TEXT_PT), INK.faint if faint else INK.text)
        self.space(1.5)

    def facts(self, pairs: Sequence[tuple[str, str]], columns: int = 2) -> None:
        """Names with their values, running down each column in turn."""
        depth = -(-len(pairs) // columns)
        widths = [self.width_mm * MM / columns * share for share in (0.42, 0.58)] * columns
        styles = [(font(), INK.faint, False), (font(), INK.text, False)] * columns
        for number in range(depth):
            cells = [text for pair in pairs[number::depth] for text in pair]
            self._blocks.append(_row(cells, widths, styles, 0.25 * MM, keep=number < depth - 1))
        self.space()

    def sections(self, columns: Sequence[Mapping[str, Sequence[tuple[str, str]]]]) -> None:
        """Side by side: each column is headings with their facts. They stay on one page."""
        width = self.width_mm * MM / len(columns)
        heading, plain = font(_HEADING_PT[2], bold=True), font()
        styles = [(plain, INK.faint, False), (plain, INK.text, False)]
        stacks: list[list[_Block]] = [[] for _ in columns]
        for stack, column in zip(stacks, columns, strict=True):
            for title, pairs in column.items():
                titled = [(heading, INK.text, False)]
                stack.append(_row([title], [width - 3 * MM], titled, 0.4 * MM, INK.window))
                stack += [
                    _row(pair, [0.36 * width, 0.64 * width], styles, 0.1 * MM) for pair in pairs
                ]
                stack.append(_Block(_GAP_MM * MM))

        def draw(painter: QPainter, rect: QRectF) -> None:
            for number, stack in enumerate(stacks):
                left, top = rect.left() + number * width, rect.top()
                for block in stack:
                    if block.draw:
                        block.draw(painter, QRectF(left, top, width - 3 * MM, block.height))
                    top += block.height

        self._blocks.append(
            _Block(max(sum(each.height for each in stack) for stack in stacks), draw)
        )

    def table(
        self,
        titles: Sequence[str],
        rows: Sequence[Sequence[str]],
        *,
        align: str = "",
        total: bool = False,
    ) -> None:
        """Cells wrap, and the titles repeat on each page.

        `align` has an `l` or `r` a column; by default the first is left and the rest right.
        With `total`, the last row is bold.
        """
        plain, bold = font(_SMALL_PT), font(_SMALL_PT, bold=True)
        rights = [side == "r" for side in (align or "l").ljust(len(titles), "r")]
        widths = _column_widths(titles, rows, bold, self.width_mm * MM)

        def row(cells: Sequence[str], face: QFont, fill: str, keep: bool) -> _Block:
            styles = [(face, INK.text, right) for right in rights]
            return _row(cells, widths, styles, 0.55 * MM, fill, keep)

        self._blocks.append(header := row(titles, bold, INK.border, bool(rows)))
        for number, cells in enumerate(rows):
            face = bold if total and number == len(rows) - 1 else plain
            # No page has only a row or two of a table.
            keep = number < len(rows) - 1 and not 2 <= number < len(rows) - 3
            made = row(cells, face, INK.window if number % 2 else "", keep)
            self._blocks.append(_Block(made.height, made.draw, made.keep_with_next, header))
        self.space()

    def figure(self, height_mm: float, draw: Draw, caption: str = "") -> None:
        """`draw(painter, rect)` fills a rectangle of the full width, in units of 1 / `MM` mm.

        It is called by `save`, clipped to the rectangle, with an 8-point font.
        """

        def clipped(painter: QPainter, rect: QRectF) -> None:
            painter.setClipRect(rect)
            painter.setFont(font(_SMALL_PT))
            painter.setPen(pen(INK.text))
            draw(painter, rect)

        if caption:
            self._text(caption, font(_SMALL_PT, bold=True), INK.text, keep=True)
        self._blocks.append(_Block(min(height_mm, self.height_mm) * MM, clipped))
        self.space()

    def _pages(self) -> list[list[_Block]]:
        room, blocks = self.height_mm * MM, self._blocks
        # The height of each block together with those that it must stay with.
        needs = [block.height for block in blocks]
        for number in reversed(range(len(blocks) - 1)):
            if blocks[number].keep_with_next and needs[number] + needs[number + 1] <= room:
                needs[number] += needs[number + 1]
        pages: list[list[_Block]] = []
        used = float("inf")
        for block, need in zip(blocks, needs, strict=True):
            if block is _PAGE_BREAK or used + need > room + 1:
                used = float("inf")
                if block.draw is None:
                    continue
                pages.append([block.header] if block.header else [])
                used = block.header.height if block.header else 0
            pages[-1].append(block)
            used += block.height
        return pages or [[]]

    def _paint_frame(self, painter: QPainter, number: int, count: int) -> None:
        left, width = _SIDE_MM * MM, self.width_mm * MM
        small, bold = font(_SMALL_PT), font(_SMALL_PT, bold=True)
        head = QRectF(left, (_TOP_MM - 9) * MM, width, 5 * MM)
        foot = QRectF(left, (self._page_mm[1] - _BOTTOM_MM + 3) * MM, width, 5 * MM)
        title = _elided(self.title, bold, width * (0.5 if self.subtitle else 1))
        beside = width - QFontMetricsF(bold).horizontalAdvance(title) - 5 * MM
        _write(painter, head, title, bold, INK.text)
        _write(painter, head, _elided(self.subtitle, small, beside), small, INK.faint, right=True)
        _write(painter, foot, _FOOTER, small, INK.faint)
        _write(painter, foot, f"Page {number} of {count}", small, INK.faint, right=True)
        painter.setPen(pen(INK.border))
        painter.drawLine(QLineF(head.bottomLeft(), head.bottomRight()))

    def save(self, path: Path, kind: Kind, progress: Progress = no_progress) -> None:
        """`kind` is a `pdf_kind`."""
        guard(path, kind)
        # In memory first: Qt does not report a full disk.
        buffer = QBuffer()
        buffer.open(QIODevice.OpenModeFlag.WriteOnly)
        writer = QPdfWriter(buffer)
        writer.setResolution(DPI)
        writer.setTitle(self.title)
        writer.setCreator(creator_of(kind))
        turned = QPageLayout.Orientation
        way = turned.Landscape if self._landscape else turned.Portrait
        writer.setPageLayout(QPageLayout(QPageSize(QPageSize.PageSizeId.A4), way, QMarginsF()))
        pages = self._pages()
        with QPainter(writer) as painter:
            for number, page in enumerate(pages):
                progress(number / len(pages), "Drawing pages")
                if number:
                    writer.newPage()
                self._paint_frame(painter, number + 1, len(pages))
                top = _TOP_MM * MM
                for block in page:
                    if block.draw:
                        painter.save()
                        rect = QRectF(_SIDE_MM * MM, top, self.width_mm * MM, block.height)
                        try:
                            block.draw(painter, rect)
                        finally:
                            painter.restore()
                    top += block.height
        with replacing(path, kind) as draft:
            draft.write_bytes(buffer.data().data())


def _elided(text: str, face: QFont, width: float) -> str:
    return QFontMetricsF(face).elidedText(
        " ".join(text.split()), Qt.TextElideMode.ElideMiddle, width
    )


def _column_widths(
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


def _row(
    cells: Sequence[str],
    widths: Sequence[float],
    styles: Sequence[tuple[QFont, str, bool]],
    pad: float,
    fill: str = "",
    keep: bool = False,
) -> _Block:
    """A style is a font, a colour and whether to align right."""
    side = _CELL_PAD_MM * MM
    columns = [
        (_wrapped(text, style[0], width - 2 * side), width, style)
        for text, width, style in zip(cells, widths, styles, strict=False)
    ]
    pitch = _line_height(styles[0][0])

    def draw(painter: QPainter, rect: QRectF) -> None:
        if fill:
            painter.fillRect(rect, QColor(fill))
        left = rect.left()
        for lines, width, style in columns:
            for number, line in enumerate(lines):
                top = rect.top() + pad + number * pitch
                _write(painter, QRectF(left + side, top, width - 2 * side, pitch), line, *style)
            left += width

    return _Block(max(len(lines) for lines, _, _ in columns) * pitch + 2 * pad, draw, keep)
