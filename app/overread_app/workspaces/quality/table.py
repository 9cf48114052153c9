"""Every ECG with every metric, sorted, filtered and grouped."""

import numpy as np
import pandas as pd
from PySide6.QtWidgets import QTableView

from overread.ecg.arrays import Mask
from overread.ecg.errors import SettingsError
from overread.quality.catalogue import METRICS
from overread.quality.conditions import Reading
from overread.quality.filters import matching
from overread.quality.groups import Groups, grouped
from overread_app.widgets.controls import button, column, label, row, split, tipped
from overread_app.widgets.field import Field
from overread_app.widgets.table import FrameTable
from overread_app.workspaces.quality.ecg_list import EcgList
from overread_app.workspaces.quality.linked import Linked, View, count_text
from overread_app.workspaces.quality.pickers import LeadPicker, Picker, check_box

_FIRST = ("recording_title", "time_h", "bucket", "rule", "status")
_LEADING_METRICS = ("risk", "qtcf_ms", "qt_ms", "hr_bpm")
_LAST = {"replicate": "Replicate", "faults": "Faults", "risk_causes": "Causes of risk"}
_GROUP = "group of rows"
_MOST_TIMES = 200


class Table(View):
    def __init__(self, linked: Linked) -> None:
        super().__init__(linked)
        self.list = EcgList(linked)
        self.summary = FrameTable("Click a group to select its ECGs.")
        self.summary.setSelectionMode(QTableView.SelectionMode.SingleSelection)
        self.summary.picked.connect(self._pick_group)
        self.leads = LeadPicker(linked, self.redraw)
        self.filter_by = Picker(
            "The column to filter. Each keeps its own filter.", self._show_filter
        )
        self.filter = tipped(
            Field(placeholderText="text, > 20, 380..420, > p95", clearButtonEnabled=True),
            "Part of a text, = and a whole text, a comparison, a range or a percentile. "
            "= alone finds absent values.",
        )
        self.filter.textChanged.connect(self._take_filter)
        self.group_by = Picker("Group by this column. A metric makes quartiles.", self._arrange)
        self.only = check_box(
            "Selected only", "Hide the ECGs that are not selected.", self._arrange
        )
        self.note = label("", "faint", wrap=True)
        self.clear = button("Clear filters", "Show every ECG.", self._clear_filters)
        self._filters: dict[str, str] = {}
        self._frame = pd.DataFrame()
        self._titles: dict[str, str] = {}
        self._groups = Groups(np.zeros(0, int), [])
        filtering = (label("Filter"), self.filter_by, (self.filter, 1), self.only)
        controls = row(*filtering, label("Group by"), self.group_by, self.leads)
        tables = split((self.summary, 3), (self.list, 7))
        self.setLayout(column(controls, (tables, 1), row((self.note, 1), self.clear)))

    def draw(self) -> None:
        linked, groupings = self.linked, self.linked.groupings
        self.leads.show_leads(self.leads.leads)
        readings = {
            name: Reading(name, self.leads.leads if METRICS[name].per_lead else ())
            for name in (*_LEADING_METRICS, *METRICS)
        }
        texts = groupings | {name: title for name, title in _LAST.items() if name in linked.table}
        self._titles = {name: groupings[name] for name in _FIRST if name in groupings}
        self._titles |= {name: each.heading for name, each in readings.items()} | texts
        columns = {name: linked.table[name] for name in texts}
        columns |= {name: linked.values(each) for name, each in readings.items()}
        self._frame = pd.DataFrame(columns, copy=False)
        offered = groupings | self._titles
        self._filters = {name: text for name, text in self._filters.items() if name in offered}
        self.filter_by.offer(offered, "recording_title")
        self.group_by.offer({"": "Nothing"} | offered)
        self._arrange()

    def unsaved(self) -> str:
        return "The filters of the table in Quality" if self._filters else ""

    def _kept(self) -> Mask:
        kept, notes = self.linked.recorded.copy(), []
        if self.only.isChecked():
            kept &= self.linked.mask
        for name, typed in self._filters.items():
            try:
                kept &= matching(self._frame[name], typed)
                notes.append(f"{self._titles[name]}: {typed}.")
            except SettingsError as error:
                notes.append(f"{self._titles[name]} is not filtered: {error}")
        shown = f"{kept.sum():,} of {count_text(self.linked.recorded.sum())}."
        self.note.setText(" ".join([shown, *notes]))
        self.clear.setVisible(bool(self._filters))
        return kept

    def _arrange(self) -> None:
        frame, titles, by, kept = self._frame, self._titles, self.group_by.key, self._kept()
        self._groups = Groups(np.zeros(len(frame), int), [])
        if by:
            self._groups = grouped(frame[by], _MOST_TIMES) if by == "time_h" else grouped(frame[by])
            names = np.array(self._groups.names, object)[self._groups.codes]
            frame = frame.assign(**{_GROUP: pd.Series(names, frame.index, object)})
            titles = {_GROUP: "Group"} | titles
            self._summarise(kept)
        self.summary.setVisible(bool(by))
        self.list.frames.kept, self.list.frames.groups = kept, self._groups.codes
        decimals = {name: metric.decimals for name, metric in METRICS.items()} | {"time_h": 2}
        self.list.show_frame(frame, titles, decimals, {"bucket": self.linked.ink})

    def _summarise(self, kept: Mask) -> None:
        codes, names = self._groups.codes[kept], self._groups.names
        sent = self._frame["bucket"].to_numpy(object)[kept] != self.linked.settings.buckets[0]
        ecgs, to_read = (np.bincount(codes, each, len(names)) for each in (None, sent))
        summary = pd.DataFrame({"name": names, "ecgs": ecgs, "sent": 100 * to_read / ecgs.clip(1)})
        titles = {"name": self.group_by.currentText(), "ecgs": "ECGs", "sent": "To a reader (%)"}
        self.summary.show_frame(summary[ecgs > 0], titles)
        self.summary.resizeColumnsToContents()

    def mark(self) -> None:
        if self.linked.source is not self.summary:
            self.summary.select_keys([])
        if self.only.isChecked() and self.linked.source not in (self.list, self.summary):
            self._arrange()
        self.list.viewport().update()

    def _pick_group(self, keys: list[int]) -> None:
        order = self.list.frames.order
        if keys and len(places := np.flatnonzero(self._groups.codes[order] == keys[0])):
            title = f"{self.group_by.currentText()}: {self._groups.names[keys[0]]}"
            self.linked.choose(order[places], title, self.summary)
            self.list.verticalScrollBar().setValue(int(places[0]))

    def _show_filter(self) -> None:
        self.filter.setText(self._filters.get(self.filter_by.key, ""))

    def _take_filter(self, typed: str) -> None:
        filters = {
            k: text
            for k, text in (self._filters | {self.filter_by.key: typed.strip()}).items()
            if text
        }
        if filters != self._filters:
            self._filters = filters
            self._arrange()

    def _clear_filters(self) -> None:
        self._filters = {}
        self.filter.clear()
        self._arrange()
