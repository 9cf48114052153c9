"""What a longer window or another threshold buys."""

from collections.abc import Callable
from functools import partial

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QGridLayout

from overread.ecg.progress import Progress
from overread.study import Study
from overread.study.strips import Trial, sweep, threshold_name
from overread_app.plots.base import Plot
from overread_app.plots.colours import colours
from overread_app.state.session import Session
from overread_app.widgets.controls import choice, column, row, tipped
from overread_app.workspaces.extraction.trial_page import TrialPage

WHOLE_STUDY, THIS_RECORDING = "Whole study", "This recording"
_OUTCOMES = {
    "yield_percent": ("Yield (%)", "Strips found, of those asked for."),
    "noise_uv": ("Noise (µV)", "The mean global noise of the strips."),
    "distance_s": (
        "From nominal (s)",
        "The mean distance of a strip's middle from its time point.",
    ),
    "qtcf_sd_ms": ("QTcF SD (ms)", "The pooled SD of QTcF between a time point's replicates."),
}
_AXES = {
    "window_s": ("Window (min)", 60),
    "stability_ms": ("Stability threshold (ms)", 1),
    "stability_percent": ("Stability threshold (%)", 1),
}


class Sweep(TrialPage):
    def __init__(self, session: Session, study: Study) -> None:
        super().__init__(
            session,
            study,
            "Sweep",
            "Press Sweep to see yield, noise, distance from the nominal time and QTcF variability "
            "at other window lengths and thresholds. All arms are pooled.",
        )
        self.recording_id = ""
        self.scope = choice([WHOLE_STUDY, THIS_RECORDING], "The recordings to try.", lambda _: None)
        self.plots: dict[tuple[str, int], Plot] = {}
        grid = QGridLayout(self.figure)
        grid.setContentsMargins(0, 0, 0, 0)
        for line, (name, (_, tip)) in enumerate(_OUTCOMES.items()):
            for side in range(2):
                plot = self.plots[name, side] = tipped(Plot(), tip)
                plot.setMouseEnabled(False, False)
                plot.getAxis("left").setWidth(50)
                grid.addWidget(plot, line, side)
        self.save_table = self.table_button(
            "Table…",
            "Save these numbers as CSV.",
            "extraction-sweep.csv",
            lambda trial: trial.table,
        )
        top = row(self.run, self.scope, (self.summary, 1), self.save_table, self.save_figure)
        self.setLayout(column(top, (self.figure, 1)))

    def work(self) -> Callable[[Progress], Trial]:
        keys = None if self.scope.currentText() == WHOLE_STUDY else [self.recording_id]
        return partial(sweep, self.study, self.settings, keys)

    def draw(self, trial: Trial) -> None:
        ink, last = colours(), list(_OUTCOMES)[-1]
        for (outcome, side), plot in self.plots.items():
            setting = ("window_s", threshold_name(trial.settings))[side]
            (title, per_unit), own = _AXES[setting], trial.table[trial.table["setting"] == setting]
            x, y = own["value"].to_numpy() / per_unit, own[outcome].to_numpy(float)
            plot.clear()
            plot.set_titles(title if outcome == last else "", _OUTCOMES[outcome][0])
            plot.getAxis("bottom").setTicks([[(at, f"{at:.3g}") for at in x]])
            plot.setXRange(0, x.max(), padding=0.04)
            known = trial.table[outcome].dropna()
            top = 100 if outcome == "yield_percent" else max(known, default=1)
            plot.setYRange(0, 1.12 * top, padding=0)
            if np.isnan(y).all():
                why = (
                    "Needs two replicates that can be measured" if outcome == last else "No strips"
                )
                plot.addItem(note := pg.TextItem(why, ink.faint, anchor=(0.5, 0.5)))
                note.setPos(x.max() / 2, top / 2)
                continue
            marks = {"symbol": "o", "symbolSize": 7, "symbolBrush": ink.accent, "symbolPen": None}
            plot.plot(x, y, pen=pg.mkPen(ink.accent), connect="finite", antialias=True, **marks)
            plot.addLine(
                x=getattr(trial.settings, setting) / per_unit,
                pen=pg.mkPen(ink.faint, style=Qt.PenStyle.DashLine),
                label="your setting" if outcome == "yield_percent" else None,
                labelOpts={"position": 0.2, "color": ink.faint},
            )
