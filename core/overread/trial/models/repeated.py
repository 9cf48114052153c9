"""The repeated-measures model of the change from baseline.

change ~ treatment × time point + baseline + (in a crossover) mean baseline + period + sequence

A time point is a day and a time. Within a period, a subject's changes have an unstructured
covariance. Those of a subject's different periods share a random effect.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from overread.ecg.arrays import Floats, Ints
from overread.ecg.words import counted
from overread.trial.models.estimate import Estimate, NoFit
from overread.trial.models.kenward_roger import Inference, kenward_roger
from overread.trial.models.reml import Block, Solution, fit_reml
from overread.trial.models.terms import fixed_effects, has_several_periods

CELL = ["treatment", "day", "time_h"]
UNSTRUCTURED, OWN_VARIANCES = "unstructured", "a variance for each time and one covariance"
SYMMETRIC = "compound symmetry"
_SPARE_DF = 3
"""An unstructured covariance needs this many more degrees of freedom than time points. With
fewer, its inverse has no finite mean, and the weights that come from it are noise."""
_LEAST_DF_A_TIME = 3
_MOST_VARIANCES = 900
"""Forty time points have 820. Time and memory grow with the cube and the square of this."""
_MOST_CELLS = 1000
_NO_SCATTER = 1e-6
_SHRINKAGE = 0.01

Cell = tuple[str, str, float]


@dataclass(frozen=True, eq=False)
class RepeatedFit:
    cells: dict[Cell, int]
    """The place of each treatment's mean at each time point among the fixed effects."""
    inference: Inference
    adjusted_for: tuple[str, ...]
    not_adjusted_for: dict[str, str]
    """Terms that the design would call for, and why the data cannot give them."""
    covariance: str
    why_not_unstructured: str
    by_treatment: bool
    subject_sd: float | None
    """Of the random effect; None where no subject has two periods."""

    def estimate(self, weights: dict[Cell, float]) -> Estimate:
        """A weighted sum of means, at the mean baseline and over all periods and sequences."""
        if not weights.keys() <= self.cells.keys():
            return Estimate(np.nan, np.nan, np.nan)
        vector = np.zeros(len(self.inference.fixed))
        vector[[self.cells[cell] for cell in weights]] = list(weights.values())
        return self.inference.estimate(vector)


def fit_repeated(rows: pd.DataFrame, *, by_treatment: bool = False) -> RepeatedFit:
    """`rows` come from `with_terms`. With `by_treatment`, each has a covariance of its own."""
    rows = rows.assign(group=rows["treatment"] if by_treatment else "")
    rows["time"] = rows.groupby(["group", "day", "time_h"]).ngroup()
    rows = rows.sort_values(["unit", "time"])
    cell, cells = pd.MultiIndex.from_frame(rows[CELL]).factorize()
    if len(cells) > _MOST_CELLS:
        raise NoFit("there are too many different times")
    x, used, unused = fixed_effects(rows, np.eye(len(cells))[cell])
    y = rows["change"].to_numpy(float)
    residuals = y - x @ np.linalg.lstsq(x, y)[0]
    if len(y) < x.shape[1] + _LEAST_DF_A_TIME or _df_by_time(rows).max() < _LEAST_DF_A_TIME:
        raise NoFit("there are too few subjects")
    if residuals.std() < _NO_SCATTER:
        raise NoFit("the changes have no scatter to estimate")
    why = ""
    for name, parameters, obstacle in _structures(rows):
        try:
            if obstacle:
                raise NoFit(obstacle)
            solution, subject_sd = _fit(rows, x, parameters, residuals)
            inference = kenward_roger(solution, observed=True)
        except NoFit as reason:
            why = why or str(reason)
            continue
        places = {each: place for place, each in enumerate(cells)}
        return RepeatedFit(places, inference, used, unused, name, why, by_treatment, subject_sd)
    raise NoFit("the fit did not converge")


def _df_by_time(rows: pd.DataFrame) -> pd.Series:
    by_time = rows.groupby("time")
    return by_time.size() - by_time["treatment"].nunique()


def _structures(rows: pd.DataFrame) -> Iterator[tuple[str, Ints, str]]:
    """In order of choice: a name, the parameter that each covariance is, and what rules it out."""
    df = _df_by_time(rows)
    group = pd.factorize(rows.groupby("time")["group"].first())[0]
    seen = np.zeros((rows["unit"].max() + 1, len(df)))
    seen[rows["unit"], rows["time"]] = 1
    together = seen.T @ seen > 0
    first, second = np.indices(together.shape)
    pair = np.minimum(first, second) * len(df) + np.maximum(first, second)
    shared = -1 - group[first]

    def numbered(keys: Ints) -> Ints:
        """Times that no subject has together need no covariance."""
        parameters = np.full(keys.shape, -1)
        parameters[together] = np.unique(keys[together], return_inverse=True)[1]
        return parameters

    times, is_thin, obstacle = np.bincount(group), df.min() < _LEAST_DF_A_TIME, ""
    if is_thin or (df.groupby(group).max() < times + _SPARE_DF).any():
        obstacle = f"there are too few subjects for {counted(times.max(), 'time point')}"
    if np.triu(together).sum() > _MOST_VARIANCES:
        obstacle = f"{times.max()} time points have too many covariances"
    yield UNSTRUCTURED, numbered(pair), obstacle
    yield OWN_VARIANCES, numbered(np.where(first == second, first, shared)), obstacle * int(is_thin)
    yield SYMMETRIC, numbered(np.where(first == second, group[first], shared)), ""


def _fit(
    rows: pd.DataFrame, x: Floats, parameters: Ints, residuals: Floats
) -> tuple[Solution, float | None]:
    """With the SD of the subjects' random effect."""
    start = _start(rows, parameters, residuals)
    alone = fit_reml(_blocks(rows, x, parameters, by_subject=False), start)
    if not has_several_periods(rows):
        return alone, None
    blocks, start = _blocks(rows, x, parameters, by_subject=True), np.r_[alone.variances, 0]
    # A variance cannot be negative, so it stays 0 where raising it would fit worse.
    if Solution(blocks, start).gradient[-1] >= 0:
        return alone, 0.0
    found = fit_reml(blocks, start)
    return found, float(max(found.variances[-1], 0) ** 0.5)


def _start(rows: pd.DataFrame, parameters: Ints, residuals: Floats) -> Floats:
    """The residuals' own covariance, drawn a little towards independence."""
    wide = np.zeros((rows["unit"].max() + 1, len(parameters)))
    wide[rows["unit"], rows["time"]] = residuals
    wide /= np.sqrt(_df_by_time(rows).clip(lower=1).to_numpy())
    covariance = (1 - _SHRINKAGE) * wide.T @ wide + _SHRINKAGE * residuals.var() * np.eye(
        len(wide.T)
    )
    used = parameters >= 0
    start: Floats = np.bincount(parameters[used], covariance[used]) / np.bincount(parameters[used])
    if np.linalg.eigvalsh(np.where(used, start[parameters], 0))[0] <= 0:
        start[parameters[used & ~np.eye(len(used), dtype=bool)]] = 0
    return start


def _blocks(rows: pd.DataFrame, x: Floats, parameters: Ints, *, by_subject: bool) -> list[Block]:
    """With `by_subject`, the variance of the subjects' random effect is a last parameter."""
    y, time, unit = (rows[name].to_numpy() for name in ("change", "time", "unit"))
    alike: dict[tuple[tuple[int, ...], ...], list[Ints]] = {}
    for own in rows.groupby("person" if by_subject else "unit").indices.values():
        alike.setdefault((tuple(time[own]), tuple(unit[own] - unit[own[0]])), []).append(own)
    blocks = []
    for (times, units), members in alike.items():
        which = np.where(np.equal.outer(units, units), parameters[np.ix_(times, times)], -1).ravel()
        entries = np.flatnonzero(which >= 0)
        terms, count = which[entries], parameters.max() + 1
        if by_subject:
            terms = np.r_[terms, np.full(len(which), count)]
            entries = np.r_[entries, np.arange(len(which))]
        shape = (count + by_subject, len(which))
        matrices = csr_array((np.ones(len(entries)), (terms, entries)), shape)
        blocks.append(Block(y[np.array(members)].astype(float), x[np.array(members)], matrices))
    return blocks
