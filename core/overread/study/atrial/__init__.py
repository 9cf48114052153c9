"""Premature atrial beats: the search, and readers' verdicts."""

from overread.study.atrial.reads import (
    APC_COLUMNS,
    APC_VERDICTS,
    CONFIRMED,
    DOUBTFUL,
    EXPORTED,
    REJECTED,
    SAME_WAVE_S,
    UNREAD,
    Atria,
    apc_table,
    apc_table_kind,
    atria,
    exported,
    judge,
    with_status,
)
from overread.study.atrial.stage import APCS, holters_with_af, is_searched

__all__ = [
    "APCS",
    "APC_COLUMNS",
    "APC_VERDICTS",
    "CONFIRMED",
    "DOUBTFUL",
    "EXPORTED",
    "REJECTED",
    "SAME_WAVE_S",
    "UNREAD",
    "Atria",
    "apc_table",
    "apc_table_kind",
    "atria",
    "exported",
    "holters_with_af",
    "is_searched",
    "judge",
    "with_status",
]
