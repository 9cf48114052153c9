"""A statistical chart for any QPainter: the screen, pictures and PDFs draw the same.

It uses no widget, so a job's thread may paint it. Sizes follow the painter's font.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from enum import Enum, auto
from typing import NamedTuple

import numpy as np
from PySide6.QtCore import QLineF, QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QFont, QFontMetricsF, QPainter, QPen, QPolygonF

from overread.ecg.arrays import Floats, runs
from overread_app.plots.colours import Colours

_Align = Qt.AlignmentFlag
_MARKERS = ((16, 0, 1.0), (4, 45, 1.25), (3, -90, 1.45), (4, 0, 1.35), (3, 90, 1.45), (5, -90, 1.2))
"""Corners, turn in degrees and size: a shape for each colour, so that grey print reads too."""
_MOST_TICKS_ABREAST = 8


class Style(Enum):
    JOINED = auto()
    POINTS = auto()
    CLOUD = auto()
    LINE = auto()
    """No markers, and its interval is a band."""


class Behind(NamedTuple):
    """What a point or a row stands for."""

    title: str
    ecgs: list[str]


@dataclass(frozen=True, eq=False)
class Series:
    name: str
    """Empty keeps it out of the legend."""
    x: Floats
    y: Floats
    style: Style
    shade: int | None
    """The number of its colour and shape. None is a reference, such as placebo: grey and hollow."""
    interval: tuple[Floats, Floats] | None = None
    behind: Callable[[int], Behind] | None = None
    labels: Sequence[str] = ()
    nudge: float = 0.0
    """Sideways, in text heights, to part intervals that share a time."""


class Panel(NamedTuple):
    """A stretch of the x axis with a title and ticks of its own, such as one day of several."""

    title: str
    start: float
    end: float
    origin: float
    """The x at which its own axis reads 0."""
    ticks: Sequence[float]
    """On its own axis. Where there is no room for all, round ones stand between the outermost."""


@dataclass(frozen=True, eq=False)
class Chart:
    title: str
    x_title: str
    y_title: str
    series: Sequence[Series]
    y_limits: Sequence[float] = ()
    """Drawn as dashed lines with their values, and always in view. Zero is a plain line."""
    x_limits: Sequence[float] = ()
    x_ticks: Sequence[float] = ()
    """Used where there is room for them all."""
    empty: str = "Nothing to plot"
    panels: Sequence[Panel] = ()
    """Side by side, on one y axis."""

    @property
    def is_wide(self) -> bool:
        """Whether it would be cramped beside another."""
        return sum(len(panel.ticks) for panel in self.panels) > _MOST_TICKS_ABREAST


def _span(values: list[Floats], limits: Sequence[float]) -> tuple[float, float]:
    joined = np.concatenate([*values, np.array(limits, float)])
    found = joined[np.isfinite(joined)]
    low, high = (float(found.min()), float(found.max())) if len(found) else (0.0, 1.0)
    pad = 0.06 * (high - low) or 0.1 * abs(high) or 1.0
    return low - pad, high + pad


def _ticks(low: float, high: float, most: float) -> list[float]:
    least_step = (high - low) / max(most, 2)
    decade = 10.0 ** math.floor(math.log10(least_step))
    step = next(decade * each for each in (1, 2, 5, 10) if decade * each >= least_step)
    return [step * each for each in range(math.ceil(low / step), math.floor(high / step) + 1)]


def _tick_text(value: float) -> str:
    return f"{value:z.8g}".replace("-", "−")


def _polygon(x: Floats, y: Floats) -> QPolygonF:
    return QPolygonF(list(map(QPointF, x.tolist(), y.tolist())))


class Drawing:
    """A chart laid out in a rectangle."""

    def __init__(self, chart: Chart, rect: QRectF, font: QFont, ink: Colours) -> None:
        self.chart, self._rect, self._font, self._ink = chart, rect, font, ink
        self._metrics = QFontMetricsF(font)
        em = self._em = self._metrics.height()
        every = chart.series
        bounds = [bound for each in every for bound in each.interval or ()]
        self._x = _span([each.x for each in every], chart.x_limits)
        self._y = _span([*(each.y for each in every), *bounds], chart.y_limits)
        self._legend = self._legend_places()
        top = self._legend[-1][1].y() + 0.9 * em if self._legend else rect.top() + 1.8 * em
        if chart.panels:
            self._x, top = (chart.panels[0].start, chart.panels[-1].end), top + 1.1 * em
        high = max(rect.bottom() - 2.6 * em - top, em)
        self._y_ticks = _ticks(*self._y, high / (1.5 * em))
        left = rect.left() + 2 * em + max(map(self._wide, map(_tick_text, [0, *self._y_ticks])))
        beside = max([em, *(0.5 * em + self._wide(_tick_text(each)) for each in chart.y_limits)])
        self.area = QRectF(left, top, max(rect.right() - beside - left, em), high)

    def _wide(self, text: str) -> float:
        return self._metrics.horizontalAdvance(text)

    def _legend_places(self) -> list[tuple[Series, QPointF]]:
        em, rect, places = self._em, self._rect, list[tuple[Series, QPointF]]()
        x, y = rect.left() + 0.5 * em, rect.top() + 2.1 * em
        for series in (each for each in self.chart.series if each.name):
            wide = self._wide(series.name) + 2.4 * em
            if places and x + wide - em > rect.right():
                x, y = rect.left() + 0.5 * em, y + 1.1 * em
            places.append((series, QPointF(x, y)))
            x += wide
        return places

    def x_of(self, values: Floats | float, nudge: float = 0.0) -> Floats:
        share = (np.asarray(values, float) - self._x[0]) / (self._x[1] - self._x[0])
        x: Floats = self.area.left() + share * self.area.width() + nudge * self._em
        return x

    def y_of(self, values: Floats | float) -> Floats:
        share = (np.asarray(values, float) - self._y[0]) / (self._y[1] - self._y[0])
        y: Floats = self.area.bottom() - share * self.area.height()
        return y

    def point_near(self, at: QPointF) -> tuple[Series, int] | None:
        """The nearest point that stands for ECGs. A mean outranks the cloud beneath it."""
        found = []
        for series in (each for each in self.chart.series if each.behind and len(each.x)):
            across, up = self.x_of(series.x, series.nudge) - at.x(), self.y_of(series.y) - at.y()
            away = np.nan_to_num(np.hypot(across, up), nan=np.inf) / self._em
            if (least := float(away.min())) < 0.6:
                on_mean = series.style != Style.CLOUD and least < 0.3
                found.append((not on_mean, least, series, int(away.argmin())))
        return min(found, key=lambda each: each[:2])[2:] if found else None

    def paint(self, painter: QPainter) -> None:
        em, chart, rect, bold = self._em, self.chart, self._rect, QFont(self._font)
        bold.setBold(True)
        painter.save()
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.fillRect(rect, QColor(self._ink.surface))
        painter.setFont(bold)
        head = QRectF(rect.left() + 0.5 * em, rect.top() + 0.3 * em, rect.width() - em, 1.1 * em)
        self._fitted(painter, head, chart.title, self._ink.text, _Align.AlignLeft)
        painter.setFont(self._font)
        if any(np.isfinite(each.y).any() for each in chart.series):
            self._paint_axes(painter)
            for series in chart.series:
                self._paint_series(painter, series)
            self._paint_legend(painter)
        else:
            painter.setPen(QColor(self._ink.faint))
            centred = int(_Align.AlignCenter) | int(Qt.TextFlag.TextWordWrap)
            painter.drawText(rect.adjusted(em, 0, -em, 0), centred, chart.empty)
        painter.restore()

    def _fitted(self, painter: QPainter, box: QRectF, text: str, colour: str, to: _Align) -> None:
        painter.setPen(QColor(colour))
        metrics = QFontMetricsF(painter.font())
        painter.drawText(
            box, to, metrics.elidedText(text, Qt.TextElideMode.ElideMiddle, box.width())
        )

    def _label(self, painter: QPainter, x: float, y: float, text: str, before: float) -> None:
        """Centred on `y`, with the share `before` of it to the left of `x`."""
        painter.drawText(QPointF(x - before * self._wide(text), y + 0.3 * self._em), text)

    def _pen(self, colour: str | QColor, weight: float = 1.0, *, dashed: bool = False) -> QPen:
        line = Qt.PenStyle.DashLine if dashed else Qt.PenStyle.SolidLine
        return QPen(QColor(colour), weight * self._em / 16, line)

    def _ticks_within(self, given: Sequence[float], low: float, high: float) -> list[float]:
        if len(given) and (np.diff(self.x_of(np.sort(given))) > 2.2 * self._em).all():
            return sorted(given)
        apart = (1.8 if self.chart.panels else 2.8) * self._em
        return _ticks(low, high, float(self.x_of(high) - self.x_of(low)) / apart)

    def _x_ticks(self) -> list[tuple[float, float]]:
        """Where each stands, and what it reads."""
        if not self.chart.panels:
            return [(each, each) for each in self._ticks_within(self.chart.x_ticks, *self._x)]
        return [
            (panel.origin + each, each)
            for panel in self.chart.panels
            for each in self._ticks_within(panel.ticks, min(panel.ticks), max(panel.ticks))
        ]

    def _paint_panels(self, painter: QPainter) -> None:
        area, high = self.area, 1.1 * self._em
        for panel in self.chart.panels:
            left, right = self.x_of(np.array([panel.start, panel.end])).tolist()
            head = QRectF(left, area.top() - high, right - left, high)
            painter.fillRect(head, QColor(self._ink.window))
            # Of `Day 10`, the number says most.
            fits = self._wide(panel.title) < head.width()
            title = panel.title if fits else panel.title.removeprefix("Day ")
            self._fitted(painter, head, title, self._ink.text, _Align.AlignCenter)
            painter.setPen(self._pen(self._ink.faint))
            painter.drawRect(QRectF(head.topLeft(), QPointF(right, area.bottom())))

    def _paint_axes(self, painter: QPainter) -> None:
        em, area, ink, chart = self._em, self.area, self._ink, self.chart

        def across(value: float, pen: QPen) -> float:
            painter.setPen(pen)
            painter.drawLine(QLineF(area.left(), y := float(self.y_of(value)), area.right(), y))
            return y

        def down(value: float, pen: QPen) -> float:
            painter.setPen(pen)
            painter.drawLine(QLineF(x := float(self.x_of(value)), area.top(), x, area.bottom()))
            return x

        grid, limit = self._pen(ink.border, 0.4), self._pen(ink.bad, dashed=True)
        numbers = [(area.left() - 0.3 * em, across(v, grid), v, 1.0) for v in self._y_ticks]
        numbers += [(down(x, grid), area.bottom() + 0.7 * em, v, 0.5) for x, v in self._x_ticks()]
        painter.setPen(QColor(ink.faint))
        for x, y, value, before in numbers:
            self._label(painter, x, y, _tick_text(round(value, 2 if chart.x_ticks else 12)), before)
        for value in chart.y_limits:
            y = across(value, limit if value else self._pen(ink.faint))
            self._label(painter, area.right() + 0.2 * em, y, _tick_text(value) * bool(value), 0)
        for value in chart.x_limits:
            x = down(value, limit if value else self._pen(ink.faint))
            self._label(painter, x, area.bottom() - 0.5 * em, f" {value:g}" * bool(value), 0)
        painter.setPen(self._pen(ink.border))
        painter.drawRect(area)
        self._paint_panels(painter)
        below = QRectF(area.left(), area.bottom() + 1.3 * em, area.width(), 1.2 * em)
        self._fitted(painter, below, chart.x_title, ink.faint, _Align.AlignHCenter)
        painter.save()
        painter.translate(self._rect.left() + 0.3 * em, area.center().y())
        painter.rotate(-90)
        reach = area.height() / 2 + 2 * em
        beside = QRectF(-reach, 0, 2 * reach, 1.2 * em)
        self._fitted(painter, beside, chart.y_title, ink.faint, _Align.AlignHCenter)
        painter.restore()

    def _colour(self, series: Series, alpha: int = 255) -> QColor:
        ink = self._ink
        colour = QColor(ink.faint if series.shade is None else ink.nth(series.shade))
        if series.style == Style.POINTS:
            colour = QColor(ink.text)
        colour.setAlpha(alpha)
        return colour

    def _paint_series(self, painter: QPainter, series: Series) -> None:
        x, y = self.x_of(series.x, series.nudge), self.y_of(series.y)
        present, colour = np.isfinite(x + y), self._colour(series)
        if series.interval:
            low, high = map(self.y_of, series.interval)
            known = np.isfinite(x + low + high)
            self._paint_intervals(painter, series, x[known], low[known], high[known])
        if series.style in (Style.JOINED, Style.LINE):
            painter.setPen(self._pen(colour, 1.5, dashed=series.shade is None))
            for first, stop in runs(present):
                painter.drawPolyline(_polygon(x[first:stop], y[first:stop]))
        self._paint_markers(painter, series, x[present], y[present])
        painter.setPen(QColor(self._ink.text))
        taken: list[QRectF] = []
        for text, left, level in zip(series.labels, x, y, strict=False):
            box = QRectF(left + 0.4 * self._em, level - self._em, self._wide(text), self._em)
            box.moveRight(min(box.right(), self._rect.right()))
            if not any(box.intersects(each) for each in taken):
                taken.append(box)
                self._label(painter, box.left(), box.center().y(), text, 0)

    def _paint_intervals(
        self, painter: QPainter, series: Series, x: Floats, low: Floats, high: Floats
    ) -> None:
        if series.style == Style.LINE:
            painter.setPen(Qt.PenStyle.NoPen)
            painter.setBrush(self._colour(series, 50))
            painter.drawPolygon(_polygon(np.r_[x, x[::-1]], np.r_[low, high[::-1]]))
            return
        painter.setPen(self._pen(self._colour(series)))
        cap = 0.15 * self._em
        for at, *ends in zip(x.tolist(), low.tolist(), high.tolist(), strict=True):
            caps = [QLineF(at - cap, end, at + cap, end) for end in ends]
            painter.drawLines([QLineF(at, ends[0], at, ends[1]), *caps])

    def _paint_markers(self, painter: QPainter, series: Series, x: Floats, y: Floats) -> None:
        if series.style == Style.LINE:
            return
        cloud = series.style == Style.CLOUD
        faded = cloud and len(x) > 150
        corners, turn, size = _MARKERS[(series.shade or 0) % len(_MARKERS)]
        radius = size * self._em * (0.13 if faded else 0.22)
        angles = np.radians(turn + np.arange(corners) * 360 / corners)
        shape = _polygon(radius * np.cos(angles), radius * np.sin(angles))
        colour = self._colour(series, 150 if faded else 220 if cloud else 255)
        if series.shade is None:
            painter.setPen(self._pen(colour, 0.7 if faded else 1.1))
            painter.setBrush(Qt.BrushStyle.NoBrush if cloud else QColor(self._ink.surface))
        else:
            painter.setPen(Qt.PenStyle.NoPen)
            painter.setBrush(colour)
        # Of points that would hide each other, one is drawn.
        places = np.column_stack([x, y])
        distinct = np.unique(np.rint(places / radius), axis=0, return_index=True)[1]
        for left, level in places[distinct].tolist():
            painter.drawPolygon(shape.translated(left, level))

    def _paint_legend(self, painter: QPainter) -> None:
        em = self._em
        for series, at in self._legend:
            if series.style in (Style.JOINED, Style.LINE):
                painter.setPen(self._pen(self._colour(series), 1.5, dashed=series.shade is None))
                painter.drawLine(at, at + QPointF(1.2 * em, 0))
            self._paint_markers(painter, series, np.array([at.x() + 0.6 * em]), np.array([at.y()]))
            painter.setPen(QColor(self._ink.text))
            self._label(painter, at.x() + 1.5 * em, at.y(), series.name, 0)
