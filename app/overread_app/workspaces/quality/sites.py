"""The site report."""

from pathlib import Path

import numpy as np
import pandas as pd
from PySide6.QtWidgets import QPlainTextEdit, QTableView

from overread.ecg.progress import Progress
from overread.quality.groups import BLANK
from overread.quality.sites import ASPECTS, SITE_TITLES, WORSE, conclusions
from overread.study.quality import manifest_columns, site_report
from overread_app.plots.colours import colours
from overread_app.reports.sites import write_site_report
from overread_app.widgets.controls import button, column, label, row, split, tipped
from overread_app.widgets.saving import save_as
from overread_app.widgets.table import FrameTable
from overread_app.workspaces.quality.linked import Linked, View
from overread_app.workspaces.quality.pickers import Picker

_KINDS = "PDF (*.pdf);;CSV (*.csv);;Excel (*.xlsx)"


class Sites(View):
    def __init__(self, linked: Linked) -> None:
        super().__init__(linked)
        self.by = Picker(
            "Compare sites, devices or the values of any manifest column.", self.redraw
        )
        self.findings = tipped(
            QPlainTextEdit(readOnly=True), "Who is worse than the rest, and why."
        )
        self.list = FrameTable("Medians, and shares of ECGs. Click a row to select its ECGs.")
        self.list.setSelectionMode(QTableView.SelectionMode.SingleSelection)
        self.list.picked.connect(self._pick)
        self.export = button("Export…", "Save this report as a PDF or a table.", self._export)
        self._report = pd.DataFrame(columns=list(SITE_TITLES))
        controls = row(label("Compare by"), self.by, None, self.export)
        self.setLayout(
            column(controls, (split((self.findings, 1), (self.list, 2), vertical=True), 1))
        )

    def draw(self) -> None:
        study = self.linked.study
        self.by.offer(manifest_columns(study), "site", "device")
        self.export.setEnabled(False)
        self.list.setEnabled(False)
        if not (by := self.by.key):
            self.findings.setPlainText(
                "No ECG has a site. Give each recording one in the Study tab."
            )
            return
        self.findings.setPlainText("Comparing…")
        self.linked.session.jobs.start(lambda _: site_report(study, by), self._show, key="sites")

    def _show(self, report: pd.DataFrame) -> None:
        self._report, kind = report, self.by.currentText()
        titles = {
            name: title.replace(" (", "\n(") for name, title in SITE_TITLES.items() if name != "why"
        }
        decimals = {each.name: 1 for each in ASPECTS}
        inks = {"verdict": lambda verdict: colours().bad if verdict == WORSE else None}
        self.list.show_frame(report, titles | {"site": kind}, decimals, inks)
        self.list.resizeColumnsToContents()
        self.findings.setPlainText("\n".join(conclusions(report, kind)))
        self.export.setEnabled(True)
        self.list.setEnabled(True)

    def mark(self) -> None:
        if self.linked.source is not self:
            self.list.select_keys([])

    def _pick(self, keys: list[int]) -> None:
        if keys:
            name, linked = self._report.at[keys[0], "site"], self.linked
            rows = np.flatnonzero(linked.table[self.by.key].replace("", BLANK) == name)
            linked.choose(linked.worst_first(rows), f"{self.by.currentText()}: {name}", self)

    def _export(self) -> None:
        session, study = self.linked.session, self.linked.study
        report, kind = self._report, self.by.currentText()

        def write(path: Path, _: Progress) -> None:
            write_site_report(study, report, kind, path)

        save_as(self, session, "sites.pdf", _KINDS, write)
