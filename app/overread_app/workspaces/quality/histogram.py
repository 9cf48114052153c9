"""The histogram of a metric, whose tails become review queues."""

from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtWidgets import QLineEdit

from overread.ecg.arrays import Floats, Ints, Mask
from overread.quality.catalogue import BOTH, HIGH, LOW, REFERENCE_SOURCE
from overread.quality.values import percentile
from overread_app.plots.base import translucent
from overread_app.plots.colours import colours
from overread_app.plots.picking import PickingPlot, padded_range, scaled, unscaled
from overread_app.widgets.controls import column, label, row, tipped
from overread_app.workspaces.quality.linked import Linked, View, count_text, value_text
from overread_app.workspaces.quality.pickers import MetricPicker, Picker, check_box, typed_number

REFERENCE_SDS = 2
_SIDES = {HIGH: "above", LOW: "below", BOTH: "both tails"}
_LOG_FLOOR = np.log10(0.5)
"""Where bars start on a log axis, so that one ECG shows."""


def bin_edges(places: Floats) -> Floats:
    """Whole numbers, such as counts of leads, get bins that are centred on them."""
    present = places[np.isfinite(places)]
    count = int(np.clip(3 * np.sqrt(len(present)), 20, 120))
    if len(present) and (present % 1 == 0).all():
        width = max(np.ceil(np.ptp(present) / count), 1)
        return np.arange(present.min() - 0.5, present.max() + width, width)
    return np.linspace(*padded_range(present, 1e-6), count + 1)


class Histogram(View):
    def __init__(self, linked: Linked) -> None:
        super().__init__(linked)
        self.picker = MetricPicker(linked, "hf_noise_uv")
        self.picker.changed.connect(self._metric_changed)
        self.log = check_box("Log scale", "A logarithmic axis for the metric.", self._refit)
        self.log_counts = check_box("Log counts", "Makes thin tails visible.", self._refit)
        self.side = Picker("Which side of the percentile to select.", self._select_percentile, 8)
        self.side.offer(_SIDES)
        self.percentile = tipped(
            QLineEdit(placeholderText="95"),
            "Type a percentile of this study, from 0 to 100. Enter reviews the ECGs beyond it.",
        )
        self.percentile.setMaximumWidth(56)
        self.percentile.textEdited.connect(self._select_percentile)
        self.plot = tipped(
            PickingPlot(), "Drag across a tail or a range, or click a bar. The wheel zooms."
        )
        self.plot.setMouseEnabled(x=True, y=False)
        self.plot.swept.connect(self._sweep)
        self.plot.clicked.connect(self._click)
        self._add_items()
        self.note = label("", "faint", wrap=True)
        self._values: Floats = np.zeros(0)
        self._places: Floats = np.zeros(0)
        self._edges: Floats = np.zeros(0)
        self._fitted: object = None
        self._range: tuple[float, float] | None = None
        controls = (self.picker, self.log, self.log_counts, None)
        typing = (label("Select"), self.side, label("percentile"), self.percentile)
        self.setLayout(column(row(*controls, *typing), (self.plot, 1), self.note))

    def _add_items(self) -> None:
        ink = colours()
        dashed = pg.mkPen(ink.good, style=Qt.PenStyle.DashLine)
        self.reference = pg.LinearRegionItem(
            movable=False, brush=translucent(ink.good, 26), pen=dashed
        )
        self.mean = pg.InfiniteLine(
            pen=dashed, label="reference mean", labelOpts={"position": 0.96, "color": ink.good}
        )
        self.bars, self.chosen_bars = (
            pg.BarGraphItem(x0=[], x1=[], y0=[], y1=[], brush=brush, pen=pg.mkPen(ink.surface))
            for brush in (translucent(ink.faint, 150), ink.accent)
        )
        fill = translucent(ink.accent, 35)
        self.region = pg.LinearRegionItem(brush=fill, hoverBrush=fill, pen=pg.mkPen(ink.accent))
        # Its edges can be dragged, but a drag inside it starts a new range.
        self.region.movable = False
        for line in self.region.lines:
            line.setCursor(Qt.CursorShape.SplitHCursor)
            line.sigPositionChangeFinished.connect(self._select_region)
        for item in (self.reference, self.bars, self.chosen_bars, self.mean, self.region):
            self.plot.addItem(item, ignoreBounds=True)

    def _metric_changed(self) -> None:
        self.side.show_key(self.picker.reading.metric.worse)
        self.percentile.clear()
        self._range = None
        self.redraw()

    def _refit(self) -> None:
        self._fitted = None
        self.redraw()

    def draw(self) -> None:
        self.picker.offer_leads()
        reading, log = self.picker.reading, self.log.isChecked()
        self._values = self.linked.values(reading)
        self._places = scaled(self._values, log)
        self._edges = bin_edges(self._places)
        top = self._show_bars(self.bars, self._places)
        self.plot.set_titles(reading.heading, "ECGs")
        self.plot.getAxis("bottom").set_log(log)
        self.plot.getAxis("left").set_log(self.log_counts.isChecked())
        floor = _LOG_FLOOR if self.log_counts.isChecked() else 0
        self.plot.setYRange(floor, top + 0.1 * (top - floor), padding=0)
        shown = np.append(self._edges, self._show_reference())
        if (fit := (reading, len(self._values))) != self._fitted:
            self._fitted = fit
            self.plot.setXRange(*padded_range(shown), padding=0)
        self.note.setText(self._note())

    def _show_bars(self, bars: Any, places: Floats) -> float:
        """Gives the height of the tallest."""
        counts = np.histogram(places[np.isfinite(places)], self._edges)[0]
        log, filled = self.log_counts.isChecked(), np.flatnonzero(counts)
        tops = scaled(counts[filled], log)
        floor = np.full(len(filled), _LOG_FLOOR if log else 0)
        bars.setOpts(x0=self._edges[filled], x1=self._edges[filled + 1], y0=floor, y1=tops)
        return float(tops.max(initial=1))

    def _show_reference(self) -> Floats:
        """Gives the places that should be in view."""
        reference, log = self.picker.reading.reference, self.log.isChecked()
        for item in (self.reference, self.mean):
            item.setVisible(reference is not None)
        if reference is None:
            return np.zeros(0)
        low, mean, high = reference.mean + reference.sd * REFERENCE_SDS * np.array([-1, 0, 1])
        places: Floats = scaled(np.array([max(low, 0), mean, high]), log)
        self.reference.setRegion(np.nan_to_num(places[::2], nan=-30))
        self.mean.setValue(places[1])
        return places

    def _note(self) -> str:
        reading, present = self.picker.reading, int(np.isfinite(self._values).sum())
        parts = [
            f"{count_text(present)}, median {value_text(percentile(self._values, 50), reading)}."
        ]
        if absent := int(self.linked.recorded.sum()) - present:
            parts.append(f"Without a value: {absent:,}.")
        if hidden := present - int(np.isfinite(self._places).sum()):
            parts.append(f"At zero or less, and so off the log scale: {hidden:,}.")
        if reference := reading.reference:
            parts.append(
                f"Shaded: reference mean {reference.mean:g} ± {REFERENCE_SDS} SD of "
                f"{reference.sd:g} ({REFERENCE_SOURCE}). {reference.caveat}"
            )
        elif reading.metric.reference:
            leads = ", ".join(reading.metric.usual_leads) or "all leads"
            parts.append(f"The reference range is for {leads} only.")
        return " ".join(parts)

    def mark(self) -> None:
        self._show_bars(self.chosen_bars, self._places[self.linked.rows])
        if self.linked.source is not self:
            self._range = None
            self.percentile.clear()
        self.region.setVisible(self._range is not None)
        if self._range is not None:
            places = np.nan_to_num(scaled(np.array(self._range), self.log.isChecked()), nan=-30)
            self.region.setRegion(places.clip(*padded_range(self._edges, 0.02)))

    def _sweep(self, area: QRectF, ended: bool) -> None:
        self.region.setRegion((area.left(), area.right()))
        self.region.show()
        if ended:
            self._select_region()

    def _click(self, at: QPointF, double: bool) -> None:
        after = int(np.searchsorted(self._edges, at.x()))
        if double:
            self.linked.review()
        elif 0 < after < len(self._edges):
            self.region.setRegion(self._edges[after - 1 : after + 1])
            self._select_region()

    def _select_region(self) -> None:
        """A range that passes the last bar is a tail, and takes in what the axis cannot show."""
        low, high = self.region.getRegion()
        log = self.log.isChecked()
        self.percentile.clear()
        self._select(
            unscaled(low, log) if low > self._edges[0] else -np.inf,
            unscaled(high, log) if high < self._edges[-1] else np.inf,
        )

    def _select(self, low: float, high: float) -> None:
        reading, values = self.picker.reading, self._values
        ends = [
            f"{word} {value_text(end, reading)}"
            for word, end in (("from", low), ("up to", high))
            if np.isfinite(end)
        ]
        self._range = (low, high)
        self._choose(
            (values >= low) & (values <= high), " ".join([reading.title, *ends]), low, high
        )

    def _choose(self, picked: Mask, title: str, low: float, high: float) -> None:
        rows: Ints = np.flatnonzero(picked)
        reading = self.picker.reading
        if np.isinf(low) == np.isinf(high):
            rows = self.linked.worst_first(rows, reading)
        else:
            rows = rows[
                np.argsort(self._values[rows] * (1 if np.isinf(low) else -1), kind="stable")
            ]
        self.linked.choose(rows, title, self, reading)

    def _select_percentile(self) -> None:
        percent, side = typed_number(self.percentile.text()), self.side.key
        reading, values = self.picker.reading, self._values
        self._range = None
        if not 0 <= percent <= 100:
            if self.percentile.text():
                self.linked.choose(np.zeros(0, int), "Type a percentile from 0 to 100", self)
            return
        limit = percentile(values, percent)
        title = (
            f"{reading.title} {_SIDES[side]} percentile {percent:g} ({value_text(limit, reading)})"
        )
        if side == BOTH:
            ends = sorted((percent, 100 - percent))
            low, high = (percentile(values, end) for end in ends)
            title = f"{reading.title} outside percentiles {ends[0]:g} to {ends[1]:g}"
            self._choose((values < low) | (values > high), title, low, high)
            return
        low, high = (limit, np.inf) if side == HIGH else (-np.inf, limit)
        self._range = (low, high) if np.isfinite(limit) else None
        self._choose((values > low) & (values < high), title, low, high)
