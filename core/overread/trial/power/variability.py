"""How much the change in QTc varies between a study's subjects, for the plan of the next."""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd

from overread.trial.analysis import TrialResults
from overread.trial.endpoints import CONCERN_MS
from overread.trial.settings import CROSSOVER, MIXED, PARALLEL

WHEN = ["day", "time_h"]
_OWNER = ["treatment", "subject"]
_LEAST_DF = 3
"""An SD from fewer says nearly nothing."""
_HIGHEST_CORRELATION = 0.99


class Spread(NamedTuple):
    """Of one subject's value at a time point: ΔΔ in a crossover, and Δ in parallel groups."""

    sd_ms: float
    correlation: float
    """Between a subject's time points, on average."""
    subjects: int
    treatments: tuple[str, ...]
    """Those that it was measured on."""
    scales: tuple[float, ...] = (1.0,)
    """Each time point's SD, as a multiple of `sd_ms`."""
    is_measured: bool = True
    """False for a crossover's that was worked out from changes without a pair."""


def steady_treatments(results: TrialResults, endpoint: str) -> list[str]:
    """Placebo and the drugs without a large effect, which would itself vary between subjects."""
    settings, rows = results.settings, results.by_time[results.by_time["endpoint"] == endpoint]
    largest_ms = rows["estimate_ms"].abs().groupby(rows["treatment"]).max()
    small = [name for name, each in largest_ms.items() if each < CONCERN_MS]
    own = [name for name in results.treatments if name in (*small, settings.placebo)]
    return [name for name in own if name != settings.positive_control] or results.treatments


def spreads(results: TrialResults, endpoint: str) -> dict[str, Spread]:
    """By the design of the next study. Empty where there are too few subjects."""
    steady, adjusted = steady_treatments(results, endpoint), results.settings.model == MIXED
    changes = _changes(results.points[results.points["treatment"].isin(steady)], endpoint)
    if (alone := _spread(changes, adjusted)) is None:
        return {}
    crossed = results.by_time["treatment"][results.by_time["design"] == CROSSOVER]
    paired = _spread(_less_placebo(changes, set(crossed), results.settings.placebo), adjusted)
    # Two periods' changes are taken for independent, which errs towards more subjects.
    unpaired = alone._replace(sd_ms=math.sqrt(2) * alone.sd_ms, is_measured=False)
    found = {CROSSOVER: paired or unpaired, PARALLEL: alone}
    for design, sd_ms in (_modelled_sds_ms(results, endpoint, steady) if adjusted else {}).items():
        if design in found and found[design].is_measured:
            found[design] = _with_sd(found[design], sd_ms)
    return found


def _with_sd(spread: Spread, sd_ms: float) -> Spread:
    """What a model takes out, such as the baseline's error, is what the time points shared."""
    unshared = (1 - spread.correlation) * max(spread.sd_ms / sd_ms, 1) ** 2
    return spread._replace(sd_ms=sd_ms, correlation=max(1 - unshared, 0))


def _modelled_sds_ms(results: TrialResults, endpoint: str, steady: list[str]) -> dict[str, float]:
    """By design, the SD at which a t-test would be as precise as this study's model was."""
    table = results.by_time
    rows = table[(table["endpoint"] == endpoint) & table["treatment"].isin(steady)]
    rows = rows[(rows[["n", "n_placebo"]] > _LEAST_DF).all(axis=1)].dropna(subset="se_ms")
    of_variance = 1 / rows["n"] + (rows["design"] == PARALLEL) / rows["n_placebo"]
    variances = (rows["se_ms"] ** 2 / of_variance).groupby(rows["design"]).mean()
    return {design: math.sqrt(each) for design, each in variances.items() if each > 0}


def _changes(points: pd.DataFrame, endpoint: str) -> pd.DataFrame:
    """By treatment, subject and time point: `change`, then a column for each period."""
    points = points.dropna(subset=f"{endpoint}_change")
    periods = pd.get_dummies(points["period"], prefix="period", dtype=float)
    table = periods.assign(change=points[f"{endpoint}_change"])
    return table.groupby([points[name] for name in (*_OWNER, *WHEN)]).mean()


def _less_placebo(changes: pd.DataFrame, drugs: set[str], placebo: str) -> pd.DataFrame:
    treatment = changes.index.get_level_values("treatment")
    on_drug = changes[treatment.isin(drugs)]
    on_placebo = changes[treatment == placebo].droplevel("treatment")
    return (on_drug - on_placebo.reindex(on_drug.index.droplevel("treatment")).to_numpy()).dropna()


def _residuals(at_one_time: pd.DataFrame, adjusted: bool) -> pd.Series:
    """About each treatment's mean, scaled so that their mean square is an unbiased variance."""
    treatments = pd.get_dummies(at_one_time.index.get_level_values("treatment"), dtype=float)
    change, terms = at_one_time["change"], treatments.to_numpy()
    whole = np.column_stack([terms, at_one_time.drop(columns="change")])
    for design in (whole, terms) if adjusted else (terms,):
        weights, _, rank, _ = np.linalg.lstsq(design, change.to_numpy())
        if (df := len(change) - rank) >= _LEAST_DF:
            return (change - design @ weights) * math.sqrt(len(change) / df)
    return change * np.nan


def _spread(values: pd.DataFrame, adjusted: bool) -> Spread | None:
    if values.empty:
        return None
    residuals = pd.concat(_residuals(rows, adjusted) for _, rows in values.groupby(level=WHEN))
    residuals = residuals.dropna()
    variance = float((residuals**2).mean())
    if not round(variance, 9) > 0:
        return None
    own, squares = (each.groupby(level=_OWNER) for each in (residuals, residuals**2))
    pairs = (own.count() * (own.count() - 1)).sum()
    covariance = (own.sum() ** 2 - squares.sum()).sum() / pairs if pairs else 0.0
    correlation = float(np.clip(covariance / variance, 0, _HIGHEST_CORRELATION))
    treatments, subjects = (residuals.index.unique(name) for name in _OWNER)
    scales = _scales(residuals**2 / variance, correlation)
    return Spread(math.sqrt(variance), correlation, len(subjects), tuple(treatments), scales)


def _scales(squares: pd.Series, correlation: float) -> tuple[float, ...]:
    """The noisiest times decide a study. What chance alone would make them differ is taken out."""
    at_times = squares.groupby(level=WHEN)
    apart = at_times.mean() - 1
    by_chance = (1 - correlation**2) * (2 / (at_times.count() - 1)).mean()
    if not apart.var() > by_chance:
        return (1.0,)
    kept = math.sqrt(1 - by_chance / apart.var())
    return tuple(np.sqrt(1 + kept * apart))
