"""One value for each time point, with its standard error, from the strips taken there."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

GOOD_BEATS, DROPPED_BEATS, BEAT_QT_SD = BEAT_COLUMNS = (
    "good_beats",
    "dropped_beats",
    "beat_qt_sd_ms",
)
"""Of a strip in which all beats were measured."""
QTCFH = "qtcfh_ms"
"""QT by Fridericia's formula, with the hysteresis RR in place of the strip's own."""
WITH_ERROR = ("qt_ms", "qtcf_ms", QTCFH)
VALUE_COLUMNS = (
    *("replicates", "missing_replicates", GOOD_BEATS, DROPPED_BEATS, "rr_ms", "rrh_ms"),
    *("qt_ms", "qt_se_ms", "qtcf_ms", "qtcf_se_ms", QTCFH, "qtcfh_se_ms"),
)


def with_hysteresis_qtc(strips: pd.DataFrame) -> pd.DataFrame:
    """With QTCFH, which is absent for a resting ECG or a strip with too little before it."""
    rrh_ms = strips.get("rrh_ms", np.nan)
    return strips.assign(**{"rrh_ms": rrh_ms, QTCFH: strips["qt_ms"] / np.cbrt(rrh_ms / 1000)})


def point_values(strips: pd.DataFrame, by: Sequence[str]) -> pd.DataFrame:
    """`by` and VALUE_COLUMNS: a row for each group of strips, in the order that they come.

    A value is the plain mean of the replicates, as in the statistics. The beats of a strip share
    its noise and rate, so the error comes from the spread between replicates, and needs two.
    It is never less than the beats' own scatter implies.
    """
    measured = strips["qtcf_ms"].notna()
    numbers = strips.reindex(columns=[*BEAT_COLUMNS, "rr_ms", "rrh_ms", *WITH_ERROR]).astype(float)
    numbers["of_beats"] = numbers[BEAT_QT_SD] ** 2 / numbers[GOOD_BEATS]
    numbers = numbers.where(measured).assign(replicates=measured, missing_replicates=~measured)
    groups = numbers.groupby([strips[name] for name in by], sort=False, dropna=False)
    counted = ["replicates", "missing_replicates", GOOD_BEATS, DROPPED_BEATS]
    table = groups[counted].sum(min_count=1).join(groups[["rr_ms", "rrh_ms", *WITH_ERROR]].mean())
    least_variance = groups["of_beats"].mean().fillna(0)
    for name in WITH_ERROR:
        variance = np.maximum(groups[name].var(), least_variance)
        table[name.removesuffix("ms") + "se_ms"] = np.sqrt(variance / groups[name].count())
    return table[list(VALUE_COLUMNS)].reset_index()
