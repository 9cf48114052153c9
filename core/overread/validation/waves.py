"""Cardiologists' boundaries of P, QRS and T, made into calipers and reference intervals."""

from collections.abc import Sequence

import numpy as np

from overread.ecg.arrays import Floats, Mask
from overread.ecg.calipers import CALIPER_NAMES
from overread.measure.network import P_END, P_ONSET, QRS_END, QRS_ONSET, T_END, T_PEAK
from overread.validation.marks import Marks

ABSENT = np.inf
"""The mark of a wave that the cardiologist saw no sign of. NaN is a mark that nobody made."""
INTERVALS = {
    "pr_ms": (P_ONSET, QRS_ONSET),
    "qrs_ms": (QRS_ONSET, QRS_END),
    "qt_ms": (QRS_ONSET, T_END),
}
_NOT_BEATS = "ptu() "
_WAVE_REACH_MS = {"p": (-480, -20), "N": (-100, 100), "t": (80, 700)}
"""Where a wave's peak lies from its beat, by the wave's WFDB symbol."""
_MARKS = {"p": (P_ONSET, None, P_END), "N": (QRS_ONSET, None, QRS_END), "t": (None, T_PEAK, T_END)}
"""The calipers that its onset, its peak and its end stand for."""
_RANK_OF_TWELVE = np.array([1, 10, 1, 10, 5.5, 10])
"""From 0 to 11, for each caliper: which of the leads' marks is the global one."""


def is_beat(marks: Marks) -> Mask:
    """Which marks are of a QRS complex, whatever its label."""
    return ~np.isin(marks.symbol, list(_NOT_BEATS))


def _by_beat(marks: Marks, beats_s: Floats) -> list[list[tuple[int, float]]]:
    """For each caliper, its marks: the beat's number, and the distance from it in ms."""
    # Padded, so that every symbol has two neighbours.
    symbols = [" ", *marks.symbol.tolist(), " "]
    times_s = np.r_[0, marks.time_s]
    found: list[list[tuple[int, float]]] = [[] for _ in CALIPER_NAMES]
    for at, symbol in enumerate(symbols):
        wave = symbol if symbol in _NOT_BEATS else "N"
        if wave not in _MARKS:
            continue
        low, high = _WAVE_REACH_MS[wave]
        after_ms = 1000 * (times_s[at] - beats_s)
        near = np.flatnonzero((after_ms > low) & (after_ms < high))
        for step, caliper, expected in zip((-1, 0, 1), _MARKS[wave], f"({symbol})", strict=True):
            if len(near) and caliper is not None and symbols[at + step] == expected:
                beat = int(near[0 if wave == "p" else -1])
                found[caliper].append((beat, 1000 * (times_s[at + step] - beats_s[beat])))
    return found


def median_marks(marks: Marks, beats_s: Floats) -> Floats:
    """The median place of each caliper about these beats, in ms."""
    found = [[ms for _, ms in each] for each in _by_beat(marks, beats_s)]
    medians = np.array([np.median(each) if each else np.nan for each in found])
    if not found[P_ONSET] and not found[P_END]:
        medians[[P_ONSET, P_END]] = ABSENT
    elif len(found[P_ONSET]) < len(found[QRS_ONSET]) / 3:
        medians[[P_ONSET, P_END]] = np.nan
    return medians


def joined(lead_marks_ms: Floats) -> Floats:
    """Global marks in ms, from (lead, caliper).

    They are the second earliest onset and second latest end of 12 leads; the like rank of fewer.
    """
    shares = _RANK_OF_TWELVE / 11
    marks = np.full(len(CALIPER_NAMES), np.nan)
    for caliper, column in enumerate(lead_marks_ms.T):
        if (known := np.sort(column[np.isfinite(column)])).size:
            rank = shares[caliper] * (len(known) - 1)
            marks[caliper] = np.interp(rank, np.arange(len(known)), known)
        elif (column == ABSENT).all():
            marks[caliper] = ABSENT
    return marks


def global_intervals(by_lead: Sequence[Marks]) -> list[float]:
    """Each of `INTERVALS`, between median marks about the first lead's beats; or NaN."""
    beats_s = by_lead[0].time_s[is_beat(by_lead[0])]
    marks_ms = joined(np.array([median_marks(each, beats_s) for each in by_lead]))
    marks_ms[marks_ms == ABSENT] = np.nan
    return [marks_ms[end] - marks_ms[start] for start, end in INTERVALS.values()]


def median_intervals(marks: Marks) -> list[float]:
    """Each of `INTERVALS`, as the median over the beats. NaN where most beats lack it."""
    beats_s = marks.time_s[is_beat(marks)]
    found = [dict(each) for each in _by_beat(marks, beats_s)]
    medians = []
    for start, end in INTERVALS.values():
        each_ms = [found[end][beat] - ms for beat, ms in found[start].items() if beat in found[end]]
        medians.append(float(np.median(each_ms)) if len(each_ms) > len(beats_s) / 2 else np.nan)
    return medians
