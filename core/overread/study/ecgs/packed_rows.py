"""Rows of ECGs on their way from a worker to the table.

As a dict, a row's hundreds of numbers are slow to pickle, and take 50 kB while it waits.
"""

import sys
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from overread.ecg.arrays import Floats

_SINGLE, _DOUBLE, _OTHER = "f", "d", "o"
_KINDS = {np.float32: _SINGLE} | dict.fromkeys((np.float64, float, type(None)), _DOUBLE)
_SEPARATOR = "\0"


@dataclass(frozen=True, eq=False)
class PackedRow:
    """Its floats are one array. Rows with the same columns share the text of their names."""

    names: str
    kinds: str
    """A letter a column."""
    floats: Floats
    others: Mapping[str, Any]

    @classmethod
    def of(cls, row: Mapping[str, Any]) -> "PackedRow":
        kinds = "".join([_KINDS.get(type(cell), _OTHER) for cell in row.values()])
        floats = [cell if type(cell) in _KINDS else np.nan for cell in row.values()]
        others = {name: cell for name, cell in row.items() if type(cell) not in _KINDS}
        return cls(_SEPARATOR.join(row), kinds, np.array(floats, float), others)

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, names=sys.intern(state["names"]))

    def with_cells(self, cells: Mapping[str, Any]) -> "PackedRow":
        """With further columns."""
        return replace(self, others={**self.others, **cells})

    def as_dict(self) -> dict[str, Any]:
        floats = zip(self.names.split(_SEPARATOR), self.floats.tolist(), strict=True)
        return {**dict(floats), **self.others}


def table_of(rows: Sequence[PackedRow]) -> pd.DataFrame:
    """A column is float32 where each of its numbers is: an absent one does not widen it."""
    layouts = defaultdict(list)
    for place, row in enumerate(rows):
        layouts[row.names, row.kinds].append(place)
    names = (name for text, _ in layouts for name in text.split(_SEPARATOR))
    places = {name: place for place, name in enumerate(dict.fromkeys(names))}
    floats = np.full((len(places), len(rows)), np.nan)
    has_single, has_double = np.zeros((2, len(places)), bool)
    for (text, letters), alike in layouts.items():
        own, kinds = [places[name] for name in text.split(_SEPARATOR)], np.array(list(letters))
        block = np.column_stack([rows[place].floats for place in alike])
        floats[np.ix_(own, alike)] = block
        has_single[own] |= kinds == _SINGLE
        has_double[own] |= (kinds == _DOUBLE) & ~np.isnan(block).all(axis=1)
    columns: dict[str, Any] = {
        name: floats[place].astype(np.float32 if has_single[place] > has_double[place] else float)
        for name, place in places.items()
    }
    for name, cells in pd.DataFrame([row.others for row in rows]).items():
        if name in places and not np.isnan(columns[name]).all():
            columns[name] = pd.Series(np.where(cells.isna(), columns[name], cells).tolist())
        else:
            columns[name] = cells
    return pd.DataFrame(columns)
