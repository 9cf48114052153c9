"""What makes a file an Overread project, and which version of one."""

import errno
import os
from contextlib import suppress
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from overread.ecg.errors import ProjectError
from overread.ecg.held_files import patiently
from overread.project import audit
from overread.project.journal import journal_path, sync_folder
from overread.project.nodes import Damage

FORMAT_NAME = "overread-project"
FORMAT_VERSION = 4
HDF5_VERSIONS = ("v110", "v110")
"""Pinned, so that a newer HDF5 never writes what an older one cannot read."""
_HDF5_SIGNATURE = b"\x89HDF\r\n\x1a\n"


def is_hdf5(path: Path) -> bool:
    try:
        with patiently(lambda: path.open("rb")) as file:
            return file.read(len(_HDF5_SIGNATURE)) == _HDF5_SIGNATURE
    except OSError:
        return False


def create(path: Path) -> None:
    """An empty project, which appears whole or not at all. The caller holds the lock."""
    if path.exists():
        raise FileExistsError(errno.EEXIST, "a file of that name exists")
    draft = path.with_name(f"{path.name}-new")
    try:
        with draft.open("w+b") as disk:
            # Free space is tracked across sessions, so rewriting a table reuses its space.
            options = {"libver": HDF5_VERSIONS, "fs_strategy": "fsm", "fs_persist": True}
            with h5py.File(disk, "w", **options) as file:
                file.attrs["format"] = np.bytes_(FORMAT_NAME)
                file.create_group("tables")
                audit.create(file)
                note_format(file, 0)
            disk.flush()
            os.fsync(disk.fileno())
        with suppress(FileNotFoundError):
            patiently(journal_path(path).unlink)  # It belongs to a deleted project.
        patiently(os.replace, draft, path)
        sync_folder(path.parent)
    finally:
        with suppress(OSError):
            draft.unlink()


def note_format(file: Any, entries: int) -> None:
    """The log's length is kept outside it, since a chain that is cut short is still a chain."""
    file.attrs.modify("format_version", FORMAT_VERSION)
    file.attrs.modify("audit_entries", entries)


def noted_log_length(file: Any) -> int | None:
    """None for format 1."""
    if "audit_entries" in file.attrs:
        return int(file.attrs["audit_entries"])
    if int(file.attrs["format_version"]) > 1:
        raise Damage("the length of the audit log was removed outside Overread")
    return None


def check(file: Any, path: Path) -> int:
    """Gives the version of the file's format."""
    name = file.attrs.get("format")
    if not isinstance(name, bytes) or name != FORMAT_NAME.encode():
        raise ProjectError("is an HDF5 file, but not an Overread project", path, "Choose another.")
    version = int(file.attrs["format_version"])
    if version > FORMAT_VERSION:
        raise ProjectError(
            f"was saved by a newer Overread (format {version}; this one reads {FORMAT_VERSION})",
            path,
            "Update Overread to open it.",
        )
    return version
