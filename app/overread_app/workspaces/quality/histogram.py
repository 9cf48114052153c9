"""The histogram of a metric, whose tails become review queues."""

import math

import numpy as np
import pyqtgraph as pg
from PySide6.QtWidgets import QLineEdit

from overread.ecg.arrays import Floats, Ints
from overread.quality.catalogue import BOTH, HIGH, LOW, REFERENCE_SOURCE
from overread.quality.rule_counts import RuleCount
from overread.quality.tails import Tails, usual_tails
from overread.quality.values import percentile
from overread_app.plots.base import translucent
from overread_app.plots.colours import colours
from overread_app.widgets.controls import column, label, panel, row, split, tipped
from overread_app.workspaces.quality.lines import RuleLines
from overread_app.workspaces.quality.linked import Linked, Listing, View, count_text, value_text
from overread_app.workspaces.quality.pickers import AxisPicker, Picker, check_box, typed_number
from overread_app.workspaces.quality.rule_list import RuleList
from overread_app.workspaces.quality.stacked_bars import LOG_FLOOR, BucketKey
from overread_app.workspaces.quality.tail_plot import Part, Range, TailPlot, part_text

REFERENCE_SDS = 2
_SIDES = {HIGH: "above", LOW: "below", BOTH: "both tails"}
_ROOM_A_LABEL = 0.085
"""Over the tallest bar, as a share of its height."""
_ADVICE = (
    "Drag the handle to select a tail, drag across a range, or click a bar. Left and Right move "
    "the handle by a bar, or with Shift by one ECG; Up and Down choose between two handles; "
    "Space selects. The wheel zooms."
)


class Histogram(View):
    def __init__(self, linked: Linked) -> None:
        super().__init__(linked)
        self.picker = AxisPicker(linked, "hf_noise_uv")
        self.picker.changed.connect(self._metric_changed)
        self.picker.rescaled.connect(self.redraw)
        self.log_counts = check_box("Log counts", "Makes thin tails taller.", self.redraw)
        self.side = Picker("Which tail to select.", self._side_changed, 7)
        self.side.offer(_SIDES)
        self.percentile = tipped(
            QLineEdit(placeholderText="95"),
            "Type a percentile of this study, from 0 to 100. Enter reviews the ECGs beyond it.",
        )
        self.percentile.setMaximumWidth(48)
        self.percentile.textEdited.connect(self._select_percentile)
        self.plot = tipped(TailPlot(linked), _ADVICE)
        self.plot.picked.connect(self._pick)
        self._reference = pg.LinearRegionItem(
            movable=False, brush=translucent(colours().faint, 24), pen=pg.mkPen(None)
        )
        self._reference.setZValue(-10)
        self.plot.addItem(self._reference, ignoreBounds=True)
        self.thresholds = RuleLines(linked, self.plot)
        self.rules = RuleList(linked)
        self.rules.picked.connect(self._pick_rule)
        self.note = label("", "faint", wrap=True)
        self._values: Floats = np.zeros(0)
        self._usual = Tails()
        self._part: Part | None = None
        """What is selected here, as long as it is the selection."""
        self._key = BucketKey(linked)
        typing = (label("Select"), self.side, label("percentile"), self.percentile)
        controls = row(self.picker, self.log_counts, (self._key, 1), *typing)
        parts = split((panel(column((self.plot, 1), self.note)), 7), (self.rules, 3))
        self.setLayout(column(controls, (parts, 1)))

    def _metric_changed(self) -> None:
        self.side.show_key(self.picker.reading.metric.worse)
        self.percentile.clear()
        self._part = None
        self.redraw()

    def _side_changed(self) -> None:
        self.redraw()
        self.linked.changed()
        if self.percentile.text():
            self._select_percentile()
        elif self._part is not None:
            self._select(self._usual)

    def draw(self) -> None:
        self.picker.offer_leads()
        reading, log_counts = self.picker.reading, self.log_counts.isChecked()
        self._values = self.linked.values(reading)
        self._usual = usual_tails(self._values, self.side.key)
        scale = self.picker.scale(self._values)
        self.plot.show_values(self._values, reading, scale, log_counts)
        self.plot.set_titles(self.picker.heading, "ECGs, log scale" if log_counts else "ECGs")
        rows = 2 if self.side.key == BOTH else 1
        beyond = self.thresholds.show(reading, scale, first_row=rows)
        rows += len(self.thresholds.lines)
        rows += self._show_reference(rows)
        floor, top = LOG_FLOOR if log_counts else 0, self.plot.bars.top
        self.plot.setYRange(floor, top + (top - floor) * _ROOM_A_LABEL * (rows + 0.5), padding=0)
        self._show_note(beyond)
        self._key.update()

    def _show_reference(self, row: int) -> bool:
        """Gives whether its mean is on the axis."""
        reference, scale = self.picker.reading.reference, self.plot.axis_scale
        self._reference.setVisible(reference is not None)
        self.plot.reference.hide()
        if reference is None:
            return False
        ends = reference.mean + reference.sd * REFERENCE_SDS * np.array([-1, 1])
        self._reference.setRegion(scale.places(ends.clip(scale.low, scale.high)))
        if on_axis := scale.low <= reference.mean <= scale.high:
            self.plot.reference.show_at(float(scale.places(reference.mean)), "reference mean", row)
        return on_axis

    def _show_note(self, beyond: str) -> None:
        reading, values = self.picker.reading, self._values
        present = int(np.isfinite(values).sum())
        if not present:
            self.note.setText(f"No ECG has a value of {reading.title}. Choose another metric.")
            return
        told = f"{count_text(present)}, median {value_text(percentile(values, 50), reading)}"
        if len(over := self.plot.axis_scale.over):
            told += f", highest {value_text(over[-1], reading)}"
        if absent := int(self.linked.recorded.sum()) - present:
            told += f"; {absent:,} without a value"
        parts, source = [f"{told}."], ""
        if reference := reading.reference:
            parts.append(f"Grey: the reference mean ± {REFERENCE_SDS} SD.")
            source = (
                f"The reference is a mean of {reference.mean:g} with an SD of {reference.sd:g} "
                f"({REFERENCE_SOURCE}). {reference.caveat}"
            )
        elif reading.metric.reference:
            leads = ", ".join(reading.metric.usual_leads) or "all leads"
            parts.append(f"The reference range is for {leads} only.")
        if not beyond and not self.thresholds.lines:
            beyond = "No rule has a threshold here."
        self.note.setText(" ".join([*parts, beyond]).strip())
        tipped(self.note, source)

    def worst(self) -> Listing:
        reading, rows = self.picker.reading, self._rows_of(self._usual)
        return Listing(rows, f"{reading.title} {part_text(self._usual, reading)}", reading)

    def mark(self) -> None:
        self.rules.catch_up()
        if self.plot.is_dragged:
            return
        if self.linked.source is not self:
            self._part = None
            self.percentile.clear()
        self.plot.bars.show_chosen(self.linked.rows)
        part = self._usual if self._part is None else self._part
        self.plot.show_part(part, selected=self._part is not None)

    def _rows_of(self, part: Part) -> Ints:
        """The farthest out first."""
        rows = np.flatnonzero(part.hold(self._values))
        if isinstance(part, Range):
            return self.linked.worst_first(rows, self.picker.reading)
        values = self._values[rows]
        outwards = np.maximum(values - part.above, part.below - values)
        return rows[np.argsort(-outwards, kind="stable")]

    def _select(self, part: Part, title: str = "") -> None:
        reading, self._part = self.picker.reading, part
        title = title or f"{reading.title} {part_text(part, reading)}"
        self.linked.choose(self._rows_of(part), title, self, reading)
        self.mark()

    def _pick(self, part: Part) -> None:
        self.percentile.clear()
        self._select(part)

    def _pick_rule(self, count: RuleCount) -> None:
        """The histogram turns to the rule's first metric."""
        first = count.rule.conditions[0]
        rows = self.linked.worst_first(count.sent, first.reading)
        self.linked.choose(rows, f"Rule: {count.rule.title}", self.rules, first.reading)
        self.picker.turn_to(first.reading)

    def _select_percentile(self) -> None:
        percent, side = typed_number(self.percentile.text()), self.side.key
        reading, values = self.picker.reading, self._values
        if not self.percentile.text():
            self.linked.clear()
        elif not 0 <= percent <= 100:
            self._part = None
            self.linked.choose(np.zeros(0, int), "Type a percentile from 0 to 100", self)
        elif side == BOTH:
            ends = sorted((percent, 100 - percent))
            title = f"{reading.title} outside percentiles {ends[0]:g} to {ends[1]:g}"
            self._select(Tails(*(percentile(values, end) for end in ends)), title)
        else:
            limit = percentile(values, percent)
            told = f"{_SIDES[side]} percentile {percent:g} ({value_text(limit, reading)})"
            tail = Tails(-math.inf, limit) if side == HIGH else Tails(limit, math.inf)
            self._select(tail, f"{reading.title} {told}")
