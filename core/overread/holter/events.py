"""Ectopic patterns, pauses and episodes: what a Holter report counts."""

from dataclasses import dataclass

import numpy as np

from overread.ecg.arrays import Floats, Ints, Mask, runs
from overread.holter.cycles import PAUSE_S, Cycles

LEAST_IN_PATTERN = 3
"""Ectopic beats, for bigeminy or trigeminy."""


@dataclass(frozen=True, eq=False)
class Events:
    """Of one kind, in time order, each from its first beat to its last."""

    start_s: Floats
    end_s: Floats
    beats: Ints
    """The ectopic ones; 0 for a pause, and for any episode but VT."""

    @classmethod
    def of_spans(cls, spans: Floats) -> "Events":
        return cls(spans[:, 0], spans[:, 1], np.zeros(len(spans), int))

    def __len__(self) -> int:
        return len(self.start_s)

    @property
    def duration_s(self) -> Floats:
        return self.end_s - self.start_s

    @property
    def bpm(self) -> Floats:
        """Of beats in a row."""
        return 60 * (self.beats - 1) / np.where(self.beats > 1, self.duration_s, np.nan)

    def counts(self, edges_s: Floats) -> Ints:
        """How many begin in each stretch."""
        counts: Ints = np.diff(np.r_[np.searchsorted(self.start_s, edges_s[:-1]), len(self)])
        return counts


@dataclass(frozen=True, eq=False)
class Ectopy:
    """Every ectopic beat is in one single, couplet or run. The patterns are made of singles."""

    singles: Events
    couplets: Events
    runs: Events
    bigeminy: Events
    trigeminy: Events

    @property
    def beats(self) -> int:
        return sum(int(each.beats.sum()) for each in (self.singles, self.couplets, self.runs))


def ectopy(cycles: Cycles, ectopic: Mask) -> Ectopy:
    """No run or pattern crosses an unreadable span, and no run a pause."""
    time_s, follows = cycles.time_s, cycles.gap_s < PAUSE_S
    joined = np.r_[False, ectopic[1:] & ectopic[:-1] & follows[1:], False][: len(ectopic) + 1]
    first, last = np.flatnonzero(ectopic & ~joined[:-1]), np.flatnonzero(ectopic & ~joined[1:])
    size, breaks = last - first + 1, np.cumsum(np.isnan(cycles.gap_s))

    def groups(which: Mask) -> Events:
        return Events(time_s[first[which]], time_s[last[which]], size[which])

    def pattern(period: int) -> Events:
        linked = (size[1:] == 1) & (size[:-1] == 1) & (np.diff(first) == period)
        chains = runs(linked & (np.diff(breaks[first]) == 0))
        begin, end = chains[chains[:, 1] - chains[:, 0] + 1 >= LEAST_IN_PATTERN].T
        return Events(time_s[first[begin]], time_s[first[end]], end - begin + 1)

    return Ectopy(groups(size == 1), groups(size == 2), groups(size > 2), pattern(2), pattern(3))


def with_beats(episodes: Events, cycles: Cycles) -> Events:
    """Each from its first beat to its last. One that has no two beats stays as it is."""
    first, stop = np.searchsorted(cycles.time_s, [episodes.start_s, episodes.end_s])
    beats, time_s = np.where(stop - first > 1, stop - first, 0), np.r_[cycles.time_s, np.nan]
    start_s = np.where(beats, time_s[first], episodes.start_s)
    return Events(start_s, np.where(beats, time_s[stop - 1], episodes.end_s), beats)


def pauses(cycles: Cycles, *, doubtful: bool = False) -> Events:
    """A doubtful one has an artefact in it, which may hide a beat."""
    ends = np.flatnonzero((cycles.gap_s >= PAUSE_S) & (np.isnan(cycles.rr_s) == doubtful))
    return Events.of_spans(np.column_stack([cycles.time_s[ends - 1], cycles.time_s[ends]]))
