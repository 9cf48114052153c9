"""Ventricular tachycardia, which follows from the labels of the beats."""

from dataclasses import replace

import numpy as np

from overread.ecg.arrays import Floats
from overread.ecg.beats import AFTER_LAST_BEAT_S, BEFORE_FIRST_BEAT_S, VT, Beats
from overread.holter import spans
from overread.holter.cycles import Cycles

VT_BPM = 100.0
"""Three ventricular beats in a row that are faster than this are VT, by the usual definition."""


def tachycardias(beats: Beats, rejected: Floats = spans.NONE) -> Floats:
    """The set of spans of VT. No beat counts that lies in VF or in a `rejected` span.

    Any three beats are judged by themselves, so a slow run does not hide a fast part of it.
    One of the three may be a fusion beat.
    """
    cycles = Cycles.of(beats)
    time_s, fusion = cycles.time_s, (cycles.label == "F").astype(int)
    counted = cycles.ventricular & ~spans.inside(rejected, time_s)
    in_a_row = counted[:-2] & counted[1:-1] & counted[2:]
    in_a_row &= fusion[:-2] + fusion[1:-1] + fusion[2:] <= 1
    in_a_row &= spans.covered_s(cycles.vf, time_s[:-2], time_s[2:]) == 0
    # Rounded, so that exactly 100 bpm does not count by an error in its bits.
    bpm = (2 * 60 / (cycles.gap_s[1:-1] + cycles.gap_s[2:])).round(6)
    first = np.flatnonzero(in_a_row & (bpm > VT_BPM))
    start_s = (time_s[first] - BEFORE_FIRST_BEAT_S).clip(0)
    found = spans.merged(zip(start_s, time_s[first + 2] + AFTER_LAST_BEAT_S, strict=True))
    return spans.without(found, cycles.vf)


def with_tachycardias(beats: Beats, rejected: Floats = spans.NONE) -> Beats:
    """With the episodes of VT that its labels give, joined to those that it has."""
    every = spans.joined(spans.of_kind(beats.episodes, VT), tachycardias(beats, rejected))
    return replace(beats, episodes=spans.replacing(beats.episodes, {VT: every}))
