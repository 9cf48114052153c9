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
    PackedRow,
    stored_rows,
    table_of,
)
from overread.study.reading import READS, read_columns, was_worked_on
from overread.study.stages import by_key
from overread.study.study import Study

_RENEWED = (*PLACE_COLUMNS, FINDINGS, EVIDENCE, RHYTHM_DOUBT)
"""Even in an ECG that was read: no number rests on them, and a confirmed list is its reader's."""


class StagedEcg(NamedTuple):
    """An ECG whose samples are in the file, and wait for their keys."""

    ecg_id: str
    row: PackedRow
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
    places = np.flatnonzero(replaced).tolist()
    old = dict(zip(table["ecg_id"].take(places) if places else (), places, strict=True))
    reads, rows = READS.all(study.log, list(old)), []
    for recording_id, ecgs in sorted(found.items()):
        for ecg in ecgs:
            ours: dict[str, object] = {
                CHOSEN_AT: steps.get(recording_id, np.nan),
                REPLACED_AT: np.nan,
            }
            ours |= {"ecg_id": ecg.ecg_id, "recording_id": recording_id, "current": True}
            place = old.pop(ecg.ecg_id, None)
            if place is not None and reads[ecg.ecg_id].any_verdict:
                renewed = {
                    name: cell for name, cell in ecg.row.as_dict().items() if name in _RENEWED
                }
                row = PackedRow.of(_cells(table, place) | renewed | {HELD: 1.0} | ours)
            else:
                row = ecg.row.with_cells(ours)
                _name_signals(changes, ecg.ecg_id, ecg.extents)
            rows.append(row)
    for ecg_id, place in old.items():
        if was_worked_on(study, ecg_id):
            was = _cells(table, place)
            now = {REPLACED_AT: steps.get(was["recording_id"], np.nan)} if was["current"] else {}
            rows.append(PackedRow.of(was | now | {"current": False}))
        else:
            _name_signals(changes, ecg_id, {})
    if rows or replaced.any():
        _put_rows(changes, table, replaced, table_of(rows))
    return set(reads)


def _cells(table: pd.DataFrame, place: int) -> dict[str, Any]:
    """Each in its column's type, so that the row widens no column when it is put back."""
    return dict(zip(table.columns, table.iloc[place].tolist(), strict=True))


def _name_signals(changes: Changes, ecg_id: str, extents: Mapping[str, Extent]) -> None:
    for name in SIGNAL_PARTS:
        if name in extents:
            changes.name_signal(f"{ecg_id}/{name}", extents[name])
        else:
            changes.drop_signal(f"{ecg_id}/{name}")


def _put_rows(changes: Changes, table: pd.DataFrame, replaced: Mask, new: pd.DataFrame) -> None:
    """New rows take the places of the replaced, then go last, so that few rows are written."""
    if replaced.all():
        if len(new):
            changes.put_table(ECGS, new)
        else:
            changes.drop_table(ECGS)
        return
    # A large study's table takes hundreds of megabytes, so it is copied as seldom as can be.
    joined = pd.concat([table, new], ignore_index=True) if len(new) else table
    if replaced.any():
        kept, added = np.flatnonzero(~replaced), len(table) + np.arange(len(new))
        places = np.append(kept, np.append(np.flatnonzero(replaced), added)[: len(new)])
        joined = joined.take(np.append(kept, added)[np.argsort(places)])
    changes.put_table(ECGS, joined)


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
