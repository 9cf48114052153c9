"""Arrhythmias that the machine has stated, on ECGs whose reader went on without confirming."""

import pandas as pd

from overread.findings.catalogue import FINDINGS, codes_of
from overread.study.ecgs import readable
from overread.study.reading.interpretation import arrhythmias
from overread.study.reading.table import read_columns
from overread.study.recordings import exclusions_version, why_excluded
from overread.study.study import Study


def _with_arrhythmia(study: Study, table: pd.DataFrame) -> pd.Index:
    cells = [cell for cell in table[FINDINGS].unique() if arrhythmias(codes_of(cell))]
    owners = table["recording_id"][table[FINDINGS].isin(cells)]
    return owners.index[why_excluded(study, owners) == ""] if len(owners) else owners.index


def passed_arrhythmias(study: Study) -> pd.Index:
    """The ids of the ECGs that have a verdict on their calipers, and an unconfirmed arrhythmia."""
    table, reads = readable(study), read_columns(study)
    version = (id(table), exclusions_version(study))
    _, ids = study.cached("arrhythmias", lambda: (table, _with_arrhythmia(study, table)), version)
    rows = reads.index.get_indexer(ids)
    return ids[(reads.status[rows] != 0) & ~reads.is_confirmed[rows]]
