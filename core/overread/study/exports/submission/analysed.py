"""The ECGs as the statistics took them, and the variables that say whose and when a record is."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from overread.ecg.errors import SettingsError
from overread.ecg.progress import Progress
from overread.study.exports.aecg import time_point_name, visit_name
from overread.study.results import (
    CONCENTRATION_TABLE,
    analysed_table,
    kept_table,
    trial_results,
)
from overread.study.study import Study
from overread.trial.analysis import TrialResults, analyse_trial
from overread.trial.design.roles import is_baseline
from overread.trial.settings import SIMPLE
from overread.trial.table.cleaning import cleaned
from overread.trial.table.days import day_of, day_ranks
from overread.trial.table.values import Omissions, each_once, numbers

THEN = " -> "


class Analysed(NamedTuple):
    ecgs: pd.DataFrame
    """As `TrialResults.ecgs`."""
    results: TrialResults | None
    warning: str = ""


def analysed(study: Study, progress: Progress) -> Analysed:
    """A study without a placebo or a baseline still has its measurements to submit."""
    try:
        results = trial_results(study, progress)
        return Analysed(results.ecgs, results)
    except SettingsError as error:
        cause = error.cause
    table, settings = analysed_table(study), study.protocol.trial
    try:
        alone = replace(settings, placebo="", positive_control="", model=SIMPLE)
        results = analyse_trial(table, alone, kept_table(study, CONCENTRATION_TABLE))
        return Analysed(results.ecgs, results, f"ADEG has no comparison with placebo: {cause}.")
    except SettingsError as error:
        cause = error.cause
    ecgs = cleaned(table, Omissions())
    ecgs = ecgs.assign(
        is_baseline=is_baseline(ecgs, settings),
        day_rank=day_ranks(ecgs["day"]),
        course=ecgs["treatment"],
    )
    return Analysed(ecgs, None, f"ADEG has no change from baseline: {cause}.")


def period_numbers(periods: pd.Series) -> dict[str, float]:
    """Each period's own number where all have one, and else its place."""
    names = pd.Series(sorted(set(periods) - {""}), dtype=str)
    stated = numbers(names.str.replace(r"(?i)^p(eriod)?[ _-]*", "", regex=True))
    is_numbered = (stated % 1 == 0).all() and stated.between(0, 99).all() and stated.is_unique
    places = stated if is_numbered else day_ranks(names).rank(method="first")
    return dict(zip(names, places, strict=True))


def treatments_in_order(ecgs: pd.DataFrame, keys: list[str]) -> pd.Series:
    """Such as `Drug -> Placebo`, for each group of these ECGs, which have their `clock` time.

    A subject has none where neither periods, days nor dates give the order.
    """
    given = ecgs[~ecgs["is_baseline"] & (ecgs["treatment"] != "")]
    given = given.assign(number=given["period"].map(period_numbers(ecgs["period"])))
    given = given.assign(clock=given["clock"].replace("", None))
    given = given.sort_values(["subject", "number", "day_rank", "clock"])
    day = ["subject", "period", "day"]
    given = given.drop_duplicates([*day, "treatment"])
    is_unknown = given["clock"].isna() | given.duplicated([*day, "clock"])
    unordered = given["subject"][given.duplicated(day, keep=False) & is_unknown]
    given = given[~given["subject"].isin(unordered)]
    step = given[["subject", "period", "treatment"]]
    return given[(step != step.shift()).any(axis=1)].groupby(keys)["treatment"].agg(THEN.join)


def _visits(rows: pd.DataFrame) -> pd.Series:
    """A day that the analysis renumbered, to match across periods, goes by its new name."""
    is_named = (rows["day"] == "") | (rows["day"] == each_once(rows["visit"], day_of))
    return rows["visit"].where(
        is_named, each_once(rows["day"], lambda day: visit_name("", "", day))
    )


def placed(rows: pd.DataFrame, ecgs: pd.DataFrame, subjects: pd.DataFrame) -> pd.DataFrame:
    """ADaM's variables for rows that are placed as the analysed `ecgs` are. `subjects` is ADSL."""
    of_subject = subjects.set_index("USUBJID").loc[rows["subject"]].set_axis(rows.index)
    days = ecgs.assign(name=_visits(ecgs)).groupby("name")["day_rank"].min()
    visits = _visits(rows)
    return pd.DataFrame(
        {
            **dict(of_subject[["STUDYID", "TRTSEQP", "TRTSEQA"]].items()),
            "USUBJID": rows["subject"],
            "TRTP": rows["treatment"],
            "TRTA": rows["treatment"],
            "APERIOD": rows["period"].map(period_numbers(ecgs["period"])).astype(float),
            "APERIODC": each_once(rows["period"], lambda period: visit_name(period, "", "")),
            "AVISIT": visits,
            "AVISITN": visits.map(days.drop("", errors="ignore").rank(method="first")),
            "ATPT": rows["time_h"].map({at: time_point_name(at) for at in set(rows["time_h"])}),
            "ATPTN": rows["time_h"].rank(method="dense"),
            "ATPTREF": "DOSE",
            "NRRLT": rows["time_h"],
            "RRLTU": "HOURS",
            "APERDAY": numbers(rows["day"]),
        }
    )


def yes(condition: pd.Series) -> pd.Series:
    return pd.Series(np.where(condition, "Y", ""), condition.index, dtype=str)
