"""The list of APCs, and how the one picked was uncovered."""

from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd
from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QHeaderView, QWidget

from overread.atrial.likeness import NO_FAMILY
from overread.ecg.recording import Recording
from overread.ecg.times import clock_text
from overread.study.atrial import CONFIRMED, DOUBTFUL, REJECTED, SAME_WAVE_S, UNREAD, judge
from overread_app.plots.apc_waves import family_title
from overread_app.plots.colours import colours
from overread_app.reports.atrial_sections import AtrialView
from overread_app.widgets.chart_view import ChartView
from overread_app.widgets.commands import Command, tool_button
from overread_app.widgets.controls import choice, column, label, panel, row, split, tipped
from overread_app.widgets.exposure import Exposure
from overread_app.widgets.table import FrameTable
from overread_app.widgets.workspace import Workspace

LIKELY, EVERY = "All but the doubtful", "All"
_TITLES = {
    "clock": "Time",
    "status": "Status",
    "kind": "Kind",
    "prematurity": "Prem.",
    "named": "Family",
}


class ApcPage(QWidget):
    picked = Signal(float)

    def __init__(self, workspace: Workspace, key: Callable[[], str]) -> None:
        super().__init__()
        self._workspace, self._key = workspace, key
        self._view: AtrialView | None = None
        self._recording: Recording | None = None
        self._middle_s: float | None = None
        self.which = choice([], "Which APCs are listed.", lambda _: self._list())
        self.table = FrameTable(
            "Prem. is the time from the last sinus P wave, over the sinus cycle. A doubtful APC is "
            "faint and left the rhythm undisturbed: it counts only once you confirm it."
        )
        self.table.horizontalHeader().setSectionResizeMode(QHeaderView.ResizeMode.Stretch)
        self.table.horizontalHeader().setStretchLastSection(False)
        self.table.picked.connect(self._picked)
        self.charts = [
            tipped(ChartView(), "The residue is the beat less its template. The line is its onset.")
            for _ in range(2)
        ]
        self.note = label("", "faint", wrap=True)
        self.note.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self._exposure, self._exposed = Exposure(workspace.session, self.table, "APC"), ("", 0.0)
        declared = (
            ("Confirm", "It is an APC; go to the next.", partial(self._judge, CONFIRMED), "C"),
            ("Reject", "It is no APC; go to the next.", partial(self._judge, REJECTED), "X | Del"),
            ("Unread", "Take back the verdict.", partial(self._judge, None), "U"),
            ("Previous APC", "The one above.", partial(self._step, -1), "Left"),
            ("Next APC", "The one below.", partial(self._step, 1), "Right"),
        )
        self.commands = [Command(*each).action(self) for each in declared]
        top = row((self.which, 1), *map(tool_button, self.commands[:3]))
        drawn = row(*((each, 1) for each in (*self.charts, self.note)))
        self.setLayout(row(split((panel(column(top, self.table)), 2), (panel(drawn), 3))))
        self.setFocusProxy(self.table)

    def _filters(self, table: pd.DataFrame) -> dict[str, pd.Series]:
        status, families = table["status"], sorted(set(table["family"]) - {NO_FAMILY})
        return {
            LIKELY: status != DOUBTFUL,
            "Triggering": table["triggering"],
            **{name.capitalize(): status == name for name in (UNREAD, DOUBTFUL)},
            **{family_title(n): table["family"] == n for n in (*families, NO_FAMILY)},
            EVERY: status != "",
        }

    def show_view(self, view: AtrialView, recording: Recording | None) -> None:
        self._view, self._recording = view, recording
        names, kept = list(self._filters(view.atria.apcs.table)), self.which.currentText()
        self.which.clear()
        self.which.addItems(names)
        self.which.setCurrentText(kept if kept in names else LIKELY)
        self._list()

    def show_family(self, family: int) -> None:
        self.which.setCurrentText(family_title(family))
        self._list()

    def show_apc(self, middle_s: float) -> None:
        self._middle_s = middle_s
        self.which.setCurrentText(LIKELY)
        self._list()
        if abs(self._middle_s - middle_s) > SAME_WAVE_S:  # It is a doubtful one.
            self._middle_s = middle_s
            self.which.setCurrentText(EVERY)
            self._list()

    def _list(self) -> None:
        if (view := self._view) is None:
            return
        ink, table = colours(), view.atria.apcs.table
        table = table[self._filters(table)[self.which.currentText()]]
        blocked = np.where(table["conducted"], "conducted", "blocked")
        shown = table.assign(
            clock=[clock_text(view.start, at_s) for at_s in table["time_s"]],
            kind=np.where(
                table["triggering"],
                np.where(table["conducted"], "trigger", "blocked trigger"),
                blocked,
            ),
            named=table["family"].where(table["family"] != NO_FAMILY),
        )
        inks = {CONFIRMED: ink.good, REJECTED: ink.bad, DOUBTFUL: ink.faint}
        self.table.show_frame(shown, _TITLES, {"prematurity": 2}, {"status": inks.get})
        self.follow(self._middle_s or 0.0)

    def follow(self, time_s: float) -> None:
        """Pick the listed APC nearest to this time."""
        keys = self.table.frames.keys
        table = self._view.atria.apcs.table.loc[keys] if self._view else pd.DataFrame()
        self._show((table["middle_s"] - time_s).abs().idxmin() if len(table) else None)

    def _show(self, key: int | None, *, select: bool = True) -> None:
        view, charts = self._view, []
        if view and key is not None:
            self._middle_s = view.atria.apcs.table.at[key, "middle_s"]
            if self._exposed != (shown := (self._key(), float(self._middle_s or 0))):
                self._exposed = shown
                self._exposure.restart()
            if select:
                index = self.table.model().index(self.table.frames.keys.get_loc(key), 0)
                self.table.selectionModel().setCurrentIndex(
                    index, self.table.selectionModel().SelectionFlag.NoUpdate
                )
                self.table.select_keys([key])
            if self._recording:
                charts = view.subtractions(self._recording, key, len(self.charts))
        for number, each in enumerate(self.charts):
            each.setVisible(number < len(charts))
        for each, chart in zip(self.charts, charts, strict=False):
            each.show_chart(chart)
        self.note.setText("No APC to list." if key is None else "The recording's file is missing.")
        self.note.setVisible(not charts)
        for action in self.commands:
            action.setEnabled(key is not None)

    def announce(self) -> None:
        if self._middle_s is not None:
            self.picked.emit(self._middle_s)

    def _picked(self, keys: list[int]) -> None:
        if len(keys) == 1:
            self._show(keys[0], select=False)
            self.announce()

    def _step(self, by: int) -> None:
        keys, chosen = self.table.frames.keys, self.table.selected_keys()
        if chosen and 0 <= (place := keys.get_loc(chosen[-1]) + by) < len(keys):
            self._show(keys[place])
            self.announce()

    def _judge(self, verdict: str | None) -> None:
        if self._view and (keys := self.table.selected_keys()) and self._exposure.admits():
            middles_s, key = self._view.atria.apcs.table.loc[keys, "middle_s"].tolist(), self._key()
            if self._workspace.session.edit(lambda study: judge(study, key, middles_s, verdict)):
                self._step(1 if verdict else 0)
