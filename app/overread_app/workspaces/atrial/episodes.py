"""The list of episodes, and the commands that change them."""

from collections.abc import Callable
from functools import partial

import numpy as np
from PySide6.QtCore import Signal
from PySide6.QtWidgets import QGridLayout, QHeaderView, QWidget

from overread.ecg.beats import AFTER_LAST_BEAT_S, BEFORE_FIRST_BEAT_S, Episode
from overread.study.holter import add_episode, move_episode, reject_episode
from overread_app.reports.atrial_sections import AtrialView
from overread_app.widgets.commands import tool_button
from overread_app.widgets.controls import column, label
from overread_app.widgets.exposure import Exposure
from overread_app.widgets.table import FrameTable
from overread_app.widgets.workspace import Workspace

NEW_EPISODE_S = 30.0


class EpisodeList(QWidget):
    picked = Signal(float)
    """The onset of the episode that the user went to."""

    def __init__(
        self, workspace: Workspace, key: Callable[[], str], cursor_s: Callable[[], float]
    ) -> None:
        super().__init__()
        self._workspace, self._key, self._cursor_s = workspace, key, cursor_s
        self._view: AtrialView | None = None
        self._near_s = 0.0
        self.table = FrameTable("Triggers are the APCs just before the onset.")
        self.table.setSelectionMode(FrameTable.SelectionMode.SingleSelection)
        self.table.horizontalHeader().setSectionsClickable(False)
        self.table.horizontalHeader().setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
        self.table.picked.connect(lambda keys: self._go(keys[0]) if keys else None)
        self._exposure = Exposure(workspace.session, self.table, "episode")
        declared = (
            ("Previous", "The episode before.", partial(self._step, -1), "PgUp"),
            ("Next", "The episode after.", partial(self._step, 1), "PgDown"),
            ("Onset here", "Start the episode at the cursor's beat.", partial(self._here, 0), "["),
            ("End here", "End the episode at the cursor's beat.", partial(self._here, 1), "]"),
            ("Not AF", "Reject the episode.", self._reject, "Shift+Del"),
            ("Add AF", "An episode from the cursor; then set its end.", self._add, "Shift+A"),
        )
        self.commands, grid = [workspace.command(*each) for each in declared], QGridLayout()
        for number, action in enumerate(self.commands):
            made = tool_button(action)
            made.setSizePolicy(
                self.table.sizePolicy().horizontalPolicy(), made.sizePolicy().verticalPolicy()
            )
            grid.addWidget(made, *divmod(number, 2))
        self.setLayout(column(label("Episodes of AF", "heading"), (self.table, 1), grid))

    @property
    def episode(self) -> Episode | None:
        """Known by its place, which outlasts edits, undo and new analyses."""
        episodes = self._view.atria.episodes if self._view else ()
        return min(
            episodes,
            key=lambda each: max(each.start_s - self._near_s, self._near_s - each.end_s),
            default=None,
        )

    def show_view(self, view: AtrialView) -> None:
        self._view, listing = view, view.episodes()
        self.table.show_frame(listing.frame, listing.titles)
        self.follow(self._near_s)

    def follow(self, time_s: float) -> None:
        self._near_s = time_s
        episodes, episode = self._view.atria.episodes if self._view else (), self.episode
        self.table.select_keys([episodes.index(episode)] if episode else [])
        for action in self.commands[:-1]:
            action.setEnabled(episode is not None)

    def _go(self, number: int) -> None:
        if self._view and 0 <= number < len(self._view.atria.episodes):
            self.table.scrollTo(self.table.model().index(number, 0))
            self.picked.emit(self._view.atria.episodes[number].start_s)

    def _step(self, by: int) -> None:
        if self._view and self.episode:
            self._go(self._view.atria.episodes.index(self.episode) + by)

    def _at_beat(self, side: int, time_s: float) -> float:
        times_s = self._view.beats.time_s if self._view else np.zeros(0)
        beat_s = times_s[np.abs(times_s - time_s).argmin()] if len(times_s) else time_s
        return float(beat_s) + (AFTER_LAST_BEAT_S if side else -BEFORE_FIRST_BEAT_S)

    def _edit(self, edit: Callable[..., object], *arguments: object) -> None:
        key = self._key()
        self._workspace.session.edit(lambda study: edit(study, key, *arguments))

    def move_edge(self, side: int, time_s: float) -> None:
        if episode := self.episode:
            span_s = [episode.start_s, episode.end_s]
            span_s[side] = self._near_s = self._at_beat(side, time_s)
            self._edit(move_episode, episode, *span_s)
            self._workspace.invalidate()

    def _here(self, side: int) -> None:
        self.move_edge(side, self._cursor_s())

    def _reject(self) -> None:
        if (episode := self.episode) and self._exposure.admits():
            self._edit(reject_episode, episode)
            self._exposure.restart()  # Another takes its place.

    def _add(self) -> None:
        self._near_s = start_s = self._at_beat(0, self._cursor_s())
        self._edit(add_episode, start_s, self._at_beat(1, start_s + NEW_EPISODE_S))
