"""Which rows of an ECG data set count: each measurement once, and no average beside its ECGs."""

import re

import pandas as pd

from overread.ecg.words import counted
from overread.trial.cdisc.timing import TIME_NAMES, day_numbers
from overread.trial.cdisc.variables import filled, is_yes, joined, listed, numbers, variable

PLACE = ["subject", "period", "visit", "day", "time_h"]
_REFERENCES, _CLOCKS = ("egrefid", "egxfn", "eggrpid"), ("egdtc", "adtm", "atm")
_REPLICATES = ("egrepnum", "arepnum", "repnum", "replicate")
IDENTIFIERS = (*_REFERENCES, *_CLOCKS, *_REPLICATES, "egbeatno")
"""What tells the ECGs of a time point apart, the surest first. Replicates may be numbered within
each test, as some of the CiPA study's are."""
_PREFERRED = {
    "egacptfl": ("^y",),
    "egeval": ("adjudic", "cardiolog|central|core|independent|vendor|reader"),
    "egevalid": ("adjudic",),
    "egmethod": ("semi|manual",),
    "eglead": ("^$|global|all|super|median", "vcg|vector|magn", r"\bii\b"),
    "egloc": (r"\bii\b",),
    "basetype": (),
}
"""What may repeat a measurement, with the values that are best. The commonest comes next."""
_MEAN = r"(?i)aver|avg|mean|median"
_SCREENING = r"(?i)screen"
_OFF_SCHEDULE = r"(?i)screen|follow|unsch|end of|\beo[st]\b|termin|discharge|check.?in|admis|exit"
_ROUNDING = 0.51
"""How far a mean may lie from its values' mean, in their unit."""
_ONE_RECORD_FLAGS = ("ablfl", "egblfl", "eglobxfl")


def is_derived(cells: pd.DataFrame) -> pd.Series:
    return (variable(cells, "dtype") != "") | is_yes(cells, "egdrvfl")


def unmarked_averages(cells: pd.DataFrame, point: pd.Series, values: pd.Series) -> pd.Series:
    """Rows that name no ECG, and hold the mean of several at their time point that do."""
    named = variable(cells, *_REFERENCES, *_REPLICATES) != ""
    replicates = numbers(values).where(named).groupby(point)
    is_mean = (numbers(values) - replicates.transform("mean")).abs() <= _ROUNDING
    return ~named & is_mean & (replicates.transform("count") > 1)


def counted_rows(
    cells: pd.DataFrame, table: pd.DataFrame, derived: pd.Series, has_qt: pd.Series
) -> pd.Series:
    """The ECGs themselves, and the averages at time points that have nothing else."""
    dtype = variable(cells, "dtype")
    average = derived & ((dtype == "") | dtype.str.contains(_MEAN))
    average &= ~dtype.str.contains("(?i)locf|carr|imput|pop")
    # An average may lack the visit or the day of its ECGs.
    point = joined(table[[name for name in PLACE if (table[name][average] != "").any()]])
    average &= ~point.isin(point[~derived & has_qt])
    average &= ~_is_needless_baseline(cells, table, ~derived | average)
    is_baseline = is_yes(cells, "aegblfl", *_ONE_RECORD_FLAGS)
    average &= (table["time_h"] != "") | is_baseline
    only_averaged = point.isin(point[average & has_qt])
    return (average & only_averaged) | (~derived & ~only_averaged)


def _is_needless_baseline(cells: pd.DataFrame, table: pd.DataFrame, usable: pd.Series) -> pd.Series:
    """Whether a row sums up the times before the dose, while the table has those too."""
    time_h = numbers(table["time_h"])
    name = variable(cells, *TIME_NAMES)
    summary = name.str.fullmatch("(?i)baseline.*") | (table["time_h"] == "")
    summary |= is_yes(cells, "ablfl") & table["visit"].str.contains("(?i)baseline") & (time_h <= 0)
    summary &= is_derived(cells)
    owner = joined(table[["subject", "period"]])
    day = numbers(table["day"]).fillna(day_numbers(table["visit"]))
    first_day = day.where((time_h > 0) & (day > 0)).groupby(owner).transform("min")
    before_dose = usable & ~summary & (time_h <= 0) & ~(day > first_day)
    return summary & owner.isin(owner[before_dose])


def _ranks(values: pd.Series, preferred: tuple[str, ...]) -> pd.Series:
    def preference(value: str) -> int:
        matches = (n for n, each in enumerate(preferred) if re.search(each, value, re.IGNORECASE))
        return next(matches, len(preferred))

    commonest_first = values.value_counts(sort=False).sort_values(ascending=False, kind="stable")
    order = sorted(commonest_first.index, key=preference)
    return values.map({value: rank for rank, value in enumerate(order)})


def once_each(
    cells: pd.DataFrame, point: pd.Series, has_value: pd.Series, notes: list[str]
) -> pd.Series:
    """One row for a measurement that is repeated for several leads, readers or baselines."""
    kept = pd.Series(True, cells.index)
    for name in filled(cells, _PREFERRED):
        if (values := variable(cells, name)).nunique() == 1:
            continue
        ecg = point + joined(cells[_naming_the_ecg(cells, point, values)])
        ranks = _ranks(values, _PREFERRED[name])
        ranks = (ranks + ~has_value * (ranks.max() + 1)).where(kept)
        lost = ranks > ranks.groupby(ecg).transform("min")
        if lost.any():
            won = values[kept & ~lost & ecg.isin(ecg[lost])].replace("", "empty")
            notes.append(
                f"{name.upper()} repeats measurements: {listed(won, 3)} was used, and "
                f"{counted(int(lost.sum()), 'row')} of "
                f"{listed(values[lost].replace('', 'empty'), 3)} left out."
            )
        kept &= ~lost
    return kept


def _naming_the_ecg(cells: pd.DataFrame, point: pd.Series, values: pd.Series) -> list[str]:
    """Each reading may have an id of its own; the replicate's number then tells the ECG."""
    names = filled(cells, IDENTIFIERS)
    is_numbered = (variable(cells, "egrepnum") != "").all()
    if is_numbered and values.groupby(point + joined(cells[names])).nunique().max() == 1:
        return [name for name in names if name not in _REFERENCES]
    return names


def baseline_flags(
    cells: pd.DataFrame, table: pd.DataFrame, kept: pd.Series, heading: str
) -> pd.Series:
    """Whether each row is a baseline ECG's. Nothing is flagged where the flags do not tell.

    ABLFL, EGBLFL and EGLOBXFL often mark one record of many. They tell only where they mark a
    day's time points one by one, and they then stand for all the replicates at each.
    """
    time_h, point = numbers(table["time_h"]), joined(table[PLACE])
    basetype = variable(cells, "basetype")
    flagged = is_yes(cells, heading) if heading else is_yes(cells, *_ONE_RECORD_FLAGS)
    # A flag belongs to its kind of baseline, and counts only if that kind was chosen.
    chosen = basetype[kept & ~point.isin(point[flagged])]
    flagged &= basetype.isin(chosen) | (basetype == "") | (chosen == "").all()
    if heading:
        return flagged
    times = time_h.where(time_h > 0).groupby(table["subject"]).nunique()
    flagged_times = time_h.where(flagged & (time_h > 0)).groupby(table["subject"]).nunique()
    if not (flagged_times > times / 2).mean() > 0.5:
        return flagged & False
    return point.isin(point[flagged])


def with_untimed_baselines(cells: pd.DataFrame, table: pd.DataFrame) -> pd.Series:
    """The times, with 0 for a baseline that has no time point, where its period has no other."""
    owner, point = joined(table[["subject", "period"]]), joined(table[PLACE])
    flagged = is_yes(cells, "aegblfl", *_ONE_RECORD_FLAGS)
    untimed = (table["time_h"] == "") & point.isin(point[flagged])
    timed = (numbers(table["time_h"]) <= 0) | (flagged & (table["time_h"] != ""))
    subject = table["subject"]
    has_other = owner.isin(owner[timed]) | ((table["period"] == "") & subject.isin(subject[timed]))
    return table["time_h"].mask(untimed & ~has_other, "0")


def off_schedule(cells: pd.DataFrame, table: pd.DataFrame) -> pd.Series:
    """Why an ECG belongs to no time point, as at screening or follow-up; else empty."""
    visit = table["visit"].mask(table["visit"] == "", variable(cells, "visit", "epoch"))
    named = visit.where(visit.str.contains(_OFF_SCHEDULE), variable(cells, *TIME_NAMES))
    untimed = numbers(table["time_h"]).isna() & named.str.contains(_OFF_SCHEDULE)
    flagged = is_yes(cells, "aegblfl", *_ONE_RECORD_FLAGS)
    point = joined(table[PLACE])
    screening = table["visit"].str.contains(_SCREENING) & ~point.isin(point[flagged])
    return named.where(untimed | screening, "")
