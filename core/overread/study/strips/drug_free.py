"""The part of each Holter that the drug cannot have touched. No arm is told from another."""

import math
from datetime import datetime, timedelta

import pandas as pd

from overread.ecg.errors import OverreadError
from overread.ecg.times import dated
from overread.extract.strips import Request
from overread.study.recordings import (
    HOLTER,
    dose_s,
    manifest_table,
    recording_table,
    stated_start,
)
from overread.study.study import Study
from overread.trial.table.values import name_key, name_keys

THROUGHOUT, NEVER = math.inf, -math.inf


def subjects_of(study: Study) -> pd.Series:
    """By recording. One that names no subject is a subject of its own."""
    subjects = manifest_table(study)["subject"]
    return subjects.where(subjects != "", subjects.index.to_series())


def drug_free_until_s(study: Study) -> dict[str, float]:
    """By Holter, in seconds from its start; or THROUGHOUT, or NEVER.

    That is the baseline day, the time before a period's first dose, and a recording with neither
    dose nor treatment. Placebo is not, since using it would take the labels.
    """
    recordings = recording_table(study)
    known = manifest_table(study)[recordings["kind"] == HOLTER]
    on_baseline_day = pd.Series(False, known.index)
    if day := study.protocol.trial.baseline_day:
        labels = known[["visit", "period", "treatment"]].apply(name_keys)
        on_baseline_day = (labels == name_key(day)).any(axis=1)
    until_s = dict.fromkeys(known.index[on_baseline_day], THROUGHOUT)
    rest = known[~on_baseline_day]
    periods = [name_keys(subjects_of(study)[rest.index]), name_keys(rest["period"])]
    for _, period in rest.groupby(periods):
        own_s = {key: _until_own_dose_s(study, key) for key in period.index}
        starts = {key: dated(stated_start(recordings.loc[key])) for key in period.index}
        for key in period.index:
            dosed = [other for other in own_s if other != key and own_s[other] != THROUGHOUT]
            others_s = [_seconds_to(starts[key], starts[each], own_s[each]) for each in dosed]
            until_s[key] = min([own_s[key], *others_s])
    return until_s


def _until_own_dose_s(study: Study, key: str) -> float:
    try:
        at_s = dose_s(study, key)
    except OverreadError:
        return NEVER
    if at_s is None:
        return NEVER if manifest_table(study).at[key, "treatment"] else THROUGHOUT
    return at_s


def _seconds_to(start: datetime | None, other: datetime | None, into_other_s: float) -> float:
    """From one start to a moment in another recording. NEVER where their order is unknown."""
    if start is None or other is None:
        return NEVER
    moment = other + timedelta(seconds=into_other_s if math.isfinite(into_other_s) else 0)
    return (moment - start).total_seconds()


def span_s(request: Request) -> tuple[float, float]:
    """Where its strips can lie: its window, or else its fixed strips."""
    settings, starts_s = request.settings, request.fixed_starts_s
    if settings.fixed:
        return starts_s[0], starts_s[-1] + settings.duration_s
    return settings.window_about(request.point.at_s)
