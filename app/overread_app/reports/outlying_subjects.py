"""The outliers, subject by subject."""

import numpy as np
import pandas as pd

from overread.trial.analysis import TrialResults
from overread.trial.endpoints import ENDPOINTS
from overread.trial.outliers.counts import ABSOLUTE_MS, CHANGE_MS
from overread_app.reports.sections import Listing, when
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
        return highest[[column, "day", "time_h"]].set_axis(
            [f"{name}_{each}" for each in ("ms", "day", "h")], axis=1
        )

    table = peaks(endpoint, "value").join(peaks(f"{endpoint}_change", "change"))
    absolute = _categories(table["value_ms"], ABSOLUTE_MS)
    change = _categories(table["change_ms"], CHANGE_MS)
    table["is_grave"] = (absolute == len(ABSOLUTE_MS)) | (change == len(CHANGE_MS))
    table["gravity"] = absolute / len(ABSOLUTE_MS) + change / len(CHANGE_MS)
    order = ["is_grave", "gravity", "value_ms"]
    return table[table["gravity"] > 0].sort_values(order, ascending=False).reset_index()


def _peak_text(value_ms: float, at: str, limits_ms: tuple[int, ...], signed: bool) -> str:
    if np.isnan(value_ms):
        return ABSENT
    passed = [limit for limit in limits_ms if round(value_ms, _DECIMALS) > limit]
    over = f", over {passed[-1]}" if passed else ""
    return f"{number_text(value_ms, 1, signed=signed)} at {at}{over}"


def subject_listing(results: TrialResults) -> Listing:
    table, title = outlying_subjects(results), ENDPOINTS[results.settings.endpoint].title
    rows = [
        (
            *(row.subject, row.treatment),
            _peak_text(
                row.value_ms, when(results, row.value_day, row.value_h), ABSOLUTE_MS, signed=False
            ),
            _peak_text(
                row.change_ms, when(results, row.change_day, row.change_h), CHANGE_MS, signed=True
            ),
        )
        for row in table.itertuples()
    ]
    titles = {"subject": "Subject", "treatment": "Treatment"}
    titles |= {"value": f"Highest {title} (ms)", "change": f"Largest Δ{title} (ms)"}
    return Listing(
        "Outliers by subject", pd.DataFrame(rows, columns=list(titles), dtype=str), titles
    )
