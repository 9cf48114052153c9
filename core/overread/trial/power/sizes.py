"""The power and the size of a next study, from this one's SD."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri, stdtrit

from overread.ecg.power import FEWEST_SUBJECTS, fewest_subjects, t_test_power
from overread.trial.analysis import TrialResults
from overread.trial.endpoints import CONCERN_MS, CONFIDENCE, ENDPOINTS, SENSITIVITY_MS
from overread.trial.power.variability import WHEN, Spread, spreads
from overread.trial.settings import CROSSOVER

EXCLUDE, SENSITIVITY, BOTH = "exclude 10 ms", "assay sensitivity", "both"
POWER_COLUMNS = [
    *("endpoint", "design", "aim", "true_effect_ms", "time_points"),
    *("control_effect_ms", "control_times", "sd_ms", "correlation", "sd_is_measured"),
    *("subjects", "power", "subjects_80", "subjects_90"),
]
WANTED_POWERS = (0.8, 0.9)
MOST_SUBJECTS = 5000
USUAL_CONTROL_TIMES = 3
_ALPHA = (1 - CONFIDENCE) / 2
_SHARED = np.linspace(-6, 6, 241)
_WEIGHTS = np.exp(-(_SHARED**2) / 2) / np.exp(-(_SHARED**2) / 2).sum()
"""A grid over the normal part that a study's time points share."""


@dataclass(frozen=True)
class Plan:
    """A next study. Its subjects are all of a crossover's, or each parallel arm's."""

    design: str
    spread: Spread
    time_points: int
    control_effect_ms: float
    control_times: int

    def to_exclude(self, effect_ms: float, subjects: int) -> float:
        """The chance that every upper bound is under 10 ms, with this effect at every time."""
        scales = self.spread.scales if self.time_points > 1 else (1.0,)
        powers = [self._power((CONCERN_MS - effect_ms) / each, subjects, _ALPHA) for each in scales]
        return _chance_of_all(powers, self.time_points, self._correlation(subjects, _ALPHA))

    def for_sensitivity(self, subjects: int) -> float:
        """The chance that a lower bound of the control passes 5 ms, after Bonferroni."""
        room_ms, alpha = self.control_effect_ms - SENSITIVITY_MS, _ALPHA / self.control_times
        missed = 1 - self._power(room_ms, subjects, alpha)
        return 1 - _chance_of_all([missed], self.control_times, self._correlation(subjects, alpha))

    def for_both(self, effect_ms: float, subjects: int) -> float:
        """A lower limit, and a close one: a placebo that fails one test favours the other."""
        return max(self.to_exclude(effect_ms, subjects) + self.for_sensitivity(subjects) - 1, 0)

    @property
    def _arms(self) -> int:
        return 1 if self.design == CROSSOVER else 2

    def _power(self, room_ms: float, subjects: int, alpha: float) -> float:
        """At one time point, where the true effect is this far from the limit."""
        error_ms = self.spread.sd_ms * math.sqrt(self._arms / subjects)
        return t_test_power(room_ms / error_ms, self._arms * (subjects - 1), alpha)

    def _correlation(self, subjects: int, alpha: float) -> float:
        """Of two bounds. Each is a mean plus a multiple of an SD; SDs correlate by the square."""
        df, of_means = self._arms * (subjects - 1), self.spread.correlation
        share_of_sd = float(stdtrit(df, 1 - alpha)) ** 2 / (2 * df)
        return (of_means + share_of_sd * of_means**2) / (1 + share_of_sd)


def _chance_of_all(chances: list[float], count: int, correlation: float) -> float:
    """Of `count` events that hang on equally correlated normal values. They share the `chances`."""
    if count == 1:
        return chances[0]
    limits = ndtri(chances)[:, None] - math.sqrt(correlation) * _SHARED
    given_shared = ndtr(limits / math.sqrt(1 - correlation)) ** (count / len(chances))
    return float(_WEIGHTS @ given_shared.prod(axis=0))


def _on_drugs(results: TrialResults, endpoint: str) -> pd.DataFrame:
    points = results.points.dropna(subset=f"{endpoint}_change")
    others = (results.settings.placebo, results.settings.positive_control)
    on_drugs = points[~points["treatment"].isin(others)]
    return on_drugs if len(on_drugs) else points


def plans(results: TrialResults, endpoint: str) -> list[Plan]:
    """A crossover and parallel groups; none where the study is too small to give an SD."""
    settings, points = results.settings, _on_drugs(results, endpoint)
    own_points = points.drop_duplicates(["treatment", *WHEN])["treatment"].value_counts().max()
    control_times = len(set(settings.positive_control_times_s)) or USUAL_CONTROL_TIMES
    return [
        Plan(
            design,
            spread,
            settings.planned_time_points or int(own_points),
            settings.planned_control_effect_ms,
            control_times,
        )
        for design, spread in spreads(results, endpoint).items()
    ]


def _aims(
    plan: Plan, effects_ms: list[float]
) -> Iterator[tuple[dict[str, object], Callable[[int], float]]]:
    control = {"control_effect_ms": plan.control_effect_ms, "control_times": plan.control_times}
    for effect_ms in effects_ms:
        drug = {"true_effect_ms": effect_ms, "time_points": plan.time_points}
        yield {"aim": EXCLUDE, **drug}, partial(plan.to_exclude, effect_ms)
        yield {"aim": BOTH, **drug, **control}, partial(plan.for_both, effect_ms)
    yield {"aim": SENSITIVITY, **control}, plan.for_sensitivity


def planned_effects_ms(results: TrialResults) -> list[float]:
    return sorted(set(results.settings.planned_effects_ms)) or [0.0]


def power_rows(results: TrialResults, endpoint: str, planned: list[Plan]) -> pd.DataFrame:
    """A row for each plan, aim and true effect. `power` is with as many subjects as this study."""
    counts = _on_drugs(results, endpoint).groupby("treatment")["subject"].nunique()
    subjects, rows = max([FEWEST_SUBJECTS, *counts]), []
    for plan in planned:
        about = {"endpoint": endpoint, "design": plan.design, "subjects": subjects}
        about |= {"sd_ms": plan.spread.sd_ms, "correlation": plan.spread.correlation}
        about |= {"sd_is_measured": plan.spread.is_measured}
        for aim, power_of in _aims(plan, planned_effects_ms(results)):
            needed = {
                f"subjects_{100 * wanted:.0f}": fewest_subjects(power_of, wanted, MOST_SUBJECTS)
                for wanted in WANTED_POWERS
            }
            rows.append(about | aim | needed | {"power": power_of(subjects)})
    return pd.DataFrame(rows, columns=POWER_COLUMNS)


def power_table(results: TrialResults) -> pd.DataFrame:
    """The `power_rows` of every QTc."""
    names = [name for name in results.endpoints if ENDPOINTS[name].is_qtc]
    parts = [power_rows(results, name, plans(results, name)) for name in names]
    return pd.concat([each for each in parts if len(each)] or parts, ignore_index=True)
