"""Which treatments are doses of one drug, and share its concentration models."""

import re
from typing import NamedTuple

import pandas as pd

from overread.trial.concentration.levels import analytes_of
from overread.trial.settings import MIXED, TrialSettings

_AMOUNT = re.compile(
    r"(?i)(?<![\d.,])(\d+(?:[.,]\d+)*)[ _-]*([mµμun]?g|mcg|iu)(?![a-z])(?: ?/ ?(kg|m2|m²|day))?"
)
_RANK = re.compile(r"(?i)(?<![a-z])(low|mid|middle|medium|high|(supra-?)?therapeutic)(?![a-z])")
_IDLE = re.compile(r"(?i)(?<![a-z])(dose|(cohort|group)[ _]*[a-z]?\d+)(?![a-z])")


class Drug(NamedTuple):
    treatments: tuple[str, ...]
    """From the lowest exposure to the highest."""
    is_by_name: bool = False
    """Whether they were pooled for their names, unasked."""


def _without_dose(treatment: str) -> str | None:
    """`drugx` for `Drug X 100 mg` or `Drug X, high dose`; None unless it names one dose."""
    rest, amounts = _AMOUNT.subn(" ", treatment)
    rest, ranks = _RANK.subn(" ", rest)
    # `High-fat meal` and `Low-fat meal` are no doses.
    if amounts > 1 or ranks > 1 or not amounts + ranks or re.search(r"(?i)fat\b", rest):
        return None
    return re.sub(r"[\W_]+", "", _IDLE.sub(" ", rest).casefold())


def drugs_in(levels: pd.DataFrame, settings: TrialSettings) -> list[Drug]:
    """The treatments that have concentrations, with dose groups together."""
    groups: dict[object, list[str]] = {}
    by_default = settings.model == MIXED and not settings.dose_groups
    for name in sorted(levels["treatment"].unique()):
        key: object = name
        if name == settings.positive_control:
            pass
        elif name in settings.dose_groups:
            key = ()
        elif by_default and (rest := _without_dose(name)) is not None:
            key = (rest,)
        groups.setdefault(key, []).append(name)
    highest, found = levels.groupby("treatment")["concentration"].max(), []
    for names in groups.values():
        if not _share_an_analyte(levels, names):
            found += [Drug((name,)) for name in names]
        else:
            ordered = tuple(sorted(names, key=highest.__getitem__))
            found.append(Drug(ordered, by_default and len(names) > 1))
    return found


def _share_an_analyte(levels: pd.DataFrame, treatments: list[str]) -> bool:
    sought = (set(levels["analyte"][levels["treatment"] == name]) for name in treatments)
    return bool(set.intersection(*sought))


def may_be_one_drug(levels: pd.DataFrame, settings: TrialSettings) -> list[str]:
    """Treatments that have separate models, though nothing shows them to be different drugs."""
    if settings.dose_groups:
        return []
    by_analytes: dict[frozenset[str], list[Drug]] = {}
    for drug in drugs_in(levels, settings):
        if settings.positive_control not in drug.treatments:
            analytes = analytes_of(levels[levels["treatment"].isin(drug.treatments)])
            by_analytes.setdefault(frozenset(analytes), []).append(drug)
    alike = (drug for drugs in by_analytes.values() if len(drugs) > 1 for drug in drugs)
    return [name for drug in alike for name in drug.treatments]
