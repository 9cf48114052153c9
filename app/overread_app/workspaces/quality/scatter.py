"""Two metrics against each other."""

import numpy as np
from PySide6.QtCore import QPointF, QRectF

from overread.ecg.arrays import Floats
from overread.quality.conditions import Reading
from overread_app.plots.colours import colours
from overread_app.plots.picking import Dots, FittedAxis, PickingPlot, inside
from overread_app.widgets.controls import column, label, row, tipped
from overread_app.workspaces.quality.lines import RuleLines
from overread_app.workspaces.quality.linked import Linked, View, count_text
from overread_app.workspaces.quality.pickers import MARGIN_NOTE, AxisPicker

_ADVICE = "Drag an area to select it. Double-click an ECG to open it."


class Scatter(View):
    def __init__(self, linked: Linked) -> None:
        super().__init__(linked)
        self.across, self.up = AxisPicker(linked, "hf_noise_uv"), AxisPicker(linked, "risk")
        for picker in (self.across, self.up):
            picker.changed.connect(self.redraw)
            picker.rescaled.connect(self.redraw)
        self.plot = tipped(PickingPlot(), f"{_ADVICE} The wheel zooms; the right button pans.")
        self.plot.outline_sweeps()
        self.plot.swept.connect(self._sweep)
        self.plot.clicked.connect(self._click)
        ink = colours()
        looks = ((ink.good, "o"), (ink.warning, "t1"), (ink.bad, "s"))
        self._buckets = [Dots(self.plot, colour, symbol) for colour, symbol in looks]
        self._chosen = Dots(self.plot, ink.accent, ring=True)
        self.xs: Floats = np.zeros(0)
        self.ys: Floats = np.zeros(0)
        self._axes = FittedAxis(self.plot, "bottom"), FittedAxis(self.plot, "left")
        self.thresholds = RuleLines(linked, self.plot), RuleLines(linked, self.plot, angle=0)
        self.note = label("", "faint", wrap=True)
        controls = (self.up, label("against"), self.across, None)
        self.setLayout(column(row(*controls), (self.plot, 1), self.note))

    @property
    def metric_on_show(self) -> Reading:
        return self.up.reading

    def draw(self) -> None:
        linked, names, places = self.linked, self.linked.settings.buckets, []
        for dots in (*self._buckets, self._chosen):
            dots.show_points(self.xs[:0], self.ys[:0])
        pickers = self.across, self.up
        for picker, axis, lines in zip(pickers, self._axes, self.thresholds, strict=True):
            picker.offer_leads()
            values = linked.values(picker.reading)
            axis.show_scale(scale := picker.scale(values))
            lines.show(picker.reading, scale)
            places.append(scale.places(values))
        self.xs, self.ys = places
        self.plot.set_titles(self.across.heading, self.up.heading)
        buckets = linked.bucket_numbers()
        best, worst = buckets == 0, buckets == len(names) - 1
        for dots, own in zip(self._buckets, (best, ~(best | worst), worst), strict=True):
            dots.show_points(self.xs[own], self.ys[own])
        hidden = int((linked.recorded & np.isnan(self.xs + self.ys)).sum())
        key = "   ".join(map(linked.badge, names))
        left_out = f" Without both values: {count_text(hidden)}." if hidden else ""
        self.note.setText(f"{key}.   {_ADVICE} {MARGIN_NOTE}{left_out}")

    def mark(self) -> None:
        self._chosen.show_points(self.xs[self.linked.rows], self.ys[self.linked.rows])

    def _sweep(self, area: QRectF, ended: bool) -> None:
        if ended:
            up = self.up.reading
            rows = self.linked.worst_first(inside(area, self.xs, self.ys), up)
            self.linked.choose(
                rows, f"An area of {up.title} against {self.across.reading.title}", self, up
            )

    def _click(self, at: QPointF, double: bool) -> None:
        hit = self.plot.nearest(at, self.xs, self.ys)
        if hit is None:
            self.linked.clear()
            return
        self.linked.choose(np.array([hit]), "One ECG", self, self.up.reading)
        if double:
            self.linked.review()
