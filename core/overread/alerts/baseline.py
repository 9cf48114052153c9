"""The QTcF from which each ECG's rise is counted."""

import numpy as np
import pandas as pd

from overread.ecg.arrays import Floats, Mask
from overread.quality.values import group_codes, numbers, subject_codes
from overread.trial.design.roles import is_baseline
from overread.trial.settings import TrialSettings

_NEEDED = ("subject", "period", "treatment", "visit", "time_h", "recording_id")
_TIME_DECIMALS = 2


def baseline_qtcf(
    table: pd.DataFrame, doubtful: Mask, settings: TrialSettings
) -> tuple[Floats, Mask]:
    """For each ECG its baseline's mean in ms, NaN for none; and whether a doubtful ECG is in that.

    It is that of its period and treatment, or else of its period, or else the subject's; at its
    own time, where a baseline day has that.
    Of several visits with pre-dose ECGs the lowest serves, since a later one may be on the drug.
    """
    if table.empty or not all(name in table for name in _NEEDED):
        return np.full(len(table), np.nan), np.zeros(len(table), bool)
    rows = pd.DataFrame(
        {
            "subject": subject_codes(table),
            "period": group_codes(table, "period"),
            "treatment": group_codes(table, "treatment"),
            "visit": group_codes(table, "visit"),
            "time_h": numbers(table, "time_h").round(_TIME_DECIMALS),
            "qtcf_ms": numbers(table, "qtcf_ms"),
            "doubtful": doubtful,
        }
    )
    is_before = is_baseline(table, settings).to_numpy(bool)
    before = rows[is_before & rows["qtcf_ms"].notna()]
    owners = [["subject", "period", "treatment"], ["subject", "period"], ["subject"]]
    if settings.baseline_day:
        owners = [keys for owner in owners for keys in ([*owner, "time_h"], owner)]
    found = _lowest_visit(rows, before, owners[0])
    for keys in owners[1:]:
        if (lacking := found["qtcf_ms"].isna()).any():
            found[lacking] = _lowest_visit(rows[lacking], before, keys)
    is_own_baseline = is_before & (found["visit"] == rows["visit"]).to_numpy()
    baseline_ms = np.where(is_own_baseline, np.nan, found["qtcf_ms"])
    return baseline_ms, (found["doubtful"] > 0).to_numpy()


def _lowest_visit(rows: pd.DataFrame, before: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    """For each row, the means of the baseline ECGs that share these keys, and their visit."""
    visits = before.groupby([*keys, "visit"])[["qtcf_ms", "doubtful"]].mean().reset_index()
    lowest = visits.sort_values("qtcf_ms", kind="stable").drop_duplicates(keys)
    found = rows[keys].merge(lowest, how="left").set_axis(rows.index)
    return found[["qtcf_ms", "doubtful", "visit"]].astype(float)
