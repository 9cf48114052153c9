"""Make one list of the episodes that the blocks and the whole recording give."""

from collections.abc import Iterable

import numpy as np

from overread.ecg.arrays import runs
from overread.ecg.beats import ASYSTOLE, UNREADABLE, VF, Beats, Episode

PRECEDENCE = (VF, ASYSTOLE, UNREADABLE)
SHORTEST_S = 0.1
"""What is left of the padding at the recording's ends is no episode."""
LONGEST_SCRAP_S, STRAY_BEATS, STRAY_REACH_S = 8.0, 10, 20.0
"""A readable span this short is not believed, with so few beats within this reach of it, or with
none on one side."""


def disjoint(episodes: Iterable[Episode], duration_s: float) -> tuple[Episode, ...]:
    """In time order. Those of a kind that touch are joined, and the graver kind takes overlaps."""
    listed = list(episodes)
    spans_s = np.array([(each.start_s, each.end_s) for each in listed]).reshape(-1, 2)
    spans_s = spans_s.clip(0, duration_s)
    edges_s = np.unique(spans_s)
    taken = np.zeros(max(len(edges_s) - 1, 0), bool)
    result = []
    for kind in PRECEDENCE:
        starts_s, ends_s = np.sort(spans_s[[each.kind == kind for each in listed]], axis=0).T
        begun, ended = (np.searchsorted(each, edges_s[:-1], "right") for each in (starts_s, ends_s))
        own = (begun > ended) & ~taken
        taken |= own
        result += [Episode(start_s, end_s, kind) for start_s, end_s in edges_s[runs(own)].tolist()]
    least_s = min(SHORTEST_S, duration_s / 2)
    return tuple(sorted(each for each in result if each.end_s - each.start_s > least_s))


def strays(beats: Beats, duration_s: float) -> list[Episode]:
    """The readable scraps amid unreadable signal, as unreadable too. Noise fakes a few beats."""
    spans_s = np.array([(each.start_s, each.end_s) for each in beats.episodes]).reshape(-1, 2)
    unreadable = np.array([each.kind == UNREADABLE for each in beats.episodes], bool)
    if np.diff(spans_s[unreadable]).sum() < STRAY_REACH_S:
        return []
    scraps_s = np.r_[0, spans_s.ravel(), duration_s].reshape(-1, 2)
    reach_s = scraps_s + np.array([-STRAY_REACH_S, STRAY_REACH_S])
    alone = np.diff(np.searchsorted(beats.time_s, reach_s))[:, 0] <= STRAY_BEATS
    long = np.diff(spans_s)[:, 0] >= STRAY_REACH_S
    alone |= np.r_[False, long] | np.r_[long, False]
    alone &= np.diff(scraps_s)[:, 0] <= LONGEST_SCRAP_S
    alone &= ~beats.overlaps(reach_s[:, 0], reach_s[:, 1], (VF, ASYSTOLE))
    return [Episode(start_s, end_s, UNREADABLE) for start_s, end_s in scraps_s[alone].tolist()]
