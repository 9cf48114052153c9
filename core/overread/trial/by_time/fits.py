"""Which treatments share a repeated-measures model."""

import numpy as np
import pandas as pd
from scipy.special import fdtrc

from overread.trial.models.estimate import NoFit
from overread.trial.models.repeated import CELL, RepeatedFit, fit_repeated
from overread.trial.models.terms import with_terms
from overread.trial.settings import PARALLEL, TrialSettings

UNEQUAL_SCATTER_P = 0.05

TreatmentFits = dict[str, RepeatedFit]
"""The model that gives each treatment's mean, and its difference from placebo."""


def model_rows(points: pd.DataFrame, endpoint: str, settings: TrialSettings) -> pd.DataFrame:
    """What `fit_repeated` takes."""
    # Parallel groups that each number their subjects from 1 are still different people.
    people = ["subject", "course"] if settings.design == PARALLEL else ["subject"]
    rows = points[["period", "course", *CELL]].assign(
        person=points.groupby(people).ngroup(),
        change=points[f"{endpoint}_change"],
        baseline=points[f"{endpoint}_baseline"],
    )
    return with_terms(rows.dropna(subset="change"))


def repeated_fits(
    points: pd.DataFrame, endpoint: str, settings: TrialSettings
) -> TreatmentFits | str:
    """One model of all treatments, unless their scatter differs. Without a fit, the reason.

    One covariance for all would give the noisiest drug too narrow an interval, and the others too
    wide a one. Each is then fitted with placebo alone.
    """
    if points[f"{endpoint}_change"].isna().all():
        return "no change from baseline is known"
    rows, placebo = model_rows(points, endpoint, settings), settings.placebo
    names = list(rows["treatment"].unique())
    try:
        if _scatter_p(rows) < UNEQUAL_SCATTER_P:
            return {name: _fit_apart(rows, name, placebo) for name in names}
    except NoFit:
        pass
    try:
        return dict.fromkeys(names, fit_repeated(rows))
    except NoFit as reason:
        return str(reason)


def _fit_apart(rows: pd.DataFrame, treatment: str, placebo: str) -> RepeatedFit:
    """Where the same subjects had both, one covariance gives their difference the right spread."""
    pair = rows[rows["treatment"].isin([treatment, placebo])]
    is_crossed = (pair.groupby("person")["treatment"].nunique() > 1).any()
    return fit_repeated(pair, by_treatment=not is_crossed)


def _scatter_p(rows: pd.DataFrame) -> float:
    """Levene's test between treatments, on each subject's root mean square about the means."""
    cells = rows.groupby(CELL)["change"]
    sizes = cells.transform("size")
    squares = (rows["change"] - cells.transform("mean")) ** 2 * sizes / (sizes - 1)
    spreads = np.sqrt(squares.groupby([rows["treatment"], rows["unit"]]).mean().dropna())
    means = spreads.groupby("treatment").transform("mean")
    between_df = spreads.index.unique("treatment").size - 1
    within_df, within = len(spreads) - between_df - 1, ((spreads - means) ** 2).sum()
    if not between_df > 0 or not within > 0:
        return 1.0
    between = ((means - spreads.mean()) ** 2).sum()
    return float(fdtrc(between_df, within_df, between / between_df / (within / within_df)))
