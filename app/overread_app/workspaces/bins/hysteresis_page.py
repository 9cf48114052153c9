"""A bin's template of stable beats over that of all beats, and how their QTs differ in each bin."""

from typing import Any

import numpy as np
import pandas as pd
import pyqtgraph as pg
from PySide6.QtCore import Qt, Signal

from overread.bins.analysis import AveragedPeriod
from overread.bins.settings import BY_RR
from overread.study.bins import READ_APPLIES, model_title
from overread.study.ecgs import calipers_of
from overread_app.plots.base import Plot
from overread_app.plots.colours import colours
from overread_app.widgets.controls import column, row, tipped
from overread_app.workspaces.bins.on_demand import OnDemandPage, difference_text
from overread_app.workspaces.bins.paper import T_WAVE, WHOLE_BEAT, Drawn, Overlay

_LEAST_HALF_RANGE_MS = 5.0


def _automatic(templates: pd.DataFrame, observation_s: float) -> pd.DataFrame:
    """By bin. A reader corrects only one model's, so their calipers would not compare."""
    own = templates[templates["observation_s"] == observation_s].set_index("bin")
    return own.assign(qt_ms=own["automatic_t_end_ms"] - own["automatic_qrs_onset_ms"])


def _described(title: str, family: pd.DataFrame, name: float, least_beats: int) -> str:
    if name not in family.index:
        return f"{title}: no template, with fewer than {least_beats} beats."
    own = family.loc[name]
    qt = f"QT {own['qt_ms']:.1f} ms" if np.isfinite(own["qt_ms"]) else f"no QT ({own['reason']})"
    read = " Its read is not applied here." if own["status"] in READ_APPLIES else ""
    return f"{title}: {qt}, {own['beats']:,} beats, mean RR {own['rr_ms']:.0f} ms.{read}"


class HysteresisPage(OnDemandPage):
    picked = Signal(float)

    def __init__(self) -> None:
        super().__init__(("Previous bin", "Show the one below."), ("Next bin", "The one above."))
        self.overlays = [Overlay(WHOLE_BEAT), Overlay(T_WAVE)]
        self.differences = tipped(
            Plot(),
            "QT of all beats less QT of stable beats. Where QT lags behind the rate, this is "
            "above zero at short RRs and below at long ones. Click a point to see its bin.",
        )
        self.differences.setMouseEnabled(False, False)
        self.differences.scene().sigMouseClicked.connect(self._click)
        self._places = pd.Series()
        """By bin, where each is along the axis."""
        overlays = row((self.overlays[0], 3), (self.overlays[1], 2))
        self.lay_out(column((overlays, 3), (self.differences, 2)))

    def show_bin(
        self, period: AveragedPeriod, templates: pd.DataFrame, name: float, lead: str
    ) -> None:
        """`templates` are the period's rows of both models."""
        settings = period.settings
        models_s = (0.0, settings.observation_s)
        every, stable = families = [_automatic(templates, each) for each in models_s]
        drawn = [
            Drawn(title, period.waveform(each, name), calipers_of(family.loc[name], "automatic_"))
            if name in family.index
            else None
            for title, each, family in zip(("All beats", "Stable"), models_s, families, strict=True)
        ]
        for overlay in self.overlays:
            overlay.show_templates(drawn, lead)
        longer_ms = (every["qt_ms"] - stable["qt_ms"]).dropna()
        self._draw_differences(period, longer_ms, name)
        lines = [
            _described("All beats", every, name, settings.least_beats),
            _described(model_title(models_s[1]).capitalize(), stable, name, settings.least_beats),
        ]
        if name in longer_ms.index:
            difference = difference_text(every.at[name, "qt_ms"], stable.at[name, "qt_ms"])
            lines.append(f"QT of all beats less that of stable beats: {difference} ms.")
        self.facts.setText("\n".join(lines))

    def _draw_differences(self, period: AveragedPeriod, longer_ms: pd.Series, name: float) -> None:
        ink, plot, by_rr = colours(), self.differences, period.settings.templates == BY_RR
        self._places = longer_ms.index.to_series() / (1 if by_rr else 60)
        x, y = self._places.to_numpy(float), longer_ms.to_numpy(float)
        plot.clear()
        plot.set_titles("RR bin (ms)" if by_rr else "Minutes in", "All − stable (ms)")
        plot.setVisible(len(y) > 0)
        plot.addItem(pg.InfiniteLine(0, angle=0, pen=ink.faint))
        size = np.where(longer_ms.index == name, 14, 7)
        plot.addItem(pg.ScatterPlotItem(x, y, size=size, pen=None, brush=ink.accent))
        if by_rr:
            mean_ms = float(period.timed.every.rr_ms[period.groups.sinus].mean())
            pen = pg.mkPen(ink.faint, style=Qt.PenStyle.DashLine)
            words = {"position": 0.92, "color": ink.faint, "anchors": [(0, 0.5), (1, 0.5)]}
            title = f"mean RR {mean_ms:.0f}"
            plot.addItem(pg.InfiniteLine(mean_ms, pen=pen, label=title, labelOpts=words))
            x = np.r_[x, mean_ms - 20, mean_ms + 20]
        reach_ms = np.abs(y).max(initial=_LEAST_HALF_RANGE_MS)
        plot.setYRange(-reach_ms, reach_ms, padding=0.15)
        if len(x):
            plot.setXRange(x.min(), x.max(), padding=0.05)

    def _click(self, click: Any) -> None:
        if len(self._places):
            at = self.differences.getViewBox().mapSceneToView(click.scenePos())
            self.picked.emit((self._places - at.x()).abs().idxmin())
