"""The causes of a study's alerts as they are now, and the record of all that were raised."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import pandas as pd

from overread.alerts.causes import AF, FLUTTER, Cause
from overread.alerts.ecgs import Context, alert_texts, ecg_causes, having
from overread.alerts.standing import Raised, Seen, Standing, standing
from overread.ecg.errors import OverreadError
from overread.ecg.progress import Progress, no_progress
from overread.study.alerts.acknowledgements import acknowledgements
from overread.study.alerts.holters import (
    Scan,
    cause_table,
    causes_in,
    holter_scans,
    put_scans,
    stored_scans,
)
from overread.study.reading import ecg_table, final_baselines
from overread.study.recordings import manifest_table
from overread.study.stages import Recordings, Stage, by_key
from overread.study.study import Study

RAISED = "alerts_raised"
_CACHED = "standing of alerts"
_SCANS_WORTH_A_COMMIT = 3


class Register(NamedTuple):
    standing: Standing
    unsaved: list[Raised]
    """Raised since the study was opened, and not yet in the project."""
    scans: Mapping[str, Scan]


def _context(study: Study, ecgs: pd.DataFrame) -> Context:
    trial, buckets = study.protocol.trial, study.protocol.quality.buckets
    return Context(trial, buckets[-1], final_baselines(ecgs, trial))


def ecg_alerts(study: Study) -> pd.Series:
    """By ECG id, for each row of `ecg_table`: what needs a doctor today, or an empty text.

    It speaks of the ECG as it now is, whether or not its alert has been acknowledged.
    """
    ecgs = ecg_table(study)
    return alert_texts(ecgs, study.protocol.alerts, _context(study, ecgs))


def _stored(study: Study) -> list[Raised]:
    def build() -> list[Raised]:
        table = study.project.table(RAISED)
        return list(map(Raised, causes_in(table), table["step"].tolist() if len(table) else ()))

    return study.cached(RAISED, build, study.project.table_revision(RAISED))


def _causes(study: Study, scans: Mapping[str, Scan]) -> Iterator[Cause]:
    """A Holter's AF or flutter is not new where its baseline ECGs, or its period's, have it."""
    manifest, ecgs = manifest_table(study), ecg_table(study)
    context = _context(study, ecgs)
    yield from ecg_causes(ecgs, study.protocol.alerts, context)
    baselines = context.baseline_findings
    for key, scan in scans.items():
        if not scan.causes:
            continue
        subject, kinds = manifest.at[key, "subject"], {each.kind for each in scan.causes}
        if baselines is not None and (atrial := kinds & {AF, FLUTTER}):
            own = baselines[ecgs["recording_id"] == key]
            if subject and own.isna().all():
                alike = ["subject", "site", "period"]
                own = baselines[(ecgs[alike] == manifest.loc[key, alike]).all(axis=1)]
            kinds -= {kind for kind in atrial if having(own, kind).any()}
        yield from (each._replace(subject=subject) for each in scan.causes if each.kind in kinds)


def register(study: Study, progress: Progress = no_progress) -> Register:
    """Slow only where a Holter has to be read."""

    def build() -> Register:
        # First, so that an acknowledgement made meanwhile counts as later than these causes.
        step, earlier = study.log.last_step, study.last_cached(_CACHED)
        scans = holter_scans(study, progress)
        found = list(_causes(study, scans))
        seen = [
            Seen(cause, each.step.number, was_gone)
            for each in acknowledgements(study)
            for causes, was_gone in ((each.shown.found, False), (each.shown.gone, True))
            for cause in causes
        ]
        stored = _stored(study)
        unsaved = _lacking(earlier.unsaved, stored) if earlier else []
        now = standing(found, [*stored, *unsaved], seen, step)
        return Register(now, [*unsaved, *now.newly_raised], scans)

    return study.cached(_CACHED, build)


def _lacking(raised: Sequence[Raised], stored: Sequence[Raised]) -> list[Raised]:
    known = set(stored) if raised else set()
    return [each for each in raised if each not in known]


def save_alerts(study: Study, *, every_scan: bool = False) -> None:
    """Put on record those that have been found so far. It looks for none."""
    last: Register | None = study.last_cached(_CACHED)
    if last is None or study.project.unwritable:
        return
    stored = stored_scans(study)
    behind = sum(
        key not in stored or stored[key].digest != e.digest for key, e in last.scans.items()
    )
    # Every commit redraws the window, which a Holter that is being edited is not worth.
    wants_scans = behind >= (1 if every_scan else _SCANS_WORTH_A_COMMIT)
    if not wants_scans and not _lacking(last.unsaved, _stored(study)):
        return
    with study.project.transaction() as transaction:
        if new := _lacking(last.unsaved, _stored(study)):
            causes, steps = zip(*_stored(study), *new, strict=True)
            transaction.put_table(RAISED, cause_table(causes).assign(step=steps))
        if behind:
            put_scans(transaction, last.scans)


def keep_alerts(study: Study, progress: Progress = no_progress) -> None:
    """Put every alert on record, so that it stays when its cause goes."""
    register(study, progress)
    save_alerts(study, every_scan=True)


class _Alerts(Stage):
    """It has no units, since alerts are worked out whenever they are wanted and are never stale.

    Its run puts on record those that an analysis has raised.
    """

    title, unit, methods = "looking for alerts", "recording", ()

    def digests(self, study: Study, recording_ids: Recordings) -> pd.Series:
        return by_key({})

    def stored(self, study: Study) -> pd.Series:
        return by_key({})

    def _make(self, study: Study, keys: Sequence[str], progress: Progress) -> list[OverreadError]:
        keep_alerts(study, progress)
        return []

    def run(
        self, study: Study, progress: Progress = no_progress, recording_ids: Recordings = None
    ) -> list[OverreadError]:
        return self._make(study, (), progress)


ALERTS = _Alerts()
