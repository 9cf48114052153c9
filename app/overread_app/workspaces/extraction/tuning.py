"""One time point's window, as the settings being tried would fill it."""

import math
from collections.abc import Sequence
from functools import lru_cache, partial
from typing import Any

import pandas as pd
from PySide6.QtCore import Signal
from PySide6.QtWidgets import QFrame, QWidget

from overread.ecg.progress import Progress, no_progress
from overread.ecg.recording import Recording
from overread.ecg.times import clock_text
from overread.extract.candidates import candidates_in, noise_rows
from overread.extract.noise import NoiseMap
from overread.extract.strips import Request, choose_strips, entangled
from overread.study import Study
from overread.study.ecgs import Ecg
from overread.study.reading import ecg_table
from overread.study.strips import measured_span
from overread_app.plots.colours import colours
from overread_app.plots.paper import EcgPaper
from overread_app.state.session import Session
from overread_app.widgets.controls import choice, column, label, number_text, panel, row, split
from overread_app.widgets.table import FrameTable
from overread_app.workspaces.extraction.strip_pane import (
    ALL_LEADS,
    StripPane,
    match_gains,
    one_lead,
)
from overread_app.workspaces.extraction.window_plot import Preview, WindowPlot

PREVIEW, AHEAD, PANES, HOVER = (
    f"extraction {job}" for job in ("preview", "ahead", "panes", "hover")
)
MOST_SEARCHED_AT_ONCE_S = 3600.0
"""More window than this is searched on a job's thread, even when it is already scored."""
_COLUMNS = {
    "replicate": "Strip",
    "start": "Start",
    "from_nominal_s": "From nominal (s)",
    "rrs_ms": "RRs (ms)",
    "rro_ms": "RRo (ms)",
    "noise_score_uv": "Score (µV)",
    "qtcf_ms": "QTcF (ms)",
    "bucket": "Quality",
    "stored": "In the study",
    "status": "Status",
}


def preview_of(
    noise: NoiseMap, request: Request, rivals: Sequence[Request], progress: Progress = no_progress
) -> Preview:
    strips = choose_strips(noise, rivals, progress)
    return Preview(
        request,
        candidates_in(noise, request.point.at_s, request.settings),
        [strip for strip in strips if strip.point == request.point],
        [strip for strip in strips if strip.point != request.point],
        noise.recording.duration_s,
    )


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
        self._ecg_ids: dict[int, str] = {}
        self.plot = WindowPlot()
        self.plot.clicked.connect(self._show_candidate)
        self.plot.hovered.connect(self._hover)
        self.strips = FrameTable(
            "From nominal is to the strip's middle. Score is the noise that ranks the strips. "
            "QTcF is that of the stored ECG, with any correction. "
            "Double-click a stored strip to review it."
        )
        self.strips.setFixedHeight(4 * self.strips.verticalHeader().defaultSectionSize() + 6)
        self.strips.picked.connect(self._show_replicate)
        self.strips.opened.connect(self._review)
        self.chosen, self.fixed = StripPane(), StripPane()
        self.lead = choice([], "The lead drawn for the strips.", self._show_lead)
        self.glimpse = QFrame(self, frameShape=QFrame.Shape.Box)
        self.glimpse.setAutoFillBackground(True)
        self.glimpse_text, self.glimpse_paper = label(), EcgPaper("3×4")
        self.glimpse.setLayout(column(self.glimpse_text, (self.glimpse_paper, 1)))
        self.glimpse.setContentsMargins(6, 4, 6, 6)
        self.glimpse.hide()
        self._panes = panel(row((self.chosen, 1), (self.fixed, 1)))
        above = panel(column((self.plot, 1), self.strips))
        self.setLayout(column(split((above, 8), (self._panes, 5), vertical=True)))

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

    def _adopt(self, key: str, noise: NoiseMap) -> None:
        self._key, self._noise, self.preview = key, noise, None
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
        self.preview = preview
        self.setEnabled(True)
        self.plot.show_preview(preview, self._noise.recording.start, draggable=self._draggable)
        self._fill_table(preview)
        self._show_strips()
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

    def _stored(self) -> dict[tuple[float, float], dict[str, Any]]:
        """This recording's ECGs by time point and start. Too slow to look up at every drag."""

        def build() -> dict[tuple[float, float], dict[str, Any]]:
            ecgs = ecg_table(self.study)
            own = ecgs.loc[ecgs["recording_id"] == self._key].dropna(subset="start_s")
            return {(row["time_point_s"], row["start_s"]): row for row in own.to_dict("records")}

        return self.study.cached("stored strips", build, (self.study.project.revision, self._key))

    def _fill_table(self, preview: Preview) -> None:
        stored, point_s = self._stored(), preview.request.point.at_s
        length_s, rows, self._ecg_ids = preview.request.settings.duration_s, [], {}
        for number, strip in enumerate(preview.strips):
            cells: dict[str, Any] = dict.fromkeys(_COLUMNS, math.nan)
            cells |= {"start": "–", "bucket": "", "stored": ""}
            cells |= {name: value for name, value in vars(strip).items() if value is not None}
            if strip.start_s is not None:
                cells["start"], cells["stored"] = self._clock(strip.start_s), "not yet"
                cells["from_nominal_s"] = strip.start_s + length_s / 2 - point_s
                ecg = stored.get((point_s, strip.start_s))
                if ecg and abs(ecg["duration_s"] - length_s) < 0.01:
                    self._ecg_ids[number], cells["stored"] = ecg["ecg_id"], ecg["status"]
                    cells |= {name: ecg[name] for name in ("qtcf_ms", "bucket")}
            rows.append(cells)
        inks = {"bucket": colours().of_bucket}
        self.strips.show_frame(pd.DataFrame(rows), _COLUMNS, {"noise_score_uv": 1}, inks)

    def _review(self, number: int) -> None:
        if number in self._ecg_ids:
            self.session.review(self._ecg_ids.values(), "Extracted strips", self._ecg_ids[number])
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

    def _show_strips(self) -> None:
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
        if self.start_s is None:
            title = f"No strip: {strip.status}"
        else:
            name = f"Strip {own[0].replicate}" if own else f"Candidate, {self.verdict}"
            title = f"{name} · {self._clock(self.start_s)}"
        titles = (title, f"Fixed time · {self._clock(fixed_s) if recorded else 'not recorded'}")
        starts_s = (self.start_s, fixed_s if recorded else None)
        measured, settings = self._measured, self.study.protocol.measurement

        def measure(progress: Progress) -> list[Ecg | None]:
            return [
                None if at_s is None else measured(at_s, length_s, settings) for at_s in starts_s
            ]

        done = partial(self._fill_panes, titles)
        self.session.jobs.start(measure, done, key=PANES, failed=self.failed.emit)
        self.shown.emit()

    def _fill_panes(self, titles: Sequence[str], ecgs: Sequence[Ecg | None]) -> None:
        for pane, title, ecg in zip((self.chosen, self.fixed), titles, ecgs, strict=True):
            pane.show_ecg(title, ecg)
        match_gains(self.chosen.butterfly, self.fixed.butterfly)

    def _show_lead(self, lead: str) -> None:
        for pane in (self.chosen, self.fixed):
            pane.show_lead(lead)

    def _hover(self, number: int) -> None:
        if number < 0 or self.preview is None or self._noise is None:
            self.session.jobs.cancel(HOVER)
            self.glimpse.hide()
            return
        offered, recording = self.preview.offered, self._noise.recording
        span = (float(offered.start_s[number]), self.preview.request.settings.duration_s)
        parts = [
            self._clock(span[0]),
            str(offered.verdict[number]),
            f"RRs {number_text(offered.rrs_ms[number])} ms",
            f"RRo {number_text(offered.rro_ms[number])} ms",
            f"score {number_text(offered.noise_uv[number], 1)} µV",
            f"flat or loose leads: {flat}" if (flat := offered.flat_leads[number]) else "",
            "click to measure",
        ]

        def show(strip: Recording) -> None:
            self.glimpse_text.setText(" · ".join(filter(None, parts)))
            self.glimpse_paper.show_strip(strip)
            below = self.plot.mapTo(self, self.plot.rect().bottomLeft())
            end = self.chosen.paper.mapTo(self, self.chosen.paper.rect().bottomLeft())
            self.glimpse.setGeometry(0, below.y() + 2, self.width(), end.y() - below.y())
            self.glimpse.show()
            self.glimpse.raise_()

        lead = self.lead.currentText()
        self.session.jobs.start(
            lambda _: one_lead(recording.strip(*span), lead),
            show,
            key=HOVER,
            failed=self.failed.emit,
        )
