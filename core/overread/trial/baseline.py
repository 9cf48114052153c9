"""Average the replicates, and take the change from baseline."""

import pandas as pd

from overread.ecg.errors import SettingsError
from overread.trial.endpoints import ENDPOINTS
from overread.trial.settings import TrialSettings
from overread.trial.values import MISSING, SAME_TIME_H, Omissions, name_key, name_keys, named

PERIOD = ["subject", "period", "treatment"]
TIME_POINT = [*PERIOD, "day", "time_h"]
_NO_TREATMENT = ("", "baseline", "predose", "pre-dose", "none", "-")
_DAY_COLUMNS = ["visit", "period", "treatment"]


def endpoints_in(table: pd.DataFrame) -> list[str]:
    return [name for name in ENDPOINTS if name in table and table[name].notna().any()]


def is_baseline(ecgs: pd.DataFrame, settings: TrialSettings) -> pd.Series:
    """Which ECGs are baseline: those of the baseline day if one is named, or else predose."""
    if settings.baseline_day:
        return (ecgs[_DAY_COLUMNS].apply(name_keys) == name_key(settings.baseline_day)).any(axis=1)
    day = settings.predose_day or settings.analysis_day
    return (ecgs["time_h"] <= 0) & ((name_keys(ecgs["visit"]) == name_key(day)) | (not day))


def with_roles(ecgs: pd.DataFrame, settings: TrialSettings, omissions: Omissions) -> pd.DataFrame:
    """The ECGs that take part, with `is_baseline`. The others are listed."""
    ecgs = ecgs.assign(time_h=_merged_times(ecgs["time_h"]))
    predose = ecgs["time_h"] <= 0
    on_day = _on_day(ecgs, settings.analysis_day, "day analysed")
    if settings.baseline_day:
        named(settings.baseline_day, ecgs[_DAY_COLUMNS].stack(), "baseline day")
    elif settings.predose_day:
        named(settings.predose_day, ecgs["visit"], "pre-dose day")
    baseline = is_baseline(ecgs, settings)
    dosed = ~baseline & ~predose & on_day
    omissions.add(ecgs[~baseline & ~dosed], "visit", "not analysed", "ECG left out")
    # A baseline ECG often has no treatment typed beside it; its period tells.
    given = ecgs["treatment"].where(dosed & (ecgs["treatment"] != ""))
    by_period = given.groupby([ecgs["subject"], ecgs["period"]])
    only = by_period.transform("first").where(by_period.transform("nunique") == 1, "")
    nameless = name_keys(ecgs["treatment"]).isin([""] if settings.baseline_day else _NO_TREATMENT)
    ecgs["treatment"] = ecgs["treatment"].mask(baseline & nameless, only)
    untreated = (ecgs["treatment"] == "") & (dosed | (baseline & (not settings.baseline_day)))
    omissions.add(ecgs[untreated], "treatment", MISSING, "ECG left out")
    ecgs = ecgs.assign(is_baseline=baseline)[(baseline | dosed) & ~untreated]
    _require_one_day(ecgs[~ecgs["is_baseline"]])
    return ecgs


def _merged_times(times_h: pd.Series) -> pd.Series:
    """One value for a time that was rounded in several ways. The dose still parts two times."""
    kept: list[float] = []
    merged = {}
    for time_h in times_h.value_counts().index:
        near = (at for at in kept if abs(at - time_h) < SAME_TIME_H and (at > 0) == (time_h > 0))
        merged[time_h] = next(near, time_h)
        if merged[time_h] == time_h:
            kept.append(time_h)
    return times_h.map(merged)


def _on_day(ecgs: pd.DataFrame, day: str, what: str) -> pd.Series:
    return ecgs["visit"] == named(day, ecgs["visit"], what) if day else pd.Series(True, ecgs.index)


def _require_one_day(dosed: pd.DataFrame) -> None:
    if dosed.empty:
        raise SettingsError(
            "no ECG with a treatment comes after the dose",
            remedy="Give each a treatment, and a dose time or time_h.",
        )
    visited = dosed[dosed["visit"] != ""]
    mixed = visited[visited.groupby(TIME_POINT)["visit"].transform("nunique") > 1]
    if len(mixed):
        first = mixed.iloc[0]
        visits = mixed["visit"][(mixed[TIME_POINT] == first[TIME_POINT]).all(axis=1)].unique()
        raise SettingsError(
            f"subject {first['subject']} has {first['time_h']:g} h on more than one visit "
            f"({', '.join(visits)}), and these are not replicates",
            remedy="Name the baseline day or the day analysed, or give each visit a period.",
        )


def time_points(ecgs: pd.DataFrame, settings: TrialSettings, omissions: Omissions) -> pd.DataFrame:
    """A row a subject and time after the dose: each endpoint, `…_baseline` and `…_change`."""
    names = endpoints_in(ecgs)
    levels = [name for name in ("concentration", "peak_concentration") if name in ecgs]
    points = ecgs[~ecgs["is_baseline"]].groupby(TIME_POINT)[[*names, *levels]].mean().reset_index()
    before = ecgs[ecgs["is_baseline"]].groupby(TIME_POINT)[names].mean().reset_index()
    baselines = (_time_matched if settings.baseline_day else _predose)(points, before, names)
    if baselines.isna().all(axis=None):
        raise SettingsError(
            "no ECG after the dose has a baseline",
            remedy="Give each period ECGs at or before the dose (time_h ≤ 0), with its treatment, "
            "or name the baseline day.",
        )
    owner = ["subject"] if settings.baseline_day else PERIOD
    followed = pd.MultiIndex.from_frame(ecgs[owner]).isin(pd.MultiIndex.from_frame(points[owner]))
    omissions.add(ecgs[~followed], "subject", "without ECGs after the dose", "baseline not used")
    for name in names:
        points[f"{name}_baseline"] = baselines[name]
        points[f"{name}_change"] = points[name] - baselines[name]
        lacking = points[points[name].notna() & baselines[name].isna()]
        omissions.add(lacking, name, "without a baseline", "no change at this time point")
    return points


def _mean_by(
    points: pd.DataFrame, before: pd.DataFrame, keys: list[str], names: list[str]
) -> pd.DataFrame:
    return points[keys].join(before.groupby(keys)[names].mean(), on=keys)[names]


def _predose(points: pd.DataFrame, before: pd.DataFrame, names: list[str]) -> pd.DataFrame:
    return _mean_by(points, before, PERIOD, names)


def _time_matched(points: pd.DataFrame, before: pd.DataFrame, names: list[str]) -> pd.DataFrame:
    """A baseline day that belongs to a period serves only that; one that does not serves all."""
    owner = _owning_columns(points, before)
    owned = pd.MultiIndex.from_frame(before[owner]).isin(pd.MultiIndex.from_frame(points[owner]))
    own = _mean_by(points, before[owned], [*owner, "time_h"], names)
    shared = _mean_by(points, before[~owned], ["subject", "time_h"], names)
    has_own = pd.MultiIndex.from_frame(points[owner]).isin(pd.MultiIndex.from_frame(before[owner]))
    own.loc[~has_own] = shared.loc[~has_own]
    return own


def _owning_columns(points: pd.DataFrame, before: pd.DataFrame) -> list[str]:
    """What ties a baseline day to the treatment that follows it."""
    has_periods = (points["period"] != "").any() and (before["period"] != "").any()
    return ["subject", "period" if has_periods else "treatment"]
