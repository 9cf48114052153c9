"""Each subject's QT/RR fit on drug-free Holter data, and the QTcI of their ECGs."""

from dataclasses import asdict, dataclass, fields

import numpy as np
import pandas as pd

from overread.bins.individual import (
    IndividualFit,
    fit_subject,
    observe,
    qtci_ms,
    rr_in_strips,
    series_of,
)
from overread.ecg.errors import OverreadError
from overread.ecg.progress import Progress, part
from overread.ecg.settings import to_plain
from overread.project.transaction import Transaction
from overread.study.bins.effect import on_baseline_day
from overread.study.bins.stage import BINNING_METHODS
from overread.study.ecgs import stored_rows
from overread.study.holter import analysed_holters, beats_version, final_beats
from overread.study.recordings import (
    RESTING,
    dose_s,
    manifest_table,
    open_recording,
    recording_table,
)
from overread.study.stages import (
    Recordings,
    Store,
    ThreadedStage,
    by_key,
    digest,
    inputs_version,
    method_tags,
)
from overread.study.study import Study
from overread.trial.table.values import name_key, name_keys

FITS, REMEMBERED = "qtci_fits", "qtci_rr"
FIT_COLUMNS = [each.name for each in fields(IndividualFit)]
_STORED = {FITS: ["subject", "digest", *FIT_COLUMNS], REMEMBERED: ["subject", "ecg_id", "rr_ms"]}


@dataclass(frozen=True)
class _Subject:
    name: str
    holters: tuple[str, ...]
    drug_free_s: dict[str, float]
    """For each Holter that begins drug-free, how long it stays so."""
    digest: str


def _stored(study: Study, name: str) -> pd.DataFrame:
    return study.project.table(name).reindex(columns=_STORED[name])


def _find_subjects(study: Study) -> dict[str, _Subject]:
    protocol, holters = study.protocol, analysed_holters(study)
    if not protocol.bins.individual_qtc or holters.empty:
        return {}
    manifest, trial = manifest_table(study).loc[holters.index], protocol.trial
    on_placebo = (name_keys(manifest["treatment"]) == name_key(trial.placebo)) & bool(trial.placebo)
    undosed = on_placebo | on_baseline_day(manifest, trial)
    smoothing = (protocol.bins.smooth, protocol.bins.pause_ms, protocol.bins.short_ms)
    tags = method_tags(study, BINNING_METHODS)
    used = (*tags, to_plain(protocol.measurement, brief=True), smoothing)
    subjects = {}
    for name, keys in manifest[manifest["subject"] != ""].groupby("subject").groups.items():
        free_s = {key: float(holters.at[key, "duration_s"]) for key in keys}
        for key in keys[~undosed[keys]]:
            try:
                free_s[key] = min(dose_s(study, key) or 0.0, free_s[key])
            except OverreadError:
                free_s[key] = 0.0
        inputs = [(key, beats_version(study, key), holters.at[key, "ecgs_digest"]) for key in keys]
        free_s = {key: until_s for key, until_s in free_s.items() if until_s > 0}
        subjects[name] = _Subject(name, tuple(keys), free_s, digest(used, inputs, free_s))
    return subjects


def _subjects(study: Study) -> dict[str, _Subject]:
    return study.cached("QTcI", lambda: _find_subjects(study), inputs_version(study))


def _remembered(study: Study, subject: _Subject, memory_s: float) -> pd.DataFrame:
    ecgs, parts = stored_rows(study), []
    for key in subject.holters if len(ecgs) else ():
        own = ecgs[(ecgs["recording_id"] == key) & ecgs["start_s"].notna()]
        series = series_of(final_beats(study, key), study.protocol.bins)
        duration_s = study.protocol.extraction.duration_s
        rr_ms = rr_in_strips(series, memory_s, own["start_s"].to_numpy(float), duration_s)
        parts += [(subject.name, *pair) for pair in zip(own.index, rr_ms, strict=True)]
    return pd.DataFrame(parts, columns=_STORED[REMEMBERED])


class _IndividualQtc(ThreadedStage):
    """A unit is a subject's fit. There are none unless the protocol asks for QTcI."""

    title, unit, methods = "fitting QTcI", "subject", BINNING_METHODS
    to_do = "QTcI is to be fitted for {}."

    def digests(self, study: Study, recording_ids: Recordings) -> pd.Series:
        subjects = list(_subjects(study).values())
        if recording_ids is not None:
            subjects = [each for each in subjects if set(each.holters) & set(recording_ids)]
        return by_key({each.name: each.digest for each in subjects})

    def stored(self, study: Study) -> pd.Series:
        fits = _stored(study, FITS)
        return by_key(dict(zip(fits["subject"], fits["digest"], strict=True)))

    def share(self, study: Study) -> float:
        return 0.3 * study.protocol.bins.individual_qtc

    def compute(self, study: Study, key: str, progress: Progress) -> Store:
        protocol, subject = study.protocol, _subjects(study)[key]
        count, observed = len(subject.drug_free_s), []
        for number, (holter, until_s) in enumerate(subject.drug_free_s.items()):
            source = open_recording(study, holter), final_beats(study, holter)
            own = part(progress, number / count, (number + 1) / count)
            observed.append(observe(*source, until_s, protocol.bins, protocol.measurement, own))
        fit = fit_subject(observed)
        remembered = None if fit.reason else _remembered(study, subject, fit.memory_s)

        def store(transaction: Transaction, inputs: str) -> None:
            row = pd.DataFrame([{"subject": key, "digest": inputs, **asdict(fit)}])
            for name, new in ((FITS, row), (REMEMBERED, remembered)):
                old = _stored(study, name)
                parts = [old[old["subject"] != key], new]
                parts = [each for each in parts if each is not None and len(each)]
                transaction.put_table(name, pd.concat(parts or [old[:0]]))

        return store


QTCI = _IndividualQtc()


def subject_fits(study: Study) -> pd.DataFrame:
    """A row for each subject whose fit is up to date, with the fields of `IndividualFit`."""
    fits = _stored(study, FITS)
    current = fits["digest"].isin(QTCI.wanted(study))
    return fits[current].drop(columns="digest").sort_values("subject")


def with_qtci(study: Study, ecgs: pd.DataFrame) -> pd.DataFrame:
    """Rows of `ecg_table`, with `qtci_ms` if the protocol asks for it.

    A resting ECG has no history, so its own RR stands for the remembered one.
    """
    if not study.protocol.bins.individual_qtc:
        return ecgs
    fits = subject_fits(study).set_index("subject").reindex(ecgs["subject"])
    remembered = _stored(study, REMEMBERED).drop_duplicates("ecg_id", keep="last")
    resting = ecgs["recording_id"].map(recording_table(study)["kind"]) == RESTING
    rr_ms = np.where(
        resting, ecgs["rr_ms"], remembered.set_index("ecg_id")["rr_ms"].reindex(ecgs.index)
    )
    shape = (fits[name].to_numpy(float) for name in ("slope", "curvature"))
    return ecgs.assign(qtci_ms=qtci_ms(ecgs["qt_ms"], rr_ms.astype(float), *shape))
