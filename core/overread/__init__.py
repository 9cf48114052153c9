"""Overread: the ECGs of drug trials, from the recorder to the result.

The names in `__all__` are the public library, and keep working in every later release. The
subpackages are internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from overread.ecg.version import __version__ as __version__

if TYPE_CHECKING:
    from overread.ecg.errors import OverreadError
    from overread.formats.reader import read
    from overread.library.projects import read_results, run_study, verify_project
    from overread.library.recordings import extract_strips, find_beats, measure_ecg

__all__ = [
    "OverreadError",
    "extract_strips",
    "find_beats",
    "measure_ecg",
    "read",
    "read_results",
    "run_study",
    "verify_project",
]
_HOMES = ("ecg.errors", "formats.reader", "library.recordings", "library.projects")


def __getattr__(name: str) -> Any:
    # Loaded on first use, so that the window and `overread --help` start without scipy.
    if name in __all__:
        for home in _HOMES:
            if found := getattr(import_module(f"overread.{home}"), name, None):
                return found
    raise AttributeError(f"module 'overread' has no attribute '{name}'")
