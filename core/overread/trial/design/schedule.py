"""Which days of a trial follow one dose, and which days of a crossover's periods are alike."""

from collections import Counter

import pandas as pd

from overread.trial.settings import PARALLEL, TrialSettings
from overread.trial.table.days import DAY_NUMBER, day_ranks
from overread.trial.table.values import name_key, name_keys

COURSE = ["subject", "period", "course"]
"""The days that share a baseline. `course` is the treatment, or empty where the treatment changes
from day to day without a washout, as in a nested crossover."""
_DATE = r"\d{4}-\d\d-\d\d"
_NO_TREATMENT = ("", "baseline", "predose", "pre-dose", "none", "-")


def scheduled(ecgs: pd.DataFrame, apart: pd.Series, settings: TrialSettings) -> pd.DataFrame:
    """With `course` and `day_rank`, and with the treatments, periods and days that are implied.

    The ECGs that are `apart` are a time-matched baseline, which belongs to no dosing day.
    """
    ecgs = ecgs.assign(day=_filled_days(ecgs, apart))
    ecgs["day"] = _dates_as_days(ecgs, apart)
    ecgs["day_rank"] = day_ranks(ecgs["day"])
    dosed = ~apart & (ecgs["time_h"] > 0) & (ecgs["day_rank"] >= 0) & (ecgs["treatment"] != "")
    ecgs["course"] = ecgs["treatment"] = _filled_treatments(ecgs, dosed, apart)
    switches = ecgs[dosed].groupby("subject")["treatment"].nunique() > 1
    if switches.any() and _is_nested(ecgs[dosed], switches, settings.placebo):
        return _periods_as_days(ecgs.assign(course=""), ~apart)
    if settings.design == PARALLEL or not switches.any():
        return _periods_as_days(ecgs, ~apart)
    own = ~apart & (ecgs["treatment"] != "")
    if ecgs["period"][dosed].nunique() == 1 and _has_one_treatment_a_day(ecgs[dosed]):
        ecgs["period"] = _periods_in_order(ecgs[own]).reindex(ecgs.index, fill_value="")
    return _with_days_alike(ecgs, own, dosed)


def _only(cells: pd.Series, groups: list[pd.Series]) -> pd.Series:
    """For each row, its group's one text; empty where that has none or several."""
    by_group = cells.where(cells != "").groupby(groups)
    return by_group.transform("first").where(by_group.transform("nunique") == 1, "")


def _filled_days(ecgs: pd.DataFrame, apart: pd.Series) -> pd.Series:
    """A visit is often typed on only some of its rows."""
    day, stated = ecgs["day"], ecgs["day"].mask(apart, "")
    period = [ecgs[name] for name in ("subject", "period", "treatment")]
    for groups in (period, [apart]):
        if (lacking := (day == "") & ~apart).any():
            day = day.mask(lacking, _only(stated, groups))
    return day


def _dates_as_days(ecgs: pd.DataFrame, apart: pd.Series) -> pd.Series:
    """Subjects start on different dates, so each one's first date with a dose is day 1."""
    if not ecgs["day"].str.fullmatch(_DATE).all():
        return ecgs["day"]
    dates = pd.to_datetime(ecgs["day"], format="%Y-%m-%d", errors="coerce")
    dosing = dates.where(~apart & (ecgs["time_h"] > 0))
    passed = (dates - dosing.groupby(ecgs["subject"]).transform("min")).dt.days
    return (passed + (passed >= 0)).map("{:.0f}".format).where(passed.notna(), ecgs["day"])


def _filled_treatments(ecgs: pd.DataFrame, dosed: pd.Series, apart: pd.Series) -> pd.Series:
    """A baseline ECG often has no treatment typed beside it; its day or period tells."""
    treatment, given = ecgs["treatment"], ecgs["treatment"].where(dosed, "")
    is_before = (ecgs["time_h"] <= 0) | (ecgs["day_rank"] < 0)
    nameless = (treatment == "").where(apart, name_keys(treatment).isin(_NO_TREATMENT))
    treatment = treatment.mask(nameless & (apart | is_before), "")
    for keys in (["subject", "period", "day"], ["subject", "period"]):
        if (lacking := (treatment == "") & (apart | is_before)).any():
            treatment = treatment.mask(lacking, _only(given, [ecgs[name] for name in keys]))
    return treatment


def _has_one_treatment_a_day(dosed: pd.DataFrame) -> bool:
    return bool((dosed.groupby(["subject", "period", "day"])["treatment"].nunique() == 1).all())


def _is_nested(dosed: pd.DataFrame, switches: pd.Series, placebo: str) -> bool:
    """Whether some subjects stay on one treatment through days on which others change theirs."""
    if not _has_one_treatment_a_day(dosed):
        return False
    days = dosed.drop_duplicates(["subject", "period", "day"])
    days = days.assign(when=days["period"] + "\t" + days["day"])
    is_switching = days["subject"].map(switches).astype(bool)
    steady, switching = days[~is_switching], days[is_switching]
    on_placebo = name_keys(days["treatment"]) == name_key(placebo)
    is_one_order = (switching.groupby("period")["treatment"].nunique() == 1).all()
    is_titration = is_one_order and not on_placebo[is_switching].any()
    if days["period"].nunique() > 1 and not is_titration:
        # An ordinary crossover may keep a few subjects on placebo in every period.
        steady = steady[~on_placebo[~is_switching]]
    for stay in set(steady.groupby("subject")["when"].agg(frozenset)):
        meanwhile = switching[switching["when"].isin(stay)]
        if (meanwhile.groupby("subject")["treatment"].nunique() > 1).any():
            return True
    return False


def _periods_as_days(ecgs: pd.DataFrame, own: pd.Series) -> pd.DataFrame:
    """Periods with no change of treatment between them have no washout either."""
    period, day = ecgs["period"], ecgs["day"]
    courses = ecgs[own & (period != "")].groupby(["subject", "course"])
    if not (courses["period"].nunique() > 1).any():
        return ecgs
    if (ecgs[own].groupby(["subject", "course", "day"])["period"].nunique() > 1).any():
        numbers = sorted(int(each) for each in set(period[own]) if DAY_NUMBER.fullmatch(each))
        if numbers == list(range(1, len(numbers) + 1)):
            period = period.str.replace(r"^(\d+)$", r"Period \1", regex=True)
        if day[own].nunique() > 1:
            period = period + day.str.replace(r"^(?=-?\d+$)", "day ", regex=True).radd(", ")
        day = period.where(own, day)
    return ecgs.assign(period="", day=day, day_rank=day_ranks(day))


def _periods_in_order(ecgs: pd.DataFrame) -> pd.Series:
    """Each run of days on one treatment is a period. A subject who missed one keeps the others'."""
    ecgs = ecgs.sort_values(["subject", "day_rank"], kind="stable")
    keys = ecgs[["subject", "treatment"]]
    run = (keys != keys.shift()).any(axis=1).cumsum()
    place = run - run.groupby(ecgs["subject"]).transform("min") + 1
    last_day = ecgs["day"].groupby(run).transform("last")
    return place.groupby(last_day).transform(lambda own: own.mode().iloc[0]).astype(str)


def _with_days_alike(ecgs: pd.DataFrame, own: pd.Series, dosed: pd.Series) -> pd.DataFrame:
    """Where the days count on through the periods, each takes the name that the first gives it."""
    if ecgs["day"][own].nunique() < 2:
        return ecgs
    ordered = ecgs[own].sort_values("day_rank", kind="stable")
    days = ordered.groupby(COURSE)["day"].agg(lambda each: tuple(each.unique()))
    usual = {name: Counter(each).most_common(1)[0][0] for name, each in days.groupby("period")}
    ranks = ecgs.groupby("day")["day_rank"].min()
    first = min(usual.values(), key=lambda each: ranks[each[0]])
    dosing = set(ecgs["day"][dosed])
    renamed: dict[tuple[str, ...], str] = {}
    for course, names in days.items():
        typical = usual[course[1]]
        alike = _alike(typical if set(names) <= set(typical) else names, first, dosing)
        renamed |= {(*course, name): alike[name] for name in names}
    rows = ecgs[[*COURSE, "day"]].itertuples(index=False, name=None)
    day = pd.Series([renamed.get(row, row[-1]) for row in rows], ecgs.index, dtype=str)
    day = day.where(own, ecgs["day"])
    return ecgs.assign(day=day, day_rank=day.map(ranks).fillna(day_ranks(day)))


def _alike(days: tuple[str, ...], first: tuple[str, ...], dosing: set[str]) -> dict[str, str]:
    """For each day of one period, that of the first period which it stands for."""
    same = dict(zip(days, days, strict=True))
    if set(days) & set(first) or "" in days:
        return same
    if len(days) == len(first):
        return dict(zip(days, first, strict=True))
    if not all(map(DAY_NUMBER.fullmatch, (*days, *first))):
        return same
    start, usual = (int(next((d for d in own if d in dosing), own[0])) for own in (days, first))
    return {day: str(int(day) - start + usual) for day in days}
