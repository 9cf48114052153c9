"""The first reads as columns beside the ECGs, brought up to date from the log's new entries."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from overread.ecg.arrays import Mask
from overread.ecg.calipers import CALIPER_NAMES
from overread.measure.amplitudes import AMPLITUDE_NAMES
from overread.study.ecg_store import ECGS, READS, stored_rows
from overread.study.reads import AUTOMATIC, UNMEASURABLE
from overread.study.study import Study

NUMBERS = (*CALIPER_NAMES, *AMPLITUDE_NAMES, "rr_ms")
TEXTS = ("status", "flags", "comment", "reader", "read_reason")


@dataclass(frozen=True, eq=False)
class ReadColumns:
    """A row for each current ECG. Never changed once made, so any thread can use it."""

    index: pd.Index
    entries: int
    """How much of the log it follows."""
    replaces: Mask
    """Where `numbers` take the place of the automatic ones."""
    numbers: NDArray[np.float64]
    texts: NDArray[np.object_]

    @property
    def status(self) -> NDArray[np.object_]:
        return self.texts[:, 0]


def read_columns(study: Study) -> ReadColumns:
    def blank() -> list[ReadColumns]:
        rows = stored_rows(study)
        index = rows.index[rows["current"]] if len(rows) else pd.Index([], dtype=str)
        texts = np.full((len(index), len(TEXTS)), "", object)
        texts[:, 0] = AUTOMATIC
        numbers = np.full((len(index), len(NUMBERS)), np.nan)
        return [ReadColumns(index, 0, np.zeros(len(index), bool), numbers, texts)]

    latest = study.cached("read columns", blank, study.project.table_revision(ECGS))
    log, columns = study.project.log, latest[0]
    if new := log.entries[columns.entries :]:
        targets = {entry.target for entry in new}
        reads = {t.removeprefix(READS): log.fields(t) for t in targets if t.startswith(READS)}
        columns = latest[0] = _updated(columns, reads, columns.entries + len(new))
    return columns


def _updated(old: ReadColumns, reads: Mapping[str, Mapping[str, Any]], entries: int) -> ReadColumns:
    new = ReadColumns(old.index, entries, old.replaces.copy(), old.numbers.copy(), old.texts.copy())
    rows: Iterable[int] = old.index.get_indexer(list(reads)).tolist()
    for row, read in zip(rows, reads.values(), strict=True):
        if row < 0:
            continue
        verdict = read.get("verdict", AUTOMATIC)
        known = {} if verdict == UNMEASURABLE else read.get("calipers", {}) | read.get("values", {})
        new.replaces[row] = verdict == UNMEASURABLE or "calipers" in read
        new.numbers[row] = [known.get(name, np.nan) for name in NUMBERS]
        notes = (read.get(name, "") for name in ("comment", "reader", "reason"))
        new.texts[row] = (verdict, "; ".join(read.get("flags", ())), *notes)
    return new
