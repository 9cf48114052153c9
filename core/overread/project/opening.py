"""What comes before a project is read: its writer's lock, and undoing an interrupted change."""

import logging
import os
from pathlib import Path
from typing import Any

import h5py

from overread.ecg.errors import ProjectError
from overread.ecg.held_files import RELEASE_IT, cause_of, patiently
from overread.project import layout
from overread.project.journal import delete_journal, is_mid_change, journal_path, roll_back
from overread.project.lock import WriterLock
from overread.project.risky_folders import ADVICE, folder_risk


def prepare(path: Path, lock: WriterLock, *, create: bool, write: bool) -> str:
    """Gives why it can only be read; or an empty text, and then the lock is held."""
    read_only = "" if write else "was opened for reading only"
    if not create:
        _require_readable(path)
    try:
        if create:
            path.parent.mkdir(parents=True, exist_ok=True)
        if write or is_mid_change(path):
            if not lock.acquire():
                read_only = f"is in use by {lock.holder()}"
            elif create:
                layout.create(path)
            else:
                roll_back(path)
                delete_journal(path)
                patiently(path.open, "r+b", share=float(os.access(path, os.W_OK))).close()
    except OSError as error:
        read_only = f"cannot be written: {cause_of(error)}"
        if not create and is_mid_change(path):
            raise ProjectError(
                f"has an interrupted change to undo, but {read_only}",
                path,
                f"Try again, or copy it and {journal_path(path).name} to a folder that you can "
                "write.",
            ) from None
    if create and read_only:
        raise ProjectError(read_only, path, "Choose another name or folder.")
    if read_only:
        lock.release()
    if not layout.is_hdf5(path):
        raise ProjectError("is not an Overread project", path, "Choose its .h5 file.")
    if not read_only and not _is_draft(path) and (risk := folder_risk(path)):
        logging.getLogger("overread").warning("%s: warning: lies %s. %s", path, risk, ADVICE)
    return read_only


def _require_readable(path: Path) -> None:
    if not os.path.isfile(path):
        raise ProjectError("there is no such project", path, "Check the path.")
    try:
        patiently(path.open, "rb", share=float(os.access(path, os.R_OK))).close()
    except OSError as error:
        raise _unreadable(path, error) from None


def open_to_read(path: Path) -> Any:
    """The HDF5 file. A scanner may take it after any commit, and that is no damage."""
    try:
        return patiently(lambda: h5py.File(path, "r", locking=False))
    except PermissionError as error:
        raise _unreadable(path, PermissionError(error.errno, "Permission denied")) from None


def _unreadable(path: Path, error: OSError) -> ProjectError:
    return ProjectError(f"cannot be read: {cause_of(error)}", path, RELEASE_IT)


def _is_draft(path: Path) -> bool:
    """A copy or packet in the making, which is closed before it takes its name."""
    return path.name.startswith(".") or path.name.endswith("-new")
