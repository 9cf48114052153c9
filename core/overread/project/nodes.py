"""Reach into an HDF5 file without ever leaving it."""

from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

_BUILT_IN_FILTERS = {h5py.h5z.FILTER_DEFLATE, h5py.h5z.FILTER_SHUFFLE}


class Damage(Exception):
    """The file is not laid out as Overread wrote it."""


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
        if {layout.get_filter(i)[0] for i in range(layout.get_nfilters())} - _BUILT_IN_FILTERS:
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


def whole_dataset(group: Any, path: str) -> NDArray[Any]:
    """All the values of a dataset that must be there."""
    handle = _handle(group, path)
    if not isinstance(handle, h5py.h5d.DatasetID):
        raise Damage(f"{path} is missing")
    values = np.zeros(handle.shape, handle.dtype)
    handle.read(h5py.h5s.ALL, h5py.h5s.ALL, values)
    return values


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
        if isinstance(group, h5py.Group) and group.id not in seen:
            seen.add(group.id)
            left += [required(group, name) for name in group]


def growable(group: Any, name: str, dtype: Any, chunk: int, **options: Any) -> Any:
    """An empty one-dimensional dataset that can be resized."""
    return group.create_dataset(name, (0,), dtype, maxshape=(None,), chunks=(chunk,), **options)
