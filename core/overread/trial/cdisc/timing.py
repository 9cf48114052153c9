"""The nominal period, day and time of each row."""

import re
from collections.abc import Mapping

import numpy as np
import pandas as pd

from overread.ecg.times import TROUGH_H
from overread.trial.cdisc.variables import filled, joined, numbers, variable
from overread.trial.table.days import split_day
from overread.trial.table.values import SAME_TIME_H, TIME_DECIMALS, each_once, hours, one_spelling

TIMES = (
    *("time_h", "nrrlt", "egeltm", "pceltm", "tpt", "hours", "timepoint"),
    *("atpt", "egtpt", "pctpt", "nfrlt", "areltm"),
)
"""The best first. ARELTM is often the actual time; EGTPTNUM and ATPTN are only an order."""
TIME_NAMES = ("atpt", "egtpt", "pctpt")
CALENDAR_DAYS = ("ady", "egdy", "pcdy")
_VISITS = ("visit", "avisit")
_TIME_UNITS = {"nrrlt": "rrltu", "nfrlt": "frltu", "areltm": "areltmu"}
_HOURS_IN = {"s": 1 / 3600, "m": 1 / 60, "h": 1.0, "d": 24.0}
"""By the unit's first letter."""
_N = r"\d*\.?\d+"
_ISO_DURATION = re.compile(
    rf"(-?)P(?=.*\d)(?:({_N})D)?(?:T(?:({_N})H)?(?:({_N})M)?(?:({_N})S)?)?", re.IGNORECASE
)
_PERIOD = re.compile(r"(?<![a-z])(?:period|per|tp|p)[\s_-]*(\d+|[ivx]+\b)", re.IGNORECASE)
_NUMBERED_EPOCH = re.compile(r"(?:treatment|washout|epoch)[\s_-]*(\d+|[ivx]+\b)", re.IGNORECASE)
_ROMAN = ("i", "ii", "iii", "iv", "v", "vi", "vii", "viii")
_ORDINALS = ("first", "second", "third", "fourth", "fifth", "sixth")
_NO_PERIOD = re.compile(
    r"screen|baseline|run.?in|wash.?out|follow|^(pre|post|on|(double.)?blind(ed)?|open.label)?.?"
    r"treatment( period| epoch| phase)?$",
    re.IGNORECASE,
)
_SAME_DAY_H = 6
"""An ECG this soon after a dose is taken to be on the dose's calendar day."""
_SPLIT_SHARE = 0.25
"""Of one time's ECGs. With more beside replicates of another day, the trial has several days."""
_DAY_H = 24


def place_variables(cells: pd.DataFrame) -> dict[str, str]:
    """The variables for the treatment, time, period, visit and day, where there are any."""
    readable = {name: (_hours(cells, name).notna()).sum() for name in filled(cells, TIMES)}
    times = [name for name, count in readable.items() if count >= max(readable.values()) / 2]
    visits = filled(cells, _VISITS)
    periods = filled(cells, ("period", "aperiod", "aperiodc"))
    periods += [name for name in visits if any(map(_PERIOD.search, cells[name].unique()))]
    periods += [
        name for name in filled(cells, ["epoch"]) if any(map(period_name, cells[name].unique()))
    ]
    days = filled(cells, ("day", "aperday", "studyday"))
    if not any((day_numbers(cells[name]).notna()).any() for name in visits):
        days += filled(cells, ["visitdy"])
        named = filled(cells, (*TIME_NAMES, "egtptref", "pctptref", "atptref"))
        days += [name for name in named if day_numbers(cells[name]).notna().any()]
    found = {"time_h": times, "period": periods, "visit": visits, "day": days}
    found["treatment"] = filled(cells, ("treatment", "trta"))
    return {name: headings[0] for name, headings in found.items() if headings}


def placed(cells: pd.DataFrame, columns: Mapping[str, str]) -> pd.DataFrame:
    """Subject, treatment, period, visit, day and time, of which the absent are empty."""
    names = ("treatment", "period", "visit", "day")
    table = pd.DataFrame(
        {name: one_spelling(variable(cells, columns.get(name, ""))) for name in names}
    )
    table.insert(0, "subject", cells[columns["subject"]])
    table["time_h"] = _nominal_times(cells, columns["time_h"])
    if columns.get("period") == "epoch":
        table["period"] = _periods_of_epochs(cells, table)
    elif columns.get("period") in _VISITS and any(map(_PERIOD.search, table["period"].unique())):
        table["period"] = each_once(table["period"], _visit_period)
    if columns.get("day", "").endswith(("tpt", "tptref")):
        table["day"] = _days_named(table["day"])
    table["day"] = table["day"].mask(table["day"] == "", _days_named(cells[columns["time_h"]]))
    return table


def _days_named(words: pd.Series) -> pd.Series:
    return each_once(words, lambda text: split_day(text)[0])


def day_numbers(words: pd.Series) -> pd.Series:
    """NaN where the words name no day."""
    return numbers(_days_named(words))


def period_name(text: str) -> str:
    """`Period 2`, `TREATMENT II` and `02` are all `2`. An epoch outside the periods is empty."""
    whole = re.fullmatch(r"(\d+)(\.0)?", text)
    if found := whole or _PERIOD.search(text) or _NUMBERED_EPOCH.search(text):
        return _number(found)
    if (first_word := text.lower().partition(" ")[0]) in _ORDINALS:
        return str(_ORDINALS.index(first_word) + 1)
    return "" if _NO_PERIOD.search(text) else re.sub(r"(?i)^period ", "", text)


def _number(found: re.Match[str]) -> str:
    text = found[1].lower()
    return str(_ROMAN.index(text) + 1) if text in _ROMAN else text.lstrip("0") or "0"


def _visit_period(visit: str) -> str:
    return _number(found) if (found := _PERIOD.search(visit)) else ""


def _periods_of_epochs(cells: pd.DataFrame, table: pd.DataFrame) -> pd.Series:
    """An epoch begins at its dose, so an ECG before the dose stands in the epoch before."""
    periods = each_once(table["period"], period_name)
    after_dose = numbers(table["time_h"]) > 0
    doubtful = (~after_dose | (periods == "")) & ~table["period"].str.match("(?i)period")
    date = variable(cells, "egdtc", "pcdtc", "adt").str[:10]
    dose = variable(cells, "egrftdtc", "pcrftdtc")
    for shared in (dose, date, table["visit"], variable(cells, *CALENDAR_DAYS)):
        group = periods.where(after_dose & (periods != "")).groupby([table["subject"], shared])
        known = doubtful & (shared != "") & (group.transform("nunique") == 1)
        periods = periods.mask(known, group.transform("first"))
        doubtful &= ~known
    return periods


def _iso_hours(text: str) -> float:
    if not (found := _ISO_DURATION.fullmatch(text)):
        return np.nan
    parts = [float(each) for each in found.groups("0")[1:]]
    total = float(np.dot(parts, [_HOURS_IN[unit] for unit in "dhms"]))
    return -total if found[1] else total


def _hours(cells: pd.DataFrame, heading: str) -> pd.Series:
    typed = variable(cells, heading)
    distinct = pd.Series(typed.unique(), typed.unique(), dtype=str)
    spans = each_once(distinct, lambda text: split_day(text)[1])
    spans = spans.str.replace(r"^([-−]?\d+),(\d+)$", r"\1.\2", regex=True)
    values = distinct.map(_iso_hours).astype(float).fillna(hours(spans))
    unit = variable(cells, _TIME_UNITS.get(heading, "")).str[:1].str.lower()
    return typed.map(values).astype(float) * unit.map(_HOURS_IN).astype(float).fillna(1.0)


def _nominal_times(cells: pd.DataFrame, heading: str) -> pd.Series:
    """As text. A gap, as of EGELTM before the dose, is filled from a variable that agrees."""
    typed, values = variable(cells, heading), _hours(cells, heading)
    has_gaps = heading in TIMES and (typed == "").any()
    if has_gaps:
        name = variable(cells, *TIME_NAMES)
        namesakes = values.groupby(name)
        is_settled = (typed == "") & (name != "") & (namesakes.transform("nunique") == 1)
        values = values.mask(is_settled, namesakes.transform("first"))
    for other in filled(cells, TIMES) if has_gaps else ():
        theirs = _hours(cells, other)
        differs = ((theirs - values).abs() > SAME_TIME_H) & ((theirs > 0) | (values > 0))
        usable = (typed == "") & ((theirs <= 0) | (not differs.any()))
        values = values.fillna(theirs.where(usable))
    unread = typed.mask(typed == "", _unread_names(cells)) if has_gaps else typed
    spelled = values.round(TIME_DECIMALS).map(repr, na_action="ignore").astype(object)
    return spelled.fillna(unread).astype(str)


def _unread_names(cells: pd.DataFrame) -> pd.Series:
    """A time point's name, for the analysis to quote, unless it would be misread as the time."""
    names = variable(cells, *TIME_NAMES)
    distinct = names.drop_duplicates()
    return names.mask(names.isin(distinct[hours(distinct).notna()]), "")


def _whole(values: pd.Series) -> pd.Series:
    return values.map("{:.0f}".format, na_action="ignore").astype(object).fillna("").astype(str)


def dosing_days(cells: pd.DataFrame, table: pd.DataFrame) -> pd.Series | None:
    """The calendar day of each row's dose, where nothing else parts the days. Otherwise None.

    A few replicates on either side of midnight are no reason to part them.
    """
    day, time_h = numbers(variable(cells, *CALENDAR_DAYS)), numbers(table["time_h"])
    is_split = day.groupby(joined(table)).transform("nunique") > 1
    early = (time_h > 0) & (time_h <= _SAME_DAY_H)
    if not (is_split[early].groupby(time_h).mean() > _SPLIT_SHARE).any():
        return None
    rows = pd.DataFrame({"subject": table["subject"], "day": day - time_h.clip(lower=0) // _DAY_H})
    doses = rows[early].dropna().drop_duplicates().sort_values("day")
    later = rows[time_h > 0].dropna().sort_values("day")
    dosed = pd.merge_asof(later, doses.assign(dose_day=doses["day"]), on="day", by="subject")
    return _whole(dosed["dose_day"].set_axis(later.index).reindex(day.index).fillna(day))


def days_apart(cells: pd.DataFrame, table: pd.DataFrame) -> pd.Series:
    """The calendar day of rows that share a time point though more than a midnight parts them."""
    day = numbers(variable(cells, *CALENDAR_DAYS))
    at_point = day.groupby(joined(table))
    return _whole(day.where(at_point.transform("max") - at_point.transform("min") > 1))


def with_eve_matched(table: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    """Times such as −23 h and −22 h beside 1 h and 2 h are those times, on the day before."""
    time_h = numbers(table["time_h"])
    shifted = (time_h + _DAY_H).round(TIME_DECIMALS)
    early = time_h <= -TROUGH_H
    matches = shifted[early].drop_duplicates().isin(time_h[time_h > 0])
    if matches.sum() < 2 or matches.mean() < 0.5:
        return table
    when = joined(table[["visit", "day"]])
    has_own_day = ~when.isin(when[time_h > 0])
    eve = early | (has_own_day & when.isin(when[early]) & time_h.notna())
    notes.append("The times on the day before the dose were matched to those 24 h later.")
    return table.assign(
        time_h=table["time_h"].mask(eve, shifted.map(repr)),
        day=table["day"].mask(eve & ~has_own_day, "-1"),
    )
