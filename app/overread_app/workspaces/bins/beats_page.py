"""The price of stability, and what became of every beat."""

from collections.abc import Callable

import pandas as pd
from PySide6.QtWidgets import QWidget

from overread.study.exports import outcome_counts
from overread_app.widgets.controls import button, column, label, number_text, row
from overread_app.widgets.table import FrameTable


class BeatsPage(QWidget):
    def __init__(self, export_log: Callable[[], object]) -> None:
        super().__init__()
        self.hysteresis = FrameTable("Automatic QT in ms, with the beats averaged in brackets.")
        self.outcomes = FrameTable("A beat with several reasons counts under the first.")
        about = (
            "QT lags behind rate. Where that matters, a longer observation period shortens QT "
            "below the mean RR and lengthens it above, at the price of beats."
        )
        self.export = button(
            "Export the beat log…",
            "The settings, then each beat's time, label, RR and bin or reason, then the totals.",
            export_log,
        )
        left = column(
            label("Hysteresis", "heading"), (self.hysteresis, 1), label(about, "faint", wrap=True)
        )
        right = column(row(label("Beats", "heading"), None, self.export), (self.outcomes, 1))
        self.setLayout(column((left, 1), (right, 1)))

    def show_run(self, hysteresis: pd.DataFrame, log: pd.DataFrame) -> None:
        rows: dict[str, dict[str, object]] = {}
        titles = {"model": "Beats used", "kept": "Kept"}
        for each in hysteresis.itertuples():
            name = f"{each.rr_bin_ms:g}"
            titles[name] = f"QT at RR {name}"
            own = rows.setdefault(each.model, {"model": each.model, "kept": each.kept})
            own[name] = f"{number_text(each.qt_ms, 1)} ({each.beats})"
        self.hysteresis.show_frame(pd.DataFrame(list(rows.values()), columns=list(titles)), titles)
        counts = pd.Series(outcome_counts(log) | {"all": len(log)})
        table = pd.DataFrame({"beats": counts, "share": 100 * counts / max(len(log), 1)})
        table = table[table["beats"] > 0].assign(outcome=lambda own: own.index)
        titles = {"beats": "Beats", "share": "%", "outcome": "Outcome"}
        self.outcomes.show_frame(table, titles, {"share": 1})
