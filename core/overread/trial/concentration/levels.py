"""The concentration of each analyte at each time point, and a treatment's peak."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from overread.trial.concentration.joining import JOINED_COLUMNS
from overread.trial.design.baseline import TIME_POINT
from overread.trial.settings import TrialSettings
from overread.trial.table.values import MISSING, Omissions

LEVEL_COLUMNS = [*TIME_POINT, *JOINED_COLUMNS]


class Peak(NamedTuple):
    concentration: float
    day: str


def level_table(
    ecgs: pd.DataFrame, matched: pd.DataFrame | None, settings: TrialSettings, omissions: Omissions
) -> pd.DataFrame:
    """A row for each time point on a drug and each of that drug's analytes, assayed then or not.

    Without `matched` samples, the ECGs' own concentrations are taken.
    """
    dosed = ecgs[~ecgs["is_baseline"]]
    rows = dosed if matched is None else dosed[["ecg", *TIME_POINT]].merge(matched)
    if "concentration" not in rows or rows["concentration"].isna().all():
        return pd.DataFrame(columns=LEVEL_COLUMNS)
    rows = rows.reindex(columns=LEVEL_COLUMNS).dropna(subset="concentration")
    analytes, units = (_names(rows[name]) for name in ("analyte", "concentration_unit"))
    by_treatment = analytes.groupby(rows["treatment"])
    only = by_treatment.transform("first").where(by_treatment.transform("nunique") == 1)
    rows["analyte"] = analytes.fillna(only).fillna("")
    rows["concentration_unit"] = units.where(rows["concentration"] > 0)
    means = {"concentration": "mean", "peak_concentration": "mean", "concentration_unit": "first"}
    found = rows.groupby([*TIME_POINT, "analyte"], sort=False).agg(means).reset_index()
    on_placebo = found["treatment"] == settings.placebo
    stray = found[on_placebo & (found["concentration"] > 0)]
    shown = stray["concentration"].map("{:g}".format)
    omissions.add(stray, "concentration", "above 0 on placebo", "taken as 0", shown)
    assayed = found.loc[~on_placebo, ["treatment", "analyte"]].drop_duplicates()
    levels = assayed.merge(dosed[TIME_POINT].drop_duplicates()).merge(found, how="left")
    lacking = levels[levels["concentration"].isna()]
    effect = "time point left out of the model"
    omissions.add(lacking, "concentration", MISSING, effect, lacking["analyte"])
    return levels[LEVEL_COLUMNS]


def _names(cells: pd.Series) -> pd.Series:
    return cells.astype(object).mask(cells == "")


def analytes_of(levels: pd.DataFrame) -> list[str]:
    """Those that were found at all, in the table's order; or else the first that was sought."""
    found = levels["analyte"][levels["concentration"] > 0]
    return list(found.unique() if len(found) else levels["analyte"].unique()[:1])


def geometric_mean(by_subject: pd.Series) -> float:
    """Of the values above 0. One who had a treatment twice counts once."""
    return float(np.exp(np.log(by_subject[by_subject > 0]).groupby("subject").mean().mean()))


def mean_peak(levels: pd.DataFrame) -> Peak:
    """The geometric mean of the subjects' peaks, on the day when that is highest.

    `levels` are of one treatment and analyte.
    """
    found = []
    for day, rows in levels[levels["peak_concentration"] > 0].groupby("day"):
        peaks = rows.groupby(["subject", "period"])[["peak_concentration", "concentration"]].max()
        # Samples that name no day give every day the same peak. Those at the ECGs then decide.
        found.append(
            (geometric_mean(peaks["peak_concentration"]), peaks["concentration"].mean(), day)
        )
    peak, _, day = max(found, default=(np.nan, np.nan, ""))
    return Peak(peak, day)
