"""What the concentration model assumes: no large heart-rate effect, a correction that works, no
delay, and a straight line."""

import numpy as np
import pandas as pd

from overread.trial.analysis import TrialResults
from overread.trial.by_time import mean_intervals
from overread.trial.concentration.levels import analytes_of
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


def observed(results: TrialResults, treatment: str, endpoint: str) -> pd.DataFrame:
    """What a model should follow: the effects, or without a placebo the changes themselves."""
    table = results.by_time if results.settings.placebo else results.changes
    return table[(table["treatment"] == treatment) & (table["endpoint"] == endpoint)]


def time_course(results: TrialResults, treatment: str, endpoint: str, analyte: str) -> pd.DataFrame:
    """What was `observed`, beside the analyte's mean concentration, in order of time."""
    levels, rows = results.levels, observed(results, treatment, endpoint)
    own = levels[(levels["treatment"] == treatment) & (levels["analyte"] == analyte)]
    # A nested positive control's effects pool its days.
    when = ["day", "time_h"] if rows["day"].any() else ["time_h"]
    course = rows.join(own.groupby(when)["concentration"].mean(), on=when)
    return course.dropna(subset=["estimate_ms", "concentration"])


def _delay_h(course: pd.DataFrame) -> float:
    if (course["estimate_ms"] > DELAYED_EFFECT_MS).sum() < DELAYED_TIME_POINTS:
        return 0.0
    effect_h, level_h = course["time_h"][course[["estimate_ms", "concentration"]].idxmax()]
    return float(effect_h - level_h)


def delay_h(results: TrialResults, treatment: str, endpoint: str) -> float | None:
    """How long the peak effect follows every analyte's peak, where that suggests hysteresis.

    Of several days, it is judged on that of the largest effect.
    """
    delays_h = []
    for analyte in analytes_of(results.levels[results.levels["treatment"] == treatment]):
        if len(course := time_course(results, treatment, endpoint, analyte)):
            day = course.at[course["estimate_ms"].idxmax(), "day"]
            delays_h.append(_delay_h(course[course["day"] == day]))
    return min(delays_h) if min(delays_h, default=0) > DELAY_H else None


def binned(model: Model) -> tuple[pd.DataFrame, pd.Series]:
    """The mean placebo-adjusted change in up to ten bins of equal count, and each point's bin."""
    rows = model.points[model.points["treatment"].isin(model.treatments)]
    count = min(_BINS, max(len(rows) // _LEAST_A_BIN, 1))
    bins = np.ceil(rows["concentration"].rank(method="max", pct=True) * count).astype(int)
    means = mean_intervals(rows.assign(bin=bins).pivot(columns="bin", values="adjusted"))
    return means.assign(concentration=rows["concentration"].groupby(bins).median()), bins
