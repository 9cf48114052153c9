"""The repeated-measures model of the change from baseline.

change ~ treatment × time point + baseline + period + sequence

A time point is a day and a time. Within a period, a subject's changes have an unstructured
covariance. Those of a subject's different periods share a random effect.
"""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from overread.ecg.arrays import Floats, Ints
from overread.trial.models.estimate import Estimate, NoFit
from overread.trial.models.kenward_roger import Inference, kenward_roger
from overread.trial.models.reml import Block, Solution, fit_reml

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
    subject_sd: float | None
    """Of the random effect; None where no subject has two periods."""

    def estimate(self, weights: dict[Cell, float]) -> Estimate:
        """A weighted sum of means, at the mean baseline and over all periods and sequences."""
        if not weights.keys() <= self.cells.keys():
            return Estimate(np.nan, np.nan, np.nan)
        vector = np.zeros(len(self.inference.fixed))
        vector[[self.cells[cell] for cell in weights]] = list(weights.values())
        return self.inference.estimate(vector)


def fit_repeated(rows: pd.DataFrame, *, observed: bool = True) -> RepeatedFit:
    """`rows` have `person`, `period`, `course`, `change`, `baseline` and the columns of CELL."""
    rows = rows.assign(
        time=rows.groupby(["day", "time_h"]).ngroup(),
        unit=rows.groupby(["person", "period", "course"]).ngroup(),
    ).sort_values(["unit", "time"])
    cell, cells = pd.MultiIndex.from_frame(rows[CELL]).factorize()
    if len(cells) > _MOST_CELLS:
        raise NoFit("there are too many different times")
    x, used, unused = _fixed_effects(rows, np.eye(len(cells))[cell])
    y = rows["change"].to_numpy(float)
    residuals = y - x @ np.linalg.lstsq(x, y)[0]
    if len(y) < x.shape[1] + _LEAST_DF_A_TIME or _df_by_time(rows).max() < _LEAST_DF_A_TIME:
        raise NoFit("there are too few subjects")
    if residuals.std() < _NO_SCATTER:
        raise NoFit("the changes have no scatter to estimate")
    variance, why = float(residuals @ residuals / (len(y) - x.shape[1])), ""
    for name, parameters, obstacle in _structures(rows):
        try:
            if obstacle:
                raise NoFit(obstacle)
            solution, subject_sd = _fit(rows, x, parameters, variance)
            inference = kenward_roger(solution, observed=observed)
        except NoFit as reason:
            why = why or str(reason)
            continue
        places = {each: place for place, each in enumerate(cells)}
        return RepeatedFit(places, inference, used, unused, name, why, subject_sd)
    raise NoFit("the fit did not converge")


def _fixed_effects(rows: pd.DataFrame, x: Floats) -> tuple[Floats, tuple[str, ...], dict[str, str]]:
    """Every further term is centred, so that the first columns stay the treatments' means."""
    terms = {"baseline": (rows[["baseline"]] - rows["baseline"].mean()).to_numpy()}
    unused = dict[str, str]()
    if (rows.groupby("person")["unit"].nunique() > 1).any():
        if (rows["period"] == "").any():
            unused["period and sequence"] = "the table does not give each ECG's period"
        else:
            terms["period"] = _contrasts(rows["period"], np.zeros(len(rows), int))
            sequences = _sequences(rows)
            if 2 * sequences.nunique() > rows["person"].nunique():
                unused["sequence"] = "most subjects have one of their own"
            else:
                terms["sequence"] = _contrasts(sequences, _linked_groups(rows))
    used = []
    for name, columns in terms.items():
        wider = np.column_stack([x, columns])
        if (
            columns.size
            and np.linalg.matrix_rank(wider.T @ wider, hermitian=True) == wider.shape[1]
        ):
            x = wider
            used.append(name)
        elif columns.size and name != "baseline":
            unused[name] = "it cannot be told apart from treatment"
    return x, tuple(used), unused


def _contrasts(levels: pd.Series, groups: Ints) -> Floats:
    """A column for each level but one of each group, centred within that group."""
    columns = []
    for group in np.unique(groups):
        inside = groups == group
        for level in sorted(set(levels[inside]))[1:]:
            has_it = (levels == level).to_numpy(float)
            columns.append(inside * (has_it - has_it[inside].mean()))
    return np.array(columns).reshape(-1, len(levels)).T


def _sequences(rows: pd.DataFrame) -> pd.Series:
    """A subject who left early belongs to the commonest whole sequence that fits."""
    given = rows.drop_duplicates("unit").groupby("person")[["period", "treatment"]]
    own = {person: frozenset(each.itertuples(index=False, name=None)) for person, each in given}
    counts = Counter(own.values())
    ordered = sorted(counts, key=lambda each: (-len(each), -counts[each], sorted(each)))
    whole = {each: next(n for n, other in enumerate(ordered) if each <= other) for each in counts}
    return rows["person"].map({person: whole[each] for person, each in own.items()})


def _linked_groups(rows: pd.DataFrame) -> Ints:
    """Treatments that share no subject are parallel groups, and so are their sequences."""
    had = pd.crosstab(rows["treatment"], rows["person"]).clip(upper=1)
    _, groups = connected_components((had @ had.T).to_numpy())
    found: Ints = groups[had.index.get_indexer(rows["treatment"])]
    return found


def _df_by_time(rows: pd.DataFrame) -> pd.Series:
    by_time = rows.groupby("time")
    return by_time.size() - by_time["treatment"].nunique()


def _structures(rows: pd.DataFrame) -> Iterator[tuple[str, Ints, str]]:
    """In order of choice: a name, the parameter that each covariance is, and what rules it out."""
    df = _df_by_time(rows)
    times, diagonal = len(df), np.eye(len(df), dtype=bool)
    seen = np.zeros((rows["unit"].max() + 1, times))
    seen[rows["unit"], rows["time"]] = 1
    together = seen.T @ seen > 0
    first, second = np.nonzero(np.triu(together))
    own = np.full((times, times), -1)
    own[first, second] = own[second, first] = np.arange(len(first))
    obstacle = ""
    if df.max() < times + _SPARE_DF or df.min() < _LEAST_DF_A_TIME:
        obstacle = f"there are too few subjects for {times} time points"
    if len(first) > _MOST_VARIANCES:
        obstacle = f"{times} time points have too many covariances"
    yield UNSTRUCTURED, own, obstacle
    shared = np.where(together & ~diagonal, 0, -1)
    after = shared.max() + 1
    too_few = "too few subjects" * bool(df.min() < _LEAST_DF_A_TIME)
    yield OWN_VARIANCES, np.where(diagonal, after + np.arange(times), shared), too_few
    yield SYMMETRIC, np.where(diagonal, after, shared), ""


def _fit(
    rows: pd.DataFrame, x: Floats, parameters: Ints, variance: float
) -> tuple[Solution, float | None]:
    start = np.full(parameters.max() + 1, variance / 3)
    start[np.diag(parameters)] = variance
    if (parameters < 0).any():
        start[start < variance] = 0
    if not (rows.groupby("person")["unit"].nunique() > 1).any():
        return fit_reml(_blocks(rows, x, parameters, by_subject=False), start), None
    try:
        found = fit_reml(_blocks(rows, x, parameters, by_subject=True), np.r_[start, 0])
        if found.variances[-1] > 0:
            return found, float(found.variances[-1] ** 0.5)
    except NoFit as reason:
        found = fit_reml(_blocks(rows, x, parameters, by_subject=False), start)
        wider = Solution(_blocks(rows, x, parameters, by_subject=True), np.r_[found.variances, 0])
        if wider.gradient[-1] < 0:
            raise reason from None
        return found, 0.0
    # A variance cannot be negative, so the best that is possible has none.
    return fit_reml(_blocks(rows, x, parameters, by_subject=False), start), 0.0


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
