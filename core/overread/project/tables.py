"""Column tables: a group with a dataset a column, each with a checksum."""

import hashlib
import json
from typing import Any
from urllib.parse import quote

import h5py
import numpy as np
import pandas as pd
from numpy.typing import NDArray

from overread.project.nodes import Damage, growable, node, required

Columns = dict[str, NDArray[Any]]
"""A table as it is stored. Text is fixed-width UTF-8, because HDF5 never gives back the space of
variable-length text."""

_CHUNK_BYTES = 8192


def digest(values: NDArray[Any]) -> str:
    return hashlib.sha256(np.ascontiguousarray(values).tobytes()).hexdigest()[:32]


def encode(table: pd.DataFrame) -> Columns:
    columns: Columns = {}
    for name, column in table.items():
        if isinstance(column.dtype, np.dtype) and column.dtype.kind in "biuf":
            columns[name] = column.to_numpy(copy=True)
        else:
            codes, texts = pd.factorize(column)
            # The code of an absent value is -1, which picks the empty text at the end.
            encoded = [str(text).encode("utf-8", "backslashreplace") for text in texts.tolist()]
            encoded.append(b"")
            width = 1 << (max(1, *map(len, encoded)) - 1).bit_length()
            columns[name] = np.array(encoded, f"S{width}")[codes]
    return columns


def decode(columns: Columns) -> pd.DataFrame:
    def plain(values: NDArray[Any]) -> Any:
        if values.dtype.kind != "S":
            return values
        codes, distinct = pd.factorize(values.astype(object))
        texts = np.array([text.decode("utf-8", "replace") for text in distinct], object)
        return pd.Series(texts[codes], dtype=str)

    return pd.DataFrame({name: plain(values) for name, values in columns.items()})


def _dataset_name(column: str) -> str:
    return quote(column, safe=" ").replace(".", "%2E") or "%"


def _checksums(group: Any) -> dict[str, str]:
    """By column, in the table's order."""
    checksums: dict[str, str] = json.loads(required(group, "%columns")[()].tobytes())
    return checksums


def read(file: Any, name: str) -> Columns:
    group = node(file, f"tables/{name}")
    if group is None:
        return {}
    columns = {}
    for column, checksum in _checksums(group).items():
        columns[column] = required(group, _dataset_name(column))[()]
        if digest(columns[column]) != checksum:
            raise Damage(f"column {column} of table {name} was changed outside Overread")
    return columns


def names(file: Any) -> list[str]:
    def below(group: Any, prefix: str) -> list[str]:
        if node(group, "%columns") is not None:
            return [prefix.rstrip("/")]
        return [found for key in group for found in below(required(group, key), f"{prefix}{key}/")]

    return below(required(file, "tables"), "")


def write(file: Any, name: str, old: Columns, new: Columns) -> None:
    """Store `new` over `old`, touching only the rows that differ, so that commits stay short."""
    group = node(file, f"tables/{name}")
    if group is None:
        group = required(file, "tables").create_group(name)
        growable(group, "%columns", np.uint8, 1024)
    for column in old:
        if column not in new or new[column].dtype != old[column].dtype:
            del group[_dataset_name(column)]
    for column, values in new.items():
        kept = column in old and old[column].dtype == values.dtype
        _write_column(group, column, old[column] if kept else None, values)
    listing = json.dumps({column: digest(values) for column, values in new.items()}).encode()
    dataset = required(group, "%columns")
    dataset.resize((len(listing),))
    dataset[:] = np.frombuffer(listing, np.uint8)


def _write_column(group: Any, column: str, old: NDArray[Any] | None, new: NDArray[Any]) -> None:
    size = new.dtype.itemsize
    stored = new.view(h5py.string_dtype("utf-8", size)) if new.dtype.kind == "S" else new
    if old is None:
        chunk = max(_CHUNK_BYTES // size, len(new) // 16, 1)
        dataset, first, stop = growable(group, _dataset_name(column), stored.dtype, chunk), 0, 0
    else:
        shared = min(len(old), len(new))
        differing = np.flatnonzero(old[:shared].view(np.uint8) != new[:shared].view(np.uint8))
        if len(old) == len(new) and not len(differing):
            return
        dataset = required(group, _dataset_name(column))
        first = differing[0] // size if len(differing) else shared
        stop = differing[-1] // size + 1 if len(differing) else shared
    if len(dataset) != len(new):
        dataset.resize((len(new),))
        stop = len(new)
    if first < stop:
        dataset[first:stop] = stored[first:stop]
