"""People's edits, laid over a recording's beats.

An edit names a place in the recording, never a beat's number or family, so it still holds when
the beats are found again or come from an annotation file.
"""

import base64
import zlib
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from overread.ecg.arrays import Floats, Ints
from overread.ecg.beats import ASYSTOLE, NO_FAMILY, VF, VT, Beats
from overread.holter import spans
from overread.holter.tachycardia import with_tachycardias
from overread.project.audit import Fields
from overread.project.file import Project
from overread.study.events import Event, Overlay, Place, fields_under
from overread.study.holter.episodes import SpanEdits, edited_episodes, following_beats
from overread.study.recordings import RECORDING_EDITS

DELETED = "deleted"
SAME_BEAT_S = 0.08
"""Under half the detector's refractory period, so that an edit can mean only one beat."""
_BEAT, _FAMILY = "beat:", "family:"
_EPISODES, _MARKED, _REJECTED = "episodes:", "episodes marked:", "episodes rejected:"
"""Each of these five begins the names of fields: `beat:7200`, `family:2`, `episodes:AF`."""
_NOISE, _READABLE, _SOURCE = "spans:noise", "spans:readable", "beats:source"


class AnnotationFile(NamedTuple):
    """The name and hash of a file of annotations that the project holds a copy of."""

    file: str
    sha256: str


class RelabelledFamily(NamedTuple):
    label: str
    beats: int
    samples: str
    """See `packed`."""


@dataclass(frozen=True)
class BeatEdits(SpanEdits):
    """All that people have changed of one recording's beats and episodes."""

    source: AnnotationFile | None = None
    """Used in place of the analysis."""
    beats: Mapping[int, str] = field(default_factory=dict)
    """By sample: a label, or `DELETED`."""
    families: Mapping[int, RelabelledFamily] = field(default_factory=dict)
    """Numbered in the order that they were made in."""

    @property
    def are_by_hand(self) -> bool:
        """Whether there is more than a choice of source."""
        of_spans = (self.noise, self.readable, self.episodes, self.marked, self.rejected)
        return any((self.beats, self.families, *of_spans))


class _BeatEdits(Overlay[BeatEdits]):
    target = RECORDING_EDITS
    is_a_readers = True

    def owns(self, field: str) -> bool:
        of_spans = (_NOISE, _READABLE, _EPISODES, _MARKED, _REJECTED)
        return field.startswith((_BEAT, _FAMILY, _SOURCE, *of_spans))

    def decode(self, fields: Fields) -> BeatEdits:
        families = fields_under(_FAMILY, fields).items()
        return BeatEdits(
            source=AnnotationFile(**fields[_SOURCE]) if _SOURCE in fields else None,
            beats={int(sample): label for sample, label in fields_under(_BEAT, fields).items()},
            families={int(number): RelabelledFamily(**family) for number, family in families},
            noise=fields.get(_NOISE, ()),
            readable=fields.get(_READABLE, ()),
            episodes=fields_under(_EPISODES, fields),
            marked=fields_under(_MARKED, fields),
            rejected=fields_under(_REJECTED, fields),
        )

    def encode(self, value: BeatEdits) -> Fields:
        return {
            _SOURCE: value.source and value.source._asdict(),
            **{f"{_BEAT}{sample}": label for sample, label in value.beats.items()},
            **{f"{_FAMILY}{number}": each._asdict() for number, each in value.families.items()},
            _NOISE: value.noise or None,
            _READABLE: value.readable or None,
            **{_EPISODES + kind: spans_s for kind, spans_s in value.episodes.items()},
            **{_MARKED + kind: spans_s for kind, spans_s in value.marked.items()},
            **{_REJECTED + kind: spans_s for kind, spans_s in value.rejected.items()},
        }

    def place(self, project: Project, key: str) -> Place:
        return Place(key)


BEAT_EDITS = _BeatEdits()


def edited_sample(event: Event[BeatEdits]) -> int | None:
    """The sample of the single beat that a step changed; where it was moved, its place now."""
    before, after = event.before.beats, event.after.beats
    changed = list({**before, **after})
    brought_back = [sample for sample in changed if before.get(sample) == DELETED]
    labelled = [sample for sample, label in after.items() if label != DELETED]
    return next(iter(labelled or brought_back or changed), None)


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


def edited_beats(beats: Beats, edits: BeatEdits) -> Beats:
    """The beats and episodes with these edits applied, and with the VT that the labels then give.

    A person's label has confidence 1.
    """
    if edits.are_by_hand:
        beats = replace(beats, episodes=edited_episodes(beats.episodes, edits))
    if edits.source is None:
        beats = beats.without_s_in_af()
    if not edits.are_by_hand:
        return with_tachycardias(beats)
    edited = _with_marked_vt(_with_families(beats, edits.families), edits.marked_as(VT))
    edited = _with_single_beats(edited, dict(sorted(edits.beats.items())))
    beatless = spans.joined(spans.merged(edits.noise), edits.marked_as(VF, ASYSTOLE))
    edited = edited.select(~spans.inside(beatless, edited.time_s))
    edited = replace(edited, episodes=following_beats(beats, edited, edits))
    return with_tachycardias(edited, edits.rejected_as(VT))


def _with_marked_vt(beats: Beats, marked: Floats) -> Beats:
    inside = spans.inside(marked, beats.time_s) & ~np.isin(beats.label, ("F", "X"))
    label, confidence = np.where(inside, "V", beats.label), np.where(inside, 1, beats.confidence)
    return replace(beats, label=label, confidence=confidence)


def _with_families(beats: Beats, families: Mapping[int, RelabelledFamily]) -> Beats:
    label, confidence = beats.label.copy(), beats.confidence.copy()
    for _, family in sorted(families.items()):
        members = same_beats(beats, unpacked(family.samples))
        label[members[members >= 0]] = family.label
        confidence[members[members >= 0]] = 1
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
