"""Deliberate changes to a study that has results: of its protocol, or of its methods."""

from overread.study.amendments.methods import (
    METHOD_TITLES,
    MethodMove,
    all_methods,
    method_table,
    newer_methods,
)
from overread.study.amendments.protocol import (
    Amendment,
    amend,
    amendment_table,
    foresee,
    has_results,
)
from overread.study.amendments.shifts import SHIFT_TITLES

__all__ = [
    "METHOD_TITLES",
    "SHIFT_TITLES",
    "Amendment",
    "MethodMove",
    "all_methods",
    "amend",
    "amendment_table",
    "foresee",
    "has_results",
    "method_table",
    "newer_methods",
]
