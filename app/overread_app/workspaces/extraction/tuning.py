"""One time point's window, as the settings being tried would fill it."""

import time
from collections.abc import Sequence
from functools import lru_cache, partial

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QBoxLayout, QFrame, QWidget

from overread.ecg.progress import Progress
from overread.ecg.recording import Recording
from overread.ecg.times import clock_text
from overread.extract.candidates import noise_rows
from overread.extract.noise import NoiseMap
from overread.extract.strips import Request, entangled
from overread.measure.settings import MeasurementSettings
from overread.study import Study
from overread.study.ecgs import Ecg
from overread.study.strips import measured_span, measures_of
from overread_app.plots.paper import EcgPaper
from overread_app.state.session import Session
from overread_app.widgets.controls import choice, column, label, number_text, panel, row, split
from overread_app.workspaces.extraction.preview import Preview, preview_of
from overread_app.workspaces.extraction.strip_pane import (
    ALL_LEADS,
    BeatOverlay,
    StripPane,
    match_gains,
    one_lead,
)
from overread_app.workspaces.extraction.strip_table import StripTable
from overread_app.workspaces.extraction.window_plot import WindowPlot

PREVIEW, AHEAD, PANES, HOVER = (
    f"extraction {job}" for job in ("preview", "ahead", "panes", "hover")
)
MOST_SEARCHED_AT_ONCE_S = 3600.0
"""More window than this is searched on a job's thread, even when it is already scored."""
_PAUSE_S = 0.15
"""Strips are measured when the settings have rested this long: measuring would slow a drag."""
_SHARES, _SHARES_FOR_ALL_LEADS = (13, 7), (1, 1)
"""Of the height, for the plot and for the strips."""


class Tuning(QWidget):
    failed = Signal(object)
    shown = Signal()
    """Another preview is on show, or another strip in it."""

    def __init__(self, session: Session, study: Study) -> None:
        super().__init__()
        self.session, self.study = session, study
        self.preview: Preview | None = None
        self.start_s: float | None = None
        """The strip on show."""
        self._noise: NoiseMap | None = None
        self._key, self._draggable, self._replicate = "", True, 0
        self._clicked_s: float | None = None
        self._qtcf_ms: dict[tuple[float, MeasurementSettings], dict[float, float]] = {}
        """Of previewed strips: by their length and how they are measured, then by their start."""
        self.plot = WindowPlot()
        self.plot.clicked.connect(self._show_candidate)
        self.plot.hovered.connect(self._hover)
        self.strips = StripTable(study)
        self.strips.picked.connect(self._show_replicate)
        self.strips.opened.connect(self._review)
        self.chosen, self.fixed = StripPane(), StripPane()
        self.overlay = BeatOverlay()
        self.lead = choice([], "The lead drawn for the strips.", self._show_lead)
        self.glimpse = QFrame(self, frameShape=QFrame.Shape.Box)
        self.glimpse.setAutoFillBackground(True)
        self.glimpse_text, self.glimpse_paper = label(), EcgPaper("3×4")
        self.glimpse.setLayout(column(self.glimpse_text, (self.glimpse_paper, 1)))
        self.glimpse.setContentsMargins(6, 4, 6, 6)
        self.glimpse.hide()
        self._panes = column((self.chosen, 1), (self.fixed, 1))
        self._panes.setSpacing(3)
        beside = column(self.strips, (self._panes, 1))
        beside.setSpacing(3)
        self._below = panel(row((beside, 5), (self.overlay, 3)))
        self._split = split(*zip((self.plot, self._below), _SHARES, strict=True), vertical=True)
        self.setLayout(column(self._split))
        self.chosen.resized.connect(self._match_gains)

    def show_point(
        self, key: str, noise: NoiseMap, requests: Sequence[Request], number: int, draggable: bool
    ) -> None:
        """At once where the window is already scored; otherwise when it has been."""
        if noise is not self._noise:
            self._adopt(key, noise)
        self._draggable, request, rivals = draggable, requests[number], entangled(requests, number)
        leads, jobs = noise.recording.leads, self.session.jobs
        ready = [noise.holds(*each.reach_s, noise_rows(leads, each.settings)[0]) for each in rivals]
        if all(ready) and sum(each.settings.window_s for each in rivals) <= MOST_SEARCHED_AT_ONCE_S:
            jobs.cancel(PREVIEW)
            self._show(preview_of(noise, request, rivals))
        else:
            if self.preview is None or self.preview.request.point != request.point:
                self.setEnabled(False)
            work = partial(preview_of, noise, request, rivals)
            jobs.start(work, self._show, key=PREVIEW, failed=self.failed.emit)

    def forget(self) -> None:
        """Another recording is coming."""
        for job in (PREVIEW, PANES, HOVER):
            self.session.jobs.cancel(job)
        self._noise = self.preview = self.start_s = None
        self.glimpse.hide()
        for pane in (self.chosen, self.fixed):
            pane.show_ecg("", None)
        self.overlay.show_ecgs("", None, None)

    def _adopt(self, key: str, noise: NoiseMap) -> None:
        self._key, self._noise, self.preview = key, noise, None
        self._qtcf_ms = {}
        self.session.jobs.cancel(PANES)
        self._measured = lru_cache(16)(partial(measured_span, noise))
        leads, before = noise.recording.leads, self.lead.currentText()
        self.lead.clear()
        self.lead.addItems([*leads, ALL_LEADS])
        wanted = (lead for lead in (before, "II", "MLII") if lead in (*leads, ALL_LEADS))
        self.lead.setCurrentText(next(wanted, leads[0]))
        self._show_lead(self.lead.currentText())

    def _show(self, preview: Preview) -> None:
        assert self._noise is not None
        if self.preview is None or self.preview.request.point != preview.request.point:
            self._replicate, self._clicked_s = 0, None
        tuned = (
            self.preview is not None and self.preview.request.settings != preview.request.settings
        )
        self.preview = preview
        self.setEnabled(True)
        self.plot.show_preview(preview, draggable=self._draggable)
        self._fill_table(preview)
        self._show_strips(_PAUSE_S if tuned else 0)
        # Score what a drag or another choice of leads will ask for next.
        noise, (low_s, high_s) = self._noise, preview.request.reach_s
        spare_s = min(high_s - low_s, 600) / 2
        wider = (low_s - spare_s, high_s + spare_s, range(len(noise.recording.leads)))
        if not noise.holds(*wider):
            self.session.jobs.start(
                partial(noise.prepare, *wider), key=AHEAD, failed=self.failed.emit
            )

    def _clock(self, at_s: float) -> str:
        return clock_text(self._noise.recording.start if self._noise else None, at_s)

    def _fill_table(self, preview: Preview) -> list[float]:
        """Gives the starts of the strips whose QTcF it lacks."""
        how = (preview.request.settings.duration_s, self.study.protocol.measurement)
        return self.strips.show_strips(self._key, preview, self._qtcf_ms.setdefault(how, {}))

    def _measure_the_rest(self) -> None:
        if self.preview is None or not (starts_s := self._fill_table(self.preview)):
            return
        how = (self.preview.request.settings.duration_s, self.study.protocol.measurement)
        measured, known = self._measured, self._qtcf_ms[how]

        def measure(progress: Progress) -> dict[float, float]:
            found = {}
            for at_s in starts_s:
                progress(0, "Measuring strips")
                found[at_s] = measures_of(measured(at_s, *how))["qtcf_ms"]
            return found

        def done(found: dict[float, float]) -> None:
            known.update(found)
            self._measure_the_rest()

        self.session.jobs.start(measure, done, key=PANES, failed=self.failed.emit)

    def _review(self, number: int) -> None:
        if number in (ecg_ids := self.strips.ecg_ids):
            self.session.review(ecg_ids.values(), "Extracted strips", ecg_ids[number])
        else:
            self.session.noticed.emit("Only stored strips can be reviewed. Apply stores these.")

    def _show_replicate(self, numbers: list[int]) -> None:
        if numbers:
            self._replicate, self._clicked_s = numbers[0], None
            self._show_strips()

    def _show_candidate(self, number: int) -> None:
        if self.preview is not None:
            self._clicked_s = float(self.preview.offered.start_s[number])
            self.glimpse.hide()
            self.session.jobs.cancel(HOVER)
            self._show_strips()

    def step_candidate(self, step: int) -> None:
        if self.preview is not None and len(starts_s := self.preview.offered.start_s):
            now = int(starts_s.searchsorted(self.start_s or self.preview.request.point.at_s))
            self._show_candidate(min(max(now + step, 0), len(starts_s) - 1))

    @property
    def verdict(self) -> str:
        """Of the strip on show; empty where it is no candidate."""
        if self.preview is None:
            return ""
        offered = self.preview.offered
        return str(next(iter(offered.verdict[offered.start_s == self.start_s]), ""))

    def _show_strips(self, pause_s: float = 0) -> None:
        assert self.preview is not None and self._noise is not None
        preview, request = self.preview, self.preview.request
        if self._clicked_s not in preview.offered.start_s:
            self._clicked_s = None
        self._replicate = min(self._replicate, len(preview.strips) - 1)
        strip = preview.strips[self._replicate]
        self.start_s = strip.start_s if self._clicked_s is None else self._clicked_s
        own = [each for each in preview.strips if each.start_s == self.start_s]
        self.strips.select_keys([each.replicate - 1 for each in own])
        self.plot.ring(self.start_s)
        length_s, fixed_s = request.settings.duration_s, request.fixed_starts_s[0]
        recorded = 0 <= fixed_s <= self._noise.recording.duration_s - length_s
        name = f"Strip {own[0].replicate}" if own else "Candidate"
        if self.start_s is None:
            title = f"No strip: {strip.status}"
        else:
            title = f"{name}{'' if own else f', {self.verdict}'} · {self._clock(self.start_s)}"
        titles = (title, f"Fixed time · {self._clock(fixed_s) if recorded else 'not recorded'}")
        starts_s = (self.start_s, fixed_s if recorded else None)
        measured, settings = self._measured, self.study.protocol.measurement

        def measure(progress: Progress) -> list[Ecg | None]:
            time.sleep(pause_s)
            ecgs = []
            for at_s in starts_s:
                progress(0, "Measuring strips")
                ecgs.append(None if at_s is None else measured(at_s, length_s, settings))
            return ecgs

        done = partial(self._fill_panes, name, titles)
        self.session.jobs.start(measure, done, key=PANES, failed=self.failed.emit)
        self.shown.emit()

    def _fill_panes(self, name: str, titles: Sequence[str], ecgs: Sequence[Ecg | None]) -> None:
        for pane, title, ecg in zip((self.chosen, self.fixed), titles, ecgs, strict=True):
            pane.show_ecg(title, ecg)
        self._match_gains()
        self.overlay.show_ecgs(name, *ecgs)
        self._measure_the_rest()

    def _show_lead(self, lead: str) -> None:
        """All leads need the butterfly's room, and some of the plot's."""
        for pane in (self.chosen, self.fixed):
            pane.show_lead(lead)
        if (every := lead == ALL_LEADS) != self.overlay.isHidden():
            self.overlay.setHidden(every)
            way = QBoxLayout.Direction
            self._panes.setDirection(way.LeftToRight if every else way.TopToBottom)
            self._split.setSizes([1000 * e for e in (_SHARES_FOR_ALL_LEADS if every else _SHARES)])
        self._match_gains()

    def _match_gains(self) -> None:
        match_gains(self.chosen, self.fixed)

    def _hover(self, number: int) -> None:
        if number < 0 or self.preview is None or self._noise is None:
            self.session.jobs.cancel(HOVER)
            self.glimpse.hide()
            return
        offered, score, recording = self.preview.offered, self.preview.score, self._noise.recording
        span = (float(offered.start_s[number]), self.preview.request.settings.duration_s)
        parts = [
            self._clock(span[0]),
            str(offered.verdict[number]),
            f"RRs {number_text(offered.rrs_ms[number])} ms",
            f"RRo {number_text(offered.rro_ms[number])} ms",
            f"RRh {number_text(offered.rrh_ms[number])} ms",
            f"{score.name.lower()} {number_text(score.values[number], 1)} {score.unit}",
            f"flat or loose leads: {flat}" if (flat := offered.flat_leads[number]) else "",
            "click to measure",
        ]

        def show(strip: Recording) -> None:
            self.glimpse_text.setText(" · ".join(filter(None, parts)))
            self.glimpse_paper.show_strip(strip)
            self.glimpse.setGeometry(self._below.geometry().translated(self._split.pos()))
            self.glimpse.show()
            self.glimpse.raise_()

        lead = self.lead.currentText()
        self.session.jobs.start(
            lambda _: one_lead(recording.strip(*span), lead),
            show,
            key=HOVER,
            failed=self.failed.emit,
        )
