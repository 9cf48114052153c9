"""Put the rows of one ECG's tests side by side."""

from collections.abc import Mapping

import pandas as pd

from overread.ecg.words import counted
from overread.trial.cdisc.selection import IDENTIFIERS
from overread.trial.cdisc.variables import filled, listed, numbers, variable
from overread.trial.table.columns import COLUMNS, WHY_ABSENT

_SHARED_SHARE = 0.5
"""An identifier names ECGs, and not rows, if this share of a test's rows has a partner by it."""


def paired(
    cells: pd.DataFrame, point: pd.Series, tests: Mapping[str, pd.Series], notes: list[str]
) -> pd.DataFrame:
    """A row an ECG, under the index of its first test's row, with a column for each test.

    `tests` has each test's values, under their rows' index. Two rows are of one ECG if they share
    the time point and the surest identifiers that both tests use. Rows that still cannot be told
    apart are paired in their order, but only if there are as many of each.
    """
    ids = pd.DataFrame(
        {name: variable(cells, name) for name in filled(cells, IDENTIFIERS)}, cells.index
    )
    sequence = numbers(variable(cells, "egseq", "aseq"))
    (first, values), *others = (
        (name, _in_sequence(values, sequence)) for name, values in tests.items()
    )
    ecgs = values.to_frame(first).assign(**{WHY_ABSENT: ""})
    used: list[str] = []
    by_order: set[int] = set()
    for name, values in others:
        key, shared = _ecg_keys(point, ids, ecgs.index, values.index)
        ours, theirs = key[ecgs.index], key[values.index]
        partners = ours.map(theirs.value_counts()).fillna(0)
        certain = partners == ours.map(ours.value_counts())
        ecgs[name] = _numbered(ours).map(values.set_axis(_numbered(theirs))).where(certain)
        why = f"nothing tells which ECG each {COLUMNS[name].title.partition(' (')[0]} is of"
        unexplained = ~certain & (partners > 0) & (ecgs[WHY_ABSENT] == "")
        ecgs[WHY_ABSENT] = ecgs[WHY_ABSENT].mask(unexplained, why)
        ecgs = pd.concat([ecgs, values[~theirs.isin(ours)].to_frame(name)]).fillna("")
        used += shared
        by_order |= set(ours.index[certain & (partners > 1)])
    if others:
        notes.append(f"Tests were paired by {listed(['time point', *map(str.upper, used)])}.")
    if by_order:
        notes.append(
            f"Nothing tells the replicates apart in {counted(len(by_order), 'ECG')}, so their "
            "tests were paired in the order of the rows."
        )
    return ecgs.sort_index()


def _in_sequence(values: pd.Series, sequence: pd.Series) -> pd.Series:
    return values[sequence[values.index].sort_values(kind="stable").index]


def _ecg_keys(
    point: pd.Series, ids: pd.DataFrame, ours: pd.Index, theirs: pd.Index
) -> tuple[pd.Series, list[str]]:
    """Each row's time point with as many identifiers as it takes, and the names of those."""
    key, used = point.loc[ours.append(theirs)], []
    is_open = pd.Series(True, key.index)
    for name in ids:
        if is_open.any() and _is_shared(point, ids[name], ours, theirs):
            own = ids[name][key.index]
            key = key.mask(is_open, key + "\t" + own)
            twice = pd.concat([key[side][key[side].duplicated()] for side in (ours, theirs)])
            is_open &= key.isin(twice) | (own == "")
            used.append(name)
    return key, used


def _is_shared(point: pd.Series, identifier: pd.Series, ours: pd.Index, theirs: pd.Index) -> bool:
    key = (point + "\t" + identifier).where(identifier != "")
    left, right = key[ours].dropna(), key[theirs].dropna()
    fewer = min(len(left), len(right))
    return bool(fewer and right.isin(left).sum() >= _SHARED_SHARE * fewer)


def _numbered(keys: pd.Series) -> pd.Series:
    return keys + "\t" + keys.groupby(keys).cumcount().astype(str)
