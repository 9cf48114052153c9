"""What each further share of reading is expected to buy, and how much of it a budget asks for."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from overread.ecg.arrays import Floats, Ints, Mask
from overread.quality.risk import expected_error_ms
from overread.quality.settings import QualitySettings
from overread.quality.values import numbers


@dataclass(frozen=True, eq=False)
class ReadingOrder:
    """Those that a rule sends to a reader, then the others from the riskiest down.

    Its curves have a value for each count of ECGs read, from none to all. Reading an ECG is taken
    to remove its error.
    """

    rows: Ints
    """Places in the table."""
    risks: Floats
    """In that order; 0 for an ECG without a QT, which cannot have a wrong one."""
    by_rules: int
    table_length: int

    def _left(self, values: Floats) -> Floats:
        left: Floats = np.append(np.cumsum(values[::-1])[::-1], 0) / max(len(values), 1)
        return left

    @property
    def read_pct(self) -> Floats:
        return np.linspace(0, 100, len(self.rows) + 1)

    @property
    def wrong_pct(self) -> Floats:
        """Of all the ECGs, those expected to stay unread with a wrong QT."""
        return 100 * self._left(self.risks)

    @property
    def error_ms(self) -> Floats:
        """The mean size of the QT error that is expected to be left, over all the ECGs."""
        return self._left(np.where(self.risks > 0, expected_error_ms(self.risks), 0))

    def within_budget(self, settings: QualitySettings) -> Mask:
        """Over the table: the ECGs that the budget adds. Of two budgets, both are met."""
        count = math.ceil(round(settings.read_percent * len(self.rows) / 100, 6))
        if settings.wrong_percent:
            count = max(count, int(np.argmax(self.wrong_pct <= settings.wrong_percent)))
        added: Mask = np.zeros(self.table_length, bool)
        added[self.rows[self.by_rules : count]] = True
        return added


def reading_order(table: pd.DataFrame, by_rules: Mask, recorded: Mask) -> ReadingOrder:
    """Of the `recorded` rows of a table of automatic reads."""
    has_qt = np.isfinite(numbers(table, "qt_ms"))
    risks = np.where(has_qt, np.nan_to_num(numbers(table, "risk")), 0)
    rows = np.lexsort([-risks, ~by_rules])
    rows = rows[recorded[rows]]
    return ReadingOrder(rows, risks[rows], int((by_rules & recorded).sum()), len(table))
