"""The writer's lock: held by the operating system, so it dies with its process."""

import getpass
import os
import socket
import sys
from contextlib import suppress
from pathlib import Path

from overread.ecg.held_files import patiently

# Windows locks stop readers too, so the locked byte lies beyond the holder's name.
_LOCKED_BYTE = 1 << 20
_BRIEFLY = 0.1
"""Of the usual wait: a folder that may only be read gives the same error, and must open soon."""


def login_name() -> str:
    try:
        return getpass.getuser()
    except (KeyError, OSError):
        return "unknown"


def _try_lock(handle: int) -> bool:
    try:
        if sys.platform == "win32":
            import msvcrt

            os.lseek(handle, _LOCKED_BYTE, os.SEEK_SET)
            msvcrt.locking(handle, msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except (BlockingIOError, PermissionError):
        return False
    return True


class WriterLock:
    def __init__(self, project: Path) -> None:
        self._path = project.with_name(f"{project.name}-lock")
        self._handle: int | None = None

    def acquire(self) -> bool:
        """False when another writer has it. Raises OSError where the folder cannot be written."""
        while True:
            handle = patiently(os.open, self._path, os.O_RDWR | os.O_CREAT, 0o666, share=_BRIEFLY)
            if not _try_lock(handle):
                os.close(handle)
                return False
            # The last holder may have deleted the file between our opening and locking it.
            with suppress(FileNotFoundError):
                if os.path.samestat(os.fstat(handle), self._path.stat()):
                    break
            os.close(handle)
        self._handle = handle
        with suppress(OSError):  # On a full disk the lock still holds, without a name.
            os.lseek(handle, 0, os.SEEK_SET)
            os.ftruncate(handle, 0)
            os.write(handle, f"{login_name()} on {socket.gethostname()}".encode())
        return True

    def holder(self) -> str:
        with suppress(OSError):
            if name := self._path.read_text("utf-8", "replace")[:200]:
                return name
        return "another program"

    def release(self) -> None:
        if self._handle is None:
            return
        if sys.platform != "win32":
            with suppress(OSError):
                self._path.unlink()
        os.close(self._handle)
        self._handle = None
        if sys.platform == "win32":  # There, an open file cannot be deleted.
            with suppress(OSError):
                self._path.unlink()
