"""Average the replicates, and take the change from baseline."""

import pandas as pd

from overread.ecg.errors import SettingsError
from overread.trial.design.schedule import COURSE
from overread.trial.endpoints import ENDPOINTS
from overread.trial.settings import TrialSettings
from overread.trial.table.values import NO_BASELINE, TIME_DECIMALS, Omissions

PERIOD = ["subject", "period", "treatment"]
TIME_POINT = [*PERIOD, "day", "time_h"]
_DAY_H = 24


def endpoints_in(table: pd.DataFrame) -> list[str]:
    return [name for name in ENDPOINTS if name in table and table[name].notna().any()]


def time_points(ecgs: pd.DataFrame, settings: TrialSettings, omissions: Omissions) -> pd.DataFrame:
    """A row a subject, day and time after the dose: each endpoint, `…_baseline` and `…_change`."""
    names = endpoints_in(ecgs)
    levels = [name for name in ecgs.select_dtypes("number") if "concentration" in name]
    keys = [*PERIOD, "day_rank", "day", "time_h", "course"]
    points = ecgs[~ecgs["is_baseline"]].groupby(keys)[[*names, *levels]].mean().reset_index()
    before = ecgs[ecgs["is_baseline"]].groupby(keys)[names].mean().reset_index()
    if settings.baseline_day:
        baselines = _time_matched(points, before, names)
    else:
        baselines = _mean_by(points, before, COURSE, names)
    if baselines.isna().all(axis=None):
        raise SettingsError(
            "no ECG after the dose has a baseline",
            remedy="Give each period ECGs at or before the dose (time_h ≤ 0), with its treatment, "
            "or name the baseline day.",
        )
    followed = is_among(ecgs, points, ["subject"] if settings.baseline_day else COURSE)
    omissions.add(ecgs[~followed], "subject", "without ECGs after the dose", "baseline not used")
    for name in names:
        points[f"{name}_baseline"] = baselines[name]
        points[f"{name}_change"] = points[name] - baselines[name]
        lacking = points[points[name].notna() & baselines[name].isna()]
        omissions.add(lacking, name, NO_BASELINE, "no change at this time point")
    return points


def is_among(rows: pd.DataFrame, others: pd.DataFrame, keys: list[str]) -> pd.Series:
    """Whether `others` has each row's cells in these columns."""
    found = pd.MultiIndex.from_frame(rows[keys]).isin(pd.MultiIndex.from_frame(others[keys]))
    return pd.Series(found, rows.index)


def _mean_by(
    points: pd.DataFrame, before: pd.DataFrame, keys: list[str], names: list[str]
) -> pd.DataFrame:
    return points[keys].join(before.groupby(keys)[names].mean(), on=keys)[names]


def _time_matched(points: pd.DataFrame, before: pd.DataFrame, names: list[str]) -> pd.DataFrame:
    """A baseline day that belongs to a period serves only that; one that does not serves all."""
    points = points.assign(time_h=_baseline_times(points["time_h"], before["time_h"]))
    has_periods = (points["period"] != "").any() and (before["period"] != "").any()
    owner = ["subject", "period" if has_periods else "course"]
    owned, has_own = is_among(before, points, owner), is_among(points, before, owner)
    own = _mean_by(points, before[owned], [*owner, "time_h"], names)
    shared = _mean_by(points, before[~owned], ["subject", "time_h"], names)
    own.loc[~has_own] = shared.loc[~has_own]
    return own


def _baseline_times(times_h: pd.Series, before_h: pd.Series) -> pd.Series:
    """Where hours count on from the first dose, 217 h is matched by 1 h, or by −23 h."""
    by_clock = {round(each % _DAY_H, TIME_DECIMALS): each for each in sorted(before_h.unique())}
    alike = (times_h % _DAY_H).round(TIME_DECIMALS).map(by_clock)
    return times_h.where(times_h.isin(before_h) | alike.isna(), alike)
