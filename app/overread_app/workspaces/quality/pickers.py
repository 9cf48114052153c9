"""Controls that choose a metric, its leads, or a column."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np
from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QCheckBox, QWidget

from overread.ecg.arrays import Floats
from overread.quality.catalogue import LEAD_SETS, METRICS, WORST_LEAD
from overread.quality.conditions import Reading, leads_from
from overread.quality.scale import Scale, fitted_scale
from overread.quality.values import leads_in
from overread_app.widgets import dialogs
from overread_app.widgets.controls import ComboBox, plain_tip, row, tipped
from overread_app.workspaces.quality.lines import limits_on
from overread_app.workspaces.quality.linked import Linked

MARGIN_NOTE = "A grey margin holds outliers in their order, not to scale."
_ALL, _OTHER = "all", "other set"
_LOG, _LINEAR, _WHOLE = "log", "linear", "whole"
_AXES = {_LOG: "Log", _LINEAR: "Linear", _WHOLE: "Linear, all"}


def typed_number(text: str) -> float:
    """NaN for anything but a number. A decimal comma will do."""
    try:
        number = float(text.replace(",", ".").replace("−", "-").replace("%", ""))
    except ValueError:
        return float("nan")
    return number if abs(number) < 1e9 else float("nan")


def check_box(text: str, tip: str, clicked: Callable[[], object]) -> QCheckBox:
    made = tipped(QCheckBox(text), tip)
    made.clicked.connect(lambda: clicked())
    return made


class Picker(ComboBox):
    """Titles to choose from, each with a key. `chosen` hears only the user."""

    def __init__(self, tip: str, chosen: Callable[[], object], letters: int = 12) -> None:
        super().__init__()
        self._offered: list[tuple[str, str]] = []
        self.setToolTip(plain_tip(tip))
        self.setMaxVisibleItems(24)
        self.setSizeAdjustPolicy(self.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.setMinimumContentsLength(letters)
        self.activated.connect(lambda: chosen())

    @property
    def key(self) -> str:
        return str(self.currentData() or "")

    def offer(self, titles: Mapping[str, str], *preferred: str) -> None:
        """The choice stays if it can; else it is the first of `preferred` on offer."""
        if list(titles.items()) == self._offered:
            return
        wanted = [self.key, *preferred] if self._offered else preferred
        self._offered = list(titles.items())
        self.clear()
        for key, title in titles.items():
            self.addItem(title, key)
        self.view().setMinimumWidth(self.view().sizeHintForColumn(0) + 40)
        self.show_key(next((key for key in wanted if key in titles), ""))

    def show_key(self, key: str) -> None:
        self.setCurrentIndex(max(self.findData(key), 0))


class LeadPicker(Picker):
    def __init__(self, linked: Linked, chosen: Callable[[], object]) -> None:
        tip = "The mean over these leads, or the largest value of any lead."
        super().__init__(tip, self._picked, 8)
        self._linked, self._chosen = linked, chosen
        self.leads: tuple[str, ...] = ()

    def show_leads(self, leads: tuple[str, ...]) -> None:
        self.leads, key = leads, ", ".join(leads) or _ALL
        titles = {_ALL: "All leads", WORST_LEAD: "Worst lead"}
        titles |= {name: f"{name.capitalize()} leads" for name in LEAD_SETS}
        titles |= {lead: lead for lead in leads_in(self._linked.table)}
        self.offer(titles | {key: titles.get(key, key), _OTHER: "Other set…"})
        self.show_key(key)

    def _picked(self) -> None:
        typed: str | None = self.key
        if typed == _OTHER:
            question = (
                "Leads, parted by commas. Add 'worst' for their largest value, not their mean."
            )
            typed = dialogs.ask_text(self, "Set of leads", question, ", ".join(self.leads))
        leads = self.leads if typed is None else leads_from(typed)
        known = {WORST_LEAD, *LEAD_SETS, *leads_in(self._linked.table), *self.leads}
        if unknown := [lead for lead in leads if lead not in known]:
            dialogs.tell(self, f"No ECG of this study has a lead {unknown[0]}.")
            leads = self.leads
        self.show_leads(leads)
        self._chosen()


class MetricPicker(QWidget):
    changed = Signal()

    def __init__(self, linked: Linked, name: str) -> None:
        super().__init__()
        self.metrics = Picker("", self._metric_picked, 17)
        self.metrics.offer({key: each.title for key, each in METRICS.items()}, name)
        for place, each in enumerate(METRICS.values()):
            self.metrics.setItemData(place, plain_tip(each.help), Qt.ItemDataRole.ToolTipRole)
        self.leads = LeadPicker(linked, self.changed.emit)
        self._row = row(self.metrics, self.leads)
        self.setLayout(self._row)
        self.show_reading(Reading(name))

    @property
    def reading(self) -> Reading:
        return Reading(self.metrics.key, self.leads.leads)

    def show_reading(self, reading: Reading) -> None:
        metric = reading.metric
        self.metrics.show_key(reading.name)
        self.metrics.setToolTip(plain_tip(f"{metric.heading}. {metric.help}"))
        self.leads.show_leads(reading.leads)
        self.leads.setEnabled(metric.per_lead)

    def offer_leads(self) -> None:
        """Those of the table as it is now."""
        self.leads.show_leads(self.leads.leads)

    def _metric_picked(self) -> None:
        metric = METRICS[self.metrics.key]
        has_usual = set(metric.usual_leads) <= set(
            map(self.leads.itemData, range(self.leads.count()))
        )
        self.show_reading(Reading(metric.name, metric.usual_leads if has_usual else ()))
        self.changed.emit()


class AxisPicker(MetricPicker):
    """A metric, and the axis that it is drawn on."""

    rescaled = Signal()

    def __init__(self, linked: Linked, name: str) -> None:
        super().__init__(linked, name)
        self._linked, self._scaled_for = linked, ""
        self.axis = Picker(
            "Log and Linear fit the axis to the bulk of the ECGs, and gather outliers at its ends. "
            "'Linear, all' draws every value to scale.",
            self.rescaled.emit,
            7,
        )
        self.axis.offer(_AXES)
        self._row.addWidget(self.axis)
        self.changed.connect(linked.changed)

    def turn_to(self, reading: Reading) -> None:
        self.show_reading(reading)
        self.changed.emit()

    def scale(self, values: Floats, needed: Sequence[float] | Floats = ()) -> Scale:
        """With the rules' thresholds in view, if near. A new metric takes its usual axis."""
        reading = self.reading
        if reading.name != self._scaled_for:
            self._scaled_for = reading.name
            self.axis.show_key(_LOG if reading.metric.skewed else _LINEAR)
        limits = [limit for *_, limit in limits_on(self._linked, reading)]
        needed = values[np.isfinite(values)] if self.axis.key == _WHOLE else needed
        return fitted_scale(values, log=self.axis.key == _LOG, landmarks=limits, needed=needed)

    @property
    def heading(self) -> str:
        return self.reading.heading + ", log scale" * (self.axis.key == _LOG)
