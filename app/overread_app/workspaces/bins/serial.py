"""A subject's periods side by side, at the same RR."""

import numpy as np
import pandas as pd
import pyqtgraph as pg
from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QWidget

from overread.study.bins import by_bin
from overread_app.plots.base import Plot
from overread_app.plots.colours import colours
from overread_app.widgets.commands import Command, tool_button
from overread_app.widgets.controls import (
    choice,
    column,
    label,
    number_text,
    panel,
    row,
    split,
    tipped,
)
from overread_app.widgets.table import FrameTable
from overread_app.workspaces.bins.family import SHOWN_MS, from_qrs_onset
from overread_app.workspaces.bins.view import View

_DASHES = (Qt.PenStyle.SolidLine, Qt.PenStyle.DashLine, Qt.PenStyle.DotLine)


def _titles(runs: pd.DataFrame) -> dict[str, str]:
    several = runs["recording_id"].nunique() > 1
    titles = {}
    for run in runs.itertuples():
        when = " ".join(filter(None, (run.period and f"P{run.period}", run.visit, run.bin_period)))
        given = run.treatment or run.file.rpartition("/")[2]
        titles[run.run_id] = f"{given}\n{when}" if several else run.bin_period
    return titles


class SerialPage(QWidget):
    opened = Signal(str, float)
    """A run, and the bin of its template to edit."""

    def __init__(self) -> None:
        super().__init__()
        self.overlay = tipped(
            Plot("ms from QRS onset", "µV"), "Every period's template at this RR. The wheel zooms."
        )
        self.overlay.showGrid(True, True, 0.15)
        self.table = FrameTable("In brackets: the difference from the reference, at the same RR.")
        self.table.setSelectionMode(FrameTable.SelectionMode.SingleSelection)
        self.table.picked.connect(lambda keys: self._pick(keys[0]) if keys else None)
        self.table.doubleClicked.connect(lambda index: self._open(index.column()))
        self.heading = label("", "heading")
        self.reference = choice([], "The period that the others are compared with.", self._redraw)
        self.interval = choice(["QT", "QRS", "PR"], "The interval in the table.", self._redraw)
        self.rr_bin_ms: float | None = None
        self._view: View | None = None
        self._lead, self._values = "", pd.DataFrame()
        steps = [
            tool_button(Command(title, help, run, keys).action(self))
            for title, help, run, keys in (
                ("Shorter RR", "Show the bin below.", lambda: self._step(-1), "Left"),
                ("Longer RR", "Show the bin above.", lambda: self._step(1), "Right"),
            )
        ]
        left = column(row(*steps, self.heading, None), (self.overlay, 1))
        choices = row(self.interval, label("against"), self.reference, None)
        right = column(choices, (self.table, 1))
        self.setLayout(row(split((panel(left), 2), (panel(right), 3))))

    def show_view(self, view: View, lead: str, baseline_id: str | None) -> None:
        same = self._view is not None and self._view.recording_id == view.recording_id
        wanted = self.reference.currentData() if same else None
        self._view, self._lead = view, lead
        self.reference.clear()
        for run_id, title in _titles(view.runs).items():
            self.reference.addItem(title.replace("\n", " "), run_id)
        found = (self.reference.findData(each) for each in (wanted, baseline_id))
        self.reference.setCurrentIndex(next((index for index in found if index >= 0), 0))
        self._redraw()

    def _redraw(self, *_: object) -> None:
        if (view := self._view) is None or view.runs.empty:
            return
        chosen, titles = view.templates[view.templates["chosen"]], _titles(view.runs)
        values = self._values = by_bin(chosen, list(titles), self.interval.currentText().lower())
        reference = self.reference.currentData()
        changes = values.sub(values[reference], axis=0).drop(columns=reference)
        cells = values.map(lambda value: number_text(value, 1)).astype(object)
        for run_id, change in changes.items():
            signed = change.dropna().map(lambda by: f" ({number_text(by, 1, signed=True)})")
            cells.loc[signed.index, run_id] += signed
        cells["rr"] = [f"{each:g}" for each in values.index]
        headings = {"rr": "RR", **titles, reference: f"{titles[reference]}\nreference"}
        for run_id, change in changes.items():
            mean = number_text(change.mean(), 1, signed=True)
            headings[run_id] += f"\nmean {mean}" if change.count() else "\nno shared bin"
        self.table.show_frame(cells, headings)
        self.table.resizeColumnsToContents()
        if self.rr_bin_ms not in values.index and len(values):
            shared = chosen.groupby("rr_bin_ms")["beats"].agg(["size", "min"])
            self.rr_bin_ms = shared.sort_values(["size", "min"]).index[-1]
        self._pick(self.rr_bin_ms)

    def _at_bin(self) -> pd.DataFrame:
        table = self._view.templates if self._view else pd.DataFrame()
        return table[table["chosen"] & (table["rr_bin_ms"] == self.rr_bin_ms)]

    def _pick(self, rr_bin_ms: float | None) -> None:
        self.rr_bin_ms, plot, view = rr_bin_ms, self.overlay, self._view
        plot.clear()
        if view is None or rr_bin_ms not in self._values.index:
            self.heading.setText("")
            return
        self.heading.setText(f"RR {rr_bin_ms:g} ms")
        self.table.select_keys([rr_bin_ms])
        self.table.scrollTo(self.table.model().index(self.table.frames.keys.get_loc(rr_bin_ms), 0))
        titles, names = _titles(view.runs), []
        for _, template in self._at_bin().iterrows():
            waveform, number = view.waveform(template), list(titles).index(template["run_id"])
            if not waveform or not (wave := from_qrs_onset(waveform, template, self._lead)):
                continue
            pen = pg.mkPen(colours().nth(number), style=_DASHES[number // 2 % len(_DASHES)])
            name = titles[template["run_id"]].replace("\n", " ")
            names.append((plot.plot(*wave, pen=pen, antialias=True), name, template["qt_ms"]))
            if np.isfinite(template["qt_ms"]):
                plot.addItem(pg.InfiniteLine(template["qt_ms"], pen=pen, span=(0, 0.45)))
        plot.show_legend([(item, f"{name}, QT {number_text(qt)}") for item, name, qt in names])
        heights = np.concatenate([[0, 1], *(item.yData for item, _, _ in names)])
        plot.setYRange(heights.min(), heights.max() + 0.1 * len(names) * np.ptp(heights))
        plot.setXRange(*SHOWN_MS, padding=0)

    def _step(self, by: int) -> None:
        bins = list(self._values.index)
        if self.rr_bin_ms in bins:
            self._pick(bins[min(max(bins.index(self.rr_bin_ms) + by, 0), len(bins) - 1)])

    def _open(self, place: int) -> None:
        own = self._at_bin()
        for template in own[own["run_id"] == self.table.frames.names[place]].head(1).itertuples():
            self.opened.emit(template.run_id, template.bin)
