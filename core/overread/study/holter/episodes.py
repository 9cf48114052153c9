"""People's edits of episodes, laid over those that were found or imported.

AF is a reader's whole list, once it has been edited. Every other kind keeps the spans that were
marked and those that were rejected, so what is found elsewhere still shows.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TypeVar

import numpy as np

from overread.beats.asystole import SHORTEST_S as LEAST_ASYSTOLE_S
from overread.ecg.arrays import Floats
from overread.ecg.beats import (
    AF,
    AFTER_LAST_BEAT_S,
    ASYSTOLE,
    ATRIAL_KINDS,
    BEFORE_FIRST_BEAT_S,
    FLUTTER,
    RHYTHM_TITLES,
    UNREADABLE,
    VENTRICULAR_KINDS,
    VF,
    VT,
    Beats,
    Episode,
)
from overread.holter import spans

Spans = Sequence[Sequence[float]]
"""Each is [start_s, end_s]."""


def rivals(kind: str) -> list[str]:
    """The other rhythms of the same chambers, which cannot hold at the same time."""
    same_chambers = ATRIAL_KINDS if kind in ATRIAL_KINDS else VENTRICULAR_KINDS
    return [each for each in same_chambers if each != kind]


def _changed(by_kind: Mapping[str, Spans], kind: str, new: Floats) -> dict[str, Spans]:
    return {name: each for name, each in {**by_kind, kind: new.tolist()}.items() if len(each)}


@dataclass(frozen=True)
class SpanEdits:
    """What people have said of spans of one recording."""

    noise: Spans = ()
    readable: Spans = ()
    episodes: Mapping[str, Spans] = field(default_factory=dict)
    """By kind, every episode as a person left them. Only AF is kept so."""
    marked: Mapping[str, Spans] = field(default_factory=dict)
    rejected: Mapping[str, Spans] = field(default_factory=dict)
    """These two are by kind."""

    def marked_as(self, *kinds: str) -> Floats:
        return spans.merged(span for kind in kinds for span in self.marked.get(kind, ()))

    def rejected_as(self, kind: str) -> Floats:
        return spans.merged(self.rejected.get(kind, ()))


T = TypeVar("T", bound=SpanEdits)


def unmarked(edits: T, kinds: Sequence[str], span: Floats) -> T:
    """Without what was marked as one of these kinds in the span."""
    for kind in kinds:
        left = spans.without(edits.marked_as(kind), span)
        edits = replace(edits, marked=_changed(edits.marked, kind, left))
    return edits


def with_episode(edits: T, found: Sequence[Episode], kind: str, span: Floats) -> T:
    """The span is of this kind, whatever was said of it before. `found` are without edits."""
    af = spans.of_kind(edited_episodes(found, edits), AF)
    edits = unmarked(edits, rivals(kind), span)
    if kind == AF:
        return replace(edits, episodes={**edits.episodes, AF: spans.joined(af, span).tolist()})
    if kind in VENTRICULAR_KINDS:
        edits = replace(edits, noise=spans.without(spans.merged(edits.noise), span).tolist())
    marked = _changed(edits.marked, kind, spans.joined(edits.marked_as(kind), span))
    rejected = _changed(edits.rejected, kind, spans.without(edits.rejected_as(kind), span))
    return replace(edits, marked=marked, rejected=rejected)


def without_episode(edits: T, found: Sequence[Episode], kind: str, span: Floats) -> T:
    """The span is not of this kind. `found` are without edits."""
    if kind == AF:
        left = spans.without(spans.of_kind(edited_episodes(found, edits), AF), span)
        return replace(edits, episodes={**edits.episodes, AF: left.tolist()})
    rejected = _changed(edits.rejected, kind, spans.joined(edits.rejected_as(kind), span))
    return replace(unmarked(edits, [kind], span), rejected=rejected)


def edited_episodes(found: Sequence[Episode], edits: SpanEdits) -> tuple[Episode, ...]:
    """All that needs no beats: `following_beats` and `with_tachycardias` do the rest."""
    noise, by_kind = spans.merged(edits.noise), {}
    for kind in RHYTHM_TITLES:
        listed = edits.episodes.get(kind)
        own = spans.of_kind(found, kind) if listed is None else spans.merged(listed)
        overruled = spans.joined(edits.rejected_as(kind), edits.marked_as(*rivals(kind)))
        if kind in VENTRICULAR_KINDS:
            overruled = spans.joined(overruled, noise)
        if kind == FLUTTER:
            overruled = spans.joined(overruled, spans.merged(edits.episodes.get(AF, ())))
        by_kind[kind] = spans.joined(spans.without(own, overruled), edits.marked_as(kind))
    # No beats were found in VF or asystole. Rejected, they must not turn into a pause.
    beatless = spans.joined(spans.of_kind(found, VF), spans.of_kind(found, ASYSTOLE))
    unknown = spans.without(beatless, spans.joined(*(by_kind[each] for each in VENTRICULAR_KINDS)))
    unknown = spans.joined(unknown, spans.of_kind(found, UNREADABLE))
    read = spans.joined(spans.merged(edits.readable), edits.marked_as(*VENTRICULAR_KINDS))
    by_kind[UNREADABLE] = spans.joined(spans.without(unknown, read), noise)
    return spans.replacing(found, by_kind)


def following_beats(before: Beats, after: Beats, edits: SpanEdits) -> tuple[Episode, ...]:
    """The episodes of `after`, less what a person's edits of the beats have shown to be wrong.

    A file's VT gives way to the labels once it loses a ventricular beat, and a beat that is added
    to an asystole cuts it.
    """
    vt, asystole = (spans.of_kind(after.episodes, kind) for kind in (VT, ASYSTOLE))
    counts = [
        np.diff(np.searchsorted(each.time_s[np.isin(each.label, ("V", "F"))], vt)).ravel()
        for each in (before, after)
    ]
    vt = spans.joined(vt[counts[1] >= counts[0]], edits.marked_as(VT))
    heartbeats = [each.sample[each.label != "X"] for each in (before, after)]
    added_s = np.setdiff1d(heartbeats[1], heartbeats[0]) / after.fs
    parts = []
    for start_s, end_s in asystole.tolist():
        edges_s = np.r_[start_s, added_s[(added_s > start_s) & (added_s < end_s)], end_s]
        cut = np.column_stack([edges_s[:-1], edges_s[1:]])
        if len(cut) > 1:
            cut += [AFTER_LAST_BEAT_S, -BEFORE_FIRST_BEAT_S]
            # A shorter part is only a pause.
            cut = cut[np.diff(edges_s) >= LEAST_ASYSTOLE_S]
        parts += cut.tolist()
    return spans.replacing(after.episodes, {VT: vt, ASYSTOLE: spans.merged(parts)})
