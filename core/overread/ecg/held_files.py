"""Wait for a file that a virus scanner, a sync client or an indexer holds for a moment."""

import errno
import sys
import time
from collections.abc import Callable
from typing import TypeVar

T = TypeVar("T")
IS_WINDOWS = sys.platform == "win32"
WAIT_S = 5.0
RELEASE_IT = "Close it in other programs, pause any virus scan or syncing, and try again."
_FIRST_PAUSE_S, _LONGEST_PAUSE_S = 0.005, 0.25
_SHARING_VIOLATION, _LOCK_VIOLATION, _MAPPED_BY_ANOTHER = 32, 33, 1224
_HELD_ON_WINDOWS = (_SHARING_VIOLATION, _LOCK_VIOLATION, _MAPPED_BY_ANOTHER)
_LONGEST_WINDOWS_FOLDER = 247


def may_be_held(error: OSError) -> bool:
    """Windows often gives the same error for a file that is held as for one that is forbidden."""
    is_refused = isinstance(error, PermissionError) or error.errno == errno.EBUSY
    return is_refused or getattr(error, "winerror", None) in _HELD_ON_WINDOWS


def patiently(action: Callable[..., T], *arguments: object, share: float = 1.0) -> T:
    """Call `action` again while its file may be held, for at most this share of `WAIT_S`."""
    deadline, pause_s = time.monotonic() + share * WAIT_S, _FIRST_PAUSE_S
    while True:
        try:
            return action(*arguments)
        except OSError as error:
            if not may_be_held(error) or time.monotonic() >= deadline:
                raise
        time.sleep(pause_s)
        pause_s = min(2 * pause_s, _LONGEST_PAUSE_S)


def is_too_long(error: OSError) -> bool:
    """Unless long paths are switched on, Windows says of one that it does not exist."""
    longest = max(len(str(name or "")) for name in (error.filename, error.filename2))
    is_unknown = error.errno in (errno.ENOENT, errno.EINVAL)
    return IS_WINDOWS and is_unknown and longest > _LONGEST_WINDOWS_FOLDER


def cause_of(error: OSError) -> str:
    """The system's words, with what Windows leaves unsaid."""
    if is_too_long(error):
        return "the path is longer than Windows allows"
    words = (error.strerror or str(error)).rstrip(".")
    return f"{words} (another program may hold it)" if IS_WINDOWS and may_be_held(error) else words
