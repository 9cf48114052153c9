"""A study's visits, baselines and last ECGs before exposure, as SDTM states them."""

from contextlib import suppress

import pandas as pd

from overread.ecg.errors import SettingsError
from overread.study.exports.aecg import visit_name
from overread.study.results import INTERVAL_TABLE, analysed_table, kept_file_name
from overread.study.study import Study
from overread.trial.design.roles import is_baseline, with_roles, with_stated_days
from overread.trial.table.cleaning import cleaned
from overread.trial.table.days import day_of, day_ranks
from overread.trial.table.values import Omissions, numbers


def baseline_ecgs(study: Study, ecgs: pd.DataFrame) -> pd.Series:
    """As the statistics take them, which may be a whole day that the protocol does not name.

    `ecgs` has `time_h` from the dose.
    """
    settings = study.protocol.trial
    baseline = is_baseline(ecgs, settings)
    with suppress(SettingsError):
        if ecgs["time_h"].notna().any() and not kept_file_name(study, INTERVAL_TABLE):
            table = analysed_table(study)
            rows = cleaned(table, Omissions())
            taken, _ = with_roles(rows, table.get("baseline_flag"), settings, Omissions())
            baseline.update(taken["is_baseline"])
    return baseline


def visits(ecgs: pd.DataFrame) -> pd.Series:
    """The manifest's visit and day, or else its period."""
    days = ecgs.get("day", pd.Series("", ecgs.index, dtype=str))
    names = [
        visit_name("", visit, day) or visit_name(period, "", "")
        for period, visit, day in zip(ecgs["period"], ecgs["visit"], days, strict=True)
    ]
    return pd.Series(names, ecgs.index, dtype=str)


def visit_numbers(ecgs: pd.DataFrame, names: pd.Series) -> pd.Series:
    """The manifest's `visitnum` where each ECG has one, or else the visit's place in the study."""
    if "visitnum" in ecgs and (stated := numbers(ecgs["visitnum"])).notna().all():
        return stated
    rows = with_stated_days(ecgs)
    ranks = pd.DataFrame(
        {
            "period": day_ranks(rows["period"]).where(rows["period"] != ""),
            "day": day_ranks(rows["day"]),
            "name": day_ranks(names.map(day_of)),
        }
    )
    first = ranks.groupby(names).min()
    # A visit outside the periods is screening if its day is early, and else follow-up.
    outside = (first["day"] > 0).map({True: float("inf"), False: -float("inf")})
    order = first.fillna({"period": outside}).sort_values(["period", "day", "name"]).index
    return names.map({name: number for number, name in enumerate(order, 1)}).astype(float)


def order_before_exposure(ecgs: pd.DataFrame, baseline: pd.Series, clock: pd.Series) -> pd.Series:
    """Numbers, in time order, the ECGs that precede their subject's first dose; NaN for others.

    `ecgs` has `time_h` from the dose. `clock` is each one's date and time, or empty.
    """
    rows = with_stated_days(ecgs).assign(clock=clock, replicate=ecgs["replicate"])
    subject, day = rows["subject"], day_ranks(rows["day"])
    period = day_ranks(rows["period"])
    is_early = baseline | (day < 0)
    timed = (rows["time_h"] > 0) & ~is_early
    first_day = day.where(day >= 1).groupby([subject, period]).transform("min")
    first_period = (
        period.where(~is_early & (rows["period"] != "")).groupby(subject).transform("min")
    )
    exposed = timed | (~baseline & (day > first_day)) | (period > first_period)
    # Without periods or days, only the dates say which treatment came first.
    session = [subject, period, day]
    began = clock.groupby([*session, rows["treatment"]]).transform("min")
    treatments = rows["treatment"].where(timed).groupby(session).transform("nunique")
    exposed |= (treatments > 1) & (began.groupby(session).transform("min") == "")
    order = rows.assign(period=period, day=day, began=began.where(treatments > 1, ""))
    order = order.sort_values(["period", "day", "began", "time_h", "clock", "replicate"]).index
    is_before = ~exposed[order].groupby(subject).cummax() & (is_early | (rows["time_h"] <= 0))
    return pd.Series(range(len(order)), order, dtype=float).where(is_before).reindex(ecgs.index)
