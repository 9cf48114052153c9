"""What review changed, time point by time point, as in figure 3 of Vaglio et al."""

from typing import Any

import numpy as np
import pandas as pd
import scipy  # Its `stats` is slow to load, and is loaded on first use.

from overread.ecg.arrays import Floats
from overread.ecg.calipers import CALIPER_NAMES, intervals
from overread.quality.values import group_codes, numbers

AUTOMATIC, REVIEWED, STORED = "automatic", "reviewed", "in the files"
PAIRS = ((REVIEWED, AUTOMATIC), (AUTOMATIC, STORED), (REVIEWED, STORED))
ENDPOINTS = ("qtcf_ms", "qt_ms", "qtcb_ms", "pr_ms", "qrs_ms")
ALPHA = 0.05
SAME_MS = 1e-6
EFFECT_TITLES = {
    "comparison": "Comparison",
    "time_h": "Time (h)",
    "subjects": "Subjects",
    "ecgs": "ECGs",
    "first_ms": "First (ms)",
    "second_ms": "Second (ms)",
    "difference_ms": "Difference (ms)",
    "lower_ms": "95 % from",
    "upper_ms": "95 % to",
    "p": "Paired p",
}


def comparison_title(first: str, second: str) -> str:
    """The `comparison` of `compare_reads` for these two reads."""
    return f"{first} − {second}"


def stored_values(table: pd.DataFrame, endpoint: str) -> Floats:
    """What came in the files. A QTc that a file lacks follows from its own QT and rate."""
    rr_ms, hr_bpm = numbers(table, "stored_rr_ms"), numbers(table, "stored_hr_bpm")
    rr_ms = np.where(rr_ms > 0, rr_ms, 60_000 / np.where(hr_bpm > 0, hr_bpm, np.nan))
    at: dict[str, Any] = dict.fromkeys(CALIPER_NAMES, np.nan)
    at |= {"qrs_onset_ms": 0.0, "t_end_ms": numbers(table, "stored_qt_ms")}
    given = numbers(table, f"stored_{endpoint}")
    return np.where(np.isnan(given), intervals(at, rr_ms)[endpoint], given)


def _paired(ecgs: pd.DataFrame) -> pd.DataFrame:
    """A paired t test at each time, on each subject's mean: replicates are not independent."""
    subjects = ecgs.groupby(["time_h", "subject"], dropna=False).agg(
        first=("first", "mean"), second=("second", "mean"), ecgs=("first", "size")
    )
    subjects = subjects.dropna()
    subjects["difference"] = subjects["first"] - subjects["second"]
    times = subjects.groupby("time_h", dropna=False).agg(
        subjects=("difference", "size"),
        ecgs=("ecgs", "sum"),
        first_ms=("first", "mean"),
        second_ms=("second", "mean"),
        difference_ms=("difference", "mean"),
        error_ms=("difference", "sem"),
    )
    error_ms, freedom = times.pop("error_ms"), times["subjects"] - 1
    reach_ms = error_ms * scipy.stats.t.ppf(1 - ALPHA / 2, freedom)
    t = times["difference_ms"].abs() / error_ms.where(error_ms > SAME_MS)
    return times.assign(
        lower_ms=times["difference_ms"] - reach_ms,
        upper_ms=times["difference_ms"] + reach_ms,
        p=2 * scipy.stats.t.sf(t, freedom),
    ).reset_index()


def compare_reads(automatic: pd.DataFrame, reviewed: pd.DataFrame, endpoint: str) -> pd.DataFrame:
    """A row for each comparison and time, with the columns of `EFFECT_TITLES`.

    The tables hold the same ECGs. ECGs without a time share a row whose `time_h` is absent.
    There is no p where the differences do not vary.
    """
    series = {
        AUTOMATIC: numbers(automatic, endpoint),
        REVIEWED: numbers(reviewed, endpoint),
        STORED: stored_values(automatic, endpoint),
    }
    named = (automatic["subject"] != "").to_numpy()
    subjects = group_codes(automatic, "subject")
    who = np.where(named, subjects, -1 - group_codes(automatic, "recording_id"))
    keys = pd.DataFrame({"time_h": numbers(automatic, "time_h"), "subject": who})
    parts = []
    for first, second in PAIRS:
        # Rejecting an ECG is an effect of review too, so it stays in the automatic mean.
        ecgs = keys.assign(first=series[first], second=series[second])
        ecgs = ecgs.dropna(subset=["first", "second"], how="any" if second == STORED else "all")
        if len(ecgs):
            parts.append(_paired(ecgs).assign(comparison=comparison_title(first, second)))
    effect = pd.concat(parts, ignore_index=True) if parts else pd.DataFrame()
    return effect.reindex(columns=list(EFFECT_TITLES))
