"""A strip that fills its widget, with each lead in its lane. It zooms and pans freely."""

import math
from dataclasses import dataclass, field, replace
from itertools import product
from typing import Any

import numpy as np
from PySide6.QtCore import QLineF, QPoint, QPointF, QRect, QRectF, Qt, Signal
from PySide6.QtGui import (
    QColor,
    QPainter,
    QPaintEvent,
    QPen,
    QPixmap,
    QResizeEvent,
    QWheelEvent,
)
from PySide6.QtWidgets import QWidget

from overread.ecg.median import MedianBeat
from overread.ecg.recording import Recording
from overread_app.plots.base import translucent
from overread_app.plots.colours import Colours, colours
from overread_app.plots.sheet import FOOTER_MM, HEADER_MM, MARGIN_MM, Panel, Sheet, Trace

SPEEDS_MM_S = (25.0, 50.0, 100.0)
GAINS_MM_MV = (2.5, 5.0, 10.0, 20.0, 40.0)
_FITTED_S = 15.0
"""A longer strip is not shrunk to fit, but pans."""
_LEAST_MM_A_LANE = 9.0
_MOST_FITTED_PX_A_MM, _MOST_PX_A_MM = 8.0, 40.0
_PULSE_PX = 14
_TILE = QPoint(384, 1152)
"""A pan draws only the tiles that come into view."""
_MOST_TILES = 48
_ECTOPIC_UV = 2500.0
_WAVE_ROOM = 1.3
"""How much taller than its median a single beat may be drawn, out of its lane."""


@dataclass(frozen=True)
class Content:
    strip: Recording
    median: MedianBeat | None = None
    """It tells how tall each lead's waves are."""
    faint_leads: tuple[str, ...] = ()
    rhythm_lead: str = ""
    only_lead: str = ""
    """It gets the whole view."""
    has_ectopics: bool = False
    """They may be much taller than the median."""
    level_at_s: tuple[float, ...] = ()
    """The beats that a lane should hold, where a lead jumps between levels."""


@dataclass(frozen=True)
class Scale:
    layout: str = "6×2"
    mm_per_s: float = 25.0
    mm_per_mv: float = 10.0


@dataclass(eq=False)
class _Page:
    """The whole sheet at one zoom. Its traces begin at (0, 0)."""

    key: object
    sheet: Sheet
    traces: list[Trace]
    tiles: dict[tuple[int, int], QPixmap] = field(default_factory=dict)


class StripView(QWidget):
    """Lead names, a header and a footer stand around the paper, so no word is on a trace."""

    rescaled = Signal()

    def __init__(self, scale: Scale) -> None:
        super().__init__()
        self.scale, self.content = scale, Content(Recording.from_array(np.zeros((1, 1)), 1, ["I"]))
        self.marked_lead = ""
        """Its name stands out."""
        self.notice, self.hint = "", ""
        """For the footer. The hint gives way where there is no room."""
        self._zoom, self._corner = 1.0, QPointF()
        self._page: _Page | None = None
        self.setMinimumSize(300, 160)
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)

    def show_content(self, content: Content) -> None:
        self.content = content
        self.pan(QPointF())

    def set_scale(self, **changes: Any) -> None:
        """The time in the middle of the view stays there."""
        middle_s = self.sheet().time_at(self.area.center().x())
        self.scale = replace(self.scale, **changes)
        self.pan(QPointF(self.area.center().x() - self.sheet().x_of(middle_s), 0))
        self.rescaled.emit()

    @property
    def area(self) -> QRect:
        """Where the paper shows."""
        metrics = self.fontMetrics()
        names_px = max(map(metrics.horizontalAdvance, ("aVR", *self.content.strip.leads)))
        left = min(names_px, 4 * metrics.height()) + _PULSE_PX + 12
        return self.rect().adjusted(left, 2 * metrics.height(), 0, -metrics.height() - 2)

    def _whole_sheet(self) -> Sheet:
        content, scale, area = self.content, self.scale, self.area
        strip = content.strip
        leads = (content.only_lead,) if content.only_lead else strip.leads
        shape = (leads, 0, strip.duration_s, scale.layout, scale.mm_per_s, scale.mm_per_mv)
        sheet = Sheet(QRectF(area), 1, *shape, content.rhythm_lead, in_lanes=True)
        lanes = len({panel.top for panel in sheet.panels})
        to_fit_width = area.width() / (min(strip.duration_s, _FITTED_S) * SPEEDS_MM_S[0])
        to_fit_height = area.height() / lanes / _LEAST_MM_A_LANE
        mm = max(min(to_fit_width, to_fit_height, _MOST_FITTED_PX_A_MM), 0.1) * self._zoom
        width = max(strip.duration_s * scale.mm_per_s * mm, area.width())
        rect = QRectF(0, 0, width, area.height() * self._zoom)
        rect.adjust(-MARGIN_MM * mm, -HEADER_MM * mm, 0, FOOTER_MM * mm)
        return replace(sheet, rect=rect, px_per_mm=mm)

    def _current_page(self) -> _Page:
        key = (self.content, self.scale, self._zoom, self.size(), self.devicePixelRatioF())
        if self._page is None or self._page.key != key:
            self._page = _Page(key, self._whole_sheet(), [])
        return self._page

    def _traces(self) -> list[Trace]:
        page, strip = self._current_page(), self.content.strip
        if not page.traces:
            sheet = page.sheet
            signal_uv = strip.read(rows=[strip.leads.index(lead) for lead in sheet.leads])
            for panel in sheet.panels:
                wave_uv = _wave_uv(self.content.median, sheet.leads[panel.lead])
                reach_uv = _ECTOPIC_UV if self.content.has_ectopics and any(wave_uv) else 0
                trace = sheet.trace(
                    panel, signal_uv, strip.fs, wave_uv, reach_uv, self.content.level_at_s
                )
                page.traces.append(self._clear_of_names(sheet, trace))
        return page.traces

    def _name_box(self, sheet: Sheet, panel: Panel) -> QRectF:
        """Of a lead whose column does not begin at the margin."""
        metrics = self.fontMetrics()
        width = metrics.horizontalAdvance(sheet.leads[panel.lead]) + 6
        return QRectF(sheet.x_of(panel.start_s), panel.top, width, metrics.height())

    def _clear_of_names(self, sheet: Sheet, trace: Trace) -> Trace:
        """Its own, and that of the lane below."""
        if trace.panel.start_s == sheet.start_s:
            return trace
        box = self._name_box(sheet, trace.panel)
        y = np.where(
            trace.x <= box.right(), trace.y.clip(box.bottom(), trace.panel.bottom), trace.y
        )
        return replace(trace, y=y, is_cut=trace.is_cut | (np.abs(y - trace.y) > 0))

    @property
    def _origin(self) -> QPoint:
        return self.area.topLeft() + self._corner.toPoint()

    def sheet(self) -> Sheet:
        """In the widget's pixels."""
        sheet = self._current_page().sheet
        return replace(sheet, rect=sheet.rect.translated(self._origin))

    def panel_at(self, pixel: QPointF) -> Panel | None:
        sheet = self.sheet()
        time_s = sheet.time_at(pixel.x())
        for panel in sheet.panels if QRectF(self.area).contains(pixel) else ():
            if panel.start_s <= time_s < panel.end_s and panel.top <= pixel.y() < panel.bottom:
                return panel
        return None

    def fit(self) -> None:
        self._zoom, self._corner = 1.0, QPointF()
        self.update()

    def pan(self, by: QPointF) -> None:
        sheet, area = self._current_page().sheet, self.area
        spare_x, spare_y = sheet.rect.right() - area.width(), area.height() * (self._zoom - 1)
        x, y = (self._corner + by).x(), (self._corner + by).y()
        self._corner = QPointF(min(max(x, -spare_x), 0), min(max(y, -spare_y), 0))
        self.update()

    def zoom(self, factor: float, about: QPointF | None = None) -> None:
        about = (about or self.point_of_interest()) - QPointF(self.area.topLeft())
        most = _MOST_PX_A_MM * self._zoom / self._current_page().sheet.px_per_mm
        before, self._zoom = self._zoom, max(min(self._zoom * factor, most), 1)
        self._corner = about + (self._corner - about) * (self._zoom / before)
        self.pan(QPointF())

    def point_of_interest(self) -> QPointF:
        """What a zoom by key keeps in place."""
        return QPointF(self.area.center())

    def amplify(self, steps: int) -> None:
        rank = GAINS_MM_MV.index(self.scale.mm_per_mv) + steps
        self.set_scale(mm_per_mv=GAINS_MM_MV[min(max(rank, 0), len(GAINS_MM_MV) - 1)])

    def pixel_of(self, time_s: float, lead: str) -> QPointF:
        """On the lead's zero line, in the last panel that has that time."""
        sheet = self.sheet()
        own = [panel for panel in sheet.panels if sheet.leads[panel.lead] == lead]
        own = [panel for panel in own if panel.start_s <= time_s < panel.end_s] or own
        return QPointF(sheet.x_of(time_s), own[-1].zero_y if own else self.area.center().y())

    def reveal(self, time_s: float, lead: str) -> None:
        """Pans it to the middle if it is out of view. So what was clicked never moves."""
        sheet, at, area = self.sheet(), self.pixel_of(time_s, lead), QRectF(self.area)
        lanes = [panel for panel in sheet.panels if sheet.leads[panel.lead] == lead]
        is_in_view = any(each.top < area.bottom() and each.bottom > area.top() for each in lanes)
        away = area.center() - at
        across = 0 if area.left() <= at.x() <= area.right() else away.x()
        self.pan(QPointF(across, 0 if is_in_view else away.y()))

    def centre_on(self, time_s: float, lead: str) -> None:
        self.pan(QRectF(self.area).center() - self.pixel_of(time_s, lead))

    def resizeEvent(self, event: QResizeEvent) -> None:
        self.pan(QPointF())

    def wheelEvent(self, event: QWheelEvent) -> None:
        turn, modifiers = event.angleDelta(), event.modifiers()
        if modifiers & Qt.KeyboardModifier.ControlModifier:
            self.amplify(int(np.sign(turn.y())))
        elif modifiers & Qt.KeyboardModifier.ShiftModifier or abs(turn.x()) > abs(turn.y()):
            self.pan(QPointF(turn.x() or turn.y(), 0))
        else:
            self.zoom(1.25 ** (turn.y() / 120), event.position())

    def paintEvent(self, event: QPaintEvent) -> None:
        area, sheet, ink = self.area, self.sheet(), colours()
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), QColor(ink.paper))
            self._paint_margin(painter, sheet, ink)
            self._paint_footer(painter, sheet, ink)
            painter.setClipRect(area)
            self._paint_tiles(painter)
            painter.setClipRect(area.adjusted(0, -area.top(), 0, 0))
            self.paint_over(painter, sheet)

    def paint_over(self, painter: QPainter, sheet: Sheet) -> None:
        """Marks over the traces and in the header."""

    def _paint_tiles(self, painter: QPainter) -> None:
        tiles, origin = self._current_page().tiles, self._origin
        seen = self.area.translated(-origin)
        columns = range(seen.left() // _TILE.x(), seen.right() // _TILE.x() + 1)
        rows = range(seen.top() // _TILE.y(), seen.bottom() // _TILE.y() + 1)
        for place in product(columns, rows):
            corner = QPoint(place[0] * _TILE.x(), place[1] * _TILE.y())
            # Put last, so that the tile which has been longest out of view is dropped first.
            tiles[place] = tiles.pop(place) if place in tiles else self._tile(corner)
            painter.drawPixmap(origin + corner, tiles[place])
        while len(tiles) > _MOST_TILES:
            del tiles[next(iter(tiles))]

    def _tile(self, corner: QPoint) -> QPixmap:
        sheet, ink, ratio = self._current_page().sheet, colours(), self.devicePixelRatioF()
        height = min(_TILE.y(), math.ceil(self.area.height() * self._zoom) + 1 - corner.y())
        rect = QRectF(corner.x(), corner.y(), _TILE.x(), max(height, 1))
        tile = QPixmap(math.ceil(rect.width() * ratio), math.ceil(rect.height() * ratio))
        tile.setDevicePixelRatio(ratio)
        with QPainter(tile) as painter:
            painter.setFont(self.font())
            painter.translate(-corner)
            sheet.paint_grid(painter, ink, rect.adjusted(-1, -1, 1, 1))
            painter.setRenderHint(QPainter.RenderHint.Antialiasing, True)
            for trace in self._traces():
                self._paint_trace(painter, sheet, trace, rect)
        return tile

    def _paint_trace(self, painter: QPainter, sheet: Sheet, trace: Trace, within: QRectF) -> None:
        panel, ink = trace.panel, colours()
        name = sheet.leads[panel.lead]
        is_faint = name in self.content.faint_leads
        pen = QPen(translucent(ink.trace, 60 if is_faint else 255), 0)
        if panel.start_s > sheet.start_s:
            box = self._name_box(sheet, panel)
            painter.setPen(QPen(QColor(ink.faint), 0))
            painter.drawLine(QLineF(box.left(), panel.top + 2, box.left(), panel.bottom - 2))
            painter.setPen(QColor(ink.faint if is_faint else ink.trace))
            painter.drawText(box, Qt.AlignmentFlag.AlignCenter, name)
        trace.paint(
            painter, pen, QPen(translucent(ink.warning, 90 if is_faint else 255), 2), within
        )

    def _paint_margin(self, painter: QPainter, sheet: Sheet, ink: Colours) -> None:
        """The names of the leads at the left edge, and pulses of 1 mV."""
        area, height = self.area, painter.fontMetrics().height()
        edge_s, pulse_px = max(sheet.time_at(area.left()), 0), 1000 * sheet.px_per_uv
        clear_from = float(area.top())
        for panel in sheet.panels:
            top, bottom = max(panel.top, area.top()), min(panel.bottom, area.bottom())
            if not panel.start_s <= edge_s < panel.end_s or bottom - top < min(height, 8):
                continue
            name, zero_y = sheet.leads[panel.lead], min(max(panel.zero_y, top), bottom)
            name_y = max(min(zero_y, bottom - height / 2), top + height / 2)
            box = QRectF(1, name_y - height / 2, area.left() - _PULSE_PX - 7, height)
            colour = ink.faint if name in self.content.faint_leads else ink.trace
            if name == self.marked_lead:
                painter.fillRect(box, QColor(ink.accent))
                colour = ink.paper
            painter.setPen(QColor(colour))
            painter.drawText(box, Qt.AlignmentFlag.AlignCenter, name)
            if name in self.content.faint_leads:
                painter.drawLine(QLineF(box.left(), name_y, box.right(), name_y))
            if zero_y - pulse_px >= clear_from:
                right, high = area.left() - 2, zero_y - pulse_px
                left = right - min(_PULSE_PX - 2, 0.2 * sheet.mm_per_s * sheet.px_per_mm)
                xs = (left - 2, left, left, right, right, right + 2)
                ys = (zero_y, zero_y, high, high, zero_y, zero_y)
                painter.setPen(QPen(QColor(ink.faint), 0))
                painter.drawPolyline([QPointF(x, y) for x, y in zip(xs, ys, strict=True)])
                clear_from = zero_y + 2

    def _paint_footer(self, painter: QPainter, sheet: Sheet, ink: Colours) -> None:
        area, metrics = self.area, painter.fontMetrics()
        box = QRectF(4, area.bottom() + 2, self.width() - 8, metrics.height())
        scale = f"{sheet.mm_per_s:g} mm/s   {sheet.mm_per_mv:g} mm/mV"
        first_s, last_s = (sheet.time_at(x) for x in (area.left(), area.right()))
        if last_s - first_s < sheet.duration_s - 0.05:
            scale = f"{first_s:z.1f} to {last_s:.1f} s   {scale}"
        painter.setPen(QColor(ink.faint))
        painter.drawText(box, Qt.AlignmentFlag.AlignRight, scale)
        box.setRight(box.right() - metrics.horizontalAdvance(scale) - 12)
        painter.setPen(QColor(ink.warning if self.notice else ink.faint))
        if self.notice or metrics.horizontalAdvance(self.hint) <= box.width():
            painter.drawText(box, Qt.AlignmentFlag.AlignLeft, self.notice or self.hint)


def _wave_uv(median: MedianBeat | None, lead: str) -> tuple[float, float]:
    """A lead with no sound median has no claim on its neighbours' lanes."""
    if median is None or lead not in median.sound_leads:
        return 0.0, 0.0
    wave_uv = median.signal_uv[median.leads.index(lead)]
    return _WAVE_ROOM * float(np.nanmin(wave_uv)), _WAVE_ROOM * float(np.nanmax(wave_uv))
