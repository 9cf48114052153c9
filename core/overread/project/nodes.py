"""Reach into an HDF5 file without ever leaving it."""

from typing import Any

import h5py

_BUILT_IN_FILTERS = {h5py.h5z.FILTER_DEFLATE, h5py.h5z.FILTER_SHUFFLE}


class Damage(Exception):
    """The file is not laid out as Overread wrote it."""


def node(group: Any, path: str) -> Any:
    """The group or dataset at a path, or None. Links and outside storage are refused unread."""
    for name in path.split("/"):
        link = group.get(name, getlink=True)
        if link is None:
            return None
        if not isinstance(link, h5py.HardLink):
            raise Damage(f"{path} is a link to somewhere else")
        group = group[name]
    if isinstance(group, h5py.Dataset):
        layout = group.id.get_create_plist()
        if layout.get_external_count() or layout.get_layout() == h5py.h5d.VIRTUAL:
            raise Damage(f"{path} keeps its data in another file")
        # Any other filter would make HDF5 look for a plug-in and run it.
        if {layout.get_filter(i)[0] for i in range(layout.get_nfilters())} - _BUILT_IN_FILTERS:
            raise Damage(f"{path} needs an HDF5 plug-in")
    return group


def required(group: Any, path: str) -> Any:
    found = node(group, path)
    if found is None:
        raise Damage(f"{path} is missing")
    return found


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
