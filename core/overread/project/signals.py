"""Two-dimensional float32 arrays by key, and the table that says where each one lies."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from overread.ecg.arrays import Floats, Ints
from overread.project.coding import decode
from overread.project.heap import HEAP, Span
from overread.project.nodes import Damage, byte_spans, float_span
from overread.project.tables import Columns, Stored, digest, fixed_width

INDEX_TABLE = "signal_index"
PLAIN, PLAIN_CHUNK = "signals", 16384
"""The dataset in which formats 1 to 3 kept float32 values. Nothing is added to it."""


class Extent(NamedTuple):
    """Where a signal lies."""

    offset: int
    rows: int
    columns: int
    checksum: str
    coded_bytes: int
    """Zero for a plain signal, whose offset counts values."""

    @property
    def span(self) -> Span:
        """The bytes that it takes among the coded signals."""
        return (self.offset, self.coded_bytes) if self.coded_bytes else (0, 0)


def _checked(values: Floats, extent: Extent) -> Floats | None:
    return values if digest(values) == extent.checksum else None


def decoded(data: bytes, extent: Extent) -> Floats | None:
    """None where the bytes do not give the samples of its checksum."""
    try:
        return _checked(decode(data, extent.rows, extent.columns), extent)
    except ValueError:
        return None


def _plain(file: Any, extent: Extent) -> Floats | None:
    size = extent.rows * extent.columns
    values = float_span(file, PLAIN, extent.offset, extent.offset + size, PLAIN_CHUNK)
    if values.size != size:
        return None
    return _checked(values.reshape(extent.rows, extent.columns), extent)


Moved = Mapping[bytes, int | None]
"""The new row of each key that has another, or None for a key that is gone."""


class SignalIndex:
    """It stays in columns: an object for each of a large study's signals would take seconds."""

    def __init__(self, stored: Stored) -> None:
        self.stored, columns = stored, stored.columns
        empty = {name: np.zeros(0, np.int64) for name in ("offset", "rows", "columns")}
        empty |= {"checksum": np.zeros(0, "S32"), "key": np.zeros(0, "S1")}
        self._columns = dict(columns) if len(columns.get("key", ())) else empty
        # An older format's table gains this column only when a signal changes.
        self._columns.setdefault("coded_bytes", np.zeros(len(self._columns["key"]), np.int64))
        keys: Any = self._columns["key"].tolist()
        self._rows: dict[bytes, int] = dict(zip(keys, range(len(keys)), strict=True))

    def keys(self) -> list[str]:
        return [key.decode() for key in self._rows]

    def extent(self, key: str) -> Extent | None:
        if (row := self._rows.get(key.encode())) is None:
            return None
        cells: list[Any] = [self._columns[name].item(row) for name in Extent._fields]
        offset, rows, columns, checksum, size = cells
        return Extent(offset, rows, columns, checksum.decode(), size)

    def read(self, file: Any, key: str) -> Floats | None:
        if (extent := self.extent(key)) is None:
            return None
        if extent.coded_bytes:
            (data,) = byte_spans(file, HEAP, [extent.span])
            values = decoded(data, extent)
        else:
            values = _plain(file, extent)
        if values is None:
            raise Damage(f"the samples of {key} were changed outside Overread")
        return values

    def coded(self, file: Any, keys: Iterable[str]) -> dict[str, tuple[bytes, Extent]]:
        """Those of these signals that are coded, as `decoded` takes them."""
        extents = {key: each for key in keys if (each := self.extent(key)) and each.coded_bytes}
        spans = byte_spans(file, HEAP, [each.span for each in extents.values()])
        return {key: (next(spans), extent) for key, extent in extents.items()}

    def changed(self, extents: Mapping[str, Extent | None]) -> tuple[Columns, Moved]:
        """Few rows move, so that few are written: the last rows fill the places of dropped keys."""
        count = len(self._rows)
        given = {key.encode(): extent for key, extent in extents.items()}
        placed = {key: extent for key, extent in given.items() if extent is not None}
        dropped = [key for key in given if key not in placed and key in self._rows]
        added = [key for key in placed if key not in self._rows]
        new_rows = {key: count + number for number, key in enumerate(added)}
        moved: dict[bytes, int | None] = {**dict.fromkeys(dropped), **new_rows}
        columns = {
            name: np.concatenate([values, np.zeros(len(added), values.dtype)])
            for name, values in self._columns.items()
        }
        columns["key"] = np.concatenate([self._columns["key"], fixed_width(added)])
        places = [self._rows[key] if key in self._rows else new_rows[key] for key in placed]
        for name, cells in zip(Extent._fields, zip(*placed.values(), strict=True), strict=False):
            columns[name][places] = cells
        length = count + len(added) - len(dropped)
        free = {self._rows[key] for key in dropped}
        last = [row for row in range(length, count + len(added)) if row not in free]
        holes = sorted(row for row in free if row < length)
        moved |= dict(zip(columns["key"][last].tolist(), holes, strict=True))
        for values in columns.values():
            values[holes] = values[last]
        return {name: values[:length] for name, values in columns.items()}, moved

    def adopt(self, stored: Stored, moved: Moved) -> None:
        self.stored, self._columns = stored, stored.columns
        for key, row in moved.items():
            if row is None:
                del self._rows[key]
            else:
                self._rows[key] = row

    def spans(self) -> tuple[Ints, Ints]:
        """Each signal's `Extent.span`, in the table's order."""
        sizes = self._columns["coded_bytes"]
        return self._columns["offset"] * (sizes > 0), sizes
