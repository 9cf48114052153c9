"""One period's templates: the cascade with its histogram, and QT against RR."""

from typing import Any

import numpy as np
import pandas as pd
import pyqtgraph as pg
from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QWidget

from overread.bins.analysis import rr_bin_ms
from overread.bins.fits import LEAST_BINS, Line
from overread.bins.settings import BY_RR, BinSettings
from overread.ecg.arrays import Floats
from overread.ecg.median import MedianBeat
from overread.study.bins import line_through, model_title
from overread.study.reading import AUTOMATIC
from overread_app.plots.base import Plot, translucent
from overread_app.plots.beat_traces import waves_of
from overread_app.plots.colours import colours
from overread_app.widgets.commands import Command
from overread_app.widgets.controls import choice, column, label, number_text, row, tipped
from overread_app.workspaces.bins.view import View

SHOWN_MS = (-260.0, 640.0)
_QRS_HEIGHT = 0.3
"""Of the cascade's span of RR."""


def from_qrs_onset(template: MedianBeat, known: Any, lead: str) -> tuple[Floats, Floats] | None:
    """One wave on a clock that starts at the QRS, which makes templates comparable."""
    wave_uv = waves_of(template).get(lead)
    if wave_uv is None:
        return None
    onsets_ms = (known["qrs_onset_ms"], known["automatic_qrs_onset_ms"], 0.0)
    times_ms = template.times_ms - next(at for at in onsets_ms if np.isfinite(at))
    shown = (times_ms >= SHOWN_MS[0]) & (times_ms <= SHOWN_MS[1])
    return times_ms[shown], wave_uv[shown]


def line_text(line: Line, interval: str) -> str:
    if line.bins < LEAST_BINS:
        return f"a line needs {LEAST_BINS} bins; it has {line.bins}"
    at, low, high = (number_text(v, 1) for v in (line.at_1000_ms, line.lower_ms, line.upper_ms))
    text = f"slope {number_text(line.slope, 3)}, r {number_text(line.r, 2)}, "
    text += f"{interval}1000 {at} ms (95 % CI {low} to {high})"
    return f"{text} ▲ extrapolated" if line.extrapolated else text


class FamilyPage(QWidget):
    picked = Signal(float)
    stepped = Signal(int)
    opened = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.cascade = tipped(
            Plot("ms from QRS onset"),
            "A template a bin, with a dot at T end. Click one; double-click to edit its calipers.",
        )
        self.histogram = tipped(Plot("Beats"), "All sinus beats, and in colour those averaged.")
        self.scatter = tipped(
            Plot("RR (ms)"), "A point a template. Bars are the SD of QT between its single beats."
        )
        self.histogram.hideAxis("left")
        self.histogram.setMaximumWidth(130)
        for plot in (self.cascade, self.histogram, self.scatter):
            plot.setMouseEnabled(False, False)
            plot.scene().sigMouseClicked.connect(self._click)
        self.interval = choice(["QT", "QRS"], "The interval plotted against RR.", self._redraw)
        self.fits = [label(wrap=True), label("", "faint", wrap=True)]
        self._shown: tuple[View, str, float | None, str, BinSettings] | None = None
        self._places = pd.DataFrame()
        for title, help, run, keys in (
            ("Previous bin", "Pick the bin below.", lambda: self.stepped.emit(-1), "Left"),
            ("Next bin", "Pick the bin above.", lambda: self.stepped.emit(1), "Right"),
            ("Edit calipers", "Open the picked template.", self.opened.emit, "E"),
        ):
            Command(title, help, run, keys).action(self)
        plots = row((self.cascade, 4), (self.histogram, 1), (self.scatter, 4))
        plots.setSpacing(2)
        self.setLayout(column((plots, 1), row((column(*self.fits), 1), self.interval)))

    def show_family(
        self, view: View, run_id: str, picked: float | None, lead: str, settings: BinSettings
    ) -> None:
        self._shown = (view, run_id, picked, lead, settings)
        self._redraw()

    def _redraw(self, *_: object) -> None:
        if self._shown:
            view, run_id, picked, lead, settings = self._shown
            family = view.family(run_id)
            by_rr = settings.templates == BY_RR
            self._places = family.assign(y=family["bin"] / (1 if by_rr else 60))
            self.cascade.set_titles("ms from QRS onset", "RR bin (ms)" if by_rr else "Minutes in")
            step = settings.bin_ms if by_rr else settings.slice_s / 60
            self._draw_cascade(view, picked, lead, step)
            self._draw_histogram(view.logs[run_id], step, settings)
            self._draw_scatter(family, view.family(run_id, chosen=False), picked)

    def _draw_cascade(self, view: View, picked: float | None, lead: str, step: float) -> None:
        ink, plot, places = colours(), self.cascade, self._places
        plot.clear()
        waves = [
            (each, wave)
            for _, each in places.iterrows()
            if (template := view.waveform(each)) and (wave := from_qrs_onset(template, each, lead))
        ]
        span = max(np.ptp(places["y"].to_numpy()), 8 * step)
        scale = _QRS_HEIGHT * span / max((np.ptp(uv) for _, (_, uv) in waves), default=1)
        heights = [places["y"].min() - step, places["y"].max() + step]
        for each, (times_ms, wave_uv) in waves:
            chosen, y = each["bin"] == picked, each["y"] + scale * wave_uv
            pen = pg.mkPen(ink.accent, width=2) if chosen else translucent(ink.trace, 150)
            plot.plot(times_ms, y, pen=pen, antialias=True).setZValue(chosen)
            heights += [y.min(), y.max()]
            if np.isfinite(each["qt_ms"]):
                end = ([each["qt_ms"]], [np.interp(each["qt_ms"], times_ms, y)])
                symbol = "o" if each["status"] == AUTOMATIC else "d"
                plot.addItem(pg.ScatterPlotItem(*end, symbol=symbol, brush=ink.bad, pen=None))
        plot.setXRange(*SHOWN_MS, padding=0)
        for each in (plot, self.histogram):
            each.setYRange(min(heights), max(heights), padding=0.03)

    def _draw_histogram(self, log: pd.DataFrame, step: float, settings: BinSettings) -> None:
        ink, plot, sinus = colours(), self.histogram, log[log["label"] == "N"]
        plot.clear()
        since_s = sinus["time_s"] - log["time_s"].min()
        slices = since_s // settings.slice_s * step
        bins = rr_bin_ms(sinus["rr_ms"], settings) if settings.templates == BY_RR else slices
        every = bins.value_counts()
        for y, counts, colour in (
            (every.index, every, ink.border),
            (self._places["y"], self._places["beats"], ink.accent),
        ):
            bars = {"y": np.array(y), "width": np.array(counts), "height": 0.85 * step}
            plot.addItem(pg.BarGraphItem(x0=0, brush=colour, pen=pg.mkPen(None), **bars))
        plot.setXRange(0, max(every, default=1), padding=0.04)

    def _draw_scatter(self, own: pd.DataFrame, other: pd.DataFrame, picked: float | None) -> None:
        ink, plot, title = colours(), self.scatter, self.interval.currentText()
        name = f"{title.lower()}_ms"
        plot.clear()
        plot.set_titles("RR (ms)", f"{title} (ms)")
        styles = (("●", ink.accent, Qt.PenStyle.SolidLine), ("○", ink.faint, Qt.PenStyle.DashLine))
        for family, words, (sign, colour, dashes) in zip(
            (own, other), self.fits, styles, strict=True
        ):
            words.setVisible(len(family) > 0)
            if family.empty:
                continue
            line, known = line_through(family, title.lower()), family.dropna(subset=name)
            model, beats = model_title(family["observation_s"].iloc[0]), family["beats"].sum()
            words.setText(f"{sign} {model}, {beats:,} beats: {line_text(line, title)}")
            x, y, mine = known["rr_ms"].to_numpy(), known[name].to_numpy(), family is own
            if mine and title == "QT":
                height = 2 * known["qt_sd_ms"].fillna(0).to_numpy()
                plot.addItem(pg.ErrorBarItem(x=x, y=y, height=height, pen=translucent(colour, 90)))
            size = np.where(mine & (known["bin"] == picked), 13, 7)
            brush = colour if mine else pg.mkBrush(None)
            plot.addItem(pg.ScatterPlotItem(x, y, size=size, pen=colour, brush=brush))
            if line.bins >= LEAST_BINS:
                ends_ms = np.array([line.shortest_rr_ms, line.longest_rr_ms])
                pen = pg.mkPen(colour, style=dashes)
                plot.plot(ends_ms, line.at(ends_ms), pen=pen, antialias=True)
        plot.setLimits(minYRange=30, minXRange=100)
        plot.autoRange(padding=0.08)

    def _click(self, click: Any) -> None:
        plots = (self.cascade, self.histogram, self.scatter)
        plot = next(each for each in plots if each.scene() is self.sender())
        if self._places.empty:
            return
        at = plot.getViewBox().mapSceneToView(click.scenePos())
        off = self._places["rr_ms"] - at.x() if plot is self.scatter else self._places["y"] - at.y()
        self.picked.emit(self._places.at[off.abs().idxmin(), "bin"])
        if click.double():
            self.opened.emit()
