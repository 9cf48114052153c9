"""The Extraction tab: settings on the left, and what they would do on the right."""

from dataclasses import replace
from functools import partial
from typing import Any

from PySide6.QtWidgets import QScrollArea, QStackedWidget, QTabWidget

from overread.ecg.errors import OverreadError
from overread.ecg.settings import to_plain
from overread.ecg.times import clock_text
from overread.extract.candidates import STABLE
from overread.extract.noise import NoiseMap
from overread.extract.settings import MIX, ExtractionSettings
from overread.extract.strips import Request
from overread.study import strip_edits
from overread.study.analysis import stale_recordings
from overread.study.holter_strips import OVERRIDE, PICKS
from overread.study.recordings import EDITS, dose_s, recording_table
from overread.study.strip_edits import AS_IT_STANDS, Proposal
from overread.study.study import Study
from overread_app.state.session import ANALYSIS, Session
from overread_app.widgets.commands import tool_button
from overread_app.widgets.controls import button, choice, column, label, panel, row
from overread_app.widgets.holter_choice import analysed_holter
from overread_app.widgets.settings_form import SettingsForm
from overread_app.widgets.workspace import Workspace
from overread_app.workspaces.extraction.applying import propose
from overread_app.workspaces.extraction.comparison import Comparison
from overread_app.workspaces.extraction.coverage import Coverage
from overread_app.workspaces.extraction.replaced import ReplacedReads
from overread_app.workspaces.extraction.sweep import Sweep
from overread_app.workspaces.extraction.tuning import PREVIEW, Tuning

FOR_ALL, ONLY_HERE = "All recordings", "This time point only"
_CROSSES_DOSE = (
    "This window spans the dose, so a strip can fall on the wrong side of it. "
    "Shorten the window, or change its placement."
)
_OPENING = "extraction opening"


class ExtractionWorkspace(Workspace):
    def __init__(self, session: Session, study: Study) -> None:
        super().__init__(session, study)
        self._stored = self._draft = study.protocol.extraction
        self._draft_here: ExtractionSettings | None = None
        """The settings being tried for one time point, while that is the scope."""
        self._key, self._point_name, self._followed_s = "", "", session.selection.time_s
        self._noise: NoiseMap | None = None
        self._opened: object = None
        self._requests: list[Request] = []
        self._request: Request | None = None
        self.tuning, self.coverage = Tuning(session, study), Coverage(session, study)
        self.sweep, self.comparison = Sweep(session, study), Comparison(session, study)
        self.replaced, self.strips = ReplacedReads(study), self.tuning.strips
        self.pages = QTabWidget()
        self.pages.addTab(self._window_page(), "Window")
        self.pages.addTab(self.coverage, "Coverage")
        self.pages.addTab(self.sweep, "Sweep")
        self.pages.addTab(self.comparison, "Fixed against optimised")
        self.pages.addTab(self.replaced, "Replaced reads")
        for number in range(self.pages.count()):
            if page := self.pages.widget(number):
                page.setContentsMargins(0, 6, 0, 0)
        self.body.setLayout(row(self._settings_panel(), (self.pages, 1)))
        self.pages.currentChanged.connect(self.invalidate)
        self.coverage.wanted.connect(self._go_to)
        self.tuning.plot.resized.connect(self._resize_window)
        self.tuning.failed.connect(self._cannot_preview)
        self.tuning.shown.connect(self._offer_actions)

    def _settings_panel(self) -> Any:
        self.form = SettingsForm(self._draft)
        self.form.changed.connect(self._try)
        for name, empty in (("time_points", "one an hour"), ("noise_leads", "all")):
            self.form.fields[name].setProperty("placeholderText", empty)
        self.scope = choice(
            [FOR_ALL, ONLY_HERE],
            "What these settings are for. An override is audited.",
            self._set_scope,
        )
        self.state = label(wrap=True)
        self.apply = button(
            "Apply", "Store these settings and extract again.", self._apply, primary=True
        )
        self.revert = button("Revert", "Go back to the stored settings.", self._revert)
        scroller = QScrollArea(widgetResizable=True)
        scroller.setFrameShape(QScrollArea.Shape.NoFrame)
        scroller.setWidget(self.form)
        top, bottom = row(label("Settings for"), (self.scope, 1)), row((self.apply, 1), self.revert)
        made = panel(column(top, (scroller, 1), self.state, bottom))
        made.setFixedWidth(self.fontMetrics().height() * 15)
        return made

    def _window_page(self) -> Any:
        self.points = choice([], "The time point on show (PgUp, PgDown).", self._choose_point)
        for title, step, keys in (("Earlier", -1, "PgUp"), ("Later", 1, "PgDown")):
            self.command(f"{title} time point", "Show its window.", partial(self._step, step), keys)
        for title, step, keys in (("Earlier", -1, "Alt+Left"), ("Later", 1, "Alt+Right")):
            move = partial(self.tuning.step_candidate, step)
            self.command(f"{title} candidate", "Show and measure it.", move, keys)
        self.pick = self.command("Pick strip", "Keep the strip on show, by hand.", self._pick, "P")
        self.reset = self.command(
            "Back to protocol", "Drop this time point's override and picks.", self._reset
        )
        holter = self.command(
            "Show in Holter", "See this place in the recording.", self._visit, "H"
        )
        self.exceptions, self.problem = (
            label("", "banner", wrap=True),
            label("", "faint", wrap=True),
        )
        self._views = QStackedWidget()
        self._views.addWidget(self.tuning)
        self._views.addWidget(panel(column(None, self.problem, None), 60))
        tools = map(tool_button, (self.pick, self.reset, holter))
        bar = row(label("Time point"), self.points, label("Lead"), self.tuning.lead, None, *tools)
        return panel(column(bar, self.exceptions, (self._views, 1)))

    def refresh(self) -> None:
        key, stored = analysed_holter(self.session, self.study), self.study.protocol.extraction
        if stored != self._stored:
            self._stored = self._draft = stored
            self._draft_here = None
        if key != self._key:
            self._key, self._draft_here = key, None
            self.sweep.recording_id = key
        self._open_recording()
        self._preview()
        count = len(strip_edits.replaced_reads(self.study))
        title = f"Replaced reads ({count})" if count else "Replaced reads"
        self.pages.setTabText(self.pages.indexOf(self.replaced), title)
        for page in (self.coverage, self.replaced):
            if page is self.pages.currentWidget():
                page.refresh()

    def _open_recording(self) -> None:
        """Again only when its file or beats change: its noise scores are worth keeping."""
        study, key = self.study, self._key
        fields = study.project.log.fields(EDITS + key)
        opened = (
            list(recording_table(study).loc[key, ["recording_id", "file", "fingerprint"]]),
            [study.project.table_revision(f"{table}/{key}") for table in ("beats", "episodes")],
            {
                name: value
                for name, value in fields.items()
                if not name.startswith((OVERRIDE, PICKS))
            },
        )
        if opened != self._opened:
            self._opened, self._noise = opened, None
            self.session.jobs.cancel(PREVIEW)
            self.tuning.setEnabled(False)
            self.session.jobs.start(
                lambda _: strip_edits.open_noise_map(study, key),
                self._adopt,
                key=_OPENING,
                failed=self._cannot_open,
            )

    def _adopt(self, noise: NoiseMap) -> None:
        self._noise = noise
        self._preview()

    def _cannot_open(self, error: Exception) -> None:
        self._opened = None
        self._cannot_preview(error)

    def _cannot_preview(self, error: Exception) -> None:
        if not isinstance(error, OverreadError):
            self.session.failed.emit(error)
        self.session.jobs.cancel(PREVIEW)
        self._request = None
        self.problem.setText(f"No preview: {error}\n\nThe stored strips are under Coverage.")
        self._views.setCurrentIndex(1)
        self._offer_actions()

    @property
    def proposal(self) -> Proposal:
        """What Apply would do, and so what the preview shows."""
        if self._draft_here is None:
            return AS_IT_STANDS if self._draft == self._stored else strip_edits.for_all(self._draft)
        wanted = strip_edits.override(self.study, self._key, self._here.point, self._draft_here)
        return AS_IT_STANDS if self._draft_here == self._here.settings else wanted

    def _preview(self) -> None:
        self._show_settings()
        self._request = None
        if self._noise is not None:
            try:
                self._show_window(self._noise)
            except OverreadError as error:
                self._cannot_preview(error)
        self._offer_actions()

    def _show_window(self, noise: NoiseMap) -> None:
        self._requests = requests = self.proposal.requests(self.study, self._key, noise)
        names, at_s = [each.point.name for each in requests], self.session.selection.time_s
        if at_s is not None and at_s != self._followed_s and self._draft_here is None:
            self._point_name = min(
                requests, key=lambda each: abs(each.point.at_s - at_s)
            ).point.name
        self._followed_s = at_s
        number = names.index(self._point_name) if self._point_name in names else 0
        self._request, self._point_name = requests[number], names[number]
        start = noise.recording.start
        titles = [f"{each.point.name} · {clock_text(start, each.point.at_s)}" for each in requests]
        if titles != [self.points.itemText(each) for each in range(self.points.count())]:
            self.points.clear()
            self.points.addItems(titles)
        self.points.setCurrentIndex(number)
        self._views.setCurrentIndex(0)
        draggable = self._draft_here is not None or "window" not in self._override()
        self.tuning.show_point(self._key, noise, requests, number, draggable)

    def _override(self) -> dict[str, Any]:
        field = OVERRIDE + self._request.point.key if self._request else ""
        return dict(self.study.project.log.value(EDITS + self._key, field, {}))

    def _show_settings(self) -> None:
        settings, here = self._draft_here or self._draft, self._draft_here is not None
        if settings != self.form.settings:
            self.form.show_settings(settings)
        self.scope.setCurrentText(ONLY_HERE if here else FOR_ALL)
        usable = {"time_points": not here, "duration_s": not here}
        usable |= {
            "hf_weight": settings.noise == MIX,
            "stability_ms": not settings.stability_percent,
        }
        for name, enabled in usable.items():
            self.form.fields[name].setEnabled(enabled)
        for page in (self.sweep, self.comparison):
            page.follow(self._draft)

    def _offer_actions(self) -> None:
        trying, writable = self.proposal is not AS_IT_STANDS, not self.study.project.read_only
        stale, request = self._key in stale_recordings(self.study), self._request
        if trying:
            state = "Preview: nothing is stored until you apply."
        elif stale:
            working = self.session.jobs.is_running(ANALYSIS)
            state = "Extracting…" if working else "The stored strips are out of date: apply."
        else:
            state = "These are the stored settings. Change one, or drag the window's edges."
        self.state.setText(state if writable else "This project is read-only: preview only.")
        self.apply.setEnabled(writable and (trying or stale))
        self.revert.setEnabled(trying)
        self.scope.setEnabled(request is not None or self._draft_here is not None)
        override, picks_s = self._override(), request.picks_s if request else ()
        self.pick.setEnabled(bool(writable and request and self.tuning.verdict))
        self.reset.setEnabled(bool(writable and (override or picks_s)))
        keys = ", ".join(f"{name} = {value}" for name, value in override.items())
        notes = [
            f"Overridden at this time point: {keys}." if keys else "",
            f"Strips picked by hand: {len(picks_s)}." if picks_s else "",
            _CROSSES_DOSE if request and request.crosses(dose_s(self.study, self._key)) else "",
            ""
            if strip_edits.beats_are_current(self.study, self._key)
            else "The next analysis labels the beats anew, so its strips may differ from these.",
        ]
        self.exceptions.setText(" ".join(filter(None, notes)))
        self.exceptions.setVisible(any(notes))

    def _try(self, settings: ExtractionSettings) -> None:
        if self._draft_here is None:
            self._draft = settings
        else:
            self._draft_here = settings
        self._preview()

    def _resize_window(self, window_s: float) -> None:
        if window_s != self.form.settings.window_s:
            self._try(replace(self.form.settings, window_s=window_s))

    def _set_scope(self, scope: str) -> None:
        self._draft_here = None
        if scope == ONLY_HERE and self._noise is not None:
            stored = AS_IT_STANDS.requests(self.study, self._key, self._noise)
            if here := [each for each in stored if each.point.name == self._point_name]:
                self._here, self._draft_here = here[0], here[0].settings
            else:
                self.session.noticed.emit("Apply the new time points before overriding one.")
        self._preview()

    def _revert(self) -> None:
        if self._draft_here is None:
            self._draft = self._stored
        self.form.show_settings(self._draft)
        self._leave_point_scope()

    def _leave_point_scope(self) -> None:
        self._draft_here = None
        self._preview()

    def _choose_point(self, _title: str) -> None:
        self._step(0)

    def _step(self, step: int) -> None:
        if 0 <= (number := self.points.currentIndex() + step) < len(self._requests):
            self._point_name = self._requests[number].point.name
            self._leave_point_scope()

    def _go_to(self, key: str, point_name: str) -> None:
        self._point_name, self._draft_here = point_name, None
        self.session.select(recording_id=key)
        self.pages.setCurrentIndex(0)

    def _visit(self) -> None:
        if self._request is not None:
            self.session.show_recording(self._key, self.tuning.start_s or self._request.point.at_s)

    def _propose(self, proposal: Proposal, caution: str) -> None:
        propose(self, self.session, self.study, proposal, caution, self._leave_point_scope)

    def _apply(self) -> None:
        if not self.form.is_valid:
            self.session.noticed.emit("Correct the setting that was refused, then apply.")
            return
        if self._draft_here is None:
            before, scope = to_plain(self._stored), "every recording, in all arms alike"
        else:
            before, scope = (
                to_plain(self._here.settings),
                f"{self._point_name} of this recording alone",
            )
        now = to_plain(self.form.settings)
        lines = [
            f"{name}: {before[name]} → {now[name]}" for name in now if now[name] != before[name]
        ]
        heading = f"This changes {scope}. These settings can shift mean QTc.\n"
        self._propose(self.proposal, "\n".join([heading, *lines]))

    def _pick(self) -> None:
        request, start_s, verdict = self._request, self.tuning.start_s, self.tuning.verdict
        if request is None or start_s is None or not self.tuning.isVisible():
            return
        if self.proposal is not AS_IT_STANDS:
            self.session.noticed.emit("Apply or revert the settings before picking a strip.")
            return
        caution = "" if verdict == STABLE else f"This candidate was rejected: {verdict}."
        self._propose(strip_edits.pick(self._key, request, start_s), caution)

    def _reset(self) -> None:
        if self._request is not None:
            self._propose(strip_edits.back_to_protocol(self._key, self._request.point), "")
