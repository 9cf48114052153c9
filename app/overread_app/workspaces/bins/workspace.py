"""RR bins: QT at the same heart rate, with no correction formula."""

from collections.abc import Callable
from functools import partial
from typing import Any

import pandas as pd
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QStackedWidget, QTabBar, QWidget
from shiboken6 import isValid

from overread.bins.settings import BY_RR
from overread.bins.single_beats import SingleBeats, single_beats
from overread.ecg.progress import Progress
from overread.ecg.times import clock_text
from overread.study import Step, Study
from overread.study.bins import (
    BINS,
    QTCI,
    TEMPLATE_READS,
    averaged_run,
    correction_of_run,
    run_table,
    template_table,
)
from overread.study.exports import write_beat_log, write_export
from overread.study.recordings import open_recording, recording_titles
from overread_app.plots.beat_traces import MAGNITUDE, waves_of
from overread_app.state.exports import ALL_EXPORTS
from overread_app.state.session import Session
from overread_app.widgets import dialogs
from overread_app.widgets.commands import tool_button
from overread_app.widgets.controls import choice, column, label, row
from overread_app.widgets.holter_choice import analysed_holter
from overread_app.widgets.saving import TABLES, save_as, save_to
from overread_app.widgets.workspace import Workspace
from overread_app.workspaces.bins.beats_page import BeatsPage
from overread_app.workspaces.bins.controls import BinControls
from overread_app.workspaces.bins.family import FamilyPage
from overread_app.workspaces.bins.hysteresis_page import HysteresisPage
from overread_app.workspaces.bins.jitter_page import JitterPage
from overread_app.workspaces.bins.on_demand import NothingToDraw, OnDemand, OnDemandPage
from overread_app.workspaces.bins.serial import SerialPage
from overread_app.workspaces.bins.spread_page import THIS_BIN, SpreadPage
from overread_app.workspaces.bins.study_page import StudyPage, gather_study
from overread_app.workspaces.bins.template_page import TemplatePage
from overread_app.workspaces.bins.view import View, gather


class BinsWorkspace(Workspace):
    def __init__(self, session: Session, study: Study) -> None:
        super().__init__(session, study)
        self.view: View | None = None
        self.bin: float | None = None
        self.controls = BinControls(session, study)
        self.controls.trend.setFixedHeight(115)
        self.family, self.template = FamilyPage(), TemplatePage(session, study)
        self.serial, self.beats, self.whole = SerialPage(), BeatsPage(self._export_log), StudyPage()
        self.jitter, self.spread = JitterPage(), SpreadPage(self._draw)
        self.hysteresis = HysteresisPage()
        self._on_demand = OnDemand(self, session.jobs)
        self.message = label("", "faint", wrap=True)
        self.message.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.tabs, self.pages = QTabBar(drawBase=False, expanding=False), QStackedWidget()
        for title, tip, page in (
            ("Templates", "This period's templates, and QT against RR.", self.family),
            ("Calipers", "Correct a template.", self.template),
            ("Serial", "This subject's periods, at the same RR.", self.serial),
            ("Jitter", "The beats' marks, before and after they are corrected.", self.jitter),
            ("QT spread", "The QT of single beats, against their template's.", self.spread),
            ("Hysteresis", "The templates of stable and of all beats, overlaid.", self.hysteresis),
            ("Beats", "The price of stability, and the beat log.", self.beats),
            ("Study", "The drug's effect, and QTcI.", self.whole),
        ):
            self.tabs.setTabToolTip(self.tabs.addTab(title), tip)
            self.pages.addWidget(page)
        self.pages.addWidget(self.message)
        self.heading, self.warning = label("", "heading"), label("", "banner", wrap=True)
        self.lead = choice([MAGNITUDE], "The lead that is drawn.", lambda _: self._draw())
        bin_all = self.command("Bin all", "Bin every recording.", self._bin_all, "Ctrl+B")
        self._binning = bin_all
        export = self.command("Export…", "Write every table and beat log.", self._export)

        self.tabs.currentChanged.connect(self._turn)
        self.controls.picked.connect(self._draw)
        self.family.picked.connect(self._pick)
        self.family.opened.connect(lambda: self.tabs.setCurrentIndex(1))
        self.serial.opened.connect(self._open)
        self.hysteresis.picked.connect(self._pick)
        self._on_demand.ready.connect(self._draw)
        self._on_demand.progressed.connect(self._show_progress)
        for stepper in (self.family, self.template, self.spread, self.hysteresis):
            stepper.stepped.connect(self._step)
        top = row((self.heading, 1), tool_button(bin_all), tool_button(export))
        bar = row(self.tabs, None, self.lead)
        main = column(top, self.warning, bar, self.controls.trend, (self.pages, 1))
        self.body.setLayout(row(self.controls, (main, 1)))

    def _start(
        self, work: Callable[[Progress], Any], done: Callable[[Any], None], key: str
    ) -> None:
        self.session.jobs.start(work, lambda got: done(got) if isValid(self) else None, key=key)

    def refresh(self) -> None:
        key, study, last = analysed_holter(self.session, self.study), self.study, self.view
        if last is not None and last.recording_id != key:
            self._forget()
        self.heading.setText(recording_titles(study)[key])
        self._binning.setEnabled(not study.project.unwritable)
        self._start(lambda _: gather(study, key, last), self._show, "bins view")

    def _forget(self) -> None:
        """Nothing of one recording may stay on show under another's name."""
        self.template.editor.finish()
        self._on_demand.follow(None)
        self.view = None
        self.controls.trend.hide()
        self.warning.hide()
        self.message.setText("Loading…")
        self.pages.setCurrentWidget(self.message)

    def show_step(self, step: Step) -> None:
        templates, read = template_table(self.study), [e.key for e in TEMPLATE_READS.events(step)]
        changed = templates[templates["template_id"].isin(read)]
        for run_id, name in changed[["run_id", "bin"]].itertuples(index=False):
            self._open(run_id, name)

    def _show(self, view: View) -> None:
        self.view = view
        self.controls.show_view(view)
        first = next(iter(view.waveforms.values()), None)
        leads, lead = list(waves_of(first)) if first else [], self.lead.currentText()
        if leads and leads != [self.lead.itemText(n) for n in range(self.lead.count())]:
            self.lead.clear()
            self.lead.addItems(leads)
            self.lead.setCurrentText(lead if lead in leads else MAGNITUDE)
        self.session.stages.keep_current(self.study, BINS, view.recording_id)
        self._draw()

    def _bin_all(self) -> None:
        self.session.stages.start(self.study, [BINS, QTCI])

    @property
    def _run(self) -> Any | None:
        period = self.controls.period
        return self.view.run_of(period.name) if self.view and period else None

    def _why_empty(self, page: QWidget, view: View) -> str:
        if self.controls.period is None:
            return "Drag across the trend to define a period, or press Add and type its times."
        if self.controls.period not in self.study.protocol.bins.periods:
            return "This period is not in the protocol yet. Press Amend, at the top right."
        if (run := self._run) is None:
            binning = self.session.stages.is_running(BINS)
            return "Binning…" if binning else "This period is not binned yet. Press Bin all."
        has_beats = page in (self.beats, self.jitter) and len(view.logs[run.run_id])
        if page is self.serial or has_beats or len(view.family(run.run_id)):
            return ""
        advice = " The Beats page shows why. Try a longer period, wider bins or RR-1 only."
        return f"No template: {run.problem}." + (advice if len(view.logs[run.run_id]) else "")

    def _turn(self) -> None:
        self._on_demand.stop()
        self._draw()
        (self.pages.currentWidget() or self).setFocus()

    def _draw(self) -> None:
        if (view := self.view) is None:
            return
        page, run, study = (
            self.pages.widget(self.tabs.currentIndex()) or self,
            self._run,
            self.study,
        )
        warnings = [f"{run.problem.capitalize()}."] if run and run.problem and run.leads else []
        if page is self.whole or not view.stale_anywhere:
            warnings.append(view.warning + (" Press Bin all." if view.stale_anywhere else ""))
        if "bins" in self.session.draft.sections and not self._why_empty(page, view):
            warnings.append("These results follow the stored protocol, until you press Amend.")
        self.warning.setText(" ".join(filter(None, warnings)))
        self.warning.setVisible(bool(self.warning.text()))
        self.lead.setVisible(page in (self.family, self.serial, self.jitter, self.hysteresis))
        self.controls.trend.setVisible(not isinstance(page, TemplatePage | OnDemandPage))
        self.message.setText("" if page is self.whole else self._why_empty(page, view))
        self.pages.setCurrentWidget(self.message if self.message.text() else page)
        self._on_demand.follow(run and (run.run_id, run.digest))
        if page is self.whole:
            self._start(lambda _: gather_study(study), self.whole.show_study, "bins study")
        elif run and not self.message.text():
            self._draw_run(page, view, run)

    def _draw_run(self, page: QWidget, view: View, run: pd.Series) -> None:
        settings, lead = view.settings, self.lead.currentText()
        family = view.family(run.run_id)
        if len(family) and not (family["bin"] == self.bin).any():
            self.bin = family.at[family["beats"].idxmax(), "bin"]
        if page is self.family:
            self.family.show_family(view, run.run_id, self.bin, lead, settings)
        elif page is self.template:
            picked = family[family["bin"] == self.bin].iloc[0]
            title = f"{run.bin_period}, {self._bin_title(view, picked)}"
            self.template.show_template(picked, view.waveform(picked), title)
        elif isinstance(page, OnDemandPage):
            try:
                self._draw_on_demand(page, view, run, lead)
            except NothingToDraw as reason:
                page.say(str(reason))
            else:
                page.say("")
        elif page is self.serial:
            baseline = view.run_of(settings.baseline_name)
            self.serial.show_view(view, lead, baseline and baseline.run_id)
        else:
            own = view.hysteresis[view.hysteresis["run_id"] == run.run_id]
            self.beats.show_run(own, view.logs[run.run_id])

    def _bin_title(self, view: View, picked: pd.Series) -> str:
        if view.settings.templates == BY_RR:
            return f"RR {picked['bin']:g} ms"
        return f"from {clock_text(view.marks.start, picked['slice_start_s'])}"

    def _draw_on_demand(self, page: OnDemandPage, view: View, run: pd.Series, lead: str) -> None:
        study, protocol, result = self.study, self.study.protocol, self._on_demand.result
        if page is self.jitter:
            found = result("correction", partial(correction_of_run, study, run.run_id))
            self.jitter.show_correction(found, view.marks, lead, view.settings.correct_jitter)
            return
        family = view.family(run.run_id)
        picked = family[family["bin"] == self.bin].iloc[0]
        of_bin = page is self.hysteresis or self.spread.scope.currentText() == THIS_BIN
        title = f"Template, {self._bin_title(view, picked)}"
        page.heading.setText(title if of_bin else "All RRs in one template")
        period = result("sums", partial(averaged_run, study, run.run_id))
        if page is self.hysteresis:
            both = view.templates[view.templates["run_id"] == run.run_id]
            self.hysteresis.show_bin(period, both, picked["bin"], lead)
            return
        name = picked["bin"] if of_bin else None

        def measure(progress: Progress) -> SingleBeats | None:
            recording = open_recording(study, view.recording_id)
            return single_beats(recording, period, name, protocol.measurement, progress)

        self.spread.show_beats(result(("singles", name), measure), picked if of_bin else None)

    def _show_progress(self, doing: str) -> None:
        if isinstance(page := self.pages.currentWidget(), OnDemandPage) and page.message.text():
            page.message.setText(doing)

    def _pick(self, name: float) -> None:
        self.bin = name
        self._draw()

    def _step(self, by: int) -> None:
        if self.view and (run := self._run):
            bins = self.view.family(run.run_id)["bin"].tolist()
            self._pick(bins[min(max(bins.index(self.bin) + by, 0), len(bins) - 1)])

    def _open(self, run_id: str, name: float) -> None:
        run, periods = run_table(self.study).loc[run_id], self.session.proposed.bins.periods
        self._forget()
        self.bin = name
        self.controls.pick(
            next((n for n, e in enumerate(periods) if e.name == run["bin_period"]), -1)
        )
        self.tabs.setCurrentIndex(1)
        self.session.select(recording_id=run["recording_id"])
        self.invalidate()

    def _export(self) -> None:
        if self.view and self.view.stale_anywhere:
            question = f"{self.view.warning} The tables will leave them out."
            if not dialogs.confirm(self, question, "Export anyway"):
                return
        if folder := dialogs.folder(self, "Export the RR-bin tables and beat logs"):
            save_to(self.session, folder, partial(write_export, self.study, ALL_EXPORTS["bins"]))

    def _export_log(self) -> None:
        if run := self._run:
            write = partial(write_beat_log, self.study, run.run_id)
            save_as(self, self.session, "beat-log.csv", TABLES, lambda path, _: write(path))
