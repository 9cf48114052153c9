"""RR intervals about an onset, with the episode's edges to drag."""

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import Signal

from overread.ecg.arrays import Floats
from overread.ecg.beats import Episode
from overread.holter.cycles import Cycles
from overread.holter.trends import Landmarks
from overread_app.plots.base import translucent
from overread_app.plots.colours import colours
from overread_app.plots.trend import TrendPlot
from overread_app.reports.atrial_sections import AtrialView
from overread_app.widgets.controls import plain_tip

AROUND_S = 60.0
MOST_POINTS = 3000
LONGEST_SHOWN_MS = 2500


class Tachogram(TrendPlot):
    edge_moved = Signal(int, float)
    """0 for the onset or 1 for the end, and its new time."""

    def __init__(self) -> None:
        super().__init__("RR (ms)")
        self.setToolTip(
            plain_tip(
                "A dot a beat; ▲ is a triggering APC and △ another. Click to see the ECG, and drag "
                "an edge to move the episode. The wheel zooms."
            )
        )
        ink = colours()
        self._time_s: Floats = np.zeros(0)
        self._rr_ms: Floats = np.zeros(0)
        self._dots = pg.ScatterPlotItem(size=4, pen=None, brush=translucent(ink.text, 190))
        self._triggers = pg.ScatterPlotItem(symbol="t1", size=11, pen=ink.bad, brush=ink.bad)
        self._others = pg.ScatterPlotItem(symbol="t1", size=9, pen=ink.accent, brush=None)
        pen, hovered = pg.mkPen(ink.nth(4), width=2), pg.mkPen(ink.accent, width=3)
        self.edges = [pg.InfiniteLine(pen=pen, hoverPen=hovered, movable=True) for _ in range(2)]
        for item in (self._dots, self._others, self._triggers, *self.edges):
            self.addItem(item, ignoreBounds=True)
        for side, edge in enumerate(self.edges):
            edge.sigPositionChangeFinished.connect(
                lambda line, side=side: self.edge_moved.emit(side, line.value())
            )
        self.getViewBox().sigXRangeChanged.connect(self._draw_dots)

    def show_view(self, view: AtrialView, marks: Landmarks) -> None:
        cycles, apcs = Cycles.of(view.beats), view.counted
        known = np.isfinite(cycles.rr_s)
        self._time_s = cycles.time_s[known]
        self._rr_ms = (1000 * cycles.rr_s[known]).clip(max=LONGEST_SHOWN_MS)
        self.show_landmarks(marks)
        for item, triggering in ((self._triggers, True), (self._others, False)):
            times_s = apcs["time_s"][apcs["triggering"] == triggering].to_numpy()
            item.setData(times_s, np.full(len(times_s), 100.0))
        self._draw_dots()

    def show_episode(self, episode: Episode | None) -> None:
        for edge, name in zip(self.edges, ("start_s", "end_s"), strict=True):
            edge.setVisible(episode is not None)
            edge.setValue(getattr(episode, name, 0))

    def bring_into_view(self, time_s: float, *, centre: bool = False) -> None:
        low_s, high_s = self.viewRange()[0]
        if centre or not low_s <= time_s <= high_s:
            self.setXRange(time_s - AROUND_S, time_s + AROUND_S, padding=0)

    def _draw_dots(self) -> None:
        first, stop = np.searchsorted(self._time_s, self.viewRange()[0])
        # An odd step, so that bigeminy still shows both of its intervals.
        shown = slice(first, stop, (stop - first) // MOST_POINTS | 1)
        self._dots.setData(self._time_s[shown], self._rr_ms[shown])
        self.fit_values(self._rr_ms[shown], 1000, floor=0)
