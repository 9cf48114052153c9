"""How far a study's intervals differ from those of the same study under other methods."""

from collections.abc import Collection
from typing import Any

import numpy as np
import pandas as pd

from overread.study.bins import chosen_templates, with_qtci
from overread.study.pipeline import stale_recordings
from overread.study.reading import ecg_table
from overread.study.study import Study

ALL_ARMS = "All"
SHIFT_TITLES = {
    "arm": "Arm",
    "interval": "Interval",
    "n": "Compared",
    "before_ms": "Before (ms)",
    "after_ms": "After (ms)",
    "shift_ms": "Mean shift (ms)",
    "sd_ms": "SD (ms)",
    "largest_ms": "Largest (ms)",
    "gained": "Gained",
    "lost": "Lost",
}
_INTERVALS = {
    "qtcf_ms": "QTcF",
    "qt_ms": "QT",
    "rr_ms": "RR",
    "pr_ms": "PR",
    "qrs_ms": "QRS",
    "jtpeak_ms": "J-Tpeak",
    "tpeak_tend_ms": "Tpeak-Tend",
    "qtci_ms": "QTcI",
}


def _values(study: Study, left_out: Collection[str]) -> dict[str, pd.Series]:
    """By interval, in ms, indexed by arm and by what is compared.

    Other methods can choose other strips, so a Holter's replicates are compared by their mean.
    """
    ecgs, templates = with_qtci(study, ecg_table(study)), chosen_templates(study)
    ecgs = ecgs[~ecgs["recording_id"].isin(left_out)]
    points = ecgs.groupby(["treatment", "recording_id", "time_point"])
    values = {title: points[name].mean() for name, title in _INTERVALS.items() if name in ecgs}
    templates = templates[~templates["recording_id"].isin(left_out)]
    return values | {"QT in RR bins": templates.set_index(["treatment", "template_id"])["qt_ms"]}


def interval_shifts(before: Study, after: Study) -> pd.DataFrame:
    """In `SHIFT_TITLES`: a row an interval, for all arms together and then for each.

    `n` counts the resting ECGs, time points or templates that have the interval both times.
    `gained` and `lost` count those that have it only after, or only before. Recordings that were
    stale already are left out, since more than the methods changes for them.
    """
    left_out = stale_recordings(before)
    old, new = _values(before, left_out), _values(after, left_out)
    pooled, by_arm = [], []
    for interval, values in old.items():
        pairs = pd.concat({"before": values, "after": new[interval]}, axis=1).dropna(how="all")
        if pairs.empty:
            continue
        pooled.append(_row(ALL_ARMS, interval, pairs))
        if len(arms := pairs.groupby(level="treatment")) > 1:
            by_arm += [_row(arm or "(none)", interval, own) for arm, own in arms]
    by_arm.sort(key=lambda row: row[0])
    return pd.DataFrame([*pooled, *by_arm], columns=list(SHIFT_TITLES)).round(2)


def _row(arm: str, interval: str, pairs: pd.DataFrame) -> tuple[Any, ...]:
    both = pairs.dropna()
    shifts_ms = both["after"] - both["before"]
    largest_ms = max(shifts_ms, key=abs, default=np.nan)
    means = (both["before"].mean(), both["after"].mean(), shifts_ms.mean())
    gained, lost = (int(pairs[side].isna().sum()) for side in ("before", "after"))
    return arm, interval, len(both), *means, shifts_ms.std(), largest_ms, gained, lost
