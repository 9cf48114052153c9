"""The buckets, and the rules that fill them, with counts that follow each key."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd
from PySide6.QtWidgets import QHeaderView, QTableView

from overread.ecg.errors import OverreadError, SettingsError
from overread.quality.buckets import fixed_rules, listed_rules
from overread.quality.rule_counts import RuleCount, count_rules
from overread.quality.rule_edits import with_bucket_added, with_bucket_removed, with_bucket_renamed
from overread.quality.rules import PRESETS, Rule
from overread.quality.settings import QualitySettings
from overread.study.ecgs import automatic_table
from overread.study.protocol import defaults_of, read_rules, write_rules
from overread_app.widgets import dialogs
from overread_app.widgets.amending import change_section
from overread_app.widgets.controls import button, choice, column, label, panel, row, split
from overread_app.widgets.saving import save_as
from overread_app.widgets.settings_form import SettingsForm
from overread_app.widgets.table import FrameTable
from overread_app.workspaces.quality.budget import BUDGET_SETTINGS
from overread_app.workspaces.quality.linked import Linked, View
from overread_app.workspaces.quality.rule_form import NEW_CONDITION, RuleForm
from overread_app.workspaces.quality.rule_list import COUNTS_TIP

_RULE_TITLES = {
    "name": "Rule",
    "bucket": "Bucket",
    "sent": "Sends",
    "alone": "Alone",
    "placed": "Placed",
    "when": "When",
}
_BUCKET_TITLES = {"name": "Bucket", "ecgs": "ECGs", "share": "%", "duty": "Needs"}
_PRESETS = "Presets"
_PRESET_TITLES = {
    "Default: risk and failed recordings": "default",
    "The paper's metrics of noise": "paper",
    "The paper's noisiest 5 %": "noisiest",
}
_KINDS = "Rules or a protocol (*.toml)"


class Rules(View):
    lists_selection = False

    def __init__(self, linked: Linked) -> None:
        super().__init__(linked)
        self.list = FrameTable(
            f"{COUNTS_TIP} An ECG goes to the worst bucket of the rules that it meets, and is "
            "placed by the first of those. Click a rule to edit it and to select its ECGs."
        )
        self.buckets = FrameTable("From best to worst.")
        for table in (self.list, self.buckets):
            table.setSelectionMode(QTableView.SelectionMode.SingleSelection)
            table.horizontalHeader().setSectionsClickable(False)
        self.buckets.horizontalHeader().setSectionResizeMode(
            QHeaderView.ResizeMode.ResizeToContents
        )
        self.list.setWordWrap(True)
        self.list.verticalHeader().setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
        self.list.picked.connect(self._pick)
        self.form = RuleForm(linked)
        self.form.typed.connect(self._preview)
        self.form.changed.connect(lambda: self._save(self._drafted))
        self.annotations = SettingsForm(QualitySettings(), leave_out=("buckets", *BUDGET_SETTINGS))
        self.annotations.changed.connect(lambda settings: self._save(lambda: settings))
        self.problem = label("", "error", wrap=True)
        self._number = 0
        """The rule in the form."""
        self._shown: QualitySettings | None = None
        self._counts: list[RuleCount] = []
        self.presets = choice(
            (_PRESETS, *_PRESET_TITLES), "Replace the buckets and rules with a set.", self._preset
        )
        rule_buttons = row(
            button("Add rule", "Add a rule at the end.", self._add_rule),
            button("Remove rule", "Remove the selected rule.", self._remove_rule),
            None,
            self.presets,
            button("Import…", "Take the buckets and rules of another study's file.", self._import),
            button("Export…", "Save the buckets and rules for another study.", self._export),
        )
        bucket_buttons = row(
            button("Add…", "Add a bucket after the selected one.", self._add_bucket),
            button("Rename…", "Rename the selected bucket.", self._rename_bucket),
            button(
                "Remove", "Remove it. Its rules go to the next worse bucket.", self._remove_bucket
            ),
        )
        tables = split(
            (panel(column(self.list, rule_buttons)), 7),
            (panel(column(self.buckets, bucket_buttons, self.annotations)), 3),
        )
        self.setLayout(column((tables, 3), (self.form, 1), self.problem))

    def catch_up(self) -> None:
        if self._shown not in (None, self.linked.proposed):
            self.redraw()
        super().catch_up()

    def draw(self) -> None:
        settings = self.linked.proposed
        if settings == self._shown and self.form.typing:
            self._preview()  # An analysis has committed, which must not cost the user their typing.
            return
        self._shown = settings
        self._number = min(self._number, len(listed_rules(settings)) - 1)
        self.annotations.show_settings(settings)
        self._count(settings)
        self._show_form()

    def _show_form(self) -> None:
        settings = self.linked.proposed
        self.form.setEnabled(self._number < len(settings.rules))
        self.form.show_rule(listed_rules(settings)[self._number])
        self.list.select_keys([self._number])

    def _count(self, settings: QualitySettings) -> None:
        self._counts = count_rules(automatic_table(self.linked.study), settings)
        rules, names = listed_rules(settings), list(settings.buckets)
        when = [
            " and ".join(each.in_words for each in rule.conditions)
            + ("" if settings.is_in_force(rule) else " (the budget takes its place)")
            for rule in settings.rules
        ]
        when += [f"{rule.conditions[0].in_words} (fixed)" for rule in fixed_rules(settings)]
        if settings.has_budget:
            when.append("Riskiest first, as set under Budget")
        listed = {
            "name": [rule.title for rule in rules],
            "bucket": [rule.bucket for rule in rules],
            "sent": [len(each.sent) for each in self._counts],
            "alone": [each.alone for each in self._counts],
            "placed": [each.placed for each in self._counts],
            "when": when,
        }
        self.list.show_frame(pd.DataFrame(listed), _RULE_TITLES, inks={"bucket": self.linked.ink})
        numbers = [names.index(rule.bucket) for rule in rules]
        ecgs = np.bincount(numbers, [each.placed for each in self._counts], len(names)).astype(int)
        ecgs[0] = self.linked.recorded.sum() - ecgs.sum()
        counts = {"name": names, "ecgs": ecgs, "share": 100 * ecgs / max(ecgs.sum(), 1)}
        frame = pd.DataFrame(counts | {"duty": list(map(settings.duty, names))})
        self.buckets.show_frame(frame, _BUCKET_TITLES, {"share": 1}, {"name": self.linked.ink})
        if not self.buckets.selected_keys():
            self.buckets.select_keys([0])

    def _pick(self, keys: list[int]) -> None:
        if keys and self._counts:
            self._number = keys[0]
            self.problem.clear()
            self._show_form()
            rows = self.linked.worst_first(self._counts[self._number].sent)
            rule = listed_rules(self.linked.proposed)[self._number]
            self.linked.choose(rows, f"Rule: {rule.title}", self)

    def _drafted(self) -> QualitySettings:
        settings, at = self.linked.proposed, self._number
        if at >= len(settings.rules):
            return settings
        return replace(
            settings, rules=(*settings.rules[:at], self.form.rule(), *settings.rules[at + 1 :])
        )

    def _preview(self) -> None:
        try:
            self._count(self._drafted())
            self.problem.clear()
        except SettingsError as error:
            self.problem.setText(str(error))

    def _save(self, changed: Callable[[], QualitySettings]) -> None:
        self._shown = None
        try:
            settings = changed()
        except OverreadError as error:
            self.problem.setText(f"Not changed: {error}")
            self.draw()
            return
        self.problem.clear()
        if settings != self.linked.proposed:
            change_section(self.linked.session, "quality", settings)
        self.draw()

    def _preset(self, title: str) -> None:
        self.presets.setCurrentText(_PRESETS)
        if title != _PRESETS:
            rules, buckets = PRESETS[_PRESET_TITLES[title]], QualitySettings().buckets
            self._save(lambda: replace(self.linked.proposed, buckets=buckets, rules=rules))

    def _add_rule(self) -> None:
        settings = self.linked.proposed
        rule, self._number = (
            Rule("", settings.buckets[1], (str(NEW_CONDITION),)),
            len(settings.rules),
        )
        self._save(lambda: replace(settings, rules=(*settings.rules, rule)))

    def _remove_rule(self) -> None:
        settings = self.linked.proposed
        rules = tuple(rule for at, rule in enumerate(settings.rules) if at != self._number)
        self._save(lambda: replace(settings, rules=rules))

    @property
    def _bucket(self) -> str:
        return self.linked.proposed.buckets[int((self.buckets.selected_keys() or [0])[0])]

    def _add_bucket(self) -> None:
        if name := dialogs.ask_text(self, "Add a bucket", "Its name:"):
            self._save(lambda: with_bucket_added(self.linked.proposed, name, self._bucket))

    def _rename_bucket(self) -> None:
        if name := dialogs.ask_text(self, "Rename the bucket", "Its new name:", self._bucket):
            self._save(lambda: with_bucket_renamed(self.linked.proposed, self._bucket, name))

    def _remove_bucket(self) -> None:
        self._save(lambda: with_bucket_removed(self.linked.proposed, self._bucket))

    def _import(self) -> None:
        if path := dialogs.file_to_open(self, "Import rules", _KINDS):
            self._save(lambda: read_rules(path, defaults_of(self.linked.study.project)))

    def _export(self) -> None:
        session, rules = self.linked.session, self.linked.proposed
        save_as(self, session, "quality-rules.toml", _KINDS, lambda to, _: write_rules(rules, to))
