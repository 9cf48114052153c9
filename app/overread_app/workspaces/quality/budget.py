"""The error expected to be left against the share read; the budget; and the random check."""

from dataclasses import replace

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QPointF, Qt

from overread.ecg.arrays import Floats
from overread.quality.buckets import order_after_rules, place, recorded_rows
from overread.quality.budget import ReadingOrder, reading_order
from overread.quality.risk import WRONG_MS
from overread.quality.settings import QualitySettings
from overread.study.ecgs import automatic_table
from overread.study.quality import check_result
from overread.study.stages import METRIC_METHOD, unavailable
from overread_app.plots.colours import colours
from overread_app.plots.picking import PickingPlot
from overread_app.widgets.amending import change_section
from overread_app.widgets.controls import column, label, panel, row, tipped
from overread_app.widgets.settings_form import SettingsForm
from overread_app.workspaces.quality.linked import Linked, View, count_text

BUDGET_SETTINGS = ("read_percent", "wrong_percent", "check_percent", "check_seed")
_ADVICE = "Click a plot to read that share. Reading an ECG is taken to remove its error."
_OLD_RISK = "▲ This study's risks are from an older method, so these figures are only a guide."
_SIDE_PX = 320
_MOST_POINTS = 2000


class Budget(View):
    lists_selection = False

    def __init__(self, linked: Linked) -> None:
        super().__init__(linked)
        self.wrong, self.error = (tipped(PickingPlot(), _ADVICE) for _ in range(2))
        self.wrong.addLegend(offset=(-8, 8), labelTextColor=colours().text)
        for plot in (self.wrong, self.error):
            plot.setMouseEnabled(x=False, y=False)
            plot.clicked.connect(self._click)
        self.form = SettingsForm(QualitySettings(), leave_out=("buckets", "annotations"))
        self.form.changed.connect(self._save)
        self.outcome, self.check = label(wrap=True), label(wrap=True)
        self._shown: QualitySettings | None = None
        side = panel(column(self.form, self.outcome, self.check, None))
        side.setFixedWidth(_SIDE_PX)
        plots = column((row(self.wrong, self.error), 1), label(_ADVICE, "faint", wrap=True))
        self.setLayout(row((plots, 1), side))

    def catch_up(self) -> None:
        if self._shown not in (None, self.linked.proposed):
            self.redraw()
        super().catch_up()

    def draw(self) -> None:
        study, settings = self.linked.study, self.linked.proposed
        self._shown, table = settings, automatic_table(study)
        self.form.show_settings(settings)
        order, sent = order_after_rules(table, settings), place(table, settings).bucket > 0
        now, count = reading_order(table, sent, recorded_rows(table)), int(sent.sum())
        wrong_pct, error_ms = now.wrong_pct[count], now.error_ms[count]
        for plot, title, curve, left in (
            (self.wrong, f"QTs left over {WRONG_MS:g} ms off (%)", order.wrong_pct, wrong_pct),
            (self.error, "Mean QT error left (ms)", order.error_ms, error_ms),
        ):
            plot.set_titles("ECGs read (%)", title)
            _plot(plot, order, curve, (now.read_pct[count], left))
        told = [
            f"{count_text(count)} to read ({now.read_pct[count]:.1f} %). That is expected to leave "
            f"{wrong_pct:.1f} % with a QT over {WRONG_MS:g} ms off, against "
            f"{now.wrong_pct[0]:.1f} % if none were read."
        ]
        if 0 < settings.read_percent < order.read_pct[max(order.by_rules - 1, 0)]:
            told.append(
                f"▲ The rules alone send {order.read_pct[order.by_rules]:.1f} %, which is "
                "over the budget. A budget never keeps their ECGs from a reader."
            )
        if unavailable(study, [METRIC_METHOD]):
            told.append(_OLD_RISK)
        self.outcome.setText("\n\n".join(told))
        has_check = self.linked.settings.check_percent > 0
        self.check.setText(f"\n{check_result(study).in_words}" if has_check else "")

    def _click(self, at: QPointF, _: bool) -> None:
        percent = float(np.clip(round(at.x()), 1, 100))
        self._save(replace(self.linked.proposed, read_percent=percent, wrong_percent=0.0))

    def _save(self, settings: QualitySettings) -> None:
        if settings != self.linked.proposed:
            change_section(self.linked.session, "quality", settings)
        self.draw()


def _plot(plot: PickingPlot, order: ReadingOrder, curve: Floats, now: tuple[float, float]) -> None:
    ink, read_pct = colours(), order.read_pct
    plot.clear()
    chance = pg.mkPen(ink.faint, style=Qt.PenStyle.DashLine)
    plot.plot([0, 100], [curve[0], 0], pen=chance, name="At random")
    for name, colour, first, last in (
        ("By the rules", ink.warning, 0, order.by_rules),
        ("Then by risk", ink.accent, order.by_rules, len(order.rows)),
    ):
        at = np.unique(np.linspace(first, last, _MOST_POINTS).round().astype(int))
        plot.plot(read_pct[at], curve[at], pen=pg.mkPen(colour, width=2), name=name)
    look = {"symbolBrush": ink.text, "symbolPen": None, "symbolSize": 11}
    plot.plot([now[0]], [now[1]], pen=None, name="As set", **look)
    plot.setRange(xRange=(0, 100), yRange=(0, curve[0] or 1), padding=0.03)
