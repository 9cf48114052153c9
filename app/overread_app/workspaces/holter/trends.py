"""The trends of one Holter, stacked on one clock."""

import numpy as np
import pandas as pd
import pyqtgraph as pg
from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QGridLayout, QSizePolicy, QWidget

from overread.holter.summary import Summary
from overread.holter.trends import trend_step_s
from overread.study.holter import STRIP_S
from overread_app.plots.base import translucent
from overread_app.plots.colours import colours
from overread_app.plots.trend import RangeTrend, RateTrend, TrendPlot
from overread_app.widgets.controls import label, tipped

_AXIS_PX = 38
_GESTURES = "Click to see that ECG; the wheel zooms and dragging pans."


class Trends(QWidget):
    clicked = Signal(float)

    def __init__(self) -> None:
        super().__init__()
        ink = colours()
        self.rate, self.rr = RateTrend(""), RangeTrend(named=False)
        self.ectopy, self.noise, self.qt = (TrendPlot(named=False) for _ in range(3))
        self.plots = (self.rate, self.rr, self.ectopy, self.noise, self.qt)
        self.ventricular, self.supraventricular = (
            self.ectopy.plot(pen=None, stepMode="center", fillLevel=0, brush=colour)
            for colour in (ink.bad, ink.accent)
        )
        self.ectopy.values.unsigned = True
        self.noise_uv = _dots(self.noise, ink.faint, "o")
        self.qt_ms, self.qtcf_ms = _dots(self.qt, ink.faint, "+"), _dots(self.qt, ink.accent, "o")
        self._strip_times_s = np.zeros(0)
        lanes = (
            ("HR\nbpm", 7, "Heart rate: the mean, between the lowest and highest over 8 beats."),
            ("RR\nms", 4, "RR interval: the mean, between the shortest and the longest."),
            ("V ▲  S ▼", 5, "Ventricular beats upward; supraventricular downward."),
            ("Noise\nµV", 4, f"Noise in {STRIP_S:g} s strips at even steps: root mean square."),
            (
                "QT",
                8,
                "QT and QTcF of the same strips; not in episodes, nor in the worst bucket.",
            ),
        )
        grid = QGridLayout(self)
        grid.setContentsMargins(0, 0, 0, 0)
        grid.setVerticalSpacing(2)
        names = [label(title, "faint") for title, _, _ in lanes]
        self.ectopy_title, self.qt_title = names[2], names[4]
        for number, (plot, (_, share, tip)) in enumerate(zip(self.plots, lanes, strict=True)):
            name = names[number]
            name.setAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignTop)
            grid.addWidget(tipped(name, f"{tip} {_GESTURES}"), number, 0)
            grid.addWidget(plot, number, 1)
            grid.setRowStretch(number, share)
            plot.getAxis("left").setWidth(_AXIS_PX)
            plot.showAxis("bottom", plot is self.qt)
            plot.setMinimumHeight(30 if plot is not self.qt else 52)
            plot.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
            plot.setFocusPolicy(Qt.FocusPolicy.NoFocus)
            plot.clicked.connect(self._on_strip if plot in (self.noise, self.qt) else self.clicked)
            plot.getViewBox().sigXRangeChanged.connect(self._follow)
        grid.setColumnStretch(1, 1)
        self.show_strips(None)

    def _follow(self, _: object, range_s: tuple[float, float]) -> None:
        for plot in self.plots:
            if not np.allclose(plot.viewRange()[0], range_s, rtol=0, atol=1e-6):
                plot.setXRange(*range_s, padding=0)

    def _on_strip(self, time_s: float) -> None:
        """A click means the strip that was measured."""
        away_s = np.abs(self._strip_times_s - time_s)
        self.clicked.emit(self._strip_times_s[away_s.argmin()] if len(away_s) else time_s)

    def clear(self) -> None:
        for plot in self.plots:
            for curve in plot.listDataItems():
                curve.clear()

    def show_summary(self, summary: Summary) -> None:
        trend = summary.trend
        for plot in self.plots:
            plot.show_landmarks(summary.marks)
        self.rate.show_trend(trend)
        rr_ms = 60_000 / trend.mean_bpm
        self.rr.show_range(trend.time_s, trend.min_rr_ms, rr_ms, trend.max_rr_ms, 300)
        up, down = trend.ventricular, -trend.supraventricular
        self.ectopy_title.setText(f"V ▲  S ▼\nin {trend_step_s(summary.marks.duration_s):g} s")
        self.ventricular.setData(trend.edges_s, up)
        self.supraventricular.setData(trend.edges_s, down)
        self.ectopy.fit_values(np.r_[up, down, 0], 4)

    def show_strips(self, strips: pd.DataFrame | None) -> None:
        """Rows of `holter_trends.still_true`; None while there are none to show."""
        if strips is None:
            strips = pd.DataFrame(columns=["start_s", "qt_ms", "qtcf_ms", "noise_uv", "done"])
        self._strip_times_s = strips["start_s"].to_numpy(float) + STRIP_S / 2
        for name in ("noise_uv", "qt_ms", "qtcf_ms"):
            values = strips[name].to_numpy(float)
            known = np.isfinite(values)
            getattr(self, name).setData(self._strip_times_s[known], values[known])
        self.noise.fit_values(strips["noise_uv"].to_numpy(float), 50, floor=0)
        self.qt.fit_values(strips[["qt_ms", "qtcf_ms"]].to_numpy(float).ravel(), 40)
        waiting = len(strips) and not strips["done"].all()
        state = f"{strips['done'].mean():.0%} done" if waiting else "ms"
        self.qt_title.setText(f"QTcF ●\nQT +\n{state}")

    def show_time(self, time_s: float) -> None:
        """Zoomed trends follow the reader."""
        for plot in self.plots:
            plot.show_time(time_s)
        low_s, high_s = self.rate.viewRange()[0]
        if not low_s <= time_s <= high_s:
            half_s = (high_s - low_s) / 2
            self.rate.setXRange(time_s - half_s, time_s + half_s, padding=0)


def _dots(plot: TrendPlot, colour: str, symbol: str) -> pg.ScatterPlotItem:
    size = 6 if symbol == "+" else 4
    dots = pg.ScatterPlotItem(pen=None, brush=translucent(colour, 230), symbol=symbol, size=size)
    dots.setAcceptedMouseButtons(Qt.MouseButton.NoButton)
    plot.addItem(dots)
    return dots
