"""Drawings as PNG or SVG files."""

from collections.abc import Callable
from pathlib import Path

from PySide6.QtCore import QBuffer, QIODevice, QRect, QSize
from PySide6.QtGui import QColor, QImage, QImageWriter, QPainter
from PySide6.QtSvg import QSvgGenerator

from overread.formats.output import replacing

ENDINGS = (".png", ".svg")
_PNG_SCALE = 3
"""Pixels for each of the screen's: about 300 to the inch in print."""


def picture(path: Path, size: QSize, draw: Callable[[QPainter], object]) -> bytes:
    """What `draw` paints, as SVG where the path ends so, else as PNG."""
    buffer = QBuffer()
    buffer.open(QIODevice.OpenModeFlag.WriteOnly)
    if path.suffix.lower() == ".svg":
        svg = QSvgGenerator(QSvgGenerator.SvgVersion.Svg11)  # The default version cannot clip.
        svg.setOutputDevice(buffer)
        svg.setResolution(96)
        svg.setSize(size)
        svg.setViewBox(QRect(0, 0, size.width(), size.height()))
        svg.setTitle("Overread")
        with QPainter(svg) as painter:
            draw(painter)
    else:
        image = QImage(size * _PNG_SCALE, QImage.Format.Format_RGB32)
        image.setDevicePixelRatio(_PNG_SCALE)
        image.fill(QColor("white"))
        with QPainter(image) as painter:
            draw(painter)
        QImageWriter(buffer, b"png").write(image)
    return bytes(buffer.data().data())


def write_picture(path: Path, content: bytes) -> None:
    with replacing(path) as draft:
        draft.write_bytes(content)
