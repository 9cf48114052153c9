"""The fixed effects of the repeated-measures model that stand beside the treatments' means."""

from collections import Counter
from typing import NamedTuple

import numpy as np
import pandas as pd
import scipy  # Its `sparse.csgraph` is slow to load, and is loaded on first use.

from overread.ecg.arrays import Floats, Ints

_MEAN_BASELINE = "the subject's mean baseline"


class FixedEffects(NamedTuple):
    x: Floats
    adjusted_for: tuple[str, ...]
    not_adjusted_for: dict[str, str]
    """Terms that the design calls for, and why the data cannot give them."""


def with_terms(rows: pd.DataFrame) -> pd.DataFrame:
    """With what only the whole trial can say: a centred baseline, and `unit`, one person's period.

    A crossover also gets `sequence` and each person's `mean_baseline`.
    """
    rows = rows.assign(
        unit=rows.groupby(["person", "period", "course"]).ngroup(),
        baseline=rows["baseline"] - rows["baseline"].mean(),
    )
    if not has_several_periods(rows):
        return rows
    own = rows.groupby(["person", "unit"])["baseline"].mean().groupby("person").mean()
    mean_baseline = rows["person"].map(own)
    return rows.assign(
        sequence=_sequences(rows), mean_baseline=mean_baseline - mean_baseline.mean()
    )


def has_several_periods(rows: pd.DataFrame) -> bool:
    return bool(rows["unit"].nunique() > rows["person"].nunique())


def fixed_effects(rows: pd.DataFrame, means: Floats) -> FixedEffects:
    """Every term is centred, so that the first columns stay the treatments' `means`."""
    terms, unused = {"baseline": rows[["baseline"]].to_numpy()}, dict[str, str]()
    if has_several_periods(rows):
        # A baseline that is high for its subject is mostly noise, and one subject's being higher
        # than another's is not, so the two need a slope each (Kenward and Roger, 2010).
        terms[_MEAN_BASELINE] = rows[["mean_baseline"]].to_numpy()
    if "sequence" in rows and (rows["period"] == "").any():
        unused["period and sequence"] = "the table does not give each ECG's period"
    elif "sequence" in rows:
        terms["period"] = _contrasts(rows["period"], np.zeros(len(rows), int))
        if 2 * rows["sequence"].nunique() > rows["person"].nunique():
            unused["sequence"] = "there are fewer than two subjects to each"
        elif has_several_periods(rows):
            terms["sequence"] = _contrasts(rows["sequence"], _linked_groups(rows))
    x, used = means, []
    for name, columns in terms.items():
        wider = np.column_stack([x, columns])
        rank = np.linalg.matrix_rank(wider.T @ wider, hermitian=True)
        if columns.size and rank == wider.shape[1]:
            x = wider
            used.append(name)
        elif columns.size and name not in ("baseline", _MEAN_BASELINE):
            unused[name] = "it cannot be told apart from the other terms"
    return FixedEffects(x, tuple(used), unused)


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
    _, groups = scipy.sparse.csgraph.connected_components((had @ had.T).to_numpy())
    found: Ints = groups[had.index.get_indexer(rows["treatment"])]
    return found
