"""ADPC: the study's concentrations, in the periods and on the days that ADEG has."""

import re

import pandas as pd

from overread.ecg.words import counted
from overread.study.exports.submission.analysed import placed
from overread.trial.concentration.joining import join_key, names_in
from overread.trial.table.cleaning import concentrations
from overread.trial.table.days import DAY_NUMBER
from overread.trial.table.places import places
from overread.trial.table.values import (
    SAME_TIME_H,
    Omissions,
    is_absent,
    name_keys,
    texts,
)

_PLACE = ["subject", "period", "treatment", "visit", "day"]
_LONGEST_CODE = 8


def _shared_columns(stated: pd.DataFrame, drawn: pd.DataFrame) -> list[str]:
    """Those that place a sample. A visit counts by its day, since two tables may spell it apart."""
    both = (stated, drawn)
    names = [name for name in ("period", "treatment") if all((t[name] != "").any() for t in both)]
    are_numbered = all(each["day"].str.fullmatch(DAY_NUMBER).any() for each in both)
    are_alike = (set(name_keys(stated["day"])) & set(name_keys(drawn["day"]))) - {""}
    return [*names, "day"] if are_numbered or are_alike else names


def _as_analysed(drawn: pd.DataFrame, stated: pd.DataFrame, ecgs: pd.DataFrame) -> pd.DataFrame:
    """Each sample at the place of the ECGs that it was joined to, or else of its day's others."""
    names = ["subject", *_shared_columns(stated, drawn)]
    sites = ecgs[[*_PLACE, "is_baseline", "day_rank"]].assign(
        key=join_key(stated.loc[ecgs.index], names),
        ecg_h=ecgs["time_h"].where(ecgs["concentration"].notna()),
    )
    sites = sites.drop_duplicates().sort_values(["is_baseline", "day_rank"], kind="stable")
    samples = drawn.assign(key=join_key(drawn, names), sample=range(len(drawn))).drop(
        columns=_PLACE
    )
    pairs = samples.merge(sites, on="key")
    is_joined = (pairs["time_h"] - pairs["ecg_h"]).abs() <= SAME_TIME_H
    is_spare = ~is_joined.groupby(pairs["sample"]).transform("any") & ~pairs["sample"].duplicated()
    return pairs.assign(time_h=pairs["ecg_h"].where(is_joined, pairs["time_h"]))[
        is_joined | is_spare
    ]


def _codes(titles: pd.Series) -> pd.Series:
    """Eight letters of each name, the last of them a number where two would be alike."""
    codes: dict[str, str] = {}
    for title in sorted(titles.unique()):
        stem = re.sub(r"^\d+", "", re.sub(r"[^A-Z0-9]", "", title.partition(" (")[0].upper()))
        stem = "CONC" if stem in ("", "CONCENTRATION") else stem
        endings = ("", *map(str, range(2, len(codes) + 2)))
        options = (stem[: _LONGEST_CODE - len(ending)] + ending for ending in endings)
        codes[title] = next(each for each in options if each not in codes.values())
    return titles.map(codes)


def adpc_table(
    samples: pd.DataFrame,
    stated: pd.DataFrame,
    ecgs: pd.DataFrame,
    subjects: pd.DataFrame,
    unit: str,
) -> tuple[pd.DataFrame, list[str]]:
    """With warnings. `stated` has the manifest's places of the analysed `ecgs`.

    `unit` is the protocol's, and `subjects` is ADSL.
    """
    samples = samples[~is_absent(samples["concentration"])]
    drawn = places(samples)
    for name in ("analyte", "concentration_unit"):
        drawn[name] = names_in(samples, name)
    drawn["AVAL"] = concentrations(samples["concentration"], drawn, Omissions())
    drawn["AVALC"] = texts(samples["concentration"])
    rows = _as_analysed(drawn.dropna(subset="time_h"), stated, ecgs)
    left_out = len(samples) - rows["sample"].nunique()
    rows = rows.drop_duplicates([*_PLACE, "time_h", "analyte", "AVAL"])
    units = rows["concentration_unit"].replace("", unit)
    title = rows["analyte"].replace("", "Concentration") + (" (" + units + ")").where(
        units != "", ""
    )
    table = placed(rows, ecgs, subjects).join(rows[["AVAL", "AVALC"]])
    table = table.assign(PARAM=title, PARAMCD=_codes(title), AVALU=units, ANALYTE=rows["analyte"])
    warnings = [
        f"ADPC leaves out {counted(left_out, 'concentration')} without a time, or of a subject, "
        "period or day without analysed ECGs." * bool(left_out),
        "The concentrations lack their analyte." * (rows["analyte"] == "").any().item(),
        "The concentrations lack their unit." * (units == "").any().item(),
    ]
    # The analytes keep their order, in which the parent drug usually comes first.
    table["analyte"] = pd.factorize(rows["analyte"])[0]
    order = ["analyte", "USUBJID", "APERIOD", "AVISITN", "TRTA", "NRRLT"]
    return table.sort_values(order), [each for each in warnings if each]
