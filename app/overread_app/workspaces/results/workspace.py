"""The Results tab."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from PySide6.QtGui import QAction, QHideEvent
from PySide6.QtWidgets import QComboBox, QMenu, QTabWidget, QToolButton

from overread.ecg.errors import OverreadError
from overread.ecg.progress import Progress
from overread.ecg.words import counted
from overread.study import Study
from overread.study.ecgs import readable
from overread.study.recordings import recording_table
from overread.study.results import (
    CONCENTRATION_TABLE,
    INTERVAL_TABLE,
    analysed_table,
    forget_table,
    kept_file_name,
    readiness,
    results_warning,
    trial_results,
)
from overread.trial.analysis import TrialResults
from overread.trial.endpoints import ENDPOINTS
from overread.trial.findings import DOUBT, Finding
from overread_app.plots.chart import Behind
from overread_app.reports import effect_sections, finding_sections, model_sections, point_sections
from overread_app.reports.saving import export_named
from overread_app.reports.sections import Section
from overread_app.state.session import Session
from overread_app.widgets import dialogs
from overread_app.widgets.commands import Command, tool_button
from overread_app.widgets.controls import choice, column, label, row, tipped
from overread_app.widgets.workspace import NothingToShow, Workspace
from overread_app.workspaces.results.forms import AnalysisForm
from overread_app.workspaces.results.page import Page
from overread_app.workspaces.results.tables import TABLE_KINDS, RowsDialog, open_table

BY_TIME, CONCENTRATION, CHECKS, OUTLIERS, FINDINGS, POINTS, LEFT_OUT = PAGES = (
    *(
        "By time",
        "Concentration",
        "Model checks",
        "Outliers",
        "Findings",
        "Time points",
        "Left out",
    ),
)
_OF_OWN_ECGS = {FINDINGS: finding_sections.emergent, POINTS: point_sections.time_points}
"""These need no statistics, and take no notice of an interval table."""
_JOB = "results"


@dataclass(frozen=True)
class _Wanted:
    page: str
    endpoint: str
    treatment: str
    revision: int


def _section(
    study: Study, wanted: _Wanted, progress: Progress
) -> tuple[TrialResults | None, Section]:
    if wanted.page in _OF_OWN_ECGS:
        return None, _OF_OWN_ECGS[wanted.page](study)
    results = trial_results(study)
    endpoint, treatment = _available(results, wanted)
    if wanted.page in (CONCENTRATION, CHECKS):
        results.models(endpoint, progress)
    builders: dict[str, Callable[[], Section]] = {
        BY_TIME: partial(effect_sections.by_time, results, endpoint),
        CONCENTRATION: partial(model_sections.concentration, results, endpoint, [treatment]),
        CHECKS: partial(model_sections.model_checks, results, endpoint, treatment),
        OUTLIERS: partial(effect_sections.outliers, results, endpoint),
        LEFT_OUT: partial(effect_sections.left_out, results),
    }
    return results, builders[wanted.page]()


def _available(results: TrialResults, wanted: _Wanted) -> tuple[str, str]:
    endpoints, drugs = results.endpoints, results.drugs or results.treatments
    endpoint = wanted.endpoint if wanted.endpoint in endpoints else endpoints[0]
    return endpoint, wanted.treatment if wanted.treatment in drugs else drugs[0]


class ResultsWorkspace(Workspace):
    def __init__(self, session: Session, study: Study) -> None:
        super().__init__(session, study)
        self._endpoint = self._treatment = ""
        self._asked: _Wanted | None = None
        self._revisions: dict[str, int] = {}
        self.endpoint = choice([], "What is analysed.", self._choose_endpoint)
        self.treatment = choice([], "The treatment whose model is drawn.", self._choose_treatment)
        self.status, self.source = label("", "banner", wrap=True), label("", "faint")
        self.rows, self.tabs = RowsDialog(self), QTabWidget()
        self.pages = {title: Page() for title in PAGES}
        for title, page in self.pages.items():
            page.setContentsMargins(0, 6, 0, 0)
            page.followed.connect(self._follow)
            self.tabs.addTab(page, title)
        self.tabs.setCornerWidget(self.source)
        self.tabs.currentChanged.connect(self.invalidate)
        self._lay_out()

    def _lay_out(self) -> None:
        add = self.command
        self.review = add("Review them", "Read the ECGs that wait.", self._review_waiting, "R")
        settings = add("Settings…", "Placebo, design, baseline and control.", self._settings, "S")
        self._open = Command(
            "Open an interval table…",
            "Analyse a table with a row an ECG, in place of this study's ECGs.",
            partial(self._open_table, INTERVAL_TABLE),
        )
        join = partial(self._open_table, CONCENTRATION_TABLE)
        self._closers = {
            kind: add(title, help, partial(self.session.edit, partial(forget_table, kind=kind)))
            for kind, title, help in (
                (INTERVAL_TABLE, "Close the interval table", "Go back to this study's ECGs."),
                (CONCENTRATION_TABLE, "Remove concentrations", "Stop using their table."),
            )
        }
        data = self._menu(
            "Data",
            "Concentrations, and tables of intervals from elsewhere.",
            add("Add concentrations…", "Join a table by subject, period and time.", join, "C"),
            self._open.action(self.body),
            *self._closers.values(),
        )
        export = self._menu(
            "Export",
            "More is under File > Export.",
            add("Study report…", "As a PDF.", partial(export_named, "pdf", self, self.session)),
            add(
                "Result tables…", "As CSV.", partial(export_named, "statistics", self, self.session)
            ),
        )
        add("Next page", "Show the next page of results.", partial(self._turn, 1), "]")
        add("Previous page", "Show the page before.", partial(self._turn, -1), "[")
        controls = (self.endpoint, self.treatment, tool_button(settings), data, export)
        top = row((self.status, 1), tool_button(self.review), *controls)
        self.body.setLayout(column(top, (self.tabs, 1)))

    def _menu(self, title: str, tip: str, *actions: QAction) -> QToolButton:
        made = tipped(QToolButton(), tip)
        made.setText(f"{title}  ")
        made.setPopupMode(QToolButton.ToolButtonPopupMode.InstantPopup)
        made.setMenu(menu := QMenu(made, toolTipsVisible=True))
        menu.addActions(actions)
        return made

    @property
    def page(self) -> Page:
        return self.pages[PAGES[self.tabs.currentIndex()]]

    def refresh(self) -> None:
        study, title = self.study, PAGES[self.tabs.currentIndex()]
        if recording_table(study).empty and not kept_file_name(study, INTERVAL_TABLE):
            advice = "Import recordings in the Study tab, or open a table of measured intervals."
            raise NothingToShow("There are no ECGs to analyse", advice, self._open)
        self._show_status()
        self.endpoint.setEnabled(title not in _OF_OWN_ECGS)
        self.treatment.setEnabled(title in (CONCENTRATION, CHECKS))
        wanted = _Wanted(title, self._endpoint, self._treatment, study.project.revision)
        if wanted != self._asked:
            self._asked = wanted
            # Numbers from before a read must never pass for those after it.
            if self._revisions.get(title) != wanted.revision:
                self.page.show_section(Section([Finding("", "Calculating…")]))
            self.page.setEnabled(False)
            self.session.jobs.start(
                partial(_section, study, wanted),
                lambda found: self._show(wanted, *found),
                key=_JOB,
                failed=partial(self._explain, wanted),
            )

    def _show_status(self) -> None:
        study = self.study
        names = {kind: kept_file_name(study, kind) for kind in self._closers}
        waiting = () if names[INTERVAL_TABLE] else self._waiting()
        done = "0 ECGs waiting for review."
        if names[INTERVAL_TABLE]:
            done = f"From the table {names[INTERVAL_TABLE]}: there are no waveforms to review."
        self.status.setText(results_warning(study) or done)
        self.review.setEnabled(bool(waiting))
        for kind, action in self._closers.items():
            action.setEnabled(bool(names[kind]))
        levels = names[CONCENTRATION_TABLE]
        self.source.setText(levels and f"Concentrations: {levels}")

    def _show(self, wanted: _Wanted, results: TrialResults | None, section: Section) -> None:
        if results is None:
            self._present(wanted, section)
            return
        endpoint, treatment = _available(results, wanted)
        titles = [ENDPOINTS[name].title for name in results.endpoints]
        _fill(self.endpoint, titles, ENDPOINTS[endpoint].title)
        _fill(self.treatment, results.drugs or results.treatments, treatment)
        omitted = f"{LEFT_OUT} ({len(results.omissions):,})"
        self.tabs.setTabText(PAGES.index(LEFT_OUT), omitted)
        if wanted.page == CONCENTRATION and not section.charts:
            section = Section([*section.findings, Finding("", "Use Data > Add concentrations.")])
        self._present(wanted, section)

    def _explain(self, wanted: _Wanted, error: Exception) -> None:
        if not isinstance(error, OverreadError):
            self.session.failed.emit(error)
        advice = "Settings (S) names the placebo and baseline. The Study tab has the manifest."
        self.tabs.setTabText(PAGES.index(LEFT_OUT), LEFT_OUT)
        findings = [Finding(DOUBT, f"No results yet: {error}"), Finding("", advice)]
        self._present(wanted, Section(findings))

    def _present(self, wanted: _Wanted, section: Section) -> None:
        self._revisions[wanted.page] = wanted.revision
        self.pages[wanted.page].show_section(section)
        self.pages[wanted.page].setEnabled(True)

    def _choose_endpoint(self, title: str) -> None:
        self._endpoint = next(name for name, each in ENDPOINTS.items() if each.title == title)
        self._ask_afresh()

    def _choose_treatment(self, name: str) -> None:
        self._treatment = name
        self._ask_afresh()

    def _ask_afresh(self) -> None:
        self._revisions.clear()
        self._asked = None
        self.invalidate()

    def _turn(self, by: int) -> None:
        self.tabs.setCurrentIndex((self.tabs.currentIndex() + by) % len(PAGES))

    def _follow(self, behind: Behind) -> None:
        title = PAGES[self.tabs.currentIndex()]
        is_table = kept_file_name(self.study, INTERVAL_TABLE) and title not in _OF_OWN_ECGS
        own = () if is_table else readable(self.study).index
        if not behind.ecgs:
            self.session.noticed.emit(f"{behind.title}: no ECGs")
        elif with_samples := [each for each in behind.ecgs if each in own]:
            self.session.review(with_samples, behind.title)
        else:
            self.rows.show_rows(behind, analysed_table(self.study))

    def _waiting(self) -> tuple[str, ...]:
        work = readiness(self.study)
        return (*work.arrhythmias, *work.waiting)

    def _review_waiting(self) -> None:
        waiting = self._waiting()
        self.session.review(waiting, f"{counted(len(waiting), 'ECG')} waiting for review")

    def _settings(self) -> None:
        AnalysisForm(self, self.session, analysed_table(self.study)).open()

    def _open_table(self, kind: str) -> None:
        if path := dialogs.file_to_open(self, f"Open a table of {kind}", TABLE_KINDS):
            open_table(self, self.session, path, kind)

    def show_nothing(self, nothing: NothingToShow) -> None:
        self.rows.hide()
        super().show_nothing(nothing)

    def hideEvent(self, event: QHideEvent) -> None:
        self.rows.hide()
        super().hideEvent(event)


def _fill(box: QComboBox, options: list[str], current: str) -> None:
    if options != [box.itemText(number) for number in range(box.count())]:
        box.clear()
        box.addItems(options)
    box.setCurrentText(current)
