"""Column tables: a group with a dataset a column, each with a checksum."""

import hashlib
import json
from collections.abc import Callable, Mapping
from functools import lru_cache
from typing import Any, NamedTuple
from urllib.parse import quote

import h5py
import numpy as np
import pandas as pd
from numpy.typing import NDArray

from overread.project.nodes import Damage, growable, node, put_rows, required, whole_dataset

Columns = dict[str, NDArray[Any]]
"""A table as it is stored. Text is fixed-width UTF-8, because HDF5 never gives back the space of
variable-length text."""

Pause = Callable[[], None]
"""Called between columns. It may wait, or raise to stop the work."""

_TEXT = pd.Series([], dtype=str).dtype
_CHUNK_BYTES = 8192


class Stored(NamedTuple):
    columns: Columns
    checksums: Mapping[str, str]
    owner: pd.DataFrame | None = None
    """The table whose memory the numbers share. While it lives, an edit of another copies them."""


NOTHING = Stored({}, {})


class Rewrite(NamedTuple):
    """How to turn one stored table into another."""

    old: Stored
    new: Stored
    spans: Mapping[str, list[slice]]
    """For each column that stays and differs, the rows to write."""


def no_pause() -> None:
    return None


def digest(values: NDArray[Any]) -> str:
    return hashlib.sha256(np.ascontiguousarray(values).reshape(-1).view(np.uint8).data).hexdigest()[
        :32
    ]


def _numbers(column: pd.Series) -> NDArray[Any]:
    """Shared only with a pandas that copies before it writes, whose arrays are read-only."""
    values: NDArray[Any] = column.to_numpy()
    return values.copy() if values.flags.writeable else np.ascontiguousarray(values)


def encode(table: pd.DataFrame, pause: Pause = no_pause) -> Columns:
    """The numbers may share the table's memory: see `Stored.owner`."""
    columns: Columns = {}
    for name, column in table.items():
        pause()
        if isinstance(column.dtype, np.dtype) and column.dtype.kind in "biuf":
            columns[name] = _numbers(column)
        else:
            codes, texts = pd.factorize(column)
            # The code of an absent value is -1, which picks the empty text at the end.
            encoded = [str(text).encode("utf-8", "backslashreplace") for text in texts.tolist()]
            columns[name] = fixed_width([*encoded, b""])[codes]
    return columns


def fixed_width(texts: list[bytes]) -> NDArray[np.bytes_]:
    """The width is a power of two, so that a longer text seldom means a new column."""
    longest = max(map(len, texts), default=1)
    return np.array(texts, f"S{1 << (max(longest, 1) - 1).bit_length()}")


def decode(columns: Columns) -> pd.DataFrame:
    def plain(values: NDArray[Any]) -> Any:
        if values.dtype.kind != "S":
            return values
        if len(values) and values[0] == values[-1] and (values == values[0]).all():
            codes, distinct = np.zeros(len(values), int), values[:1].tolist()
        else:
            codes, distinct = pd.factorize(values.astype(object))
        texts = np.array([text.decode("utf-8", "replace") for text in distinct], object)
        return pd.array(texts[codes], _TEXT, copy=False)

    return pd.DataFrame({name: plain(values) for name, values in columns.items()})


def sharing(stored: Stored, table: pd.DataFrame) -> Stored:
    """With its numbers in the memory of the table that was decoded from it, and not held twice."""
    owner = table.copy(deep=False)
    columns = {
        name: values if values.dtype.kind == "S" else _numbers(own)
        for (name, values), (_, own) in zip(stored.columns.items(), owner.items(), strict=True)
    }
    return Stored(columns, stored.checksums, owner)


@lru_cache(maxsize=4096)
def _dataset_name(column: str) -> str:
    return quote(column, safe=" ").replace(".", "%2E") or "%"


def _checksums(group: Any) -> dict[str, str]:
    """By column, in the table's order."""
    checksums: dict[str, str] = json.loads(whole_dataset(group, "%columns").tobytes())
    return checksums


def read(file: Any, name: str) -> Stored:
    group = node(file, f"tables/{name}")
    if group is None:
        return NOTHING
    columns, checksums = {}, _checksums(group)
    for column, checksum in checksums.items():
        columns[column] = whole_dataset(group, _dataset_name(column))
        if digest(columns[column]) != checksum:
            raise Damage(f"column {column} of table {name} was changed outside Overread")
    return Stored(columns, checksums)


def names(file: Any) -> list[str]:
    def below(group: Any, prefix: str) -> list[str]:
        if node(group, "%columns") is not None:
            return [prefix.rstrip("/")]
        return [found for key in group for found in below(required(group, key), f"{prefix}{key}/")]

    return below(required(file, "tables"), "")


def plan(old: Stored, new: Columns, pause: Pause, owner: pd.DataFrame | None) -> Rewrite:
    """The slow half of a write, which needs no lock: compare, and take checksums."""
    checksums, spans = {}, {}
    for column, values in new.items():
        pause()
        before = old.columns.get(column)
        if before is not None and before.dtype == values.dtype:
            differing = _differing(before, values)
            if not differing and len(before) == len(values):
                checksums[column] = old.checksums[column]
                continue
            spans[column] = differing
        checksums[column] = digest(values)
    return Rewrite(old, Stored(new, checksums, owner), spans)


def _differing(old: NDArray[Any], new: NDArray[Any]) -> list[slice]:
    """The rows of `new` that `old` lacks, with near neighbours joined into one write."""
    size, shared = new.dtype.itemsize, min(len(old), len(new))
    word = np.dtype(f"u{min(size & -size, 8)}")
    words = np.flatnonzero(old[:shared].view(word) != new[:shared].view(word))
    rows = np.append(words * word.itemsize // size, np.arange(shared, len(new)))
    breaks = np.flatnonzero(np.diff(rows) * size > _CHUNK_BYTES) + 1
    return [slice(int(run[0]), int(run[-1]) + 1) for run in np.split(rows, breaks) if len(run)]


def write(file: Any, name: str, rewrite: Rewrite, pause: Pause = no_pause) -> None:
    """Touches only the rows that differ, so that commits stay short."""
    old, new = rewrite.old.columns, rewrite.new.columns
    group = node(file, f"tables/{name}")
    if group is None:
        group = required(file, "tables").create_group(name)
        growable(group, "%columns", np.uint8, 1024)
    kept = {column for column in old if column in new and new[column].dtype == old[column].dtype}
    for column in old:
        if column not in kept:
            del group[_dataset_name(column)]
    for column, values in new.items():
        pause()
        if column not in kept:
            _write_column(group, column, values, None)
        elif column in rewrite.spans:
            _write_column(group, column, values, rewrite.spans[column])
    listing = json.dumps(rewrite.new.checksums).encode()
    dataset = required(group, "%columns")
    dataset.resize((len(listing),))
    dataset[:] = np.frombuffer(listing, np.uint8)


def _write_column(group: Any, column: str, values: NDArray[Any], spans: list[slice] | None) -> None:
    """Without `spans`, the column is new."""
    size = values.dtype.itemsize
    stored = values.view(h5py.string_dtype("utf-8", size)) if values.dtype.kind == "S" else values
    if spans is None:
        chunk = max(_CHUNK_BYTES // size, len(values) // 16, 1)
        dataset = growable(group, _dataset_name(column), stored.dtype, chunk)
        spans = [slice(0, len(values))] if len(values) else []
    else:
        dataset = required(group, _dataset_name(column))
    put_rows(dataset, stored, spans)
