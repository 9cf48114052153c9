"""Who had which treatment in which period: from ADSL, DM, EX or a plain list."""

import re
from collections.abc import Mapping

import pandas as pd

from overread.ecg.errors import SettingsError
from overread.ecg.words import counted
from overread.trial.cdisc.timing import period_name
from overread.trial.cdisc.variables import filled, listed, variable
from overread.trial.table.values import each_once, hours, name_keys, numbers, texts

_TREATMENTS = ("treatment", "trta", "trt01a", "extrt", "trt", "actarm", "trtp", "trt01p", "arm")
"""What was given outranks what was planned."""
_OF_PERIOD = re.compile(r"trt(\d\d)([ap])")
_UNTREATED = r"(?i)screen.?fail|not (?:treated|assigned|randomi)"
_ARROW = r"\s*(?:-+>|=>|→)\s*"
_SEPARATORS = (r"\s*(?:,\s*)?\b(?:then|followed by)\b\s*", r"\s+[-–/]\s+", r"\s*[,;|]\s*", "/", "-")


def subject_variables(cells: pd.DataFrame) -> dict[str, str]:
    """The variables for the treatment and the period, where there are any."""
    periods = filled(cells, ("period", "aperiod", "aperiodc"))
    epochs = filled(cells, ["epoch"])
    periods += [name for name in epochs if any(map(period_name, cells[name].unique()))]
    found = {"treatment": filled(cells, _TREATMENTS), "period": periods}
    return {name: headings[0] for name, headings in found.items() if headings}


def subject_rows(cells: pd.DataFrame, columns: Mapping[str, str], notes: list[str]) -> pd.DataFrame:
    """A row a subject and period. TRT01A brings TRT02A and the later ones with it."""
    heading = columns["treatment"]
    table = pd.DataFrame({name: variable(cells, each) for name, each in columns.items()})
    if first := _OF_PERIOD.fullmatch(heading):
        names = filled(cells, (f"trt{number:02}{first[2]}" for number in range(1, 100)))
        if len(names) > 1:
            parts = [
                table.assign(period=str(int(name[3:5])), treatment=variable(cells, name))
                for name in names
            ]
            table = pd.concat(parts)
            notes.append(f"Each period's treatment is from {listed(map(str.upper, names))}.")
    elif heading == "extrt":
        table["treatment"] = _with_doses(cells, table["treatment"])
    table = table[(table["treatment"] != "") & ~table["treatment"].str.contains(_UNTREATED)]
    if table.empty:
        raise SettingsError("gives no subject a treatment", remedy="Check which columns are used.")
    subjects = counted(table["subject"].nunique(), "subject")
    notes.append(f"{subjects}, on: {listed(table['treatment'], 8)}.")
    return table.drop_duplicates()


def _with_doses(cells: pd.DataFrame, drugs: pd.Series) -> pd.Series:
    """EXTRT names the drug alone, and two doses of it are two treatments."""
    dose = variable(cells, "exdose")
    several = numbers(dose).groupby(drugs).transform("nunique") > 1
    named = (drugs + " " + dose + " " + variable(cells, "exdosu")).str.strip()
    return drugs.mask(several & ~drugs.str.contains("(?i)placebo"), named)


def own_treatments(cells: pd.DataFrame, table: pd.DataFrame, notes: list[str]) -> pd.Series:
    """From ADSL's variables, where a data set carries them in place of TRTA; else empty."""
    if not (headings := filled(cells, ("trt01a", "actarm", "trt01p", "arm"))):
        return table["treatment"]
    columns = {"subject": "subject", "treatment": headings[0]}
    subjects = subject_rows(cells.assign(subject=table["subject"]), columns, [])
    notes.append(f"The treatments are from {headings[0].upper()}.")
    return with_treatments(table, subjects)["treatment"]


def lacks_treatments(table: pd.DataFrame) -> bool:
    """Whether any subject has none in it."""
    if "treatment" not in table:
        return True
    return not (texts(table["treatment"]) != "").groupby(table["subject"]).any().all()


def with_treatments(table: pd.DataFrame, subjects: pd.DataFrame) -> pd.DataFrame:
    """`table`, where each subject who has no treatment in it has those of `subjects`."""
    if not lacks_treatments(table):
        return table
    rows, subjects = _keys(table), _keys(subjects)
    untreated = ~rows["subject"].isin(rows["subject"][rows["treatment"] != ""])
    known = rows["subject"].isin(subjects["subject"])
    if not known.any():
        raise SettingsError(
            f"no subject of the ECGs ({listed(rows['subject'], 2)}) is in the table of subjects "
            f"({listed(subjects['subject'], 2)})",
            remedy="Choose the column that names them alike, such as USUBJID.",
        )
    subjects = _sequences_parted(subjects, rows)
    several = subjects.groupby("subject")["treatment"].transform("nunique") > 1
    found = rows["subject"].map(subjects[~several].groupby("subject")["treatment"].first())
    found = found.astype(object)
    if several.any():
        by = _parting_column(subjects[several], rows)
        given = subjects[several].groupby(["subject", by])["treatment"].first()
        found = found.fillna(rows[["subject", by]].join(given, on=["subject", by])["treatment"])
    if (subjects["period"] != "").all() and subjects["period"].nunique() > 1:
        # Who left a crossover early had their one treatment in its own period only.
        had = pd.MultiIndex.from_frame(subjects[["subject", "period"]])
        elsewhere = ~pd.MultiIndex.from_frame(rows[["subject", "period"]]).isin(had)
        found = found.mask(elsewhere & rows["period"].isin(subjects["period"]))
    return table.assign(treatment=rows["treatment"].mask(untreated, found.fillna("")))


def _keys(table: pd.DataFrame) -> pd.DataFrame:
    blank = pd.Series("", table.index, dtype=str)
    names = ("subject", "period", "visit", "treatment", "time_h")
    keys = pd.DataFrame({name: texts(table.get(name, blank)) for name in names})
    keys["subject"] = keys["subject"].str.replace(r"^(\d+)\.0$", r"\1", regex=True)
    keys["period"] = name_keys(each_once(keys["period"], period_name))
    return keys.assign(visit=name_keys(keys["visit"]))


def _sequences_parted(subjects: pd.DataFrame, rows: pd.DataFrame) -> pd.DataFrame:
    """An arm such as `Drug -> Placebo` is a treatment for each period.

    A dash or a stroke parts an arm only where the ECGs have as many periods, and other arms have
    the same parts.
    """
    if (subjects["period"] != "").any():
        return subjects
    arms = subjects["treatment"].unique()
    parts = {arm: re.split(_ARROW, arm) for arm in arms}
    periods = rows["period"][(rows["period"] != "") & (hours(rows["time_h"]) > 0)].nunique()
    for separator in _SEPARATORS:
        split = {arm: re.split(separator, arm) for arm in arms if len(parts[arm]) == 1}
        for arm, own in split.items():
            others = {part for each in split if each != arm for part in split[each]}
            if len(own) > 1 and set(own) <= others and periods in (0, len(own)):
                parts[arm] = own
    parted = subjects.assign(treatment=subjects["treatment"].map(parts)).reset_index(drop=True)
    in_sequence = parted["treatment"].map(len) > 1
    parted = parted.assign(in_sequence=in_sequence).explode("treatment")
    number = (parted.groupby(level=0).cumcount() + 1).astype(str)
    return parted.assign(period=number.where(parted["in_sequence"], "")).reset_index(drop=True)


def _parting_column(subjects: pd.DataFrame, rows: pd.DataFrame) -> str:
    """What tells the treatments of subjects who had several apart, in both tables."""
    for name in ("period", "visit"):
        distinct = subjects.groupby(["subject", name])["treatment"].nunique().max() == 1
        if distinct and rows[name][rows[name] != ""].isin(subjects[name]).any():
            return name
    first = subjects[subjects["subject"] == subjects["subject"].iloc[0]]
    raise SettingsError(
        f"subject {first['subject'].iloc[0]} had several treatments ({listed(first['treatment'])}),"
        " and nothing says which an ECG is from",
        remedy="Give both tables a period, numbered alike, with one treatment in each.",
    )
