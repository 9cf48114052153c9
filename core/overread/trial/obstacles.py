"""What keeps the data from showing that a drug has no effect."""

from collections.abc import Iterator

import pandas as pd

from overread.ecg.words import counted, listed
from overread.trial.analysis import TrialResults
from overread.trial.by_time.effects import nested_days
from overread.trial.design.baseline import is_among
from overread.trial.design.schedule import COURSE
from overread.trial.findings import quoted, value_title, when_text
from overread.trial.table.days import DAY_NUMBER, day_of, day_text
from overread.trial.table.values import (
    EXCLUDED,
    MISSING,
    NOT_REPLICATES,
    ON_DRUG,
    SAME_TIME_H,
    TWO_TREATMENTS,
    UNREADABLE,
    name_key,
    name_keys,
)

MOST_LOST = 0.25
"""The share of a treatment's subjects that a time point may lack."""
CARRY_OVER = 0.05
"""A baseline is on the drug at this share of the peak concentration, as in bioequivalence."""
_MOST_NAMED = 3
_WHEN = ["day", "time_h"]
UNSCHEDULED = r"(?i)unsch|screen|follow|terminat|end of"
_MEASURED = ("qt_ms", "rr_ms", "hr_bpm")
_SOURCES = {"qtcf": (*_MEASURED, "qtcf_ms"), "qtcb": _MEASURED}


def obstacles(results: TrialResults, treatment: str, endpoint: str) -> list[str]:
    """Each is a clause that can follow `No verdict:`. Without any, a negative result is earned."""
    if (treatment, endpoint) not in results.known_obstacles:
        results.known_obstacles[treatment, endpoint] = _found(results, treatment, endpoint)
    return list(results.known_obstacles[treatment, endpoint])


def _found(results: TrialResults, treatment: str, endpoint: str) -> list[str]:
    settings, table = results.settings, results.omissions
    compared = ("", treatment, settings.placebo, *settings.pooled_placebos)
    omitted = table[name_keys(table["treatment"]).isin([name_key(name) for name in compared])]
    return [
        *([results.outstanding] if results.outstanding else []),
        *_unplaced(results, omitted),
        *(["every ECG has the same QT"] if results.ecgs["qt_ms"].nunique() == 1 else []),
        *_mixed_up(omitted),
        *_baseline_on_drug(results, treatment, omitted),
        *_without_comparator(results, treatment, endpoint),
        *_unreadable_values(results, endpoint, omitted),
        *_lost(results, treatment, endpoint, omitted),
    ]


def times_text(rows: pd.DataFrame) -> str:
    """The first few of their time points."""
    times = rows[_WHEN].drop_duplicates().itertuples(index=False)
    return listed((when_text(*each).replace(",", "") for each in times), _MOST_NAMED)


def _cannot_be_read(what: str, rows: pd.DataFrame) -> str:
    cells = quoted(rows["value"], _MOST_NAMED)
    return f"the {what} {cells}, of {counted(len(rows), 'ECG')}, cannot be read"


def _unplaced(results: TrialResults, omitted: pd.DataFrame) -> Iterator[str]:
    """An ECG that was dropped for want of a place may be the peak's."""
    rows = omitted[omitted["ecg"] != ""]
    is_unscheduled = (rows["visit"] + rows["value"]).str.contains(UNSCHEDULED)
    is_before = rows["day"].str.fullmatch(DAY_NUMBER) & rows["day"].str.startswith("-")
    rows = rows[~is_unscheduled & ~(is_before & (not results.settings.baseline_day))]
    unread = rows[(rows["column"] == "time_h") & (rows["problem"] == UNREADABLE)]
    if len(unread):
        yield _cannot_be_read("time", unread)
    for column, noun in (("time_h", "time"), ("treatment", "treatment"), ("subject", "subject")):
        if count := ((rows["column"] == column) & (rows["problem"] == MISSING)).sum():
            yield f"{counted(count, 'ECG')} without a {noun} could not be used"


def _mixed_up(omitted: pd.DataFrame) -> Iterator[str]:
    if (omitted["problem"] == NOT_REPLICATES).any():
        yield "ECGs that may not be replicates were averaged"
    if (omitted["problem"] == TWO_TREATMENTS).any():
        yield "a subject has two treatments in one period"


def _baseline_on_drug(
    results: TrialResults, treatment: str, omitted: pd.DataFrame
) -> Iterator[str]:
    if len(late := omitted[omitted["problem"] == ON_DRUG]):
        days = listed(late["value"].unique(), _MOST_NAMED)
        yield f"the baseline is from {days}, after dosing began, so it may be on the drug"
    ecgs = results.ecgs
    courses = ecgs.loc[~ecgs["is_baseline"] & (ecgs["treatment"] == treatment), COURSE]
    own = ecgs.merge(courses.drop_duplicates())
    for name in (each for each in ecgs.select_dtypes("number") if each.startswith("concentration")):
        before = own.loc[own["is_baseline"], name].mean()
        peak = own[~own["is_baseline"]].groupby(COURSE)[name].max().mean()
        if before > CARRY_OVER * peak:
            yield f"the baseline is on the drug, at a mean concentration of {before:.3g}"
            return


def _without_comparator(results: TrialResults, treatment: str, endpoint: str) -> Iterator[str]:
    if not (placebo := results.settings.placebo):
        return
    known = results.points.dropna(subset=f"{endpoint}_change")
    own, others = (known[known["treatment"] == name] for name in (treatment, placebo))
    alone = own[~is_among(own, others, _WHEN)].sort_values(["day_rank", "time_h"])
    if days := [day for day in alone["day"].unique() if day and day not in set(others["day"])]:
        yield f"there is no placebo to compare with on {listed(map(day_text, days), _MOST_NAMED)}"
    if len(alone := alone[~alone["day"].isin(days)]):
        yield f"there is no placebo to compare with at {times_text(alone)}"


def _unreadable_values(
    results: TrialResults, endpoint: str, omitted: pd.DataFrame
) -> Iterator[str]:
    """A mark beside a number, as in `512*`, is likeliest on the longest."""
    columns = _SOURCES.get(endpoint, (f"{endpoint}_ms",))
    rows = omitted[(omitted["problem"] == UNREADABLE) & omitted["column"].isin(columns)]
    rows = rows[rows["ecg"].isin(results.ecgs["ecg"]) & rows["value"].str.contains(r"\d")]
    for column, own in rows.groupby("column"):
        yield _cannot_be_read(value_title(column), own)


def _lost(
    results: TrialResults, treatment: str, endpoint: str, omitted: pd.DataFrame
) -> Iterator[str]:
    points, placebo = results.points, results.settings.placebo
    own, others = (points[points["treatment"] == name] for name in (treatment, placebo))
    subjects = own["subject"].nunique()
    if nested_days(points, treatment, placebo):
        subjects = own.groupby("day")["subject"].transform("nunique")
    # Cohorts may have times of their own, so pooled placebo is judged by the rows that it has.
    planned = others.groupby(_WHEN)["subject"].transform("nunique")
    for name, rows, expected in ((treatment, own, subjects), (placebo, others, planned)):
        measured = rows["subject"].where(rows[f"{endpoint}_change"].notna())
        counts = measured.groupby([rows[each] for each in _WHEN]).transform("nunique")
        thin = rows[(counts < (1 - MOST_LOST) * expected) & is_among(rows, own, _WHEN)]
        if len(thin):
            when = times_text(thin.sort_values(["day_rank", "time_h"]))
            yield f"over a quarter of the subjects on {name} have no change from baseline at {when}"
    usual = others[2 * planned >= others["subject"].nunique()]
    unseen = usual[~is_among(usual, own, _WHEN) & usual["day"].isin(own["day"])]
    if len(unseen):
        yield f"unlike placebo, it has no ECGs at {times_text(unseen)}"
    elif len(gone := _excluded_times(results, own, omitted)):
        yield f"every ECG at {times_text(gone)} is excluded"


def _excluded_times(
    results: TrialResults, own: pd.DataFrame, omitted: pd.DataFrame
) -> pd.DataFrame:
    rows = omitted[(omitted["problem"] == EXCLUDED) & (omitted["time_h"] > 0)]
    rows = rows[name_keys(rows["treatment"]).isin(name_keys(own["treatment"]))]
    if day := results.settings.analysis_day:
        rows = rows[name_keys(rows["day"]) == name_key(day_of(day))]
    # An excluded ECG has the day that the table gave it, which a crossover may have renumbered.
    if (results.points["day"] == "").all() or results.points["period"].nunique() > 1:
        rows, own = rows.assign(day=""), own.assign(day="")
    near = rows.merge(own[_WHEN].drop_duplicates(), on="day", how="left", suffixes=("", "_kept"))
    is_kept = (near["time_h"] - near["time_h_kept"]).abs() < SAME_TIME_H
    return near[~is_kept.groupby(near["ecg"]).transform("any")]
