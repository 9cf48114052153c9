"""Sets of time spans: rows of (start_s, end_s), in order and apart."""

from collections.abc import Iterable, Mapping

import numpy as np

from overread.ecg.arrays import Floats, Mask
from overread.ecg.beats import Episode

NONE: Floats = np.zeros((0, 2))


def merged(spans: Iterable[Iterable[float]]) -> Floats:
    """Any (start_s, end_s) pairs as a set of spans: those that touch become one."""
    apart: list[list[float]] = []
    for start_s, end_s in sorted(map(tuple, spans)):
        if apart and start_s <= apart[-1][1]:
            apart[-1][1] = max(apart[-1][1], end_s)
        elif end_s > start_s:
            apart.append([start_s, end_s])
    return np.array(apart, float).reshape(-1, 2)


def joined(*sets: Floats) -> Floats:
    """The set of spans that these sets cover together."""
    return merged(np.vstack(sets).tolist())


def of_kind(episodes: Iterable[Episode], kind: str) -> Floats:
    """The set of spans, in seconds, that the episodes of this kind cover."""
    return merged((each.start_s, each.end_s) for each in episodes if each.kind == kind)


def replacing(episodes: Iterable[Episode], by_kind: Mapping[str, Floats]) -> tuple[Episode, ...]:
    """The episodes in time order, with these sets of spans in place of those of their kinds."""
    kept = [each for each in episodes if each.kind not in by_kind]
    new = [Episode(start, end, kind) for kind in by_kind for start, end in by_kind[kind].tolist()]
    return tuple(sorted([*kept, *new]))


def without(spans: Floats, removed: Floats) -> Floats:
    """The parts of `spans` that lie outside `removed`. All three are sets of spans in seconds."""
    edges = np.unique(np.r_[spans.ravel(), removed.ravel()])
    pieces = np.column_stack([edges[:-1], edges[1:]])
    middles = pieces.mean(axis=1)
    return merged(pieces[inside(spans, middles) & ~inside(removed, middles)].tolist())


def inside(spans: Floats, times_s: Floats) -> Mask:
    """Which times lie in a set of spans. A span holds its start, but not its end."""
    within: Mask = np.searchsorted(spans.ravel(), times_s, "right") % 2 == 1
    return within


def covered_s(spans: Floats, start_s: Floats, end_s: Floats) -> Floats:
    """How much of each stretch from `start_s` to `end_s` lies in the spans."""
    if not len(spans):
        return np.zeros(np.shape(start_s))
    so_far = np.cumsum(np.column_stack([np.zeros(len(spans)), spans[:, 1] - spans[:, 0]]))
    covered: Floats = np.interp(end_s, spans.ravel(), so_far)
    inside_s: Floats = covered - np.interp(start_s, spans.ravel(), so_far)
    return inside_s
