"""Which ECGs are baseline, which come after the dose, and which take no part."""

from dataclasses import replace

import pandas as pd

from overread.ecg.errors import SettingsError
from overread.trial.design.schedule import COURSE, scheduled
from overread.trial.settings import TrialSettings
from overread.trial.table.days import (
    DAY_NUMBER,
    SCREENING,
    day_of,
    day_ranks,
    day_text,
    days_in,
    days_text,
    split_day,
)
from overread.trial.table.places import with_days
from overread.trial.table.values import (
    MISSING,
    NOT_ANALYSED,
    ON_DRUG,
    SAME_TIME_H,
    Omissions,
    each_once,
    is_flagged,
    name_key,
    name_keys,
    named,
)

_BASELINE_DAY_COLUMNS = ("visit", "period", "treatment")


def on_day(ecgs: pd.DataFrame, name: str, columns: tuple[str, ...] = ("visit",)) -> pd.Series:
    """The ECGs of the day that the protocol names, by its number or by its name."""
    found = name_keys(ecgs["day"]) == name_key(day_of(name.strip()))
    for column in columns:
        found |= name_keys(ecgs[column]) == name_key(name)
    return found


def _on_named_day(
    ecgs: pd.DataFrame, name: str, what: str, columns: tuple[str, ...] = ("visit",)
) -> pd.Series:
    if not (found := on_day(ecgs, name, columns)).any():
        days = ecgs["visit"].where(ecgs["visit"] != "", each_once(ecgs["day"], day_text))
        named(name, pd.concat([days, *(ecgs[column] for column in columns[1:])]), what)
    return found


def _first_dosing_ranks(ecgs: pd.DataFrame) -> pd.Series:
    """For each ECG, the first day of its course on which there can have been a dose."""
    courses, predose = [ecgs[name] for name in COURSE], ecgs["time_h"] <= 0
    # Day 0 is the eve of the first dose, unless it has ECGs after one.
    is_eve = (ecgs["day_rank"] < 0) | ((ecgs["day"] == "0") & predose)
    ranks = ecgs["day_rank"].mask(is_eve)
    # With a baseline before it, dosing began on day 1 though that day may have no ECGs.
    has_eve = (is_eve & predose & (ecgs["day_rank"] > SCREENING)).groupby(courses).transform("any")
    ranks = ranks.mask(has_eve & _is_numbered(ecgs), ranks.clip(upper=1))
    return ranks.groupby(courses).transform("min")


def _is_numbered(ecgs: pd.DataFrame) -> pd.Series:
    """Whether each is on a day of known number. A visit's bare number may only count visits."""
    numbered = [day for day in ecgs["day"].unique() if DAY_NUMBER.fullmatch(day)]
    return ecgs["day"].isin(numbered) & (ecgs["visit"] != ecgs["day"])


def with_stated_days(ecgs: pd.DataFrame) -> pd.DataFrame:
    """A study's table of ECGs, with what `on_day` needs."""
    names = [name for name in ("subject", *_BASELINE_DAY_COLUMNS, "day") if name in ecgs]
    return with_days(ecgs[[*names, "time_h"]].fillna(dict.fromkeys(names, "")))


def is_baseline(ecgs: pd.DataFrame, settings: TrialSettings) -> pd.Series:
    """For a study's table: the baseline day's ECGs, or else those before a period's first dose.

    It needs only a subject's own rows. A later day's pre-dose ECG is on the drug.
    """
    if settings.baseline_day:
        return on_day(with_stated_days(ecgs), settings.baseline_day, _BASELINE_DAY_COLUMNS)
    predose = ecgs["time_h"] <= 0
    if settings.predose_day:
        return predose & on_day(with_stated_days(ecgs), settings.predose_day)
    return predose & ~_is_on_a_later_day(ecgs)


def is_after_dose(ecgs: pd.DataFrame) -> pd.Series:
    """For a study's table: after a period's first dose, so with later days' troughs."""
    return (ecgs["time_h"] > 0) | (ecgs["time_h"].notna() & _is_on_a_later_day(ecgs))


def _may_have_days(ecgs: pd.DataFrame) -> bool:
    periods = ecgs["period"].dropna().unique()
    has_visits = any(
        ecgs[name].nunique(dropna=False) > 1 for name in ("visit", "day") if name in ecgs
    )
    return has_visits or any(split_day(period)[0] for period in periods)


def _is_on_a_later_day(ecgs: pd.DataFrame) -> pd.Series:
    # Alerts ask this after every read, and most studies have one day.
    if not _may_have_days(ecgs) or (rows := with_stated_days(ecgs))["day"].nunique() < 2:
        return pd.Series(False, ecgs.index)
    rows = rows.assign(course=rows["treatment"], day_rank=day_ranks(rows["day"]))
    return rows["day_rank"] > _first_dosing_ranks(rows)


def with_roles(
    ecgs: pd.DataFrame, flags: pd.Series | None, settings: TrialSettings, omissions: Omissions
) -> tuple[pd.DataFrame, TrialSettings]:
    """The ECGs that take part, with `is_baseline`. The others are listed.

    `flags` is the table's own word on which are baseline. The settings that come back name a
    baseline day exactly where the baseline is time-matched.
    """
    ecgs = ecgs.assign(time_h=_merged_times(ecgs["time_h"]))
    flagged = pd.Series(False, ecgs.index)
    if flags is not None and not settings.predose_day:
        flagged = is_flagged(flags[ecgs.index])
    matched = _time_matched(ecgs, flagged, settings)
    if matched.any() and not settings.baseline_day:
        days = days_in(ecgs[matched].assign(day_rank=day_ranks(ecgs["day"])))
        settings = replace(settings, baseline_day=days_text(days) or "the ECGs flagged as baseline")
    ecgs = scheduled(ecgs, matched, settings)
    baseline = matched if matched.any() else flagged if flagged.any() else _predose(ecgs, settings)
    first = _first_dosing_ranks(ecgs[~matched]).reindex(ecgs.index)
    is_later = ecgs["day_rank"] > first
    dosed = ~baseline & (ecgs["day_rank"] >= 0) & ((ecgs["time_h"] > 0) | is_later)
    if matched.any():
        dosed &= (ecgs["time_h"] > 0) | ecgs["time_h"].isin(ecgs["time_h"][matched])
    _list_baselines_on_drug(ecgs, baseline, dosed, settings, omissions)
    dosed &= _is_analysed(ecgs, settings)
    omissions.add(ecgs[~baseline & ~dosed], "visit", NOT_ANALYSED, "ECG left out")
    is_shared = matched | (ecgs["course"] == "").all()
    untreated = (ecgs["treatment"] == "") & (dosed | (baseline & ~is_shared))
    omissions.add(ecgs[untreated], "treatment", MISSING, "ECG left out")
    ecgs = ecgs.assign(is_baseline=baseline)[(baseline | dosed) & ~untreated]
    if ecgs["is_baseline"].all():
        raise SettingsError(
            "no ECG with a treatment comes after the dose",
            remedy="Give each a treatment, and a dose time or time_h.",
        )
    return _without_idle_names(ecgs), settings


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


def _time_matched(ecgs: pd.DataFrame, flagged: pd.Series, settings: TrialSettings) -> pd.Series:
    """Unless it is named or flagged, a day before dosing serves only where nothing else can."""
    if settings.baseline_day:
        return _on_named_day(ecgs, settings.baseline_day, "baseline day", _BASELINE_DAY_COLUMNS)
    timed, ranks = ecgs["time_h"] > 0, day_ranks(ecgs["day"])
    if flagged.any():
        return flagged & (flagged & timed).any()
    has_predose = (~timed & (ranks == ranks[ranks >= 0].min())).any()
    eve = ranks[timed & (ranks < 0)].max()
    return (ranks == eve) & (not settings.predose_day and not has_predose)


def _predose(ecgs: pd.DataFrame, settings: TrialSettings) -> pd.Series:
    predose = ecgs["time_h"] <= 0
    if settings.predose_day:
        return predose & _on_named_day(ecgs, settings.predose_day, "pre-dose day")
    baseline = predose & ~(ecgs["day_rank"] > _first_dosing_ranks(ecgs))
    is_earlier = ecgs["day_rank"] < 0
    # A whole day before dosing is a baseline of another kind, and is not mixed in.
    profiled = ecgs["day"].isin(ecgs["day"][is_earlier & ~predose]) | bool(settings.analysis_day)
    has_own = (baseline & ~is_earlier).groupby([ecgs[name] for name in COURSE]).transform("any")
    return baseline & ~(is_earlier & profiled & has_own)


def _is_analysed(ecgs: pd.DataFrame, settings: TrialSettings) -> pd.Series:
    """A nested positive control has days of its own, whichever day the drug is analysed on."""
    if not settings.analysis_day:
        return pd.Series(True, ecgs.index)
    analysed = _on_named_day(ecgs, settings.analysis_day, "day analysed")
    keys = name_keys(ecgs["treatment"])
    control = (keys == name_key(settings.positive_control)) & (keys != "") & (ecgs["course"] == "")
    beside = (keys == name_key(settings.placebo)) & ecgs["day"].isin(ecgs["day"][control])
    return analysed | control | beside


def _list_baselines_on_drug(
    ecgs: pd.DataFrame,
    baseline: pd.Series,
    dosed: pd.Series,
    settings: TrialSettings,
    omissions: Omissions,
) -> None:
    """Those that follow a dose of their own course, or lie well after the trial's first day."""
    first = ecgs["day_rank"].where(dosed).groupby([ecgs[name] for name in COURSE]).transform("min")
    is_late = (ecgs["day_rank"] > first) & ecgs["day"].ne("")
    if settings.baseline_day:
        # A baseline day's name may say nothing of its place.
        is_late &= ecgs["day"].str.fullmatch(DAY_NUMBER)
    elif not settings.predose_day:
        is_shown_free = ecgs["concentration"].notna() if "concentration" in ecgs else False
        is_late |= (
            _is_numbered(ecgs) & (ecgs["day_rank"] > 1) & ~pd.Series(is_shown_free, ecgs.index)
        )
    is_active = name_keys(ecgs["treatment"]) != name_key(settings.placebo)
    late = ecgs[baseline & is_late & is_active]
    days = each_once(late["day"], day_text)
    omissions.add(late, "visit", ON_DRUG, "used as baseline all the same", days)


def _without_idle_names(ecgs: pd.DataFrame) -> pd.DataFrame:
    """Visits' names that tell no two time points of a subject apart are not days to compare by."""
    dosed = ecgs[~ecgs["is_baseline"]]
    if dosed["day"].str.fullmatch(DAY_NUMBER).any():
        return ecgs
    are_needed = (dosed.groupby([*COURSE, "time_h"])["day"].nunique() > 1).any()
    are_shared = dosed["day"].nunique() > 1 and dosed.groupby("time_h")["day"].nunique().max() == 1
    if are_needed or are_shared:
        return ecgs
    kept = ecgs["is_baseline"] & ~ecgs["day"].isin(dosed["day"])
    return ecgs.assign(day=ecgs["day"].where(kept, ""), day_rank=ecgs["day_rank"].where(kept, 0.0))
