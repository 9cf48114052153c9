"""Each Holter's causes. They are stored only to save reading its beats again on opening."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import NamedTuple, get_type_hints

import pandas as pd

from overread.alerts import holter
from overread.alerts.causes import UNREAD, Cause
from overread.ecg.errors import OverreadError
from overread.ecg.progress import Progress
from overread.ecg.settings import to_plain
from overread.ecg.version import __version__
from overread.project.transaction import Changes
from overread.study.alerts.qt_trend import long_qt_causes, trend_digest, trend_revision
from overread.study.holter import analysed_holters, beat_edits, beats_version, final_beats
from overread.study.stages import digest, inputs_version
from overread.study.study import Study

SCANS, SCANNED_CAUSES = "alert_scans", "alert_scan_causes"
_CACHED = "Holters scanned for alerts"


class Scan(NamedTuple):
    digest: str
    """Empty where the beats could not be read."""
    causes: list[Cause]


def cause_table(causes: Iterable[Cause]) -> pd.DataFrame:
    return pd.DataFrame(list(causes), columns=Cause._fields).astype(get_type_hints(Cause))


def causes_in(table: pd.DataFrame) -> list[Cause]:
    """The reverse of `cause_table`."""
    columns = [table[name].tolist() for name in Cause._fields] if len(table) else []
    return [Cause(*row) for row in zip(*columns, strict=True)]


def stored_scans(study: Study) -> Mapping[str, Scan]:
    def build() -> Mapping[str, Scan]:
        causes = defaultdict(list)
        for cause in causes_in(project.table(SCANNED_CAUSES)):
            causes[cause.recording_id].append(cause)
        rows = project.table(SCANS).itertuples()
        return {row.recording_id: Scan(row.digest, causes[row.recording_id]) for row in rows}

    project = study.project
    return study.cached(SCANS, build, tuple(map(project.table_revision, (SCANS, SCANNED_CAUSES))))


def put_scans(changes: Changes, scans: Mapping[str, Scan]) -> None:
    rows = [(key, scan.digest) for key, scan in scans.items()]
    changes.put_table(SCANS, pd.DataFrame(rows, columns=["recording_id", "digest"], dtype=str))
    changes.put_table(SCANNED_CAUSES, cause_table(c for e in scans.values() for c in e.causes))


def _scanned(study: Study, recording_id: str, inputs: str) -> Scan:
    try:
        beats = final_beats(study, recording_id)
    except OverreadError:
        return Scan("", [])
    causes = holter.holter_causes(beats, study.protocol.alerts, recording_id)
    edits = beat_edits(study, recording_id)
    if edits.source or edits.are_by_hand:
        causes = [each._replace(doubt="") if each.doubt == UNREAD else each for each in causes]
    return Scan(inputs, [*causes, *long_qt_causes(study, recording_id, beats)])


def holter_scans(study: Study, progress: Progress) -> Mapping[str, Scan]:
    """By recording id. Only a Holter whose inputs have changed is read again."""

    def build() -> Mapping[str, Scan]:
        known = (study.last_cached(_CACHED) or {}, stored_scans(study))
        settings, scans = to_plain(study.protocol.alerts), {}
        for number, key in enumerate(keys):
            own = (beats_version(study, key), trend_digest(study, key))
            inputs = digest(__version__, holter.VERSION, settings, own)
            scan = next((e[key] for e in known if key in e and e[key].digest == inputs), None)
            if scan is None:
                progress(number / len(keys), "Looking for alerts")
                scan = _scanned(study, key, inputs)
            scans[key] = scan
        return scans

    version, keys = inputs_version(study), analysed_holters(study).index
    return study.cached(_CACHED, build, (version, *(trend_revision(study, key) for key in keys)))
