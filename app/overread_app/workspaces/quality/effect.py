"""The effect of review, time point by time point."""

import numpy as np
import pandas as pd
import pyqtgraph as pg
from PySide6.QtCore import Qt

from overread.quality.catalogue import METRICS
from overread.quality.review_effect import ALPHA, EFFECT_TITLES, ENDPOINTS, PAIRS, comparison_title
from overread.study.quality import review_effect
from overread.study.reading import VERDICTS
from overread_app.plots.base import Plot
from overread_app.plots.colours import colours
from overread_app.plots.picking import padded_range
from overread_app.widgets.controls import button, column, label, number_text, panel, row, split
from overread_app.widgets.saving import save_table
from overread_app.widgets.table import FrameTable
from overread_app.workspaces.quality.linked import Linked, View, count_text
from overread_app.workspaces.quality.pickers import Picker

_PAIRS = {comparison_title(*pair): pair for pair in PAIRS}
_DECIMALS = {name: 1 for name in EFFECT_TITLES if name.endswith("_ms")} | {"time_h": 2}


class Effect(View):
    lists_selection = False

    def __init__(self, linked: Linked) -> None:
        super().__init__(linked)
        self.endpoint = Picker("The interval to compare, in ms.", self.redraw, 6)
        self.endpoint.offer({name: METRICS[name].title for name in ENDPOINTS})
        self.comparison = Picker("Which two reads of the same ECGs to compare.", self._plot, 20)
        self.treatment = Picker("One treatment, or all of them pooled.", self.redraw, 14)
        self.means, self.differences = Plot(), Plot()
        self._legend = self.means.addLegend(
            offset=(8, 1), colCount=2, labelTextColor=colours().text
        )
        for plot in (self.means, self.differences):
            plot.setMouseEnabled(x=False, y=False)
        self.list = FrameTable("Paired t tests on each subject's mean at each time.")
        self.note = label("", "faint", wrap=True)
        self._effect = pd.DataFrame(columns=list(EFFECT_TITLES))
        export = button("Export…", "Save every comparison as a table.", self._export)
        controls = row(self.endpoint, self.comparison, self.treatment, None, export)
        parts = split((panel(row(self.means, self.differences)), 3), (self.list, 2), vertical=True)
        self.setLayout(column(controls, (parts, 1), self.note))

    def draw(self) -> None:
        study, names = (
            self.linked.study,
            sorted(set(self.linked.table["treatment"].unique()) - {""}),
        )
        self.treatment.offer({"": "All treatments"} | {name: name for name in names})
        endpoint, treatment = self.endpoint.key, self.treatment.key or None
        self.linked.session.jobs.start(
            lambda _: review_effect(study, endpoint, treatment), self._show, key="effect of review"
        )

    def _show(self, effect: pd.DataFrame) -> None:
        self._effect, linked = effect, self.linked
        self.comparison.offer({name: name for name in effect["comparison"].unique()})
        read = int(linked.table["status"].isin(VERDICTS).sum())
        parts = [
            f"{read:,} of {count_text(linked.recorded.sum())} have been read.",
            f"* marks p < {ALPHA} in a paired t test on subjects' means; bars are 95 % intervals."
            if read or self.comparison.count() > 1
            else "Review some to see what that changes.",
            "" if self.comparison.count() > 1 else "The files hold no such annotation to compare.",
        ]
        self.note.setText(" ".join(parts))
        self._plot()

    def _plot(self) -> None:
        ink, title = colours(), self.endpoint.currentText()
        own = self._effect[self._effect["comparison"] == self.comparison.key]
        first, second = _PAIRS.get(self.comparison.key, PAIRS[0])
        named = {
            "first_ms": f"{first.capitalize()} (ms)",
            "second_ms": f"{second.capitalize()} (ms)",
        }
        titles = {name: text for name, text in EFFECT_TITLES.items() if name != "comparison"}
        p = ["< 0.001" if each < 0.001 else number_text(each, 3) for each in own["p"]]
        self.list.show_frame(own.assign(p=p), titles | named, _DECIMALS)
        self.list.resizeColumnsToContents()
        x = np.arange(len(own), dtype=float)
        ticks = [
            (at, "untimed" if np.isnan(h) else f"{h:.4g}") for at, h in enumerate(own["time_h"])
        ]
        for plot, heading in (
            (self.means, f"Mean {title}"),
            (self.differences, self.comparison.key.capitalize()),
        ):
            plot.clear()
            plot.set_titles("Time (h)", f"{heading} (ms)")
            plot.getAxis("bottom").setTicks([ticks[:: len(ticks) // 14 + 1]])
            plot.setXRange(-0.5, max(len(own), 1) - 0.5, padding=0)
        means = own[["first_ms", "second_ms"]].to_numpy(float)
        for values, name, colour, symbol, line in (
            (means[:, 1], second, ink.nth(1), "s", Qt.PenStyle.DashLine),
            (means[:, 0], first, ink.accent, "o", Qt.PenStyle.SolidLine),
        ):
            look = {"symbol": symbol, "symbolBrush": colour, "symbolPen": None, "symbolSize": 8}
            self.means.plot(x, values, name=name, pen=pg.mkPen(colour, style=line), **look)
        self.means.setYRange(*padded_range(means, 0.3), padding=0)
        for at in np.flatnonzero(own["p"].to_numpy(float) < ALPHA):
            star = pg.TextItem("*", ink.text, anchor=(0.5, 1))
            star.setPos(at, means[at].max())
            self.means.addItem(star)
        self._plot_differences(own)

    def _plot_differences(self, own: pd.DataFrame) -> None:
        ink, x = colours(), np.arange(len(own), dtype=float)
        ends = own[["lower_ms", "difference_ms", "upper_ms"]].to_numpy(float)
        y, reach = ends[:, 1], np.nan_to_num(ends[:, 2] - ends[:, 1])
        known = np.isfinite(y)
        self.differences.addLine(y=0, pen=pg.mkPen(ink.faint, style=Qt.PenStyle.DashLine))
        self.differences.addItem(
            pg.ErrorBarItem(
                x=x[known], y=y[known], height=2 * reach[known], beam=0.1, pen=ink.accent
            )
        )
        self.differences.plot(x, y, pen=None, symbolBrush=ink.accent, symbolPen=None, symbolSize=8)
        self.differences.setYRange(*padded_range(np.append(ends, [-1, 1]), 0.1), padding=0)

    def _export(self) -> None:
        table = self._effect.assign(endpoint=self.endpoint.key, treatment=self.treatment.key)
        save_table(self, self.linked.session, "effect-of-review.csv", table)
