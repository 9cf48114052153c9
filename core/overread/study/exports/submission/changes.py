"""Each parameter's replicates, averages, baselines and changes, as the statistics derive them."""

import numpy as np
import pandas as pd

from overread.study.exports.aecg import time_point_name, visit_name
from overread.trial.analysis import TrialResults
from overread.trial.by_time.effects import NESTED, designs, nested_days
from overread.trial.design.baseline import TIME_POINT, time_points
from overread.trial.design.schedule import COURSE
from overread.trial.settings import CROSSOVER, PARALLEL
from overread.trial.table.values import Omissions, each_once

REPLICATE, AVERAGE, BASELINE = "replicate", "average", "baseline"
"""A record's `kind`. The last is the mean of a course's pre-dose averages."""
COMPARED = {"AVAL": "COMP", "BASE": "COMPBASE", "CHG": "COMPCHG"}
_POINT = ["PARAMCD", *TIME_POINT, "is_baseline"]
_COURSE = ["PARAMCD", *COURSE]
_COMPARATORS = {
    PARALLEL: "Placebo group",
    CROSSOVER: "Subject's own placebo period",
    NESTED: "Subject's own placebo day",
}


def _baselines(averages: pd.DataFrame, values: pd.Series, results: TrialResults) -> pd.Series:
    """For each average after the dose, the baseline of these values, by the statistics' rule."""
    # The rule is the same for every parameter, so each is given to it as one more subject's QTcF.
    whose = averages["subject"] + "\t" + averages["PARAMCD"]
    rows = averages[[*_POINT, "day_rank", "course"]].assign(subject=whose, qtcf=values)
    points = time_points(rows, results.settings, Omissions()).set_index(TIME_POINT)
    found = rows.join(points["qtcf_baseline"], on=TIME_POINT)["qtcf_baseline"]
    return found.mask(averages["is_baseline"])


def _courses(rows: pd.DataFrame) -> pd.Series:
    """What tells a subject's baselines apart: the period, or the treatment where it must."""
    periods = each_once(rows["period"], lambda period: visit_name(period, "", ""))
    is_needed = rows.groupby(["subject", "period"])["course"].transform("nunique") > 1
    return (periods + " " + rows["course"].where(is_needed, "")).str.strip()


def _with_predose_baselines(averages: pd.DataFrame) -> pd.DataFrame:
    averages = averages.assign(BASETYPE=(_courses(averages) + " predose").str.strip())
    averages["BASETYPE"] = averages["BASETYPE"].replace("predose", "Predose")
    last = averages[averages["is_baseline"]].sort_values(["day_rank", "time_h"], kind="stable")
    last = last.drop_duplicates(_COURSE, keep="last")
    value = last[_COURSE].join(averages.groupby(_COURSE)["BASE"].first(), on=_COURSE)["BASE"]
    rows = last.assign(kind=BASELINE, time_h=0.0, AVAL=value, BASE=value, ABLFL="Y")
    return pd.concat([averages, rows[value.notna()]], ignore_index=True)


def _with_matched_baselines(averages: pd.DataFrame, results: TrialResults) -> pd.DataFrame:
    """The baseline of the rows' numbers is the number of the row that serves as baseline."""
    serving = _baselines(averages, averages.index.to_series().astype(float), results)
    before = averages[averages["is_baseline"]]
    day = each_once(before["day"], lambda each: visit_name("", "", each))
    words = _courses(before) + " " + day + " " + before["time_h"].map(time_point_name)
    names = "Time-matched: " + words.str.split().str.join(" ")
    # Where several days serve together, their mean is no one record.
    serving = serving.where(np.isclose(serving.map(before["AVAL"]), averages["BASE"]))
    serves = averages.index.isin(serving)
    return averages.assign(
        BASETYPE=serving.map(names).fillna(names[serves[before.index]]).fillna("Time-matched"),
        BASE=averages["BASE"].mask(serves, averages["AVAL"]),
        ABLFL=np.where(serves, "Y", ""),
    )


def _with_comparators(rows: pd.DataFrame, results: TrialResults) -> pd.DataFrame:
    """Placebo's own records are compared as the drugs' are, or as a group where those differ."""
    placebo = results.settings.placebo
    design_of = designs(results.points, results.settings)
    design_of[placebo] = CROSSOVER if set(design_of.values()) == {CROSSOVER} else PARALLEL
    changed = rows[rows["CHG"].notna()]
    on_placebo = changed[changed["treatment"] == placebo]
    parts = []
    for treatment, design in design_of.items() if placebo else ():
        own, others = changed[changed["treatment"] == treatment], on_placebo
        keys = ["subject"] * (design != PARALLEL) + ["PARAMCD", "kind", "is_baseline", "time_h"]
        if design == NESTED:
            others = others[others["day"].isin(nested_days(results.points, treatment, placebo))]
        else:
            keys.append("day")
        # One who had placebo twice counts once, as a mean.
        each = others.groupby(list(dict.fromkeys(["subject", *keys])))[list(COMPARED)].mean()
        means = each.groupby(keys).mean().rename(columns=COMPARED)
        parts.append(own[keys].join(means, on=keys).assign(COMPTYPE=_COMPARATORS[design]))
    found = pd.concat(parts) if parts else pd.DataFrame()
    return rows.join(found.reindex(columns=[*COMPARED.values(), "COMPTYPE"]))


def records(measured: pd.DataFrame, results: TrialResults | None) -> pd.DataFrame:
    """`measured` has a row for each analysed ECG and PARAMCD, with AVAL. Derived rows follow."""
    replicates = measured.assign(kind=REPLICATE)
    shared = dict.fromkeys(("day_rank", "course", "visit", "has_concentration"), "first")
    averages = replicates.groupby(_POINT, as_index=False).agg({"AVAL": "mean", **shared})
    averages = averages.assign(kind=AVERAGE, ABLFL="")
    if results is not None:
        averages["BASE"] = _baselines(averages, averages["AVAL"], results)
        if results.settings.baseline_day:
            averages = _with_matched_baselines(averages, results)
        else:
            averages = _with_predose_baselines(averages)
        averages["CHG"] = averages["AVAL"] - averages["BASE"]
        averages = _with_comparators(averages, results)
        types = averages[averages["kind"] == AVERAGE].set_index(_POINT)["BASETYPE"]
        replicates = replicates.join(types, on=_POINT)
    return pd.concat([replicates, averages[averages["AVAL"].notna()]], ignore_index=True)
