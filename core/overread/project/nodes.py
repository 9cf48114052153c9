"""Reach into an HDF5 file without ever leaving it."""

import zlib
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import lru_cache
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

_BUILT_IN_FILTERS = {h5py.h5z.FILTER_DEFLATE, h5py.h5z.FILTER_SHUFFLE}
_USUAL_TYPES = {"<f4": h5py.h5t.IEEE_F32LE, "<f8": h5py.h5t.IEEE_F64LE}
"""h5py is slow to work a type out, and a table has hundreds of these."""
_KEPT_CHUNKS = 128


class Damage(Exception):
    """The file is not laid out as Overread wrote it."""


def _filters(layout: Any) -> list[int]:
    return [layout.get_filter(number)[0] for number in range(layout.get_nfilters())]


def _handle(group: Any, path: str) -> Any:
    """By h5py's low-level calls, which are several times as fast over a table's many columns."""
    handle = group.id
    for name in path.encode().split(b"/"):
        if not handle.links.exists(name):
            return None
        if handle.links.get_info(name).type != h5py.h5l.TYPE_HARD:
            raise Damage(f"{path} is a link to somewhere else")
        handle = h5py.h5o.open(handle, name)
    if isinstance(handle, h5py.h5d.DatasetID):
        layout = handle.get_create_plist()
        if layout.get_external_count() or layout.get_layout() == h5py.h5d.VIRTUAL:
            raise Damage(f"{path} keeps its data in another file")
        # Any other filter would make HDF5 look for a plug-in and run it.
        if not _BUILT_IN_FILTERS.issuperset(_filters(layout)):
            raise Damage(f"{path} needs an HDF5 plug-in")
    return handle


def node(group: Any, path: str) -> Any:
    """The group or dataset at a path, or None. Links and outside storage are refused unread."""
    handle = _handle(group, path)
    if handle is None:
        return None
    if isinstance(handle, h5py.h5d.DatasetID):
        return h5py.Dataset(handle)
    return h5py.Group(handle) if isinstance(handle, h5py.h5g.GroupID) else h5py.Datatype(handle)


def required(group: Any, path: str) -> Any:
    found = node(group, path)
    if found is None:
        raise Damage(f"{path} is missing")
    return found


def _dataset(group: Any, path: str) -> Any:
    handle = _handle(group, path)
    if not isinstance(handle, h5py.h5d.DatasetID):
        raise Damage(f"{path} is missing")
    return handle


def whole_dataset(group: Any, path: str) -> NDArray[Any]:
    """All the values of a dataset that must be there."""
    handle = _dataset(group, path)
    stored = handle.get_type()
    dtype = next((name for name, each in _USUAL_TYPES.items() if stored.equal(each)), None)
    values = np.zeros(handle.shape, dtype or handle.dtype)
    handle.read(h5py.h5s.ALL, h5py.h5s.ALL, values, stored if dtype else None)
    return values


@lru_cache(maxsize=_KEPT_CHUNKS)
def inflated(chunk: bytes, size: int) -> bytes:
    """Neighbouring reads share chunks. Each is kept under its bytes, so no change is missed."""
    inflater = zlib.decompressobj()
    raw = inflater.decompress(chunk, size)
    if len(raw) != size or not inflater.eof:
        raise zlib.error
    return raw


def float_span(group: Any, path: str, first: int, stop: int, chunk: int) -> NDArray[Any]:
    """Values of a dataset that Overread wrote as float32, deflated in chunks of this length."""
    handle = _dataset(group, path)
    layout = handle.get_create_plist()
    is_as_written = (
        _filters(layout) == [h5py.h5z.FILTER_DEFLATE]
        and layout.get_chunk() == (chunk,)
        and handle.get_type().equal(h5py.h5t.IEEE_F32LE)
    )
    if is_as_written and 0 <= first < stop <= handle.shape[0]:
        skipped = first % chunk
        # HDF5 itself then reads a chunk that is absent or damaged, or says what is wrong.
        with suppress(zlib.error, RuntimeError, OSError, ValueError):
            stored = [handle.read_direct_chunk((at,)) for at in range(first - skipped, stop, chunk)]
            if not any(unapplied_filters for unapplied_filters, _ in stored):
                raw = b"".join(inflated(data, 4 * chunk) for _, data in stored)
                return np.frombuffer(raw, "<f4", stop - first, 4 * skipped).copy()
    values: NDArray[Any] = h5py.Dataset(handle)[first:stop]
    return values


def byte_spans(group: Any, path: str, spans: Iterable[tuple[int, int]]) -> Iterator[bytes]:
    """Of a one-dimensional dataset of bytes, by offset and size. Empty for those that it lacks."""
    handle = _dataset(group, path)
    in_file = handle.get_space()
    (length,) = in_file.shape
    # A dataset can claim any length, but the file cannot.
    most = group.id.get_filesize()
    for first, size in spans:
        is_there = 0 <= first <= length - size and 0 < size <= most
        values = np.zeros(size if is_there else 0, np.uint8)
        if is_there:
            in_file.select_hyperslab((first,), values.shape)
            in_memory = h5py.h5s.create_simple(values.shape)
            handle.read(in_memory, in_file, values, h5py.h5t.NATIVE_UINT8)
        yield values.tobytes()


def put_rows(dataset: Any, values: NDArray[Any], spans: list[slice]) -> None:
    """Give a growable dataset the length of `values`, and these spans of them."""
    handle = dataset.id
    if handle.shape != values.shape:
        handle.set_extent(values.shape)
    for span in spans:
        rows, in_file = np.ascontiguousarray(values[span]), handle.get_space()
        in_file.select_hyperslab((span.start,), rows.shape)
        handle.write(h5py.h5s.create_simple(rows.shape), in_file, rows)


def check_all(group: Any) -> None:
    seen, left = set(), [group]
    while left:
        group = left.pop()
        if group.id not in seen:
            seen.add(group.id)
            for name in group:
                if (handle := _handle(group, name)) is None:
                    raise Damage(f"{name} is missing")
                if isinstance(handle, h5py.h5g.GroupID):
                    left.append(h5py.Group(handle))


def growable(group: Any, name: str, dtype: Any, chunk: int) -> Any:
    """An empty one-dimensional dataset that can be resized."""
    return group.create_dataset(name, (0,), dtype, maxshape=(None,), chunks=(chunk,))
