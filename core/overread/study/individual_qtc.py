"""Each subject's QT/RR fit on drug-free Holter data, and the QTcI of their ECGs."""

from dataclasses import asdict, dataclass, fields

import numpy as np
import pandas as pd

from overread.bins import analysis
from overread.bins.individual import (
    IndividualFit,
    fit_subject,
    observe,
    qtci_ms,
    rr_in_strips,
    series_of,
)
from overread.ecg.errors import OverreadError
from overread.ecg.progress import Progress, no_progress, part
from overread.ecg.settings import to_plain
from overread.measure import measurement
from overread.study.beat_store import analysed_holters, beats_version, final_beats
from overread.study.bin_effect import on_baseline_day
from overread.study.ecg_store import stored_rows
from overread.study.recordings import (
    RESTING,
    dose_s,
    manifest_table,
    open_recording,
    recording_table,
)
from overread.study.stamps import digest
from overread.study.study import Study
from overread.study.threads import each_on_a_thread
from overread.trial.values import name_key, name_keys

FITS, REMEMBERED = "qtci_fits", "qtci_rr"
FIT_COLUMNS = [each.name for each in fields(IndividualFit)]
_STORED = {FITS: ["subject", "stamp", *FIT_COLUMNS], REMEMBERED: ["subject", "ecg_id", "rr_ms"]}


@dataclass(frozen=True)
class _Subject:
    name: str
    holters: tuple[str, ...]
    drug_free_s: dict[str, float]
    """For each Holter that begins drug-free, how long it stays so."""
    stamp: str


def _stored(study: Study, name: str) -> pd.DataFrame:
    return study.project.table(name).reindex(columns=_STORED[name])


def _subjects(study: Study) -> list[_Subject]:
    protocol, holters = study.protocol, analysed_holters(study)
    if not protocol.bins.individual_qtc or holters.empty:
        return []
    manifest, trial = manifest_table(study).loc[holters.index], protocol.trial
    on_placebo = (name_keys(manifest["treatment"]) == name_key(trial.placebo)) & bool(trial.placebo)
    undosed = on_placebo | on_baseline_day(manifest, trial)
    smoothing = (protocol.bins.smooth, protocol.bins.pause_ms, protocol.bins.short_ms)
    used = (analysis.VERSION, measurement.VERSION, to_plain(protocol.measurement), smoothing)
    subjects = []
    for name, keys in manifest[manifest["subject"] != ""].groupby("subject").groups.items():
        free_s = {key: float(holters.at[key, "duration_s"]) for key in keys}
        for key in keys[~undosed[keys]]:
            try:
                free_s[key] = min(dose_s(study, key) or 0.0, free_s[key])
            except OverreadError:
                free_s[key] = 0.0
        inputs = [(key, beats_version(study, key), holters.at[key, "ecgs_stamp"]) for key in keys]
        free_s = {key: until_s for key, until_s in free_s.items() if until_s > 0}
        subjects.append(_Subject(name, tuple(keys), free_s, digest(used, inputs, free_s)))
    return subjects


def _stale(study: Study) -> list[_Subject]:
    stamps = set(_stored(study, FITS)["stamp"])
    return [
        each for each in study.cached("QTcI", lambda: _subjects(study)) if each.stamp not in stamps
    ]


def subjects_to_fit(study: Study) -> int:
    return len(_stale(study))


def _remembered(study: Study, subject: _Subject, memory_s: float) -> pd.DataFrame:
    ecgs, parts = stored_rows(study), []
    for key in subject.holters if len(ecgs) else ():
        own = ecgs[(ecgs["recording_id"] == key) & ecgs["start_s"].notna()]
        series = series_of(final_beats(study, key), study.protocol.bins)
        duration_s = study.protocol.extraction.duration_s
        rr_ms = rr_in_strips(series, memory_s, own["start_s"].to_numpy(float), duration_s)
        parts += [(subject.name, *pair) for pair in zip(own.index, rr_ms, strict=True)]
    return pd.DataFrame(parts, columns=_STORED[REMEMBERED])


def fit_individual_qtc(study: Study, progress: Progress = no_progress) -> list[OverreadError]:
    """Fit the subjects whose data or settings have changed, if the protocol asks for QTcI."""
    protocol, stale = study.protocol, _stale(study)
    if stale:
        study.project.require_writable()

    def work(subject: _Subject, report: Progress) -> None:
        count, observed = len(subject.drug_free_s), []
        for number, (key, until_s) in enumerate(subject.drug_free_s.items()):
            source = open_recording(study, key), final_beats(study, key)
            own = part(report, number / count, (number + 1) / count)
            observed.append(observe(*source, until_s, protocol.bins, protocol.measurement, own))
        fit = fit_subject(observed)
        rows = {
            FITS: pd.DataFrame([{"subject": subject.name, "stamp": subject.stamp, **asdict(fit)}]),
            REMEMBERED: None if fit.reason else _remembered(study, subject, fit.memory_s),
        }
        with study.project.transaction() as change:
            for name, new in rows.items():
                old = _stored(study, name)
                kept = [old[old["subject"] != subject.name], new]
                kept = [each for each in kept if each is not None and len(each)]
                change.put_table(name, pd.concat(kept or [old[:0]]))

    return each_on_a_thread(stale, work, progress, "Fitting QTcI")


def subject_fits(study: Study) -> pd.DataFrame:
    """The fits that are up to date."""
    stamps = [each.stamp for each in study.cached("QTcI", lambda: _subjects(study))]
    fits = _stored(study, FITS)
    return fits[fits["stamp"].isin(stamps)].drop(columns="stamp").sort_values("subject")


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
