"""Changes to the protocol of a study that has results: each needs a reason, and has a cost."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby

import pandas as pd

from overread.ecg.errors import SettingsError
from overread.ecg.progress import Progress, no_progress
from overread.study import bin_reads
from overread.study.analysis import stale_recordings
from overread.study.apc_analysis import is_stale
from overread.study.beat_store import analysed_holters
from overread.study.bin_analysis import stale_runs, wanted_runs
from overread.study.ecg_store import stored_rows
from overread.study.ecg_table import automatic_table
from overread.study.individual_qtc import subjects_to_fit
from overread.study.labelling import beats_stamp
from overread.study.manifest_edits import IMPORTS
from overread.study.protocol import Protocol
from overread.study.step_words import protocol_changes, step_changes
from overread.study.strip_edits import reads_at_risk, replacing_warning
from overread.study.study import PROTOCOL, Study
from overread.study.trial_tables import INTERVAL_TABLE, TRIAL, kept_file_name
from overread.trial.findings import counted


@dataclass(frozen=True)
class Amendment:
    """What a change of the protocol would do, in sentences."""

    changes: list[str]
    effects: list[str]
    reads_at_risk: int
    needs_analysis: bool


class _Amended(Study):
    """The same project under another protocol. It is only read."""

    def __init__(self, study: Study, protocol: Protocol) -> None:
        self.project, self._cache, self._protocol = study.project, {}, protocol

    @property
    def protocol(self) -> Protocol:
        return self._protocol


def has_results(study: Study) -> bool:
    measured = len(stored_rows(study)) or len(analysed_holters(study))
    return bool(measured or kept_file_name(study, INTERVAL_TABLE))


def amend(study: Study, protocol: Protocol, reason: str = "") -> None:
    """One audited step. Before there are results, it needs no reason."""
    if protocol != study.protocol and not reason.strip() and has_results(study):
        raise SettingsError("the study has results, so a change of its protocol needs a reason")
    study.set_protocol(protocol, reason.strip())


def foresee(study: Study, protocol: Protocol, progress: Progress = no_progress) -> Amendment:
    """Changes nothing. It is slow where reads are at stake, since it chooses their strips anew."""
    amended = _Amended(study, protocol)
    stale = stale_recordings(amended) if _bears_on_ecgs(study.protocol, protocol) else []
    at_risk = len(reads_at_risk(amended, progress=progress)) if stale else 0
    effects = [*_stale_ecgs(study, protocol, stale), *_other_effects(study, amended)]
    effects += [replacing_warning(at_risk)] if at_risk else []
    changes = protocol_changes(study.protocol, protocol)
    return Amendment(changes, effects or ["No result becomes stale."], at_risk, bool(stale))


def _bears_on_ecgs(old: Protocol, new: Protocol) -> bool:
    inputs = [(each.extraction, each.measurement, beats_stamp(each)) for each in (old, new)]
    return inputs[0] != inputs[1]


def _stale_ecgs(study: Study, protocol: Protocol, stale: list[str]) -> Iterator[str]:
    if stale:
        ecgs = int(automatic_table(study)["recording_id"].isin(stale).sum())
        anew = beats_stamp(protocol) != beats_stamp(study.protocol)
        yield (
            f"Stale until analysed again: {counted(len(stale), 'recording')}, with "
            f"{counted(ecgs, 'ECG')}{' and all their beats' if anew else ''}. Mean QTc can shift."
        )


def _other_effects(study: Study, amended: Study) -> Iterator[str]:
    old, new = study.protocol, amended.protocol
    before = {run.run_id: run.stamp for run, _ in wanted_runs(study).values()}
    runs = {run.run_id for run in stale_runs(amended) if before.get(run.run_id) != run.stamp}
    dropped = before.keys() - wanted_runs(amended).keys()
    if runs:
        yield f"To be binned: {counted(len(runs), 'period')} of Holters."
    if dropped:
        yield f"Dropped, with their templates: {counted(len(dropped), 'binned period')}."
    templates = study.project.log.targets(bin_reads.READS)
    if reads := sum(key.partition("-")[0] in runs | dropped for key in templates):
        yield (
            f"Up to {counted(reads, 'read')} of templates will stop applying, until you keep them "
            "in RR bins. They stay in the audit trail."
        )
    if (subjects := subjects_to_fit(amended)) > subjects_to_fit(study):
        yield f"QTcI is to be fitted for {counted(subjects, 'subject')}."
    if old.atrial != new.atrial:
        if searches := sum(is_stale(amended, key) for key in analysed_holters(study).index):
            yield f"To be searched for atrial beats: {counted(searches, 'Holter')}."
        if old.atrial.triggering_s != new.atrial.triggering_s:
            yield "Other atrial beats may count as triggering."
    if old.quality != new.quality:
        was, now = (automatic_table(each)["bucket"] for each in (study, amended))
        was = was.reindex(now.index)
        sent = (now != new.quality.buckets[0]).sum() - (was != old.quality.buckets[0]).sum()
        yield (
            f"Another bucket for {counted(int((was != now).sum()), 'ECG')}: "
            f"{abs(sent):,} {'fewer' if sent < 0 else 'more'} go to a reader."
        )
    if old.trial != new.trial:
        yield "The statistics are calculated anew, and earlier reports no longer match them."


def amendment_table(study: Study) -> pd.DataFrame:
    """A row for each change of the protocol since the study first had data, oldest first."""
    entries = list(study.project.log.entries)
    data = (e.step for e in entries if e.target == TRIAL or e.target.startswith(IMPORTS))
    since = next(data, len(entries))
    later = (each for each in entries if each.target == PROTOCOL and each.step > since)
    rows = []
    for _, group in groupby(later, lambda entry: entry.step):
        first, *_ = step = list(group)
        if changes := step_changes(step):
            rows.append(
                (first.step, first.minute_utc, first.user, "; ".join(changes), first.reason)
            )
    return pd.DataFrame(rows, columns=["step", "time_utc", "user", "changes", "reason"])
