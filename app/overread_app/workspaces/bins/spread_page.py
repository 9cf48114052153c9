"""The QT of single beats, against that of the template which they make."""

import math
from collections.abc import Callable

import numpy as np
import pandas as pd
import pyqtgraph as pg
from PySide6.QtCore import Qt

from overread.bins.single_beats import SingleBeats
from overread.ecg.arrays import Floats
from overread.study.bins import TEMPLATE_REJECTED
from overread.study.reading import CORRECTED
from overread_app.plots.base import Plot, translucent
from overread_app.plots.colours import colours
from overread_app.widgets.controls import choice, column, tipped
from overread_app.workspaces.bins.on_demand import NothingToDraw, OnDemandPage, difference_text

THIS_BIN, WHOLE_PERIOD = "This bin", "All sinus beats of the period"
_BARS_MS = (1, 2, 5, 10, 20, 50)
_LEAST_HALF_RANGE_MS = 10.0
_FAR_OUT = 3.0
"""Interquartile ranges beyond a quartile. Such beats share a bar, so as not to set the axis."""


def _edges_ms(qt_ms: Floats, lines_ms: list[float]) -> Floats:
    low_ms, middle_ms, high_ms = np.percentile(qt_ms, [25, 50, 75])
    reach_ms = max(_FAR_OUT * (high_ms - low_ms), _LEAST_HALF_RANGE_MS)
    bulk_ms = qt_ms[(qt_ms >= low_ms - reach_ms) & (qt_ms <= high_ms + reach_ms)]
    least_ms = (middle_ms - _LEAST_HALF_RANGE_MS, middle_ms + _LEAST_HALF_RANGE_MS)
    shown_ms = np.r_[bulk_ms, lines_ms, least_ms]
    most_bars = max(2.5 * math.sqrt(len(qt_ms)), 22)
    bar_ms = next((ms for ms in _BARS_MS if np.ptp(shown_ms) / ms <= most_bars), _BARS_MS[-1])
    edges_ms: Floats = bar_ms * np.arange(shown_ms.min() // bar_ms, shown_ms.max() // bar_ms + 2)
    return edges_ms


def _facts(found: SingleBeats, qt_ms: Floats, row: pd.Series | None) -> str:
    tried, median_ms = len(found.qt_ms), float(np.median(qt_ms))
    sample = f", spread evenly over {found.averaged:,}" if tried < found.averaged else ""
    failed = f" Without a QT: {tried - len(qt_ms)}." if len(qt_ms) < tried else ""
    beats = (
        f"Single beats: n {len(qt_ms)}{sample}; mean {qt_ms.mean():.1f}, "
        f"SD {qt_ms.std(ddof=1):.1f}, median {median_ms:.1f} ms.{failed}"
    )
    off = difference_text(found.template_qt_ms, median_ms)
    template = f"Template: QT {found.template_qt_ms:.1f} ms, {off} ms from their median."
    if math.isnan(found.template_qt_ms):
        template = "The template has no automatic QT."
    if row is not None and row["status"] == TEMPLATE_REJECTED:
        template += " A reader rejected it."
    method = "Each beat is measured like the template, so the SD includes the calipers' error."
    if row is not None and math.isfinite(row["qt_sd_ms"]):
        method += f" By sliding the T wave, as in the tables, it is {row['qt_sd_ms']:.1f} ms."
    return "\n".join((beats, template, method))


class SpreadPage(OnDemandPage):
    def __init__(self, redraw: Callable[[], object]) -> None:
        super().__init__(("Previous bin", "Show the one below."), ("Next bin", "The one above."))
        self.scope = choice(
            (THIS_BIN, WHOLE_PERIOD),
            "The beats of one bin; or all in one template, whatever their RR and stability.",
            lambda _: redraw(),
        )
        self.scope.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self.histogram = tipped(
            Plot("QT (ms)", "Beats"), "An outlined bar at either end holds the beats beyond it."
        )
        self.histogram.setMouseEnabled(False, False)
        self.lay_out(column(self.histogram), self.scope)
        self.stepped.connect(lambda _: self.scope.setCurrentText(THIS_BIN))

    def show_beats(self, found: SingleBeats | None, row: pd.Series | None) -> None:
        """`row` is the bin's, where they are the beats of one."""
        qt_ms = found.qt_ms[np.isfinite(found.qt_ms)] if found else np.zeros(0)
        if found is None or len(qt_ms) < 2:
            raise NothingToDraw("Too few single beats have a QT. Try another bin.")
        ink, plot, style = colours(), self.histogram, Qt.PenStyle
        read_ms = row["qt_ms"] if row is not None and row["status"] == CORRECTED else np.nan
        lines = [
            (name, at_ms, pg.mkPen(colour, width=2, style=dashes))
            for name, at_ms, colour, dashes in (
                ("Template", found.template_qt_ms, ink.nth(1), style.SolidLine),
                ("Reader's template", read_ms, ink.good, style.DotLine),
                ("Median of the beats", float(np.median(qt_ms)), ink.text, style.DashLine),
            )
            if math.isfinite(at_ms)
        ]
        plot.clear()
        tallest = self._draw_bars(qt_ms, _edges_ms(qt_ms, [at_ms for _, at_ms, _ in lines]))
        plot.show_legend(
            [
                (plot.plot([at_ms] * 2, [0, 1.08 * tallest], pen=pen), f"{name}: {at_ms:.1f} ms")
                for name, at_ms, pen in lines
            ]
        )
        plot.setYRange(0, 1.3 * tallest, padding=0)
        step = next(each for each in (1, 2, 5, 10, 20, 50) if tallest <= 8 * each)
        plot.getAxis("left").setTickSpacing(levels=[(step, 0)])
        self.facts.setText(_facts(found, qt_ms, row))

    def _draw_bars(self, qt_ms: Floats, edges_ms: Floats) -> int:
        """Gives the height of the tallest."""
        ink, plot, bar_ms = colours(), self.histogram, edges_ms[1] - edges_ms[0]
        counts = np.histogram(qt_ms, edges_ms)[0]
        look = {"brush": translucent(ink.accent, 150), "pen": ink.surface}
        plot.addItem(pg.BarGraphItem(x0=edges_ms[:-1], width=bar_ms, height=counts, **look))
        tallest = int(counts.max())
        for sign, edge_ms, side in (("<", edges_ms[0], -1), (">", edges_ms[-1], 1)):
            if beyond := int((side * (qt_ms - edge_ms) > 0).sum()):
                x, tallest = edge_ms + side * bar_ms, max(tallest, beyond)
                look = {"brush": pg.mkBrush(None), "pen": ink.accent}
                plot.addItem(pg.BarGraphItem(x=[x], width=bar_ms, height=[beyond], **look))
                words = pg.TextItem(f"{sign} {edge_ms:g}", ink.faint, anchor=(0.5, 1))
                words.setPos(x, beyond)
                plot.addItem(words)
        plot.setXRange(edges_ms[0] - 2 * bar_ms, edges_ms[-1] + 2 * bar_ms, padding=0.01)
        return tallest
