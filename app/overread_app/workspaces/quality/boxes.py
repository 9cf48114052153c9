"""Box plots of a metric by any column."""

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QPointF, QRectF

from overread.ecg.arrays import Floats
from overread.quality.conditions import Reading
from overread.quality.groups import Boxes, Groups, boxes, grouped
from overread.quality.scale import Scale
from overread_app.plots.colours import colours
from overread_app.plots.picking import Dots, FittedAxis, NameAxis, PickingPlot, inside
from overread_app.widgets.controls import column, label, row, tipped
from overread_app.workspaces.quality.lines import RuleLines
from overread_app.workspaces.quality.linked import Linked, View
from overread_app.workspaces.quality.pickers import MARGIN_NOTE, AxisPicker, Picker

_HALF_WIDTH = 0.3
_GROUPS_IN_VIEW = 120
_MOST_TIMES = 200
_FEWEST_IN_A_BOX = 5
_USUAL_GROUPINGS = ("site", "visit", "subject")
_ADVICE = "Click a box to select its ECGs, or drag an area. Double-click an outlier to open it."


class BoxPlots(View):
    def __init__(self, linked: Linked) -> None:
        super().__init__(linked)
        self.picker = AxisPicker(linked, "hf_noise_uv")
        self.picker.changed.connect(self.redraw)
        self.picker.rescaled.connect(self.redraw)
        self.by = Picker(
            "A box for each value of this column, or of any in the manifest.", self.redraw
        )
        self._names = NameAxis()
        self.plot = tipped(PickingPlot(self._names), f"{_ADVICE} The right button pans.")
        self.plot.setMouseEnabled(x=True, y=False)
        self.plot.outline_sweeps()
        self.plot.swept.connect(self._sweep)
        self.plot.clicked.connect(self._click)
        ink = colours()
        self._outlines = pg.PlotCurveItem(pen=pg.mkPen(ink.faint), connect="pairs")
        self._medians = pg.PlotCurveItem(pen=pg.mkPen(ink.text, width=2), connect="pairs")
        for item in (self._outlines, self._medians):
            self.plot.addItem(item, ignoreBounds=True)
        self._outliers, self._chosen = (
            Dots(self.plot, ink.text),
            Dots(self.plot, ink.accent, ring=True),
        )
        self.groups = Groups(np.zeros(0, int), [])
        self.boxes = boxes(np.zeros(0), self.groups)
        self.xs: Floats = np.zeros(0)
        self.ys: Floats = np.zeros(0)
        self._fitted: object = None
        self._axis = FittedAxis(self.plot, "left")
        self.thresholds = RuleLines(linked, self.plot, angle=0)
        self.note = label("", "faint", wrap=True)
        controls = row(self.picker, label("by"), self.by, None)
        self.setLayout(column(controls, (self.plot, 1), self.note))

    @property
    def metric_on_show(self) -> Reading:
        return self.picker.reading

    def _first_grouping(self) -> str:
        """The first that makes several boxes, of several ECGs each."""
        table = self.linked.table
        for name in _USUAL_GROUPINGS:
            if name in table and 1 < table[name].nunique() <= len(table) / _FEWEST_IN_A_BOX:
                return name
        return "bucket"

    def _grouped(self) -> Groups:
        if self.by.key == "bucket":
            return Groups(self.linked.bucket_numbers().clip(0), list(self.linked.settings.buckets))
        return grouped(self.linked.table[self.by.key], _MOST_TIMES)

    def draw(self) -> None:
        linked = self.linked
        self.picker.offer_leads()
        self.by.offer(linked.groupings, self.by.key or self._first_grouping(), "bucket")
        reading = self.picker.reading
        values = linked.values(reading)
        self.groups = self._grouped()
        self.boxes, count = boxes(values, self.groups), len(self.groups.names)
        # A whole site may lie far out, and that is what a box plot is to show.
        full = self.boxes.count >= _FEWEST_IN_A_BOX
        quartiles = np.r_[self.boxes.lower_quartile[full], self.boxes.upper_quartile[full]]
        scale = self.picker.scale(values, needed=quartiles)
        # Spread sideways, the same each time, so that equal values can each be clicked.
        spread = (np.arange(len(values)) * 0.618 % 1 - 0.5) * _HALF_WIDTH
        self.xs, self.ys = self.groups.codes + spread, scale.places(values)
        self._names.set_names(
            [f"{name}\nn={n}" for name, n in zip(self.groups.names, self.boxes.count, strict=True)]
        )
        self.plot.set_titles(self.by.currentText(), self.picker.heading)
        self._axis.show_scale(scale)
        self.thresholds.show(reading, scale)
        if (fit := (self.by.key, count)) != self._fitted:
            self._fitted = fit
            self.plot.setXRange(-0.6, min(count, _GROUPS_IN_VIEW) - 0.4, padding=0)
        self._draw_boxes(self.boxes, scale)
        self._outliers.show_points(self.xs[self.boxes.outlier], self.ys[self.boxes.outlier])
        more = f" Pan with the right button for all {count:,} groups." * (count > _GROUPS_IN_VIEW)
        told = "Quartiles, with whiskers within 1.5 times their range. Click a box to select it."
        self.note.setText(f"{told} {MARGIN_NOTE}{more}")

    def _draw_boxes(self, each: Boxes, scale: Scale) -> None:
        at = np.flatnonzero(each.count)
        low, lower, median, upper, high = (
            scale.places(level[at])
            for level in (
                each.low,
                each.lower_quartile,
                each.median,
                each.upper_quartile,
                each.high,
            )
        )
        mid: Floats = at.astype(float)
        left, right, cap = mid - _HALF_WIDTH, mid + _HALF_WIDTH, _HALF_WIDTH / 2
        across = [(left, right, y, y) for y in (lower, upper)]
        across += [(mid - cap, mid + cap, y, y) for y in (low, high)]
        upright = [(x, x, lower, upper) for x in (left, right)]
        upright += [(mid, mid, low, lower), (mid, mid, upper, high)]
        for item, lines in (
            (self._outlines, across + upright),
            (self._medians, [(left, right, median, median)]),
        ):
            ends = np.concatenate(lines, axis=1)
            item.setData(ends[:2].T.ravel(), ends[2:].T.ravel())

    def mark(self) -> None:
        self._chosen.show_points(self.xs[self.linked.rows], self.ys[self.linked.rows])

    def _sweep(self, area: QRectF, ended: bool) -> None:
        if ended:
            reading = self.picker.reading
            rows = self.linked.worst_first(inside(area, self.xs, self.ys), reading)
            self.linked.choose(rows, f"An area of {reading.title}", self, reading)

    def _click(self, at: QPointF, double: bool) -> None:
        linked, reading, group = self.linked, self.picker.reading, round(at.x())
        outlier = self.plot.nearest(at, np.where(self.boxes.outlier, self.xs, np.nan), self.ys)
        if outlier is not None:
            linked.choose(np.array([outlier]), f"An outlier of {reading.title}", self, reading)
        elif 0 <= group < len(self.groups.names):
            rows = linked.worst_first(np.flatnonzero(self.groups.codes == group), reading)
            linked.choose(
                rows, f"{self.by.currentText()}: {self.groups.names[group]}", self, reading
            )
        if double:
            linked.review()
