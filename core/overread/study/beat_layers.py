"""People's edits, laid over a recording's beats.

An edit names a place in the recording, never a beat's number or family, so it still holds when
the beats are found again or come from an annotation file.
"""

import base64
import zlib
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from overread.ecg.arrays import Floats, Ints
from overread.ecg.beats import NO_FAMILY, UNREADABLE, Beats, Episode
from overread.holter import spans

BEAT = "beat:"
"""The field `beat:7200` holds the label of the beat at that sample, or `DELETED`."""
DELETED = "deleted"
FAMILY = "family:"
"""The field `family:2` holds the second relabelled family: `label`, `beats` and `samples`."""
NOISE, READABLE = "spans:noise", "spans:readable"
"""Each holds the [start_s, end_s] that a person marked so."""
EPISODES = "episodes:"
"""The field `episodes:AF` holds every [start_s, end_s] of that kind, as a person left them."""
BEAT_FIELDS = (BEAT, FAMILY, NOISE, READABLE, EPISODES)
SOURCE = "beats:source"
"""Holds the `file` name and the `sha256` of the annotations used in place of the analysis."""
SAME_BEAT_S = 0.08
"""Under half the detector's refractory period, so that an edit can mean only one beat."""


def packed(samples: Ints) -> str:
    """The steps between samples as little-endian int64, through zlib and base64."""
    steps = np.diff(samples, prepend=0).astype("<i8")
    return base64.b64encode(zlib.compress(steps.tobytes())).decode()


def unpacked(text: str) -> Ints:
    return np.cumsum(np.frombuffer(zlib.decompress(base64.b64decode(text)), "<i8"))


def same_beats(beats: Beats, samples: Ints) -> Ints:
    """The index of the beat at each of these samples; -1 where there is none."""
    if not len(beats):
        return np.full(len(samples), -1)
    after = np.searchsorted(beats.sample, samples).clip(max=len(beats) - 1)
    before = np.maximum(after - 1, 0)
    to_before, to_after = (np.abs(beats.sample[each] - samples) for each in (before, after))
    nearest = np.where(to_before <= to_after, before, after)
    return np.where(np.minimum(to_before, to_after) <= SAME_BEAT_S * beats.fs, nearest, -1)


def numbered(edits: Mapping[str, Any], prefix: str) -> dict[int, Any]:
    """The fields under a prefix, in the order of their numbers."""
    own = [field for field in edits if field.startswith(prefix)]
    return dict(sorted((int(field.removeprefix(prefix)), edits[field]) for field in own))


def marked_spans(edits: Mapping[str, Any], field: str) -> Floats:
    return spans.merged(edits.get(field, ()))


def edited_beats(beats: Beats, edits: Mapping[str, Any]) -> Beats:
    """`edits` are the audit log's fields for the recording. A person's label has confidence 1."""
    edited = any(field.startswith(BEAT_FIELDS) for field in edits)
    if edited:
        beats = replace(beats, episodes=edited_episodes(beats.episodes, edits))
    if SOURCE not in edits:
        beats = beats.without_s_in_af()
    if not edited:
        return beats
    beats = _with_single_beats(_with_families(beats, edits), numbered(edits, BEAT))
    return beats.select(~spans.inside(marked_spans(edits, NOISE), beats.time_s))


def _with_families(beats: Beats, edits: Mapping[str, Any]) -> Beats:
    label, confidence = beats.label.copy(), beats.confidence.copy()
    for family in numbered(edits, FAMILY).values():
        members = same_beats(beats, unpacked(family["samples"]))
        label[members[members >= 0]], confidence[members[members >= 0]] = family["label"], 1
    return replace(beats, label=label, confidence=confidence)


def _with_single_beats(beats: Beats, marks: Mapping[int, str]) -> Beats:
    samples, labels = np.array(list(marks), np.int64), np.array(list(marks.values()), str)
    replaced, real = same_beats(beats, samples), labels != DELETED
    kept = np.ones(len(beats), bool)
    kept[replaced[replaced >= 0]] = False
    rest, family = beats.select(kept), np.append(beats.family, NO_FAMILY)[replaced]
    at = np.searchsorted(rest.sample, samples[real])
    return replace(
        rest,
        sample=np.insert(rest.sample, at, samples[real]),
        label=np.insert(rest.label, at, labels[real]),
        confidence=np.insert(rest.confidence, at, 1),
        family=np.insert(rest.family, at, family[real]),
    )


def edited_episodes(found: tuple[Episode, ...], edits: Mapping[str, Any]) -> tuple[Episode, ...]:
    by_kind = {
        field.removeprefix(EPISODES): value
        for field, value in edits.items()
        if field.startswith(EPISODES)
    }
    left = spans.without(spans.of_kind(found, UNREADABLE), marked_spans(edits, READABLE))
    by_kind[UNREADABLE] = spans.merged([*left.tolist(), *edits.get(NOISE, ())]).tolist()
    episodes = [each for each in found if each.kind not in by_kind]
    episodes += [Episode(start, end, kind) for kind in by_kind for start, end in by_kind[kind]]
    return tuple(sorted(episodes))
