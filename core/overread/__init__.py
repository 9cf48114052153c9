"""Overread: the ECGs of drug trials, from the recorder to the result.

The names in `__all__` are the public library, and keep working in every later release. The
subpackages are internal.
"""

from typing import TYPE_CHECKING

from overread.ecg.lazy import on_first_use
from overread.ecg.version import __version__ as __version__

if TYPE_CHECKING:
    from overread.ecg.errors import OverreadError
    from overread.formats.reader import read
    from overread.library.projects import export_study, read_results, run_study, verify_project
    from overread.library.recordings import extract_strips, find_beats, measure_ecg
    from overread.library.statistics import trial_statistics

__all__ = [
    "OverreadError",
    "export_study",
    "extract_strips",
    "find_beats",
    "measure_ecg",
    "read",
    "read_results",
    "run_study",
    "trial_statistics",
    "verify_project",
]
_HOMES = (
    "ecg.errors",
    "formats.reader",
    "library.recordings",
    "library.projects",
    "library.statistics",
)
# So that the window and `overread --help` start without scipy.
__getattr__ = on_first_use(__name__, __all__, _HOMES)
