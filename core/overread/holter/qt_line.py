"""QT as a line along a Holter, from strips at even steps."""

from dataclasses import dataclass

import numpy as np

from overread.ecg.arrays import Floats, Ints, Mask, runs
from overread.holter import spans
from overread.holter.summary import Summary

MOST_RISK = 0.1
"""A strip is doubtful when its QT has a greater chance than this of being over 20 ms off."""
STRIPS_A_MEDIAN = 5
LEAST_STRIPS = 3


@dataclass(frozen=True, eq=False)
class QtLine:
    """A value for each strip; NaN where the line has a gap."""

    median_ms: Floats
    lowest_ms: Floats
    highest_ms: Floats
    """All three are of the well-measured strips among the `STRIPS_A_MEDIAN` around each."""
    well_measured: Mask
    pieces: Ints
    """The first strip of each unbroken piece, and the one after its last."""


def not_sinus(summary: Summary) -> Floats:
    """The set of spans of episodes and of ectopic runs, since SVT is a run and not an episode."""
    found = [(each.start_s, each.end_s) for each in summary.marks.episodes]
    for events in (summary.ventricular.runs, summary.supraventricular.runs):
        found += zip(events.start_s.tolist(), events.end_s.tolist(), strict=True)
    return spans.merged(found)


def qt_line(values_ms: Floats, risk: Floats, interrupted: Mask) -> QtLine:
    """`interrupted` says of each strip but the last whether another rhythm parts it from the next.

    The line stops at a strip without a value, at a doubtful one and at an interruption. Only
    a doubtful strip is looked past for neighbours, since the rhythm goes on through it.
    """
    well_measured = np.isfinite(values_ms) & (risk <= MOST_RISK)
    absent = np.isnan(values_ms)
    stretch = np.cumsum(absent | np.r_[False, interrupted][: len(absent)])
    median_ms, lowest_ms, highest_ms = np.full((3, len(values_ms)), np.nan)
    reach = STRIPS_A_MEDIAN // 2
    for strip in np.flatnonzero(well_measured).tolist():
        near = slice(max(strip - reach, 0), strip + reach + 1)
        own_ms = values_ms[near][well_measured[near] & (stretch[near] == stretch[strip])]
        if len(own_ms) >= LEAST_STRIPS:
            median_ms[strip] = np.median(own_ms)
            lowest_ms[strip], highest_ms[strip] = own_ms.min(), own_ms.max()
    drawn = np.isfinite(median_ms)
    pieces = runs(drawn[:-1] & drawn[1:] & ~interrupted) + np.array([0, 1])
    return QtLine(median_ms, lowest_ms, highest_ms, well_measured, pieces)
