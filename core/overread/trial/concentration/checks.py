"""What the concentration model assumes: no large heart-rate effect, a correction that works, no
delay, and a straight line."""

import numpy as np
import pandas as pd

from overread.trial.analysis import TrialResults
from overread.trial.by_time.effects import mean_intervals
from overread.trial.concentration.linear import LAG_H, Model
from overread.trial.endpoints import CONCERN_MS, ENDPOINTS
from overread.trial.findings import hours_text, p_text

LARGE_HR_EFFECT_BPM = 10.0
"""Beyond this a fixed correction, such as Fridericia's, may mislead."""
DELAY_H, DELAYED_EFFECT_MS, DELAYED_TIME_POINTS = 1.0, 5.0, 3
"""A delay is reported where the effect peaks over an hour after the concentration, and passes
5 ms at three time points; a smaller effect has no peak to speak of."""
LATE_PEAK_P, LAG_ALONE_P = 0.05, 0.01
"""Of the earlier concentration's term, with such a peak and without one."""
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


def hysteresis(results: TrialResults, treatment: str, endpoint: str) -> str:
    """A clause that says how the effect lags behind every analyte; empty where it does not."""
    models = [each for each in results.models_of(endpoint, treatment) if not each.is_joint]
    signs = [_lag(results, treatment, model) for model in models]
    return signs[0] if signs and all(signs) else ""


def _lag(results: TrialResults, treatment: str, model: Model) -> str:
    """Noise alone often puts a flat effect's peak late, so a late peak needs a second sign."""
    course = time_course(results, treatment, model.endpoint, model.analytes[0])
    if course.empty:
        return ""
    largest = course.loc[course["estimate_ms"].idxmax()]
    day = course[course["day"] == largest["day"]]
    at_peak = day.loc[day["concentration"].idxmax()]
    delay_h = largest["time_h"] - at_peak["time_h"]
    is_large = (day["estimate_ms"] > DELAYED_EFFECT_MS).sum() >= DELAYED_TIME_POINTS
    is_real = not model.delay_p >= LATE_PEAK_P or largest["lower_ms"] > at_peak["upper_ms"]
    if is_large and delay_h > DELAY_H and is_real:
        return f"the effect peaks {hours_text(delay_h)} after the concentration"
    may_matter = ENDPOINTS[model.endpoint].is_qtc and (course["upper_ms"] >= CONCERN_MS).any()
    if may_matter and model.delay_p < LAG_ALONE_P:
        earlier = f"the concentration of {hours_text(LAG_H)} earlier"
        return f"the effect also rises with {earlier} ({p_text(model.delay_p)})"
    return ""


def binned(model: Model) -> tuple[pd.DataFrame, pd.Series]:
    """The mean placebo-adjusted change in up to ten bins of equal count, and each point's bin."""
    rows = model.points[model.points["treatment"].isin(model.treatments)]
    count = min(_BINS, max(len(rows) // _LEAST_A_BIN, 1))
    bins = np.ceil(rows["concentration"].rank(method="max", pct=True) * count).astype(int)
    means = mean_intervals(rows.assign(bin=bins).pivot(columns="bin", values="adjusted"))
    return means.assign(concentration=rows["concentration"].groupby(bins).median()), bins
