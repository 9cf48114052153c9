"""Each ECG's findings against those of its subject's baseline."""

from collections import defaultdict

import numpy as np
import pandas as pd

from overread.ecg.arrays import Floats, Ints, Mask
from overread.findings.catalogue import (
    FINDINGS,
    UNDETERMINED,
    Severity,
    codes_of,
    in_order,
    severity_of,
    title_of,
)
from overread.quality.buckets import FINDING_CAUSES
from overread.quality.values import group_codes, subject_codes
from overread.trial.design.roles import is_baseline
from overread.trial.settings import TrialSettings
from overread.trial.table.values import EXCLUDED

NEW_FINDINGS = "new_findings"
"""A column: the codes that the subject's baseline lacks."""
_COMPARED = {
    NEW_FINDINGS: str,
    "arrhythmias": float,
    "findings_to_confirm": float,
    FINDING_CAUSES: str,
}
_NEEDED = ("subject", "period", "treatment", "visit", "time_h", "recording_id", FINDINGS)


def _visit_numbers(visits: pd.Series) -> Floats:
    """The last number in each name, such as -1 of `Day -1`. A visit without one comes last."""
    names = pd.Series(visits.unique(), dtype=str)
    found = names.str.replace("\N{MINUS SIGN}", "-").str.extract(r"((?<!\w)-\d+|\d+)\D*$")[0]
    numbers: Floats = visits.map(dict(zip(names, found.astype(float), strict=True))).to_numpy(float)
    return np.nan_to_num(numbers, nan=np.inf)


def _by_group(groups: Ints, cells: pd.Series, counts: Mask) -> pd.Series:
    """For each row, every code of the rows of its group that count; NaN where none counts."""
    codes: defaultdict[int, set[str]] = defaultdict(set)
    for group, cell in set(zip(groups[counts].tolist(), cells[counts].tolist(), strict=True)):
        codes[group].update(cell.split())
    joined = {group: " ".join(in_order(each)) for group, each in codes.items()}
    return pd.Series(groups, cells.index).map(joined).astype(object)


def baseline_findings(table: pd.DataFrame, settings: TrialSettings) -> pd.Series:
    """For each ECG, every code of its baseline ECGs, with spaces between.

    Those of its own period and treatment serve, or else of its period, or else all the subject's.
    Of several visits only the first counts, since a later pre-dose ECG may be on the drug. It is
    None for a baseline ECG itself, and where no baseline ECG has a statement.
    """
    if table.empty or not all(name in table for name in _NEEDED):
        return pd.Series([None] * len(table), table.index, dtype=object)
    keys = pd.DataFrame({name: group_codes(table, name) for name in ("period", "treatment")})
    keys.insert(0, "subject", subject_codes(table))
    groups = [group_codes(keys, *keys.columns[:count]) for count in (3, 2, 1)]

    before = is_baseline(table, settings).to_numpy(bool)
    visits = pd.Series(np.where(before, _visit_numbers(table["visit"].fillna("")), np.nan))
    before = before & (visits == visits.groupby(groups[0]).transform("min")).to_numpy()
    cells = table[FINDINGS].fillna("")
    counts = before & ~cells.isin(["", UNDETERMINED]).to_numpy(bool)
    if "status" in table:
        counts &= (table["status"] != EXCLUDED).to_numpy(bool)

    found = _by_group(groups[0], cells, counts)
    for wider in groups[1:]:
        found = found.where(found.notna(), _by_group(wider, cells, counts))
    return found.where(found.notna() & ~before, None)


def new_findings(table: pd.DataFrame, settings: TrialSettings) -> pd.Series:
    """For each ECG, the abnormal codes that its baseline lacks. Empty where it has no baseline."""
    return _compared(table, settings)[NEW_FINDINGS]


def with_compared_findings(table: pd.DataFrame, settings: TrialSettings) -> pd.DataFrame:
    """With `NEW_FINDINGS`, and the counts by which findings send an ECG to a reader."""
    return table.assign(**_compared(table, settings))


def _compared(table: pd.DataFrame, settings: TrialSettings) -> pd.DataFrame:
    cells = table[FINDINGS].fillna("").tolist() if FINDINGS in table else [""] * len(table)
    pairs = list(zip(cells, baseline_findings(table, settings).tolist(), strict=True))
    # Most ECGs share a few statements, so each is worked out once.
    places = {pair: place for place, pair in enumerate(dict.fromkeys(pairs))}
    rows = pd.DataFrame([_comparison(*pair) for pair in places], columns=list(_COMPARED))
    return rows.astype(_COMPARED).iloc[[places[pair] for pair in pairs]].set_axis(table.index)


def _comparison(cell: str, baseline: str | None) -> tuple[str, float, float, str]:
    """The counts are absent where findings were not looked for."""
    if not (codes := codes_of(cell)):
        return "", np.nan, np.nan, ""
    lacking = [code for code in codes if code not in codes_of(baseline)]
    least = Severity.MAJOR if baseline is None else Severity.MINOR
    to_confirm = [code for code in lacking if severity_of(code) >= least]
    arrhythmias = [code for code in codes if severity_of(code) == Severity.ARRHYTHMIA]
    new = "" if baseline is None else " ".join(to_confirm)
    causes = "; ".join(map(title_of, in_order([*arrhythmias, *to_confirm])))
    return new, len(arrhythmias), len(to_confirm), causes
