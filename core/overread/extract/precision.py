"""How much QTc varies between drug-free time points, and the trial that this calls for."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd
import scipy

from overread.ecg.power import fewest_subjects, t_test_power

MARGIN_MS, TRUE_EFFECT_MS = 10.0, 3.0
"""ICH E14's threshold of concern, and the effect that a trial is commonly sized for."""
ALPHA, POWER = 0.05, 0.9
"""One-sided."""
VALUES_IN_A_CONTRAST = 4
"""A subject's ΔΔQTc takes a time point and a baseline, on the drug and on placebo."""

_MOST_SUBJECTS = 1_000_000
_WIDEST_RATIO = 100.0
"""In a handful of subjects, a bound can otherwise overflow."""


@dataclass(frozen=True)
class Ratio:
    """Of two SDs, with one-sided confidence bounds. NaN for what cannot be had."""

    estimate: float = math.nan
    lower: float = math.nan
    upper: float = math.nan


def _by_subject(values: pd.Series) -> pd.DataFrame:
    """The sum of `squares` about each group's mean, and its degrees of `freedom`."""
    groups = values.dropna().groupby(level=["subject", "group"])
    freedom = groups.count() - 1
    sums = pd.DataFrame({"squares": groups.var() * freedom, "freedom": freedom})
    return sums[freedom > 0].groupby(level="subject").sum()


def subjects_with_spread(values: pd.Series) -> int:
    """How many have two values in one group. The index has the levels `subject` and `group`."""
    return len(_by_subject(values))


def pooled_sd(values: pd.Series) -> float:
    """Within groups; NaN where none has two values."""
    sums = _by_subject(values).sum()
    return math.sqrt(sums["squares"] / sums["freedom"]) if sums["freedom"] else math.nan


def sd_ratio(values: pd.Series, usual: pd.Series, alpha: float) -> Ratio:
    """Over the time points that both have, so that losing the hard ones buys nothing.

    The bounds take the larger of two errors: a jackknife's over subjects, which holds for long
    tails, and that of paired normal values, since the first is often too small in a few subjects.
    """
    both = pd.concat([values, usual], axis=1, keys=["own", "usual"]).dropna()
    own, other = (_by_subject(both[name])["squares"].to_numpy() for name in both)
    if not (own.sum() > 0 and other.sum() > 0):
        return Ratio()
    estimate, count = math.sqrt(own.sum() / other.sum()), len(own)
    own_without, other_without = own.sum() - own, other.sum() - other
    if min(own_without.min(), other_without.min()) <= 0:
        return Ratio(estimate)
    by_jackknife = np.log(own_without / other_without).std() / 2 * math.sqrt(count - 1)
    apart = _by_subject(both["own"] - both["usual"]).sum()
    products = (own.sum() + other.sum() - apart["squares"]) / 2
    unshared = max(1 - products**2 / (own.sum() * other.sum()), 0)
    if_normal = math.sqrt(unshared / (apart["freedom"] - 1))
    log_reach = scipy.stats.t.ppf(1 - alpha, count - 1) * max(by_jackknife, if_normal)
    reach = math.exp(min(log_reach, math.log(_WIDEST_RATIO)))
    return Ratio(estimate, estimate / reach, estimate * reach)


def subjects_needed(sd_ms: float) -> float:
    """For a crossover to exclude MARGIN_MS at one time point, by a paired t-test; NaN for no SD.

    `sd_ms` is that of one time point's QTc within a subject.
    """
    if not sd_ms > 0:
        return math.nan
    effect = (MARGIN_MS - TRUE_EFFECT_MS) / (sd_ms * math.sqrt(VALUES_IN_A_CONTRAST))

    def power_of(count: int) -> float:
        return t_test_power(effect * math.sqrt(count), count - 1, ALPHA)

    return fewest_subjects(power_of, POWER, _MOST_SUBJECTS)
