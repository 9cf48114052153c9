"""The findings of one ECG's baseline, as its reader sees them. Quick enough for each key."""

from collections.abc import Iterable
from typing import NamedTuple

import pandas as pd

from overread.findings.catalogue import FINDINGS, UNDETERMINED, Severity, codes_of, severity_of
from overread.study.ecgs import baseline_findings, readable
from overread.study.reading.final_findings import EMPTY_LIST, PLACED_BY
from overread.study.reading.interpretation import UNCONFIRMED
from overread.study.reading.store import read_of
from overread.study.reading.table import read_columns
from overread.study.recordings import exclusions_version, why_excluded
from overread.study.study import Study
from overread.trial.design.roles import is_baseline


class Baseline(NamedTuple):
    exists: bool = False
    codes: tuple[str, ...] | None = None
    """Of all its ECGs together. None where none of them has a statement."""
    is_confirmed: bool = False
    """Whether a reader has confirmed each of those that have one."""
    is_this_ecg: bool = False

    def lacks(self, codes: Iterable[str]) -> list[str]:
        """The abnormal ones that are new."""
        if self.codes is None:
            return []
        return [e for e in codes if e not in self.codes and severity_of(e) > Severity.NORMAL]


def _own_rows(study: Study, table: pd.DataFrame, column: str, name: str) -> pd.DataFrame:
    rows = table.loc[table[column] == name, table.columns.intersection([*PLACED_BY, FINDINGS])]
    counts = why_excluded(study, rows["recording_id"]) == ""
    return rows.assign(is_baseline=is_baseline(rows, study.protocol.trial), counts=counts)


def _cell(machine: str, confirmed: tuple[str, ...] | None) -> str:
    """That a statement is unconfirmed is gathered with its codes, as one more."""
    if confirmed is not None:
        return " ".join(confirmed) or EMPTY_LIST
    return machine if machine in ("", UNDETERMINED) else f"{machine} {UNCONFIRMED}"


def baseline_of(study: Study, ecg_id: str) -> Baseline:
    """By the final lists. It tells the time point: not for the blinded."""
    table, trial = readable(study), study.protocol.trial
    if ecg_id not in table.index:
        return Baseline()
    column = "subject" if table.at[ecg_id, "subject"] else "recording_id"
    name = table.at[ecg_id, column]
    version = (id(table), column, name, trial, exclusions_version(study))

    def find_rows() -> tuple[pd.DataFrame, pd.DataFrame, pd.Index]:
        rows = _own_rows(study, table, column, name)
        return table, rows, rows.index[rows["is_baseline"]]

    _, rows, before = study.cached("a subject's findings", find_rows, version)
    if ecg_id in before:
        return Baseline(is_this_ecg=True)
    if before.empty:
        return Baseline()
    reads = read_columns(study)
    lists = {
        key: confirmed.codes
        for key in before[reads.is_confirmed[reads.index.get_indexer(before)]]
        if (confirmed := read_of(study, key).findings.confirmed)
    }

    def compare() -> tuple[pd.DataFrame, pd.Series]:
        cells = [_cell(own, lists.get(key)) for key, own in rows[FINDINGS].fillna("").items()]
        stated = pd.Series(cells, rows.index).where(rows["counts"], "")
        return table, baseline_findings(rows.assign(findings=stated), trial)

    _, cells = study.cached("a subject's baselines", compare, (version, *lists.items()))
    if cells[ecg_id] is None:
        recorded = rows["counts"].map({True: EMPTY_LIST, False: ""})
        return Baseline(
            baseline_findings(rows.assign(findings=recorded), trial)[ecg_id] is not None
        )
    codes = codes_of(cells[ecg_id])
    return Baseline(True, tuple(e for e in codes if e != UNCONFIRMED), UNCONFIRMED not in codes)
