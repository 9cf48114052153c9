"""New ECGs in the place of a recording's old ones, without the loss of a read."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from overread.ecg.arrays import Mask
from overread.findings.catalogue import EVIDENCE, FINDINGS
from overread.findings.machine import RHYTHM_DOUBT
from overread.project.signals import Extent
from overread.project.transaction import Changes
from overread.study.ecgs import (
    CHOSEN_AT,
    ECGS,
    HELD,
    PLACE_COLUMNS,
    REPLACED_AT,
    SIGNAL_PARTS,
    stored_rows,
)
from overread.study.reading import READS, read_columns, was_worked_on
from overread.study.stages import by_key
from overread.study.study import Study

_RENEWED = (*PLACE_COLUMNS, FINDINGS, EVIDENCE, RHYTHM_DOUBT)
"""Even in an ECG that was read: no number rests on them, and a confirmed list is its reader's."""


class StagedEcg(NamedTuple):
    """An ECG whose samples are in the file, and wait for their keys."""

    ecg_id: str
    row: Mapping[str, Any]
    extents: Mapping[str, Extent]
    """By `SIGNAL_PARTS`."""


def put_ecgs(
    study: Study,
    changes: Changes,
    found: Mapping[str, Sequence[StagedEcg]],
    steps: Mapping[str, int],
) -> set[str]:
    """Replace these recordings' ECGs. `steps` has the log's last step that each analysis followed.

    An ECG with a read in force keeps the median beat that its reader saw. One that anyone has
    worked on stays on record, with `current` false, if it is no longer chosen.
    Gives the ids of the old ECGs: a read of one would make these changes wrong.
    """
    changes.depend_on(ECGS)
    table = study.project.table(ECGS)
    replaced = (
        table["recording_id"].isin(list(found)).to_numpy() if len(table) else np.zeros(0, bool)
    )
    old = {row["ecg_id"]: row for row in table[replaced].to_dict("records")}
    reads, rows = READS.all(study.log, list(old)), []
    for recording_id, ecgs in sorted(found.items()):
        for ecg in ecgs:
            before = old.pop(ecg.ecg_id, None)
            if before and reads[ecg.ecg_id].any_verdict:
                renewed = {name: ecg.row[name] for name in _RENEWED if name in ecg.row}
                row = before | renewed | {HELD: 1.0}
            else:
                row = dict(ecg.row)
                _name_signals(changes, ecg.ecg_id, ecg.extents)
            row |= {CHOSEN_AT: steps.get(recording_id, np.nan), REPLACED_AT: np.nan}
            rows.append(row | {"ecg_id": ecg.ecg_id, "recording_id": recording_id, "current": True})
    for ecg_id, row in old.items():
        if was_worked_on(study, ecg_id):
            now = {REPLACED_AT: steps.get(row["recording_id"], np.nan)} if row["current"] else {}
            rows.append(row | now | {"current": False})
        else:
            _name_signals(changes, ecg_id, {})
    if rows or replaced.any():
        _put_rows(changes, table, replaced, pd.DataFrame(rows))
    return set(reads)


def _name_signals(changes: Changes, ecg_id: str, extents: Mapping[str, Extent]) -> None:
    for name in SIGNAL_PARTS:
        if name in extents:
            changes.name_signal(f"{ecg_id}/{name}", extents[name])
        else:
            changes.drop_signal(f"{ecg_id}/{name}")


def _put_rows(changes: Changes, table: pd.DataFrame, replaced: Mask, new: pd.DataFrame) -> None:
    """New rows take the places of the replaced, then go last, so that few rows are written."""
    parts = [each for each in (table[~replaced], new) if len(each)]
    if not parts:
        changes.drop_table(ECGS)
        return
    free = np.append(np.flatnonzero(replaced), len(table) + np.arange(len(new)))
    places = np.append(np.flatnonzero(~replaced), free[: len(new)])
    changes.put_table(ECGS, pd.concat(parts, ignore_index=True).take(np.argsort(places)))


def released_recordings(study: Study) -> frozenset[str]:
    """Those with an ECG that an analysis passed over for a read that has since been withdrawn."""

    def held() -> pd.Series:
        rows = stored_rows(study)
        if HELD not in rows:
            return by_key({})
        return rows.loc[rows["current"] & (rows[HELD] == 1), "recording_id"]

    def released() -> frozenset[str]:
        reads = read_columns(study)
        return frozenset(owners[~reads.any_verdict[reads.index.get_indexer(owners.index)]])

    revision = study.project.table_revision(ECGS)
    owners = study.cached("held ECGs", held, revision)
    if owners.empty:
        return frozenset()
    return study.cached("released", released, (revision, READS.revision(study.log)))
