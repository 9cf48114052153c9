"""Beside the ECG: events, shape families and the summary."""

from dataclasses import dataclass

import pandas as pd
from PySide6.QtCore import Signal
from PySide6.QtWidgets import QTabWidget, QTreeWidget, QTreeWidgetItem

from overread.ecg.beats import Beats
from overread.ecg.recording import Recording
from overread.holter.shapes import Family, families
from overread.holter.summary import Summary, summarise
from overread.holter.trends import Landmarks
from overread_app.reports.holter_words import sections
from overread_app.state.jobs import Jobs
from overread_app.widgets.controls import plain_tip, tipped
from overread_app.workspaces.holter.event_list import EventList
from overread_app.workspaces.holter.extracted import no_extracted
from overread_app.workspaces.holter.family_list import FamilyList, family_title
from overread_app.workspaces.holter.queues import (
    EXTRACTED,
    event_queues,
    extracted_queue,
    no_queues,
    queue,
)


@dataclass(frozen=True, eq=False)
class Findings:
    beats: Beats
    summary: Summary
    queues: dict[str, pd.DataFrame]
    families: list[Family]

    @classmethod
    def of(cls, beats: Beats, marks: Landmarks) -> "Findings":
        summary = summarise(beats, marks)
        return cls(beats, summary, event_queues(beats, summary), families(beats))


class Side(QTabWidget):
    wanted = Signal(float)

    def __init__(self, jobs: Jobs) -> None:
        super().__init__()
        self.findings: Findings | None = None
        self._family: int | None = None
        self._extracted = no_extracted()
        self.events, self.families = EventList(), FamilyList(jobs)
        self.summary = tipped(QTreeWidget(), "The figures of the Holter report.")
        self.summary.setColumnCount(2)
        self.summary.setHeaderHidden(True)
        self.summary.setRootIsDecorated(False)
        self.summary.setIndentation(4)
        self.addTab(self.events, "Events")
        self.addTab(self.families, "Families")
        self.addTab(self.summary, "Summary")
        self.events.wanted.connect(self.wanted)
        self.families.chosen.connect(self._step_through)

    def show_findings(self, findings: Findings | None, recording: Recording | None) -> None:
        """None empties it, so that nothing of the last recording stays beside the next."""
        self.findings, scrolled = findings, self.summary.verticalScrollBar().value()
        self.families.show_families(findings.families if findings else [], recording)
        self.summary.clear()
        self.setEnabled(findings is not None)
        if findings is None:
            self._family, self._extracted = None, no_extracted()
            self.events.table.events.opened.clear()
            self.events.show_queues(no_queues(), Landmarks(None, 0))
            self.events.none.hide()
            return
        self._list_events(findings)
        for title, facts in sections(findings.summary).items():
            heading = QTreeWidgetItem(self.summary, [title])
            bold = heading.font(0)
            bold.setBold(True)
            heading.setFont(0, bold)
            heading.setFirstColumnSpanned(True)
            for fact in facts:
                QTreeWidgetItem(heading, list(fact)).setToolTip(1, plain_tip(fact[1]))
        self.summary.expandAll()
        self.summary.resizeColumnToContents(0)
        self.summary.verticalScrollBar().setValue(scrolled)

    def show_extracted(self, strips: pd.DataFrame) -> None:
        changed, self._extracted = not strips.equals(self._extracted), strips
        if changed and self.findings is not None:
            self._list_events(self.findings)

    def _list_events(self, findings: Findings) -> None:
        queues = findings.queues | {EXTRACTED: extracted_queue(self._extracted)}
        if self._family is not None:
            members = findings.beats.select(findings.beats.family == self._family)
            queues[family_title(self._family)] = queue(members.time_s, members.label)
        self.events.show_queues(queues, findings.summary.marks)

    def _step_through(self, family: Family) -> None:
        if self.findings is not None:
            self._family = family.number
            self._list_events(self.findings)
            self.events.choose(family_title(family.number))
            self.wanted.emit(family.examples[0] / self.findings.beats.fs)
