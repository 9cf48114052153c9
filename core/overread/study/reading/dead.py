"""ECGs with no signal, which a reader marks unmeasurable together."""

from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from overread.study.ecgs import readable
from overread.study.reading.blinding import scrambled
from overread.study.reading.read import UNMEASURABLE
from overread.study.reading.reasons import NO_SIGNAL
from overread.study.reading.store import READS, reads_of
from overread.study.reading.table import read_columns
from overread.study.recordings import (
    LEAD_SEPARATOR,
    exclusions_version,
    recording_table,
    why_excluded,
)
from overread.study.study import Study


def _without_signal(study: Study, table: pd.DataFrame) -> pd.Index:
    table = table[table["rr_ms"].isna() & table["qrs_onset_ms"].isna()]
    if table.empty:
        return table.index
    leads = table["recording_id"].map(recording_table(study)["leads"]).str.split(LEAD_SEPARATOR)
    faulty = table.reindex(columns=["flat_leads", "missing_leads"]).sum(axis=1)
    counts = why_excluded(study, table["recording_id"]) == ""
    ids = table.index[(faulty >= leads.str.len()) & counts]
    # In an order that tells a blinded reader nothing.
    return ids[scrambled(ids.tolist(), study.user).argsort()]


def dead_ecgs(study: Study) -> pd.Index:
    """The unread ones in which every lead is flat or missing, and the machine found no cycle."""
    table, reads = readable(study), read_columns(study)
    version = (id(table), exclusions_version(study))
    _, ids = study.cached("dead ECGs", lambda: (table, _without_signal(study, table)), version)
    rows = reads.index.get_indexer(ids)
    return ids[(reads.status[rows] == 0) & ~reads.unfinished[rows]]


def mark_dead(study: Study, ecg_ids: Sequence[str]) -> None:
    """One step of the log and of undo. One that anyone has begun to read since is passed over."""
    changes = []
    for ecg_id in dead_ecgs(study).intersection(pd.Index(ecg_ids, dtype=str)):
        reads = reads_of(study, ecg_id)
        read = replace(reads.first, reader=study.user, verdict=UNMEASURABLE, reason=NO_SIGNAL)
        changes += READS.changes(study.log, replace(reads, first=read), ecg_id)
    study.edit(changes, "Mark unmeasurable together", NO_SIGNAL)
