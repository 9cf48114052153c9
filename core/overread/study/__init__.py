"""A study: the analysis packages joined to a project. Each package's `__init__` is its door."""

from typing import TYPE_CHECKING

from overread.ecg.lazy import on_first_use

if TYPE_CHECKING:
    from overread.study.demo import default_demo_path, prepare_demo
    from overread.study.edit_kinds import reversal_in_words, step_place, worked_on_recordings
    from overread.study.events import Step
    from overread.study.study import Study

__all__ = [
    "Step",
    "Study",
    "default_demo_path",
    "prepare_demo",
    "reversal_in_words",
    "step_place",
    "worked_on_recordings",
]
_HOMES = ("events", "study", "edit_kinds", "demo")
__getattr__ = on_first_use(__name__, __all__, _HOMES)
