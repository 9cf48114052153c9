"""APCs by family, and their correlation matrix, for any QPainter. Sizes follow its font."""

import math
from dataclasses import dataclass

import numpy as np
from PySide6.QtCore import QLineF, QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QFontMetricsF, QImage, QPainter, QPen, QPolygonF

from overread.atrial.likeness import NO_FAMILY, spread_over
from overread.ecg.arrays import Floats, Ints, Mask
from overread_app.plots.base import translucent
from overread_app.plots.colours import Colours

MOST_DRAWN = 25
_TOP_LEFT = int(Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignTop)


def family_title(family: int) -> str:
    return "Like no other" if family == NO_FAMILY else f"Family {family}"


@dataclass(frozen=True, eq=False)
class Gallery:
    """A card a family: its waves lead by lead, under their mean.

    Cards share a scale, but for one whose waves would not fit. Each has its own bar.
    """

    waves_uv: Floats
    leads: tuple[str, ...]
    family: Ints
    triggering: Mask

    def cards(self, rect: QRectF, em: float) -> dict[int, QRectF]:
        """As many as have room, the largest families first."""
        across = max(int(rect.width() // (em * max(15, 3.4 * len(self.leads)))), 1)
        room = across * max(int(rect.height() // (6.5 * em)), 1)
        named = sorted(set(self.family.tolist()), key=lambda each: (each == NO_FAMILY, each))[:room]
        wide = rect.width() / across
        high = min(rect.height() / max(math.ceil(len(named) / across), 1), 13 * em)
        return {
            name: QRectF(n % across * wide, n // across * high, wide, high).translated(
                rect.topLeft()
            )
            for n, name in enumerate(named)
        }

    def paint(self, painter: QPainter, rect: QRectF, ink: Colours) -> None:
        if not len(self.family):
            return
        em = QFontMetricsF(painter.font()).height()
        span_uv = 1.3 * float(np.percentile(np.ptp(self.waves_uv, axis=(1, 2)), 90))
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        for name, card in self.cards(rect, em).items():
            painter.save()
            self._paint_card(painter, name, card.adjusted(0, 0, -em / 3, -em / 3), span_uv, ink)
            painter.restore()

    def _paint_card(
        self, painter: QPainter, name: int, card: QRectF, span_uv: float, ink: Colours
    ) -> None:
        em, own = QFontMetricsF(painter.font()).height(), np.flatnonzero(self.family == name)
        painter.fillRect(card, QColor(ink.surface))
        painter.setPen(QPen(QColor(ink.border), em / 16))
        painter.drawRect(card)
        painter.setClipRect(card)
        painter.setPen(QColor(ink.text))
        title = f"{family_title(name)}: {len(own):,}, {self.triggering[own].sum():,} triggering"
        painter.drawText(card.adjusted(em / 2, em / 4, 0, 0), _TOP_LEFT, title)
        area = card.adjusted(3.8 * em, 1.5 * em, -em / 4, -1.2 * em)
        colour = ink.faint if name == NO_FAMILY else ink.nth(name - 1)
        drawn = [
            (self.waves_uv[row], translucent(colour, 80), 1.0)
            for row in spread_over(own, MOST_DRAWN)
        ]
        if name != NO_FAMILY:
            drawn.append((self.waves_uv[own].mean(axis=0), QColor(ink.text), 1.6))
        low_uv, high_uv = np.percentile([each[0] for each in drawn], [0, 100]).tolist()
        span_uv, wide = max(span_uv, high_uv - low_uv, 1), area.width() / len(self.leads)
        per_uv = area.height() / span_uv
        zero_y = area.center().y() + (low_uv + high_uv) / 2 * per_uv
        bar_uv = next(each for each in (200, 100, 50, 20, 0) if each <= span_uv / 2)
        foot = QPointF(area.left() - em / 4, area.center().y() + bar_uv * per_uv / 2)
        painter.setPen(QPen(QColor(ink.faint), em / 12))
        painter.drawLine(QLineF(foot, foot - QPointF(0, bar_uv * per_uv)))
        painter.drawText(QPointF(card.left() + em / 4, area.center().y() + em / 4), f"{bar_uv} µV")
        x = np.linspace(0.05, 0.95, self.waves_uv.shape[2]) * wide
        for number, lead in enumerate(self.leads):
            left = area.left() + number * wide
            painter.setPen(QColor(ink.faint))
            below = QRectF(left, area.bottom(), wide, 1.1 * em)
            painter.drawText(below, int(Qt.AlignmentFlag.AlignCenter), lead)
            for wave_uv, shade, weight in drawn:
                y = zero_y - wave_uv[number] * per_uv
                painter.setPen(QPen(shade, weight * em / 16))
                painter.drawPolyline(QPolygonF(list(map(QPointF, (left + x).tolist(), y.tolist()))))


@dataclass(frozen=True, eq=False)
class Matrix:
    """Triggering APCs come first. Alike is blue, and opposite is orange."""

    correlation: Floats
    triggering: int

    def square(self, rect: QRectF, em: float) -> QRectF:
        side = max(min(rect.width() - 6 * em, rect.height() - 2 * em), em)
        return QRectF(rect.left() + em / 2, rect.top() + 1.5 * em, side, side)

    def paint(self, painter: QPainter, rect: QRectF, ink: Colours) -> None:
        em, count = QFontMetricsF(painter.font()).height(), len(self.correlation)
        if not count:
            return
        square = self.square(rect, em)
        _paint_values(painter, square, self.correlation, ink)
        key = QRectF(square.right() + em, square.top(), em, square.height())
        _paint_values(painter, key, np.linspace(1, -1, 41)[:, None], ink)
        painter.setPen(QPen(QColor(ink.text), em / 10))
        for share, text in ((0, "r = 1"), (0.5, "0"), (1, "−1")):
            y = key.top() + share * (key.height() - 0.6 * em) + 0.6 * em
            painter.drawText(QPointF(key.right() + em / 3, y), text)
        title = f"{self.triggering} triggering, then {count - self.triggering} non-triggering"
        painter.drawText(square.topLeft() - QPointF(0, em / 3), title)
        if 0 < self.triggering < count:
            edge = square.width() * self.triggering / count
            x, y = square.left() + edge, square.top() + edge
            painter.drawLine(QLineF(x, square.top(), x, square.bottom()))
            painter.drawLine(QLineF(square.left(), y, square.right(), y))


def _paint_values(painter: QPainter, rect: QRectF, values: Floats, ink: Colours) -> None:
    ground, alike, opposite = (
        np.array(QColor(each).getRgb()) for each in (ink.surface, ink.accent, ink.nth(1))
    )
    # Squared, because the differences that matter are among the high correlations.
    shades = ground + values[..., None] ** 2 * (
        np.where(values[..., None] > 0, alike, opposite) - ground
    )
    # Whole pixels a cell, so that a PDF viewer does not blur them together.
    cell = max(600 // len(values), 1)
    pixels = np.ascontiguousarray(shades.astype(np.uint8).repeat(cell, 0).repeat(cell, 1))
    high, wide = pixels.shape[:2]
    painter.drawImage(rect, QImage(pixels.data, wide, high, QImage.Format.Format_RGBA8888).copy())
