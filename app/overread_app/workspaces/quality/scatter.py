"""Two metrics against each other."""

import numpy as np
from PySide6.QtCore import QPointF, QRectF

from overread.ecg.arrays import Floats
from overread_app.plots.colours import colours
from overread_app.plots.picking import Dots, PickingPlot, inside, padded_range, scaled
from overread_app.widgets.controls import column, label, row, tipped
from overread_app.workspaces.quality.linked import Linked, View, count_text
from overread_app.workspaces.quality.pickers import MetricPicker, check_box

_ADVICE = "Drag an area to select it. Double-click an ECG to open it."


class Scatter(View):
    def __init__(self, linked: Linked) -> None:
        super().__init__(linked)
        self.across, self.up = MetricPicker(linked, "hf_noise_uv"), MetricPicker(linked, "risk")
        self.log_across = check_box("Log", "A logarithmic horizontal axis.", self.redraw)
        self.log_up = check_box("Log", "A logarithmic vertical axis.", self.redraw)
        for picker in (self.across, self.up):
            picker.changed.connect(self.redraw)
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
        self._fitted: object = None
        self.note = label("", "faint", wrap=True)
        controls = (self.up, self.log_up, label("against"), self.across, self.log_across, None)
        self.setLayout(column(row(*controls), (self.plot, 1), self.note))

    def draw(self) -> None:
        linked, logs = self.linked, (self.log_across.isChecked(), self.log_up.isChecked())
        for side, picker, log in zip(("bottom", "left"), (self.across, self.up), logs, strict=True):
            picker.offer_leads()
            self.plot.getAxis(side).set_log(log)
        across, up, names = self.across.reading, self.up.reading, linked.settings.buckets
        self.xs, self.ys = (
            scaled(linked.values(across), logs[0]),
            scaled(linked.values(up), logs[1]),
        )
        self.plot.set_titles(across.heading, up.heading)
        if (fit := (across, up, logs, len(self.xs))) != self._fitted:
            self._fitted = fit
            for dots in (*self._buckets, self._chosen):
                dots.show_points(self.xs[:0], self.ys[:0])
            self.plot.setRange(
                xRange=padded_range(self.xs), yRange=padded_range(self.ys), padding=0
            )
        buckets = linked.table["bucket"].to_numpy(object)
        best, worst = buckets == names[0], buckets == names[-1]
        for dots, own in zip(self._buckets, (best, ~(best | worst), worst), strict=True):
            dots.show_points(self.xs[own], self.ys[own])
        hidden = int((linked.recorded & np.isnan(self.xs + self.ys)).sum())
        left_out = f" Not shown, for want of a value on these axes: {count_text(hidden)}." * bool(
            hidden
        )
        self.note.setText(f"{'   '.join(map(linked.badge, names))}.   {_ADVICE}{left_out}")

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
        rows = np.array([] if hit is None else [hit], int)
        self.linked.choose(rows, "One ECG", self, self.up.reading)
        if double and hit is not None:
            self.linked.review()
