"""What the concentration model assumes: no large heart-rate effect, a correction that works, no
delay, and a straight line."""

import numpy as np
import pandas as pd

from overread.trial.analysis import TrialResults
from overread.trial.by_time import mean_intervals
from overread.trial.concentration.linear import Model

LARGE_HR_EFFECT_BPM = 10.0
"""Beyond this a fixed correction, such as Fridericia's, may mislead."""
DELAY_H, DELAYED_EFFECT_MS, DELAYED_TIME_POINTS = 1.0, 5.0, 3
"""A delay is reported where the effect peaks over an hour after the concentration, and passes
5 ms at three time points; a smaller effect has no peak to speak of."""
CURVED_P = 0.05
_BINS, _LEAST_A_BIN = 10, 5


def is_drug_free(results: TrialResults) -> pd.Series:
    """Which of the results' ECGs are at baseline or on placebo."""
    return results.ecgs["is_baseline"] | (results.ecgs["treatment"] == results.settings.placebo)


def rr_slope(ecgs: pd.DataFrame, endpoint: str) -> float:
    """The endpoint's slope within subjects, per ms of RR. A good correction leaves none."""
    pairs = ecgs[["subject", "rr_ms", endpoint]].dropna()
    within = pairs[["rr_ms", endpoint]] - pairs.groupby("subject").transform("mean")
    spread = (within["rr_ms"] ** 2).sum()
    return float((within["rr_ms"] * within[endpoint]).sum() / spread) if spread > 0 else np.nan


def effects(results: TrialResults, treatment: str, endpoint: str) -> pd.DataFrame:
    table = results.by_time
    return table[(table["treatment"] == treatment) & (table["endpoint"] == endpoint)]


def time_course(results: TrialResults, treatment: str, endpoint: str) -> pd.DataFrame:
    """The placebo-corrected change beside the mean concentration, in order of time."""
    own = results.points[results.points["treatment"] == treatment]
    levels = own.groupby("time_h")["concentration"].mean()
    course = effects(results, treatment, endpoint).join(levels, on="time_h")
    return course.dropna(subset=["estimate_ms", "concentration"])


def delay_h(course: pd.DataFrame) -> float | None:
    """How long the peak effect follows the peak concentration, where that suggests hysteresis."""
    if (course["estimate_ms"] > DELAYED_EFFECT_MS).sum() < DELAYED_TIME_POINTS:
        return None
    effect_h, level_h = course["time_h"][course[["estimate_ms", "concentration"]].idxmax()]
    return float(effect_h - level_h) if effect_h - level_h > DELAY_H else None


def binned(model: Model) -> tuple[pd.DataFrame, pd.Series]:
    """The mean placebo-adjusted change in up to ten bins of equal count, and each point's bin."""
    rows = model.points[model.points["treatment"].isin(model.treatments)]
    count = min(_BINS, max(len(rows) // _LEAST_A_BIN, 1))
    bins = np.ceil(rows["concentration"].rank(method="max", pct=True) * count).astype(int)
    means = mean_intervals(rows.assign(bin=bins).pivot(columns="bin", values="adjusted"))
    return means.assign(concentration=rows["concentration"].groupby(bins).median()), bins
