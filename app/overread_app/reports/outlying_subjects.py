"""The outliers, subject by subject."""

import numpy as np
import pandas as pd

from overread.trial.analysis import TrialResults
from overread.trial.endpoints import ENDPOINTS
from overread.trial.findings import hours_text
from overread.trial.outliers import ABSOLUTE_MS, CHANGE_MS
from overread_app.reports.sections import Listing
from overread_app.widgets.controls import ABSENT, number_text

SUBJECT_METHOD = (
    "Each subject whose mean of the replicates passed a limit after the dose, with their highest "
    "value and largest change on that treatment. The gravest come first."
)
_DECIMALS = 6
"""As the categories are judged."""


def _categories(values: pd.Series, limits_ms: tuple[int, ...]) -> pd.Series:
    """How many of the limits each value passes."""
    return sum(values.round(_DECIMALS) > limit for limit in limits_ms)


def outlying_subjects(results: TrialResults) -> pd.DataFrame:
    """A row a subject and treatment. `is_grave` is over the highest limit of either kind."""
    endpoint, owner = results.settings.endpoint, ["subject", "treatment"]

    def peaks(column: str, name: str) -> pd.DataFrame:
        points = results.points.sort_values(column, ascending=False, kind="stable")
        highest = points.drop_duplicates(owner).set_index(owner)
        return pd.DataFrame({f"{name}_ms": highest[column], f"{name}_h": highest["time_h"]})

    table = peaks(endpoint, "value").join(peaks(f"{endpoint}_change", "change"))
    absolute = _categories(table["value_ms"], ABSOLUTE_MS)
    change = _categories(table["change_ms"], CHANGE_MS)
    table["is_grave"] = (absolute == len(ABSOLUTE_MS)) | (change == len(CHANGE_MS))
    table["gravity"] = absolute / len(ABSOLUTE_MS) + change / len(CHANGE_MS)
    order = ["is_grave", "gravity", "value_ms"]
    return table[table["gravity"] > 0].sort_values(order, ascending=False).reset_index()


def _peak_text(value_ms: float, time_h: float, limits_ms: tuple[int, ...], signed: bool) -> str:
    if np.isnan(value_ms):
        return ABSENT
    passed = [limit for limit in limits_ms if round(value_ms, _DECIMALS) > limit]
    over = f", over {passed[-1]}" if passed else ""
    return f"{number_text(value_ms, 1, signed=signed)} at {hours_text(time_h)}{over}"


def subject_listing(results: TrialResults) -> Listing:
    table, title = outlying_subjects(results), ENDPOINTS[results.settings.endpoint].title
    rows = [
        (
            *(row.subject, row.treatment),
            _peak_text(row.value_ms, row.value_h, ABSOLUTE_MS, signed=False),
            _peak_text(row.change_ms, row.change_h, CHANGE_MS, signed=True),
        )
        for row in table.itertuples()
    ]
    titles = {"subject": "Subject", "treatment": "Treatment"}
    titles |= {"value": f"Highest {title} (ms)", "change": f"Largest Δ{title} (ms)"}
    return Listing(
        "Outliers by subject", pd.DataFrame(rows, columns=list(titles), dtype=str), titles
    )
