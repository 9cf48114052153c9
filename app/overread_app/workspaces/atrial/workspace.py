"""Atrial: episodes of AF, and the premature beats that set them off."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QMenu, QScrollArea, QStackedWidget, QTabBar

from overread.ecg.errors import FormatError
from overread.ecg.recording import Recording
from overread.ecg.words import counted
from overread.study import Step, Study
from overread.study.atrial import APC_VERDICTS, APCS, holters_with_af, is_searched
from overread.study.holter import beats_are_current, landmarks
from overread.study.protocol import PROTOCOL
from overread.study.recordings import open_recording, recording_titles
from overread_app.reports.atrial import atrial_view
from overread_app.reports.atrial_sections import AtrialView
from overread_app.reports.saving import export_atrial_report, export_named
from overread_app.state.session import Session
from overread_app.widgets.amending import change_section
from overread_app.widgets.commands import tool_button
from overread_app.widgets.controls import column, label, menu_button, panel, row, split
from overread_app.widgets.holter_choice import analysed_holter
from overread_app.widgets.settings_form import SettingsForm
from overread_app.widgets.workspace import Workspace
from overread_app.workspaces.atrial.apc_page import ApcPage
from overread_app.workspaces.atrial.episodes import EpisodeList
from overread_app.workspaces.atrial.likeness_pages import ComparisonPage, FamilyPage, MatrixPage
from overread_app.workspaces.atrial.strip import Strip
from overread_app.workspaces.atrial.tachogram import Tachogram

_MOST_NAMED = 12


class AtrialWorkspace(Workspace):
    def __init__(self, session: Session, study: Study) -> None:
        super().__init__(session, study)
        self.view: AtrialView | None = None
        self.cursor_s = 0.0
        self._key = ""
        self._shown: object = None
        self._recording: Recording | None = None
        self.heading, self.summary = label("", "heading"), label("", "faint")
        self.warning, self.message = label("", "banner", wrap=True), label("", "faint", wrap=True)
        self.message.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.episodes = EpisodeList(self, lambda: self._key, lambda: self.cursor_s)
        self.episodes.setFixedWidth(275)
        self.tachogram, self.strip = Tachogram(), Strip()
        self.apcs, self.families = ApcPage(self, lambda: self._key), FamilyPage()
        self.matrix, self.comparison = MatrixPage(), ComparisonPage()
        self.form = SettingsForm(session.proposed.atrial, explained=True)
        self._settings = QScrollArea(widgetResizable=True)
        self._settings.setWidget(panel(column(self.form, None), 8))
        self.tabs, self.pages = QTabBar(drawBase=False, expanding=False), QStackedWidget()
        for title, tip, page in (
            ("APCs", "Confirm or reject each.", self.apcs),
            ("Families", "APCs of like shape.", self.families),
            ("Correlation", "Each APC against each other.", self.matrix),
            ("Comparison", "Triggering against non-triggering.", self.comparison),
            ("Settings", "The protocol's, for every recording.", self._settings),
        ):
            self.tabs.setTabToolTip(self.tabs.addTab(title), tip)
            self.pages.addWidget(page)
        self.pages.addWidget(self.message)
        holter = self.command("Show in Holter", "The cursor's place.", self._show_in_holter, "H")
        exports = QMenu(self)
        exports.addAction(self.command("APC table…", "Of every recording.", self._export_table))
        exports.addAction(self.command("Atrial report…", "Of this one.", self._export_report, "R"))

        self.tabs.currentChanged.connect(self._turn)
        self.form.changed.connect(partial(change_section, session, "atrial"))
        self.episodes.picked.connect(self._go_to_onset)
        self.tachogram.edge_moved.connect(self.episodes.move_edge)
        self.tachogram.clicked.connect(self._go)
        self.strip.time_clicked.connect(lambda time_s: self._go(time_s, centre=False))
        self.strip.apc_clicked.connect(self._pick_apc)
        self.apcs.picked.connect(self._go_to_apc)
        self.families.opened.connect(lambda family: self._open(self.apcs.show_family, family))
        self.matrix.matrix.opened.connect(lambda time_s: self._open(self.apcs.show_apc, time_s))
        export = menu_button("Export", "The APCs as a table, or a PDF (R).", exports)
        top = row(self.heading, (self.summary, 1), tool_button(holter), export)
        upper = row(self.episodes, (column((self.tachogram, 3), (self.strip, 7)), 1))
        lower = column(self.tabs, (self.pages, 1))
        halves = split((panel(upper), 1), (panel(lower), 1), vertical=True)
        self.body.setLayout(column(top, self.warning, (halves, 1)))

    def refresh(self) -> None:
        key, study = analysed_holter(self.session, self.study), self.study
        self.form.show_settings(self.session.proposed.atrial)
        if self._shown != (key, study.project.revision):
            self._shown, other, self._key = (key, study.project.revision), key != self._key, key
            self.view, self._recording = atrial_view(study, key), None
            with suppress(FormatError):
                self._recording = open_recording(study, key)
            self._show(self.view, other)
        elif self.view:
            self.tachogram.show_episode(self.episodes.episode)

    def _show(self, view: AtrialView, other: bool) -> None:
        self.heading.setText(recording_titles(self.study).get(self._key, ""))
        self.summary.setText(
            view.summary() if view.atria.apcs.leads and not view.atria.stale else ""
        )
        self.tachogram.show_view(view, landmarks(self.study, self._key, view.beats))
        self.episodes.show_view(view)
        self.apcs.show_view(view, self._recording)
        if other and view.atria.episodes:
            self._go_to_onset(view.atria.episodes[0].start_s)
        elif other:
            self.tachogram.show_all()
            self._go(0.0)
        else:
            self._go(self.cursor_s, centre=False)
        if self._recording:
            self.session.stages.keep_current(self.study, APCS, self._key)
        self.warning.setText(" ".join(self._warnings(view)))
        self.warning.setVisible(bool(self.warning.text()))
        self._draw_page()

    def _warnings(self, view: AtrialView) -> list[str]:
        warnings = []
        if not beats_are_current(self.study, self._key):
            warnings.append("These episodes follow earlier settings. Analyse the study.")
        if self._recording is None:
            warnings.append("The recording's file is missing or has changed. Relink it in Study.")
        if view.atria.lost and not view.atria.stale:
            warnings.append(
                f"The waves of {counted(len(view.atria.lost), 'verdict')} are no longer found. "
                "They stay in the APC table and the audit trail."
            )
        return warnings

    def _why_empty(self, view: AtrialView) -> str:
        if view.atria.stale:
            searching = self.session.stages.is_running(APCS)
            return "Searching…" if searching else "These APCs are out of date. Analyse the study."
        if not is_searched(self.study, self._key):
            titles = recording_titles(self.study)[holters_with_af(self.study)].tolist()
            more = f" and {len(titles) - _MOST_NAMED} more" * (len(titles) > _MOST_NAMED)
            others = f"\nThese have AF: {'; '.join(titles[:_MOST_NAMED])}{more}." * bool(titles)
            return (
                "This recording has no AF, so nothing was searched. Add an episode, or set Search "
                f"to the whole recording under Settings.{others}"
            )
        nothing = view.counted.empty and self.tabs.currentIndex() > 0
        return "There are no APCs to compare." if nothing else ""

    def _draw_page(self) -> None:
        page = self.pages.widget(self.tabs.currentIndex()) or self
        why = self._why_empty(self.view) if self.view and page is not self._settings else ""
        self.message.setText(why)
        self.pages.setCurrentWidget(self.message if why else page)
        if self.view and not why and isinstance(page, FamilyPage | MatrixPage | ComparisonPage):
            page.show_view(self.view)

    def _turn(self) -> None:
        self._draw_page()
        (self.pages.currentWidget() or self).setFocus()

    def _go(self, time_s: float, *, centre: bool = True) -> None:
        self.cursor_s = time_s
        self.tachogram.show_time(time_s)
        self.tachogram.show_episode(self.episodes.episode)
        if self.view:
            self.strip.show_place(self._recording, self.view, time_s, centre=centre)

    def _go_to_onset(self, onset_s: float) -> None:
        self.episodes.follow(onset_s)
        self.tachogram.bring_into_view(onset_s, centre=True)
        self.apcs.follow(onset_s)
        self._go(onset_s)

    def _go_to_apc(self, middle_s: float) -> None:
        self.episodes.follow(middle_s)
        self.tachogram.bring_into_view(middle_s)
        self._go(middle_s)

    def _pick_apc(self, middle_s: float) -> None:
        self.apcs.show_apc(middle_s)
        self.tabs.setCurrentIndex(0)
        self.apcs.setFocus()

    def _open(self, show: Callable[..., None], which: float) -> None:
        show(which)
        self.tabs.setCurrentIndex(0)
        self.apcs.announce()

    def _show_in_holter(self) -> None:
        self.session.show_recording(self._key, self.cursor_s)

    def show_step(self, step: Step) -> None:
        self.catch_up()
        if judged := APC_VERDICTS.events(step):
            self._open(self.apcs.show_apc, next(iter({**judged[0].after, **judged[0].before})))
        elif PROTOCOL.events(step):
            self.tabs.setCurrentIndex(self.pages.indexOf(self._settings))

    def _export_table(self) -> None:
        export_named("apcs", self, self.session)

    def _export_report(self) -> None:
        export_atrial_report(self, self.session, self._key)
