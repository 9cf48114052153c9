"""The Holter tab: trends above the full disclosure, with events and families beside it."""

import math
from functools import partial

import pandas as pd
from PySide6.QtCore import Qt, QTimer
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QLabel, QSizePolicy

from overread.ecg.beats import LABEL_TITLES, NO_FAMILY, RHYTHM_TITLES
from overread.ecg.errors import OverreadError
from overread.ecg.progress import Progress
from overread.ecg.recording import Recording
from overread.holter.trends import Landmarks
from overread.study import Step, Study
from overread.study.holter import BEAT_EDITS, beat_edits, edited_sample, final_beats, landmarks
from overread.study.pipeline import stale_recordings
from overread.study.recordings import (
    RECORDINGS,
    excluded_recordings,
    manifest_version,
    open_recording,
    recording_table,
    recording_titles,
)
from overread_app.reports.holter_words import length, when
from overread_app.state.preferences import recall, remember
from overread_app.state.session import Session
from overread_app.state.stages import ANALYSIS
from overread_app.widgets.commands import MENU_GROUP, tool_button
from overread_app.widgets.controls import button, column, label, menu_button, panel, row, split
from overread_app.widgets.holter_choice import analysed_holter
from overread_app.widgets.workspace import Workspace
from overread_app.workspaces.holter.disclosure import Disclosure
from overread_app.workspaces.holter.editing import Editing
from overread_app.workspaces.holter.extracted import extracted_strips, strip_words
from overread_app.workspaces.holter.family_list import family_title
from overread_app.workspaces.holter.files import Files
from overread_app.workspaces.holter.lanes import LaneChoice
from overread_app.workspaces.holter.overview import Overview
from overread_app.workspaces.holter.queues import LEAST_CONFIDENT
from overread_app.workspaces.holter.side import Findings, Side
from overread_app.workspaces.holter.strip_trend import StripTrend
from overread_app.workspaces.holter.trends import Trends
from overread_app.workspaces.holter.view_bar import ViewBar

_REST_MS = 120
_HINT = "Click a beat to select it. Shift and drag marks a span."
_EPISODE_TIP = "Mark a span as an episode; or change or reject the one at the cursor."
_OPENING, _SUMMING, _EXTRACTED = "holter recording", "holter findings", "holter extracted strips"
_TRENDS_PERCENT = "holter/trends_percent"
_USUAL_PERCENT, _ENLARGED_PERCENT = 40, 58
"""Of the height that the trends share with the ECG."""


def _shrinking(text: QLabel) -> QLabel:
    text.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
    return text


class HolterWorkspace(Workspace):
    def __init__(self, session: Session, study: Study) -> None:
        super().__init__(session, study)
        self._key, self._marks = "", Landmarks(None, 0)
        self._source: object = None
        self._version: object = None
        self._tried = 0
        self._told_s: float | None = None
        self._extracted_version: object = None
        self.lanes = LaneChoice(self)
        self.paper, self.overview, self.trends = Disclosure(), Overview(), Trends(self.lanes)
        self.side = Side(session.jobs)
        self._strips = StripTrend(self, self.trends.show_strips, lambda: self.paper.changed_at)
        self.view = ViewBar(self, self.paper)
        self._declare_steps()
        self.editing = Editing(self, self.paper, lambda: self._key)
        self.files = Files(self, lambda: self._key)
        self.title, self.status = _shrinking(label("", "heading")), _shrinking(label("", "faint"))
        self.stale = button(
            "Update strips and bins",
            "They no longer follow from these beats or the protocol. Analyse again. (F5)",
            session.analyse,
            primary=True,
        )
        self._lay_out()
        # The trends and the other tabs follow once the paper rests, so that panning stays quick.
        self._rest = QTimer(self, singleShot=True, interval=_REST_MS)
        self._rest.timeout.connect(self._share_place)
        self.paper.changed.connect(self._show_place)
        self.overview.wanted.connect(self.paper.centre_on)
        self.trends.clicked.connect(self._go_to)
        self.trends.extracted_clicked.connect(self._go_to_extracted)
        self.lanes.changed.connect(self._share_height)
        self.side.wanted.connect(self._go_to_event)
        self.side.events.listed.connect(self._show_listed)
        session.jobs.changed.connect(self._show_stale)

    def _declare_steps(self) -> None:
        self.previous, self.next = (
            self.command(title, "Of the kind listed.", partial(self._step_event, by), keys)
            for title, by, keys in (
                ("Previous event", -1, "[ | Ctrl+Left"),
                ("Next event", 1, "] | Ctrl+Right"),
            )
        )
        self.previous.setIconText("◀ Event")
        self.next.setIconText("Event ▶")
        self.doubt = self.command(
            "Least confident",
            "Step through the beats in most doubt. A label's key decides one and moves on.",
            partial(self._step_doubt, 1),
            "U",
        )
        self.command("Previous doubt", "Back one.", partial(self._step_doubt, -1), "Shift+U")
        whole = self.command("Whole trend", "Zoom the trends out.", self.trends.rate.show_all, "0")
        whole.setProperty(MENU_GROUP, "Trends")

    def _lay_out(self) -> None:
        view, editing = self.view, self.editing
        steps = [tool_button(each) for each in (self.previous, self.next, self.doubt)]
        edits = [
            *map(tool_button, editing.labels.values()),
            menu_button("Family", "Relabel the selected beat's family.", editing.family_menu),
            *map(tool_button, (editing.add, editing.delete, editing.noise)),
            menu_button("Episode", _EPISODE_TIP, editing.episodes.menu),
        ]
        for each in (*steps, *edits, view.page):
            each.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        scale = (view.speed, view.gain, view.leads, view.page)
        reading = column(
            row(view.go_to, *steps, None, *scale),
            (self.paper, 1),
            self.overview,
            row((self.status, 1), *edits),
        )
        reading.setSpacing(3)
        self.heights = split((self.trends, 1), (panel(reading), 1), vertical=True)
        self.heights.splitterMoved.connect(self._remember_height)
        files = (self.files.source, self.files.export)
        heading = row((self.title, 1), self.stale, self.lanes.buttons(), *files)
        self.body.setLayout(column(heading, (split((self.heights, 30), (self.side, 11)), 1)))
        self._share_height()

    def _share_height(self) -> None:
        recalled = str(recall(_TRENDS_PERCENT, ""))
        percent = min(int(recalled), 90) if recalled.isdecimal() else _USUAL_PERCENT
        if self.lanes.enlarged:
            percent = max(percent, _ENLARGED_PERCENT)
        self.trends.setVisible(bool(self.lanes.shown))
        self.heights.setSizes([100 * percent, 100 * (100 - percent)])

    def _remember_height(self) -> None:
        if not self.lanes.enlarged:
            sizes = self.heights.sizes()
            remember(_TRENDS_PERCENT, round(100 * sizes[0] / sum(sizes)))

    def refresh(self) -> None:
        study, project = self.study, self.study.project
        key = analysed_holter(self.session, study, even_excluded=True)
        another, self._key = key != self._key, key
        source = (key, recording_table(study).at[key, "file"])
        if another:
            self._forget()
        version = (
            *(key, project.table_revision(f"beats/{key}"), beat_edits(study, key)),
            *(manifest_version(study), study.protocol),
        )
        if version != self._version:
            self._show_beats()
            self._version = version
        if self._extracted_version != (key, project.revision):
            self._extracted_version = (key, project.revision)
            self.session.jobs.start(
                lambda _: extracted_strips(study, key), self._show_extracted, key=_EXTRACTED
            )
        missing = self.paper.recording is None and not self.session.jobs.is_running(_OPENING)
        if source != self._source or (
            missing and self._tried != project.table_revision(RECORDINGS)
        ):
            self._source, self._tried = source, project.table_revision(RECORDINGS)
            self.session.jobs.start(partial(self._open, key), self._opened, key=_OPENING)
        excluded = "  ⊘ excluded" if key in excluded_recordings(study) else ""
        self.title.setText(recording_titles(study)[key] + excluded)
        self.files.show_source()
        self._show_stale()
        selection = self.session.selection
        wanted_s = selection.time_s if selection.recording_id in (key, None) else None
        if wanted_s is not None and (another or wanted_s != self._told_s):
            self._told_s = wanted_s
            self.paper.put_cursor(wanted_s)

    def _forget(self) -> None:
        """Nothing of one recording may stay on show under another's name."""
        self.session.jobs.cancel(_SUMMING)
        self.session.jobs.cancel(_EXTRACTED)
        self._strips.stop()
        self._version = self._source = None
        self.trends.clear()
        self.side.show_findings(None, None)
        self.paper.show_recording(None, "Opening the recording…")
        self.paper.deselect()
        self.paper.pan_to(0)

    def _open(self, key: str, _: Progress) -> Recording | OverreadError:
        try:
            return open_recording(self.study, key)
        except OverreadError as error:
            return error

    def _opened(self, found: Recording | OverreadError) -> None:
        if isinstance(found, Recording):
            self.paper.show_recording(found)
        else:
            self.paper.show_recording(None, f"The ECG cannot be shown. {found}")
        self.side.show_findings(self.side.findings, self.paper.recording)
        self._measure_strips()

    def _show_beats(self) -> None:
        beats = final_beats(self.study, self._key)
        self._marks = self.view.marks = marks = landmarks(self.study, self._key, beats)
        self.paper.show_beats(beats, marks)
        self._show_listed()
        self.session.jobs.start(lambda _: Findings.of(beats, marks), self._found, key=_SUMMING)
        self._measure_strips()

    def _found(self, findings: Findings) -> None:
        self.trends.show_summary(findings.summary)
        self.side.show_findings(findings, self.paper.recording)
        self._show_cursor()

    def _show_extracted(self, strips: pd.DataFrame) -> None:
        self.trends.show_extracted(strips)
        self.side.show_extracted(strips)

    def _measure_strips(self) -> None:
        paper = self.paper
        self._strips.follow(self._key, paper.recording, paper.beats, self._marks.duration_s)

    def showEvent(self, event: QShowEvent) -> None:
        super().showEvent(event)
        self._strips.resume()

    def show_step(self, step: Step) -> None:
        self.catch_up()
        for event in BEAT_EDITS.events(step):
            if event.key == self._key and (sample := edited_sample(event)) is not None:
                self.paper.put_cursor(sample / self.paper.beats.fs, centre=False)

    def _show_stale(self) -> None:
        if self.session.study is self.study and self.isVisible():
            self.stale.setVisible(self._key in stale_recordings(self.study))
            self.stale.setEnabled(not self.session.jobs.is_running(ANALYSIS))

    def _show_listed(self) -> None:
        self.overview.show_events(self._marks, self.side.events.times_s)
        self.side.events.show_time(self.paper.place_s)

    def _show_place(self) -> None:
        self.overview.show_window(self.paper.start_s, self.paper.duration_s)
        self.status.setText(self._status())
        self._rest.start()

    def _status(self) -> str:
        paper, marks = self.paper, self._marks
        if span_s := paper.span_s:
            return f"{length(span_s[1] - span_s[0])} from {when(marks, span_s[0])}. M: noise."
        if paper.cursor_s is None:
            return _HINT
        rhythm = ""
        if episode := paper.episode:
            rhythm = (
                f"in {length(episode.end_s - episode.start_s)} of {RHYTHM_TITLES[episode.kind]}"
            )
        if (beat := paper.selected) is None:
            now = when(marks, paper.cursor_s)
            return f"{now}, {rhythm}" if rhythm else f"{now}. A adds a beat."
        beats = paper.beats
        sure, family = float(beats.confidence[beat]), int(beats.family[beat])
        parts = (
            when(marks, paper.place_s),
            LABEL_TITLES[beats.label[beat]],
            rhythm,
            f"{math.floor(100 * sure)} % sure" if sure < 1 else "",
            family_title(family) if family != NO_FAMILY else "",
        )
        return " · ".join(filter(None, parts))

    def _show_cursor(self) -> None:
        paper = self.paper
        self.trends.show_time(paper.place_s)
        self.side.events.show_time(paper.place_s)
        beat = paper.selected
        self.side.families.show_family(None if beat is None else int(paper.beats.family[beat]))

    def _share_place(self) -> None:
        self._show_cursor()
        selection, paper = self.session.selection, self.paper
        moved = paper.start_s or paper.cursor_s or selection.time_s is not None
        current = self.session.study is self.study and not self._behind
        if moved and current and selection.recording_id in (self._key, None):
            self._told_s = paper.place_s
            self.session.select(recording_id=self._key, time_s=self._told_s)

    def _go_to(self, time_s: float) -> None:
        self.paper.put_cursor(time_s)
        self.paper.setFocus()

    def _go_to_extracted(self, strip: pd.Series) -> None:
        self._go_to(strip["middle_s"])
        self.session.noticed.emit(strip_words(strip))

    def _go_to_event(self, time_s: float) -> None:
        in_doubt = self.side.events.title == LEAST_CONFIDENT
        (self.editing.show_doubt if in_doubt else self.paper.put_cursor)(time_s)

    def _step_doubt(self, by: int) -> None:
        if self.side.events.title != LEAST_CONFIDENT:
            self.side.events.choose(LEAST_CONFIDENT)
        self.editing.step_doubt(by)

    def _step_event(self, by: int) -> None:
        events, paper = self.side.events, self.paper
        if events.title == LEAST_CONFIDENT:
            self.editing.step_doubt(by)
            return
        edge_s = paper.start_s + (paper.duration_s if by < 0 else -1)
        time_s = events.neighbour_s(edge_s if paper.cursor_s is None else paper.cursor_s, by)
        if time_s is None:
            none = f"{events.title}: none {'later' if by > 0 else 'earlier'}"
            advice = ". Open a group in the list to step through it." * events.has_closed_groups
            self.session.noticed.emit(none + advice)
        else:
            paper.put_cursor(time_s)
