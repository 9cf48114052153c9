"""The list of APCs, and how the one picked was uncovered."""

from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd
from PySide6.QtCore import QRectF, Qt, Signal
from PySide6.QtGui import QPainter, QPaintEvent
from PySide6.QtWidgets import QHeaderView, QWidget

from overread.atrial.likeness import NO_FAMILY
from overread.ecg.recording import Recording
from overread.ecg.times import clock_text
from overread.study.atrial import CONFIRMED, DOUBTFUL, REJECTED, SAME_WAVE_S, UNREAD, judge
from overread_app.plots.apc_subtraction import SubtractionFigure
from overread_app.plots.apc_waves import family_title
from overread_app.plots.colours import colours
from overread_app.reports.atrial_sections import AtrialView
from overread_app.widgets.commands import Command, tool_button
from overread_app.widgets.controls import choice, column, label, panel, row, split, tipped
from overread_app.widgets.exposure import Exposure
from overread_app.widgets.table import FrameTable
from overread_app.widgets.workspace import Workspace
from overread_app.workspaces.atrial.apc_words import SIGNS, Standing, status_colours

LIKELY, EVERY = "All but the doubtful", "All"
_TITLES = {
    "clock": "Time",
    "standing": "Status",
    "kind": "Kind",
    "prematurity": "Prem.",
    "named": "Family",
}


class SubtractionView(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.figure: SubtractionFigure | None = None
        self.setAccessibleName("The beat, its template and the residue")
        self.setMinimumSize(300, 140)
        tipped(self, "The residue is the beat less its template, magnified. The APC is tinted.")

    def show_figure(self, figure: SubtractionFigure | None) -> None:
        self.figure = figure
        self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        if self.figure:
            with QPainter(self) as painter:
                self.figure.paint(painter, QRectF(self.rect()), colours())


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
            "● is sure. ? is doubtful, with the reason: it counts only once you confirm it. "
            "Prem. is the time from the last sinus P wave, over the sinus cycle."
        )
        self.table.horizontalHeader().setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
        self.table.horizontalHeader().setStretchLastSection(False)
        self.table.picked.connect(self._picked)
        self.subtraction = SubtractionView()
        self.standing, self.reason = label("", "heading"), label("", "faint", wrap=True)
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
        drawn = column(row(self.standing, (self.reason, 1)), (self.subtraction, 1), (self.note, 1))
        listed, shown = panel(column(top, self.table)), panel(drawn)
        drawn.setContentsMargins(6, 0, 0, 0)
        self.setLayout(row(split((listed, 2), (shown, 3))))
        self.setFocusProxy(self.table)

    def _filters(self, table: pd.DataFrame) -> dict[str, pd.Series]:
        status, families = table["status"], sorted(set(table["family"]) - {NO_FAMILY})
        return {
            LIKELY: status != DOUBTFUL,
            "Triggering": table["triggering"],
            "Sure, unread": status == UNREAD,
            "Doubtful": status == DOUBTFUL,
            **{family_title(n): table["family"] == n for n in (*families, NO_FAMILY)},
            EVERY: status != "",
        }

    def show_view(self, view: AtrialView, recording: Recording | None) -> None:
        self._view, self._recording = view, recording
        kept = self.which.currentData()
        self.which.clear()
        for name, listed in self._filters(view.atria.apcs.table).items():
            self.which.addItem(f"{name} ({listed.sum():,})", name)
        self._choose(kept)

    def _choose(self, name: str) -> None:
        self.which.setCurrentIndex(max(self.which.findData(name), 0))
        self._list()

    def show_family(self, family: int) -> None:
        self._choose(family_title(family))

    def show_apc(self, middle_s: float) -> None:
        """In the list on show if that has it; otherwise in the shortest of the usual ones."""
        for name in (self.which.currentData(), LIKELY, EVERY):
            self._middle_s = middle_s
            self._choose(name)
            if self.table.selected_keys() and abs(self._middle_s - middle_s) <= SAME_WAVE_S:
                return

    def _list(self) -> None:
        if (view := self._view) is None:
            return
        table = view.atria.apcs.table
        table = table[self._filters(table)[self.which.currentData()]]
        blocked = np.where(table["conducted"], "conducted", "blocked")
        shown = table.assign(
            clock=[clock_text(view.start, at_s) for at_s in table["time_s"]],
            standing=[each.brief for each in map(Standing, table["status"], table["doubt"])],
            kind=np.where(
                table["triggering"],
                np.where(table["conducted"], "trigger", "blocked trigger"),
                blocked,
            ),
            named=table["family"].where(table["family"] != NO_FAMILY),
        )
        inks = {SIGNS[status]: colour for status, colour in status_colours(colours()).items()}
        by_sign = {"standing": lambda words: inks[words[0]]}
        self.table.show_frame(shown, _TITLES, {"prematurity": 2}, by_sign)
        self.table.horizontalHeader().setSectionResizeMode(1, QHeaderView.ResizeMode.Stretch)
        self.follow(self._middle_s or 0.0)

    def follow(self, time_s: float) -> None:
        """Pick the listed APC nearest to this time."""
        keys = self.table.frames.keys
        table = self._view.atria.apcs.table.loc[keys] if self._view else pd.DataFrame()
        self._show((table["middle_s"] - time_s).abs().idxmin() if len(table) else None)

    def _show(self, key: int | None, *, select: bool = True) -> None:
        view, figure = self._view, None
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
                figure = SubtractionFigure.of(self._recording, view.atria.apcs, key)
            self._describe(Standing(*view.atria.apcs.table.loc[key, ["status", "doubt"]]))
        self.subtraction.show_figure(figure)
        self.subtraction.setVisible(figure is not None)
        self.standing.setVisible(key is not None)
        self.reason.setVisible(key is not None)
        self.note.setText(self._why_none() if key is None else "The recording's file is missing.")
        self.note.setVisible(figure is None)
        for action in self.commands:
            action.setEnabled(key is not None)

    def _describe(self, standing: Standing) -> None:
        self.standing.setText(standing.title)
        self.standing.setStyleSheet(f"color: {status_colours(colours())[standing.status]}")
        self.reason.setText(standing.explained)

    def _why_none(self) -> str:
        if self._view and len(self._view.atria.apcs.table):
            return f"No APC is in this list. Choose {EVERY} to see the others."
        return "No APC was found. The thresholds are under Settings."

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
