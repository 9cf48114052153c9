"""One rule: its name, its bucket and its conditions."""

import math
from collections.abc import Sequence
from functools import partial

import numpy as np
from PySide6.QtCore import Signal
from PySide6.QtWidgets import QScrollArea, QToolButton, QWidget

from overread.ecg.arrays import Floats
from overread.ecg.errors import SettingsError
from overread.quality.buckets import limit_of
from overread.quality.conditions import (
    ABSENT,
    ABSOLUTE,
    PERCENTILE,
    REFERENCE_SD,
    SIGNS,
    Condition,
    Reading,
    parse_condition,
)
from overread.quality.rules import Rule
from overread.quality.values import percentile, values_of
from overread.study.ecgs import automatic_table
from overread_app.widgets.controls import button, column, label, panel, row, tipped
from overread_app.widgets.field import Field
from overread_app.workspaces.quality.linked import Linked, value_text
from overread_app.workspaces.quality.pickers import MetricPicker, Picker, typed_number

NEW_CONDITION = Condition(Reading("hf_noise_uv"), ">", 95, PERCENTILE)


class ConditionRow(QWidget):
    typed = Signal()
    changed = Signal()

    def __init__(self, linked: Linked) -> None:
        super().__init__()
        self._linked, self.shown = linked, NEW_CONDITION
        self.picker = MetricPicker(linked, NEW_CONDITION.reading.name)
        self.picker.changed.connect(self._metric_changed)
        self.sign = Picker("How the metric must compare.", self.changed.emit, 6)
        self.sign.offer({sign: sign for sign in SIGNS})
        self.number = tipped(Field().narrowed(7), "The threshold. Enter saves it.")
        self.number.textEdited.connect(self.typed)
        self.number.editingFinished.connect(self.changed)
        self.basis = Picker(
            "A value, a percentile of this study, or SDs from the reference mean.", self._rebase, 11
        )
        self.limit = tipped(label("", "faint"), "The threshold, in the metric's unit.")
        self.limit.setMinimumWidth(76)
        self.remove = tipped(QToolButton(), "Remove this condition.")
        self.remove.setText("✕")
        threshold = (self.sign, self.number, self.basis, self.limit, None, self.remove)
        self.setLayout(row(self.picker, *threshold))

    def _values(self, reading: Reading) -> Floats:
        return values_of(automatic_table(self._linked.study), reading)

    def show_condition(self, condition: Condition) -> None:
        self.shown, reading, compared = condition, condition.reading, condition.sign != ABSENT
        self.picker.show_reading(reading)
        self.sign.show_key(condition.sign)
        self.number.setText(f"{condition.number:.10g}")
        bases = {ABSOLUTE: reading.metric.unit or "value", PERCENTILE: "percentile"}
        self.basis.offer(bases | ({REFERENCE_SD: "reference SDs"} if reading.reference else {}))
        self.basis.show_key(condition.basis)
        for widget in (self.number, self.basis):
            widget.setEnabled(compared)
        self.show_limit(condition)

    def show_limit(self, condition: Condition) -> None:
        limit = limit_of(condition, self._values(condition.reading))
        told = condition.basis != ABSOLUTE and condition.sign != ABSENT
        self.limit.setText(f"= {value_text(limit, condition.reading)}" if told else "")

    def condition(self) -> Condition:
        """Raises SettingsError for a threshold that makes no sense."""
        number = typed_number(self.number.text())
        if math.isnan(number):
            raise SettingsError(f"'{self.number.text()}' is not a number")
        return parse_condition(
            str(Condition(self.picker.reading, self.sign.key, number, self.basis.key))
        )

    def _metric_changed(self) -> None:
        """A threshold of one metric means nothing for another, so it becomes a percentile."""
        reading, old = self.picker.reading, self.shown
        lost = old.basis == REFERENCE_SD and reading.reference is None
        if lost or (old.basis == ABSOLUTE and reading.name != old.reading.name):
            self.show_condition(
                Condition(reading, old.sign, 5 if "<" in old.sign else 95, PERCENTILE)
            )
        self.changed.emit()

    def _rebase(self) -> None:
        """The threshold stays where it was, as far as rounding allows."""
        old, basis = self.shown, self.basis.key
        values = self._values(old.reading)
        number = limit_of(old, values)
        if basis == PERCENTILE and np.isfinite(percentile(values, 50)):
            number = 100 * (values <= number).sum() / np.isfinite(values).sum()
        elif basis == REFERENCE_SD and (reference := old.reading.reference):
            number = (number - reference.mean) / reference.sd
        if basis != old.basis and math.isfinite(number):
            self.number.setText(f"{round(number, 2):g}")
        self.changed.emit()


class RuleForm(QWidget):
    typed = Signal()
    """A threshold is being typed."""
    changed = Signal()

    def __init__(self, linked: Linked) -> None:
        super().__init__()
        self._linked = linked
        self.name = tipped(
            Field(placeholderText="Named by its conditions"), "What an ECG shows as its reason."
        )
        self.name.editingFinished.connect(self.changed)
        self.bucket = Picker("Where the rule puts an ECG.", self.changed.emit, 8)
        self.add = button("And…", "Add a condition that must hold too.", self._add)
        self._rows: list[ConditionRow] = []
        self._list = column()
        self._count = 0
        conditions = QScrollArea(widgetResizable=True)
        conditions.setFrameShape(QScrollArea.Shape.NoFrame)
        conditions.setWidget(panel(column(self._list, None)))
        heading = row(label("Rule"), (self.name, 1), label("puts ECGs in"), self.bucket, self.add)
        self.setLayout(column(heading, (conditions, 1)))

    @property
    def rows(self) -> list[ConditionRow]:
        return self._rows[: self._count]

    @property
    def typing(self) -> bool:
        fields = (self.name, *(each.number for each in self.rows))
        return any(field.hasFocus() and field.isModified() for field in fields)

    def show_rule(self, rule: Rule) -> None:
        self.name.setText(rule.name)
        self.bucket.offer({name: name for name in self._linked.proposed.buckets[1:]})
        self.bucket.show_key(rule.bucket)
        self._show_conditions(rule.conditions)

    def _show_conditions(self, conditions: Sequence[Condition]) -> None:
        # Rows are kept and hidden: one may be in the midst of its own signal.
        while len(self._rows) < len(conditions):
            made = ConditionRow(self._linked)
            made.typed.connect(self.typed)
            made.changed.connect(self.changed)
            made.remove.clicked.connect(partial(self._remove, len(self._rows)))
            self._rows.append(made)
            self._list.addWidget(made)
        self._count = len(conditions)
        for each, condition in zip(self._rows, conditions, strict=False):
            each.show_condition(condition)
            each.remove.setEnabled(len(conditions) > 1)
        for place, each in enumerate(self._rows):
            each.setVisible(place < len(conditions))

    def rule(self) -> Rule:
        """Raises SettingsError while a threshold makes no sense."""
        conditions = [each.condition() for each in self.rows]
        for each, condition in zip(self.rows, conditions, strict=True):
            each.show_limit(condition)
        return Rule(self.name.text().strip(), self.bucket.key, tuple(map(str, conditions)))

    def _add(self) -> None:
        self._show_conditions([*(each.shown for each in self.rows), NEW_CONDITION])
        self.changed.emit()

    def _remove(self, place: int) -> None:
        self._show_conditions([each.shown for at, each in enumerate(self.rows) if at != place])
        self.changed.emit()
