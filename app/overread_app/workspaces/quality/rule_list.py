"""How many ECGs each rule sends to a reader."""

import pandas as pd
from PySide6.QtCore import Signal
from PySide6.QtWidgets import QHeaderView, QTableView

from overread.study.quality import rule_counts
from overread_app.plots.colours import colours
from overread_app.widgets.controls import column, label
from overread_app.widgets.table import FrameTable
from overread_app.workspaces.quality.linked import Linked, View, share_text

COUNTS_TIP = (
    "Sends: the ECGs that meet the rule. Alone: those of them that no other rule sends to a reader."
)
_TITLES = {"name": "Rule", "sent": "Sends", "alone": "Alone"}


class RuleList(View):
    """The worst bucket's first, by their count. Those that send none come last."""

    picked = Signal(object)
    """The RuleCount of a rule that was clicked."""

    def __init__(self, linked: Linked) -> None:
        super().__init__(linked)
        self.setContentsMargins(0, 0, 0, 0)
        self.list = FrameTable(
            f"{COUNTS_TIP} Click a rule to select its ECGs, and to see its metric and threshold."
        )
        self.list.setSelectionMode(QTableView.SelectionMode.SingleSelection)
        self.list.horizontalHeader().setStretchLastSection(False)
        self.list.horizontalHeader().setSectionsClickable(False)
        self.list.horizontalHeader().setSortIndicatorShown(False)
        self.list.picked.connect(self._pick)
        self.total = label("", "faint", wrap=True)
        self.setLayout(column((self.list, 1), self.total))

    def draw(self) -> None:
        linked, counts = self.linked, rule_counts(self.linked.study)
        rules = [each.rule for each in counts]
        names = [f"{linked.shape(rule.bucket)} {rule.title}" for rule in rules]
        listed = {
            "name": names,
            "sent": [len(each.sent) for each in counts],
            "alone": [each.alone for each in counts],
            "rank": [linked.settings.buckets.index(rule.bucket) for rule in rules],
        }
        inks = {
            name: linked.ink(each.rule.bucket) if len(each.sent) else colours().faint
            for name, each in zip(names, counts, strict=True)
        }
        frame = pd.DataFrame(listed)
        frame["rank"] *= frame["sent"] > 0
        frame = frame.sort_values(["rank", "sent"], ascending=False, kind="stable")
        self.list.show_frame(frame, _TITLES, inks={"name": inks.get})
        header = self.list.horizontalHeader()
        header.setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
        header.setSectionResizeMode(0, QHeaderView.ResizeMode.Stretch)
        sent = int((linked.bucket_numbers() > 0).sum())
        self.total.setText(f"Together: {share_text(sent, linked)}. Click a rule.")

    def mark(self) -> None:
        if self.linked.source is not self:
            self.list.select_keys([])

    def _pick(self, keys: list[int]) -> None:
        if keys:
            self.picked.emit(rule_counts(self.linked.study)[keys[0]])
