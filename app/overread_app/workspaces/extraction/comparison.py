"""Fixed against optimised: the paper's table 1 and figures 3 and 6, for this study."""

from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd
import pyqtgraph as pg
from PySide6.QtWidgets import QGridLayout

from overread.ecg.progress import Progress
from overread.extract.comparison import (
    MEASURES,
    METHODS,
    REPOLARISATION,
    noise_line,
    paired,
    summary,
)
from overread.study import Study
from overread.study.strips import Trial, compare_methods
from overread_app.plots.base import Plot, translucent
from overread_app.plots.colours import colours
from overread_app.state.session import Session
from overread_app.widgets.controls import ABSENT, column, number_text, row
from overread_app.widgets.table import FrameTable
from overread_app.workspaces.extraction.trial_page import TrialPage

_BARS = 30
_COLUMNS = {
    "measure": "Mean ± SD",
    "n": "Pairs",
    "fixed": "Fixed",
    "optimised": "Optimised",
    "difference": "Fixed − optimised",
    "ratio": "Optimised / fixed",
    "p": "P, paired t-test",
}


def _readable(table: pd.DataFrame) -> pd.DataFrame:
    spreads = {
        name: [
            f"{number_text(mean, 1)} ± {number_text(sd, 1)}" if pd.notna(mean) else ABSENT
            for mean, sd in zip(table[f"{name}_mean"], table[f"{name}_sd"], strict=True)
        ]
        for name in (*METHODS, "difference")
    }
    drug_free = table["measure"].isin([MEASURES[name] for name in REPOLARISATION])
    return table.assign(
        measure=table["measure"].mask(drug_free, "Baseline " + table["measure"]),
        **spreads,
        n=table["n"].astype(str),
        ratio=[number_text(ratio, 2) for ratio in table["ratio"]],
        p=["< 0.001" if p < 0.001 else number_text(p, 3) for p in table["p"]],
    )


def _without_effects(trial: Trial) -> pd.DataFrame:
    """These rows name their recordings, so rates after the dose would show the drug's effect."""
    strips = trial.table
    rates = [name for name in strips if name == "hr_bpm" or name.startswith("rr")]
    return strips.assign(**{name: strips[name].where(strips["baseline"]) for name in rates})


class Comparison(TrialPage):
    def __init__(self, session: Session, study: Study) -> None:
        super().__init__(
            session,
            study,
            "Compare",
            "Press Compare to extract every recording both at the fixed times and with these "
            "settings, and to see what optimising does to noise, heart rate and drug-free QTc.",
        )
        self.table = FrameTable(
            "A pair is a time point, with its replicates averaged. For the baseline SDs it is a "
            "subject with at least two baseline time points by both methods. QT and QTc are of "
            "drug-free time points alone, so that nothing here shows the drug's effect."
        )
        self.table.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 4)
        self.table.setFixedHeight(10 * self.table.verticalHeader().defaultSectionSize() + 12)
        self.histograms = {method: Plot("Global noise (µV)", "Strips") for method in METHODS}
        self.scatters = {method: Plot("Heart rate (bpm)", "Noise (µV)") for method in METHODS}
        grid = QGridLayout(self.figure)
        grid.setContentsMargins(0, 0, 0, 0)
        grid.addWidget(self.table, 0, 0, 1, 2)
        for side, method in enumerate(METHODS):
            for line, plot in enumerate((self.histograms[method], self.scatters[method]), 1):
                plot.setMouseEnabled(False, False)
                grid.addWidget(plot, line, side)
        self.save_table = self.table_button(
            "Table…",
            "Save the table as CSV.",
            "fixed-against-optimised.csv",
            lambda trial: summary(trial.table),
        )
        self.save_strips = self.table_button(
            "Strips…",
            "Save a row for each strip of both methods as CSV.",
            "fixed-and-optimised-strips.csv",
            _without_effects,
        )
        top = row(self.run, (self.summary, 1), self.save_table, self.save_strips, self.save_figure)
        self.setLayout(column(top, (self.figure, 1)))

    def work(self) -> Callable[[Progress], Trial]:
        return partial(compare_methods, self.study, self.settings)

    def draw(self, trial: Trial) -> None:
        self.table.show_frame(_readable(summary(trial.table)), _COLUMNS)
        self.table.resizeColumnsToContents()
        strips, ink = paired(trial.table), colours()
        # Both methods share their scales, or the eye would compare unlike things.
        top_uv = 1.05 * max(strips["noise_uv"], default=100)
        edges = np.linspace(0, top_uv, _BARS + 1)
        by_method = {method: strips[strips["method"] == method] for method in METHODS}
        counts = {name: np.histogram(own["noise_uv"], edges)[0] for name, own in by_method.items()}
        rates = strips["hr_bpm"].dropna()
        span_bpm = np.array([min(rates, default=50), max(rates, default=100)])
        for (method, own), colour in zip(by_method.items(), (ink.nth(1), ink.accent), strict=True):
            bars, dots, name = self.histograms[method], self.scatters[method], method.capitalize()
            bars.clear()
            dots.clear()
            bars.addItem(
                pg.BarGraphItem(
                    x0=edges[:-1],
                    x1=edges[1:],
                    height=counts[method],
                    brush=colour,
                    pen=ink.surface,
                )
            )
            tallest = max(each.max() for each in counts.values())
            bars.setRange(xRange=(0, top_uv), yRange=(0, max(tallest, 1)))
            tried = trial.table.loc[trial.table["method"] == method, "start_s"]
            bars.setTitle(f"{name}: found {tried.count()} of {len(tried)} strips", color=ink.text)
            points = own[["hr_bpm", "noise_uv"]].dropna().to_numpy(float)
            dots.addItem(
                pg.ScatterPlotItem(*points.T, size=5, pen=None, brush=translucent(colour, 170))
            )
            dots.setRange(xRange=span_bpm, yRange=(0, top_uv))
            if line := noise_line(own):
                fitted_uv = line.intercept_uv + line.slope_uv_per_bpm * span_bpm
                dots.plot(span_bpm, fitted_uv, pen=pg.mkPen(ink.text), antialias=True)
            slope = number_text(line.slope_uv_per_bpm if line else None, 2)
            dots.setTitle(f"{name}: slope {slope} µV per bpm", color=ink.text)
