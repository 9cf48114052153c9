"""QT or QTcF through the recording: a line with its spread, and the extracted strips."""

from typing import Any

import numpy as np
import pandas as pd
import pyqtgraph as pg
from PySide6.QtCore import QPointF, Qt, Signal
from PySide6.QtGui import QPainterPath, QPolygonF
from PySide6.QtWidgets import QGraphicsPathItem

from overread.ecg.arrays import Floats, Mask
from overread.holter.qt_line import QtLine, qt_line
from overread.study.holter import STRIP_S
from overread_app.plots.base import translucent
from overread_app.plots.colours import colours
from overread_app.plots.trend import TrendPlot, dots
from overread_app.widgets.controls import plain_tip
from overread_app.workspaces.holter.extracted import no_extracted, strip_words

_LEAST_RANGE_MS = 40
_DOUBTFUL_REACH_MS = 40
"""A doubtful strip stretches the scale by this much at most. Beyond, it is an arrow at the edge."""
_CLICK_REACH_PX = 9


def _band(time_s: Floats, line: QtLine) -> QPainterPath:
    path = QPainterPath()
    for first, stop in line.pieces.tolist():
        own = slice(first, stop)
        x = np.r_[time_s[own], time_s[own][::-1]]
        y = np.r_[line.lowest_ms[own], line.highest_ms[own][::-1]]
        path.addPolygon(QPolygonF(list(map(QPointF, x.tolist(), y.tolist()))))
    return path


class QtLane(TrendPlot):
    extracted_clicked = Signal(object)
    """A row of `extracted_strips`."""

    def __init__(self, column: str) -> None:
        """`column` is `qt_ms` or `qtcf_ms`."""
        super().__init__()
        ink, self._column = colours(), column
        self.band = QGraphicsPathItem()
        self.band.setPen(pg.mkPen(None))
        self.band.setBrush(translucent(ink.accent, 55))
        self.addItem(self.band)
        self.line = self.plot(pen=pg.mkPen(ink.accent, width=2), antialias=True)
        self.measured = dots(self, pen=None, brush=translucent(ink.accent, 190))
        self.doubtful = dots(self, pen=ink.faint, brush=None, size=6)
        self.extracted = dots(self, size=12, hoverable=True, tip=self._tip)
        self.note = pg.TextItem(color=ink.faint, anchor=(0.5, 0.5))
        self.note.setParentItem(self.getViewBox())
        self.getViewBox().sigResized.connect(lambda view: self.note.setPos(view.rect().center()))
        self._extracted = no_extracted()

    def _tip(self, data: int, **_: float) -> str:
        return plain_tip(strip_words(self._extracted.iloc[data]))

    def show_strips(self, strips: pd.DataFrame, interrupted: Mask, extracted: pd.DataFrame) -> None:
        """`strips` are those of the trend, and `interrupted` is as for `qt_line`."""
        time_s = strips["start_s"].to_numpy(float) + STRIP_S / 2
        values_ms = strips[self._column].to_numpy(float)
        line = qt_line(values_ms, strips["risk"].to_numpy(float), interrupted)
        joined = np.zeros(len(time_s), bool)
        for first, stop in line.pieces.tolist():
            joined[first : stop - 1] = True
        self.line.setData(time_s, line.median_ms, connect=joined)
        self.band.setPath(_band(time_s, line))
        # A strip that no line stands for is all there is to see, so it is larger.
        own, size = line.well_measured, np.where(np.isnan(line.median_ms), 6, 4)
        self.measured.setData(time_s[own], values_ms[own], size=size[own])

        self._extracted, extracted_ms = extracted, extracted[self._column].to_numpy(float)
        doubtful = np.isfinite(values_ms) & ~line.well_measured
        sure_ms = np.r_[values_ms[line.well_measured], extracted_ms[np.isfinite(extracted_ms)]]
        shown_ms = values_ms[doubtful]
        if len(sure_ms):
            reach_ms = (sure_ms.min() - _DOUBTFUL_REACH_MS, sure_ms.max() + _DOUBTFUL_REACH_MS)
            shown_ms = shown_ms.clip(*reach_ms)
        beyond = np.sign(values_ms[doubtful] - shown_ms).astype(int)
        symbols = np.array(["o", "t1", "t"])[beyond].tolist()
        self.doubtful.setData(time_s[doubtful], shown_ms, symbol=symbols or "o")
        self.fit_values(np.r_[sure_ms, shown_ms], _LEAST_RANGE_MS)
        self._show_extracted(extracted_ms)
        none = len(strips) and strips["done"].all() and not np.isfinite(values_ms).any()
        self.note.setText("No QT: every strip is in an episode or of low quality" if none else "")

    def _show_extracted(self, values_ms: Floats) -> None:
        """One without a QT is a cross at the foot."""
        ink, (low_ms, high_ms) = colours(), self.viewRange()[1]
        foot_ms = low_ms + 0.08 * (high_ms - low_ms)
        known, sure = np.isfinite(values_ms), self._extracted["sure"].to_numpy(bool)
        self.extracted.setData(
            [
                {
                    "pos": (time_s, value_ms if has_value else foot_ms),
                    "symbol": "d" if has_value else "x",
                    "pen": ink.surface if is_sure or not has_value else ink.text,
                    "brush": ink.text if is_sure or not has_value else ink.surface,
                    "data": number,
                }
                for number, (time_s, value_ms, has_value, is_sure) in enumerate(
                    zip(self._extracted["middle_s"], values_ms, known, sure, strict=True)
                )
            ]
        )

    def announce(self, click: Any) -> None:
        """A click on an extracted strip means that one."""
        view, at = self.getViewBox(), click.scenePos()
        places = [view.mapViewToScene(each.pos()) - at for each in self.extracted.points()]
        away_px = [np.hypot(each.x(), each.y()) for each in places]
        on_strip = min(away_px, default=np.inf) <= _CLICK_REACH_PX
        if on_strip and click.button() == Qt.MouseButton.LeftButton:
            self.extracted_clicked.emit(self._extracted.iloc[int(np.argmin(away_px))])
        else:
            super().announce(click)
