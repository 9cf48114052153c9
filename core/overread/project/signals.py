"""Two-dimensional float32 arrays by key, end to end in one dataset.

Fifty thousand ECGs as datasets of their own would make the file slow to open and to copy.
"""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from overread.ecg.arrays import Floats
from overread.project.nodes import Damage, required
from overread.project.tables import digest

INDEX_TABLE = "signal_index"
CHUNK_VALUES = 16384


class Extent(NamedTuple):
    offset: int
    rows: int
    columns: int
    checksum: str

    @property
    def size(self) -> int:
        return self.rows * self.columns


@dataclass
class SignalIndex:
    extents: dict[str, Extent]
    _gaps: list[list[int]] | None = field(default=None, repr=False)

    @classmethod
    def from_table(cls, table: pd.DataFrame) -> "SignalIndex":
        if table.empty:
            return cls({})
        rows = zip(*(table[name].tolist() for name in Extent._fields), strict=True)
        return cls(dict(zip(table["key"].tolist(), map(Extent._make, rows), strict=True)))

    def to_table(self) -> pd.DataFrame:
        table = pd.DataFrame(list(self.extents.values()), columns=Extent._fields)
        return table.assign(key=list(self.extents))

    def copy(self) -> "SignalIndex":
        return SignalIndex(dict(self.extents))

    def read(self, file: Any, key: str) -> Floats:
        extent = self.extents[key]
        values: Floats = required(file, "signals")[extent.offset : extent.offset + extent.size]
        if digest(values) != extent.checksum:
            raise Damage(f"the samples of {key} were changed outside Overread")
        return values.reshape(extent.rows, extent.columns)

    def write(self, heap: Any, key: str, signal: Floats) -> None:
        values = np.ascontiguousarray(signal, np.float32)
        rows, columns = values.shape
        checksum, known = digest(values), self.extents.get(key)
        if known and known[1:] == (rows, columns, checksum):
            return
        if known and known.size == values.size:
            offset = known.offset
        else:
            self.drop(key)
            offset = self._allocate(values.size, len(heap))
        if offset + values.size > len(heap):
            heap.resize((offset + values.size,))
        heap[offset : offset + values.size] = values.ravel()
        self.extents[key] = Extent(offset, rows, columns, checksum)

    def drop(self, key: str) -> None:
        if self.extents.pop(key, None):
            self._gaps = None

    def _allocate(self, size: int, end: int) -> int:
        """The first gap that fits, so that re-analysis does not grow the file."""
        if self._gaps is None:
            used = sorted((each.offset, each.size) for each in self.extents.values() if each.size)
            starts = [0, *(offset + length for offset, length in used)]
            stops = [*(offset for offset, _ in used), end]
            self._gaps = [[a, b] for a, b in zip(starts, stops, strict=True) if b > a]
        for gap in self._gaps:
            if gap[1] - gap[0] >= size:
                gap[0] += size
                return gap[0] - size
        return end
