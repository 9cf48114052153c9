"""ADSL: a row a subject. Of the manifest it takes only the columns named here."""

import pandas as pd

from overread.ecg.words import counted, listed
from overread.study.exports.submission.analysed import period_numbers, treatments_in_order
from overread.study.exports.submission.variables import Layout, adsl_layout
from overread.trial.table.columns import squeezed
from overread.trial.table.days import day_ranks
from overread.trial.table.values import is_absent, numbers, texts

_HEADINGS = {
    "SITEID": ("site", "siteid"),
    "AGE": ("age", "ageyears"),
    "SEX": ("sex", "gender"),
    "RACE": ("race",),
    "ETHNIC": ("ethnic", "ethnicity"),
}
_SEXES = {"M": "M", "MALE": "M", "F": "F", "FEMALE": "F", "U": "U", "UNKNOWN": "U"}
"""A digit is not read: 1 is a man in some studies and a woman in others."""
_OLDEST_YEARS = 120
_SHOWN = 4


def _understood(variable: str, typed: pd.Series) -> pd.Series:
    if variable == "AGE":
        years = numbers(typed)
        return years.where(years.between(0, _OLDEST_YEARS))
    if variable == "SEX":
        return typed.str.upper().map(_SEXES)
    return typed if variable == "SITEID" else typed.str.upper()


def _of_each_subject(
    variable: str,
    manifest: pd.DataFrame,
    subjects: pd.Index,
    warnings: list[str],
    lacking: dict[str, list[str]],
) -> pd.Series:
    """Absent where the manifest has none, or contradicts itself. Of several ages, the lowest.

    `lacking` gains the variable's title, under the subjects who have none.
    """
    title = _HEADINGS[variable][0].replace("ethnic", "ethnicity")
    stated = pd.Series("", manifest.index, dtype=str)
    for heading in (each for each in manifest if squeezed(each) in _HEADINGS[variable]):
        stated = stated.mask(stated == "", texts(manifest[heading]))
    stated = stated[~is_absent(stated)]
    values = _understood(variable, stated)
    if len(unread := stated[values.isna()].unique()):
        quoted = listed((f"'{each}'" for each in unread), _SHOWN)
        warnings.append(f"ADSL leaves out each {title} that is not understood: {quoted}.")
    by_subject = values.dropna().groupby(manifest["subject"])
    found = by_subject.min()
    if variable != "AGE" and len(differing := found.index[by_subject.nunique() > 1]):
        names = listed(differing, _SHOWN)
        warnings.append(f"The manifest gives {names} more than one {title}, so ADSL has none.")
        found = found.drop(differing)
    if len(without := subjects.difference(manifest["subject"][stated.index])):
        whom = "every subject" if len(without) == len(subjects) else listed(without, _SHOWN)
        lacking.setdefault(whom, []).append(title)
    return found.reindex(subjects)


def _numbered(names: pd.Series, among: pd.Series) -> pd.Series:
    return names.map({name: n for n, name in enumerate(sorted(among.dropna().unique()), 1)})


def _left_out(stated: pd.DataFrame, ecgs: pd.DataFrame) -> pd.DataFrame:
    """ECGs that were not analysed still tell what a subject was given. They are placed alike."""
    when, dosed = ["period", "day"], ecgs[~ecgs["is_baseline"]]
    as_stated = stated.loc[dosed.index]
    others = stated.assign(day_rank=day_ranks(stated["day"])).drop(ecgs.index)
    others = others[~others["is_baseline"] & ~(others["time_h"] <= 0) & (others["day_rank"] >= 0)]
    alike = dosed[[*when, "day_rank"]].groupby([as_stated[name] for name in when]).first()
    found = alike.reindex(pd.MultiIndex.from_frame(others[when])).set_axis(others.index)
    pooled = dict(zip(as_stated["treatment"], dosed["treatment"], strict=True))
    return others.assign(
        **{name: found[name].fillna(others[name]) for name in found},
        treatment=others["treatment"].replace(pooled),
    )


def adsl_table(
    eg: pd.DataFrame, ecgs: pd.DataFrame, stated: pd.DataFrame, manifest: pd.DataFrame
) -> tuple[Layout, pd.DataFrame, list[str]]:
    """Every subject of `eg`, and warnings of what the manifest lacks. It has no EGFL yet.

    `ecgs` are those analysed. `stated` has the places of all, and their `is_baseline`.
    """
    table = eg.groupby("USUBJID", sort=False)[["STUDYID"]].first()
    given, warnings = pd.concat([ecgs, _left_out(stated, ecgs)], ignore_index=True), list[str]()
    given["clock"] = given["ecg"].map(eg.groupby("ecg_id")["EGDTC"].first()).fillna("")
    manifest = manifest.assign(subject=texts(manifest["subject"]))
    lacking: dict[str, list[str]] = {}
    for variable in _HEADINGS:
        table[variable] = _of_each_subject(variable, manifest, table.index, warnings, lacking)
    warnings += [
        f"The manifest lacks the {listed(what)} of {whom}." for whom, what in lacking.items()
    ]
    table["AGEU"] = table["AGE"].notna().map({True: "YEARS", False: ""})
    sequence = treatments_in_order(given, ["subject"]).reindex(table.index)
    for name in ("ARM", "ACTARM", "TRTSEQP", "TRTSEQA"):
        table[name] = sequence
    table["TRTSEQPN"] = table["TRTSEQAN"] = _numbered(sequence, sequence)
    number = (
        given["period"]
        .map(period_numbers(given["period"]) | period_numbers(ecgs["period"]))
        .astype(float)
    )
    given["number_or_1"] = number if number.notna().any() else 1.0
    of_period = treatments_in_order(given, ["number_or_1", "subject"])
    periods = sorted({int(each) for each in of_period.index.get_level_values(0)}) or [1]
    for period in periods:
        own = of_period.get(period, pd.Series(dtype=str)).reindex(table.index)
        for letter in "PA":
            table[f"TRT{period:02}{letter}"] = own
            table[f"TRT{period:02}{letter}N"] = _numbered(own, of_period)
    if untreated := int(sequence.isna().sum()):
        why = "the manifest lacks a treatment after the dose, or the treatments' order"
        warnings.append(f"ADSL has no arm for {counted(untreated, 'subject')}: {why}.")
    return adsl_layout(periods), table.assign(SUBJID=table.index).reset_index(), warnings
