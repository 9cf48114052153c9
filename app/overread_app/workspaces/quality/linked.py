"""What the Quality views share: one table of ECGs, and one selection of its rows."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd
from PySide6.QtWidgets import QWidget

from overread.ecg.arrays import Floats, Ints, Mask
from overread.ecg.words import counted
from overread.quality.buckets import recorded_rows
from overread.quality.conditions import Reading
from overread.quality.settings import QualitySettings
from overread.quality.tails import usual_tails
from overread.quality.values import values_of, worst_first
from overread.study import Study
from overread.study.quality import manifest_columns, quality_table
from overread_app.plots.colours import colours
from overread_app.state.session import Session
from overread_app.widgets.controls import number_text

RISK = Reading("risk")
_OWN_GROUPINGS = {
    "time_h": "Time (h)",
    "bucket": "Bucket",
    "rule": "Rule",
    "status": "Read",
    "recording_title": "Recording",
}


def count_text(count: int) -> str:
    return counted(count, "ECG")


def value_text(value: float, reading: Reading) -> str:
    unit = reading.metric.unit if np.isfinite(value) else ""
    return f"{number_text(value, reading.metric.decimals)} {unit}".strip()


def limit_text(limit: float, reading: Reading) -> str:
    """With more digits than a value has, since ECGs are counted by it."""
    return f"{limit:z.6g} {reading.metric.unit}".replace("-", "−").strip()


def share_text(count: int, linked: "Linked") -> str:
    return f"{count_text(count)} ({100 * count / max(linked.recorded.sum(), 1):.1f} %)"


class Listing(NamedTuple):
    """ECGs in the order in which they would be reviewed."""

    rows: Ints
    title: str
    reading: Reading


class Linked:
    def __init__(self, session: Session, study: Study, changed: Callable[[], object]) -> None:
        self.session, self.study, self.changed = session, study, changed
        self.table = pd.DataFrame()
        self.recorded: Mask = np.zeros(0, bool)
        """False for strips that could not be had: they are in no view."""
        self.rows: Ints = np.zeros(0, int)
        """The selected ECGs' positions, in the order in which they would be reviewed."""
        self.mask: Mask = np.zeros(0, bool)
        self.title, self.reading = "", RISK
        """What the selection is, and the metric that it was made by."""
        self.source: object = None
        """The view that made it."""
        self._chosen: tuple[str, ...] = ()
        self.worst = Listing(self.rows, "", RISK)
        """By the metric on show."""

    def catch_up(self) -> None:
        table, chosen = quality_table(self.study), self.session.selection.chosen
        if chosen != self._chosen:
            self.title, self.reading, self.source = "Chosen ECGs", RISK, None
        elif table is self.table:
            return
        same_rows = chosen == self._chosen and table.index.equals(self.table.index)
        self.table, self.recorded, self._chosen = table, recorded_rows(table), chosen
        if not same_rows:
            self.worst = self.worst._replace(rows=np.zeros(0, int))
            rows = table.index.get_indexer(list(chosen))
            self._take(rows[rows >= 0])

    def _take(self, rows: Ints) -> None:
        self.rows = rows[self.recorded[rows]]
        self.mask = np.zeros(len(self.table), bool)
        self.mask[self.rows] = True

    def values(self, reading: Reading) -> Floats:
        return np.where(self.recorded, values_of(self.table, reading), np.nan)

    def value(self, row: int, reading: Reading) -> float:
        return float(values_of(self.table.iloc[row : row + 1], reading)[0])

    def worst_first(self, rows: Ints, reading: Reading = RISK) -> Ints:
        order = worst_first(self.values(reading), reading)
        return order[np.isin(order, rows)]

    def choose(self, rows: Ints, title: str, source: object, reading: Reading = RISK) -> None:
        self._take(rows)
        self.title, self.reading, self.source = title, reading, source
        self._chosen = tuple(self.table.index[self.rows].tolist())
        self.session.select(chosen=self._chosen)
        self.changed()

    def clear(self) -> None:
        self.choose(np.zeros(0, int), "", None)

    @property
    def has_selection(self) -> bool:
        """A selection that has turned out empty is one too."""
        return bool(len(self.rows)) or self.source is not None

    @property
    def listed(self) -> Listing:
        """The selection, or without one the worst ECGs."""
        return Listing(self.rows, self.title, self.reading) if self.has_selection else self.worst

    def review(self, first_row: int | None = None) -> None:
        """Open the listed ECGs as a queue. An ECG outside them opens alone."""
        first = None if first_row is None else str(self.table.index[first_row])
        rows, title, _ = self.listed
        if first_row is not None and first_row not in rows:
            self.session.review([str(first)], "One ECG")
        elif len(rows):
            self.session.review(self.table.index[rows].tolist(), title, first)
        else:
            self.session.noticed.emit("No ECG is selected: drag across a plot, or click a bucket.")

    @property
    def settings(self) -> QualitySettings:
        return self.study.protocol.quality

    @property
    def proposed(self) -> QualitySettings:
        """With the changes that are being tried, which only the Rules view shows."""
        return self.session.proposed.quality

    @property
    def groupings(self) -> dict[str, str]:
        """Titles by column."""
        own = dict(_OWN_GROUPINGS)
        if self.table["time_h"].isna().all():
            del own["time_h"]
        return manifest_columns(self.study) | own

    def ink(self, bucket: str) -> str:
        return colours().of_bucket(bucket, self.settings.buckets)

    def shape(self, bucket: str) -> str:
        """The one that the scatter uses too."""
        buckets = self.settings.buckets
        return {buckets[0]: "●", buckets[-1]: "■"}.get(bucket, "▲")

    def badge(self, bucket: str) -> str:
        return f"{self.shape(bucket)} {bucket}"

    def bucket_numbers(self) -> Ints:
        """Each ECG's bucket, as its place among the protocol's; -1 for none."""
        numbers: Ints = pd.Index(self.settings.buckets).get_indexer(self.table["bucket"])
        return numbers

    def cell(self, row: int, name: str) -> str:
        text = self.table[name].iat[row] if name in self.table else ""
        return text if isinstance(text, str) else ""

    def name_of(self, row: int) -> str:
        name, point = self.cell(row, "recording_title"), self.cell(row, "time_point")
        return f"{name} · {point} #{self.table['replicate'].iat[row]:.0f}" if point else name

    def why(self, row: int) -> list[str]:
        """The rule that placed an ECG, and its risk with the causes."""
        bucket, reason = self.cell(row, "bucket"), self.cell(row, "reason")
        rule, causes = self.cell(row, "rule"), self.cell(row, "risk_causes")
        placed = reason if rule and reason.startswith(rule) else rule or "It meets no rule"
        risk = f"Risk {number_text(self.table['risk'].iat[row], 2)}"
        return [
            f"{self.badge(bucket)}: {self.settings.duty(bucket)}",
            placed,
            *([reason] if reason and reason != placed else []),
            f"{risk}: {causes}" if causes and causes not in placed else risk,
            f"Read: {self.cell(row, 'status')}",
        ]


class View(QWidget):
    """Drawn again only when the table or one of its own controls changes."""

    lists_selection = True
    """Whether the thumbnails show beneath it."""

    def __init__(self, linked: Linked) -> None:
        super().__init__()
        self.linked = linked
        self._drawn: pd.DataFrame | None = None
        self._marked: Ints | None = None
        self.setContentsMargins(0, 6, 0, 0)

    def catch_up(self) -> None:
        if self._drawn is not self.linked.table:
            self.redraw()
        elif self._marked is not self.linked.rows:
            self._marked = self.linked.rows
            self.mark()

    def redraw(self, *_: object) -> None:
        self.draw()
        self._drawn, self._marked = self.linked.table, self.linked.rows
        self.mark()

    def draw(self) -> None:
        raise NotImplementedError

    @property
    def metric_on_show(self) -> Reading:
        return RISK

    def worst(self) -> Listing:
        """What is listed while nothing is selected."""
        reading = self.metric_on_show
        values = self.linked.values(reading)
        rows = np.flatnonzero(usual_tails(values, reading.metric.worse).hold(values))
        return Listing(self.linked.worst_first(rows, reading), f"Worst by {reading.title}", reading)

    def mark(self) -> None:
        """Show the selection."""
