"""The trends of one Holter, stacked on one clock."""

from functools import partial

import numpy as np
import pandas as pd
from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QSizePolicy, QToolButton, QWidget

from overread.holter import spans
from overread.holter.qt_line import MOST_RISK, STRIPS_A_MEDIAN, not_sinus
from overread.holter.summary import Summary
from overread.holter.trends import trend_step_s
from overread.study.holter import STRIP_S
from overread_app.plots.colours import colours
from overread_app.plots.trend import RangeTrend, RateTrend, TrendPlot, dots
from overread_app.widgets.controls import column, label, panel, plain_tip, row, tipped
from overread_app.workspaces.holter.extracted import no_extracted
from overread_app.workspaces.holter.lanes import ECTOPY, LANES, QT, QTCF, Lane, LaneChoice
from overread_app.workspaces.holter.qt_lane import QtLane

_AXIS_PX, _NAME_PX = 38, 58
_LEAST_LANE_PX, _CLOCK_PX = 52, 20
_GESTURES = "Click the trend to see that ECG; the wheel zooms and dragging pans."
_KEY = (
    f"━ median of up to {STRIPS_A_MEDIAN} strips, shaded from lowest to highest"
    "    • strip    ○ doubtful    ◆ extracted    ◇ extracted, doubtful"
)
_KEY_TIP = (
    f"A strip is doubtful when its QT has over a {100 * MOST_RISK:g} % chance of being more than "
    "20 ms off. The line leaves those out, and stops at them, at episodes and at long runs. "
    "A triangle is a doubtful strip beyond the scale, and a cross an extracted strip without a QT."
)
_STRIP_COLUMNS = ["start_s", "qt_ms", "qtcf_ms", "noise_uv", "risk", "done"]


class Trends(QWidget):
    clicked = Signal(float)
    extracted_clicked = Signal(object)

    def __init__(self, choice: LaneChoice) -> None:
        super().__init__()
        ink, self._choice = colours(), choice
        self.rate, self.rr = RateTrend(""), RangeTrend()
        self.qtcf, self.qt = QtLane("qtcf_ms"), QtLane("qt_ms")
        self.ectopy, self.noise = TrendPlot(), TrendPlot()
        self.plots = (self.rate, self.qtcf, self.qt, self.ectopy, self.rr, self.noise)
        self.ventricular, self.supraventricular = (
            self.ectopy.plot(pen=None, stepMode="center", fillLevel=0, brush=colour)
            for colour in (ink.bad, ink.accent)
        )
        self.ectopy.values.unsigned = True
        self.noise_uv = dots(self.noise, pen=None, brush=ink.faint, size=4)
        self._strips, self._extracted = pd.DataFrame(columns=_STRIP_COLUMNS), no_extracted()
        self._duration_s, self._not_sinus = 0.0, spans.NONE
        self.names = {lane: self._name(lane) for lane in LANES}
        self._rows = {
            lane: self._row(lane, plot) for lane, plot in zip(LANES, self.plots, strict=True)
        }
        self.key, self.measuring = tipped(label(_KEY, "faint"), _KEY_TIP), label("", "faint")
        self.key.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self.key.setIndent(4)
        self._stack = column(*self._rows.values(), row((self.key, 1), self.measuring))
        self._stack.setSpacing(2)
        self.setLayout(self._stack)
        for lane in (self.qtcf, self.qt):
            lane.extracted_clicked.connect(self.extracted_clicked)
        choice.changed.connect(self._arrange)
        self._arrange()

    def _name(self, lane: Lane) -> QToolButton:
        name = QToolButton(autoRaise=True)
        name.setFixedWidth(_NAME_PX)
        name.setSizePolicy(QSizePolicy.Policy.Fixed, QSizePolicy.Policy.Ignored)
        name.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        tip = f"Click to enlarge this trend, or to go back. (E)\n{lane.about} {_GESTURES}"
        name.setToolTip(plain_tip(tip))
        name.clicked.connect(partial(self._choice.enlarge, lane))
        return name

    def _row(self, lane: Lane, plot: TrendPlot) -> QWidget:
        plot.getAxis("left").setWidth(_AXIS_PX)
        plot.show_levels()
        plot.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
        plot.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        of_strips = plot in (self.noise, self.qtcf, self.qt)
        plot.clicked.connect(self._on_strip if of_strips else self.clicked)
        plot.getViewBox().sigXRangeChanged.connect(self._follow)
        parts = row(self.names[lane], (plot, 1))
        parts.setSpacing(0)
        return panel(parts)

    def _arrange(self) -> None:
        """The top lane names the landmarks, and the bottom one has the clock."""
        shown = self._choice.shown
        for number, (lane, plot) in enumerate(zip(LANES, self.plots, strict=True)):
            is_last = shown[-1:] == [lane]
            plot.name_landmarks(shown[:1] == [lane])
            plot.showAxis("bottom", is_last)
            plot.setMinimumHeight(_LEAST_LANE_PX + _CLOCK_PX * is_last)
            self._stack.setStretch(number, 6 if is_last else 5)
            self._rows[lane].setVisible(lane in shown)
        self.key.setVisible(QT in shown or QTCF in shown)
        self._show_names()

    def _show_names(self) -> None:
        step = f"in {trend_step_s(self._duration_s):g} s"
        for lane, name in self.names.items():
            lines = [lane.unit, step] if lane is ECTOPY else [lane.name, lane.unit]
            name.setText("\n".join([*lines, "⊟" if self._choice.enlarged else "⊞"]))

    def _follow(self, _: object, range_s: tuple[float, float]) -> None:
        for plot in self.plots:
            if not np.allclose(plot.viewRange()[0], range_s, rtol=0, atol=1e-6):
                plot.setXRange(*range_s, padding=0)

    def _on_strip(self, time_s: float) -> None:
        """A click means the strip that was measured."""
        middles_s = self._strips["start_s"].to_numpy(float) + STRIP_S / 2
        away_s = np.abs(middles_s - time_s)
        self.clicked.emit(middles_s[away_s.argmin()] if len(away_s) else time_s)

    def clear(self) -> None:
        for plot in (self.rate, self.rr, self.ectopy):
            for curve in plot.listDataItems():
                curve.clear()
        self._not_sinus, self._extracted = spans.NONE, no_extracted()
        self.show_strips(None)

    def show_summary(self, summary: Summary) -> None:
        trend, self._duration_s = summary.trend, summary.marks.duration_s
        self._not_sinus = not_sinus(summary)
        for plot in self.plots:
            plot.show_landmarks(summary.marks)
        self.rate.show_trend(trend)
        rr_ms = 60_000 / trend.mean_bpm
        self.rr.show_range(trend.time_s, trend.min_rr_ms, rr_ms, trend.max_rr_ms, 300)
        up, down = trend.ventricular, -trend.supraventricular
        self.ventricular.setData(trend.edges_s, up)
        self.supraventricular.setData(trend.edges_s, down)
        self.ectopy.fit_values(np.r_[up, down, 0], 4)
        self._show_names()
        self._show_qt()

    def show_strips(self, strips: pd.DataFrame | None) -> None:
        """Rows of `still_true`; None while there are none to show."""
        self._strips = strips = pd.DataFrame(columns=_STRIP_COLUMNS) if strips is None else strips
        start_s, noise_uv = strips[["start_s", "noise_uv"]].to_numpy(float).T
        known = np.isfinite(noise_uv)
        self.noise_uv.setData(start_s[known] + STRIP_S / 2, noise_uv[known])
        self.noise.fit_values(noise_uv, 50, floor=0)
        waiting = not strips["done"].all()
        self.measuring.setText(f"{strips['done'].mean():.0%} measured" if waiting else "")
        self.measuring.setVisible(waiting)
        self._show_qt()

    def show_extracted(self, extracted: pd.DataFrame) -> None:
        self._extracted = extracted
        self._show_qt()

    def _show_qt(self) -> None:
        start_s = self._strips["start_s"].to_numpy(float)
        interrupted = spans.covered_s(self._not_sinus, start_s[:-1], start_s[1:]) >= STRIP_S
        for lane in (self.qtcf, self.qt):
            lane.show_strips(self._strips, interrupted, self._extracted)

    def show_time(self, time_s: float) -> None:
        """Zoomed trends follow the reader."""
        for plot in self.plots:
            plot.show_time(time_s)
        low_s, high_s = self.rate.viewRange()[0]
        if not low_s <= time_s <= high_s:
            half_s = (high_s - low_s) / 2
            self.rate.setXRange(time_s - half_s, time_s + half_s, padding=0)
