"""What a reader does to a recording's beats and episodes.

Each function is one audited step of undo, and makes the recording's strips and bins stale.
A beat is named by its sample in `final_beats`.
"""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from overread.ecg.arrays import Floats
from overread.ecg.beats import (
    AF,
    ASYSTOLE,
    LABEL_TITLES,
    NO_FAMILY,
    RHYTHM_TITLES,
    UNREADABLE,
    VENTRICULAR_KINDS,
    VF,
    Beats,
    Episode,
)
from overread.ecg.errors import OverreadError
from overread.holter import spans
from overread.study.holter.edits import BEAT_EDITS, DELETED, BeatEdits, RelabelledFamily, packed
from overread.study.holter.episodes import unmarked, with_episode, without_episode
from overread.study.holter.store import beat_edits, final_beats, final_episodes, found_episodes
from overread.study.recordings import recording_table
from overread.study.study import Study

LEAST_RR_S = 0.1
"""Above `SAME_BEAT_S`, so that a new beat never takes its neighbour's place."""


def _record(
    study: Study, recording_id: str, edits: BeatEdits, action: str, reason: str = ""
) -> None:
    study.edit(BEAT_EDITS.changes(study.log, edits, recording_id), action, reason)


def _label(study: Study, recording_id: str, labels: Mapping[int, str], action: str) -> None:
    edits = beat_edits(study, recording_id)
    _record(study, recording_id, replace(edits, beats={**edits.beats, **labels}), action)


def _checked(label: str) -> str:
    if label not in LABEL_TITLES:
        raise OverreadError(f"'{label}' is not a beat label", remedy="Use N, S, V, F, Q or X.")
    return label


def _label_at(beats: Beats, sample: int) -> str:
    found = beats.label[beats.sample == sample]
    if not len(found):
        raise OverreadError("That beat is no longer there", remedy="Select a beat again.")
    return str(found[0])


def _require_space(study: Study, recording_id: str, others: Beats, sample: int) -> None:
    time_s = sample / others.fs
    if not 0 <= time_s < recording_table(study).at[recording_id, "duration_s"]:
        raise OverreadError("A beat cannot lie outside the recording")
    if (np.abs(others.sample - sample) < LEAST_RR_S * others.fs).any():
        raise OverreadError(
            f"Another beat lies within {1000 * LEAST_RR_S:g} ms", remedy="Move or relabel that one."
        )
    if spans.inside(spans.of_kind(others.episodes, UNREADABLE), np.array([time_s]))[0]:
        raise OverreadError("That span is unreadable", remedy="Mark it as readable first.")
    marked = beat_edits(study, recording_id).marked_as(ASYSTOLE)
    for kind, own in ((VF, spans.of_kind(others.episodes, VF)), (ASYSTOLE, marked)):
        if spans.inside(own, np.array([time_s]))[0]:
            cause = f"That span is {RHYTHM_TITLES[kind]}, which has no beats"
            raise OverreadError(cause, remedy="Reject the episode first.")


def relabel_beat(study: Study, recording_id: str, sample: int, label: str) -> None:
    """Giving a beat the label that it has confirms it."""
    old = _label_at(final_beats(study, recording_id), sample)
    action = f"Confirm a beat as {old}" if old == label else f"Relabel a beat from {old} to {label}"
    _label(study, recording_id, {sample: _checked(label)}, action)


def add_beat(study: Study, recording_id: str, sample: int, label: str = "N") -> None:
    """Raises OverreadError too near another beat, in an unreadable span, or in VF."""
    _require_space(study, recording_id, final_beats(study, recording_id), sample)
    _label(study, recording_id, {sample: _checked(label)}, f"Add a beat as {label}")


def delete_beat(study: Study, recording_id: str, sample: int) -> None:
    """Raises OverreadError unless a beat lies at exactly this sample."""
    old = _label_at(final_beats(study, recording_id), sample)
    _label(study, recording_id, {sample: DELETED}, f"Delete a beat labelled {old}")


def move_beat(study: Study, recording_id: str, sample: int, to_sample: int) -> None:
    """It keeps its label. Raises as `add_beat` and `delete_beat` do."""
    beats = final_beats(study, recording_id)
    label = _label_at(beats, sample)
    if to_sample != sample:
        _require_space(study, recording_id, beats.select(beats.sample != sample), to_sample)
        labels = {sample: DELETED, to_sample: label}
        by_ms = 1000 * (to_sample - sample) / beats.fs
        _label(study, recording_id, labels, f"Move a beat by {by_ms:+.0f} ms")


def relabel_family(study: Study, recording_id: str, family: int, label: str) -> int:
    """Gives the number of beats that it labelled.

    A beat that a person labelled by itself keeps its label. So does S in a family called N,
    since shape says nothing of prematurity.
    """
    beats, edits = final_beats(study, recording_id), beat_edits(study, recording_id)
    members = (beats.family == family) & (family != NO_FAMILY)
    members &= ~np.isin(beats.sample, list(edits.beats))
    if _checked(label) == "N":
        members &= beats.label != "S"
    count = int(members.sum())
    if count:
        number = max(edits.families, default=0) + 1
        relabelled = RelabelledFamily(label, count, packed(beats.sample[members]))
        edits = replace(edits, families={**edits.families, number: relabelled})
        old = ", ".join(np.unique(beats.label[members]))
        action = f"Relabel a family of {count:,} from {old} to {label}"
        _record(study, recording_id, edits, action)
    return count


def _span(study: Study, recording_id: str, start_s: float, end_s: float) -> Floats:
    duration_s = recording_table(study).at[recording_id, "duration_s"]
    span: Floats = np.clip([[start_s, end_s]], 0.0, duration_s)
    if not span[0, 0] < span[0, 1]:
        raise OverreadError("A span must end after it starts, and lie in the recording")
    return span


def _mark(study: Study, recording_id: str, span: Floats, *, as_noise: bool) -> None:
    edits = beat_edits(study, recording_id)
    if as_noise:
        edits = unmarked(edits, VENTRICULAR_KINDS, span)
    same, other = (edits.noise, edits.readable) if as_noise else (edits.readable, edits.noise)
    same = spans.merged([*same, *span.tolist()]).tolist()
    other = spans.without(spans.merged(other), span).tolist()
    noise, readable = (same, other) if as_noise else (other, same)
    action = f"Mark {span[0, 1] - span[0, 0]:.1f} s as {'noise' if as_noise else 'readable'}"
    _record(study, recording_id, replace(edits, noise=noise, readable=readable), action)


def mark_noise(study: Study, recording_id: str, start_s: float, end_s: float) -> None:
    """The span becomes unreadable, and its beats, VT, VF or asystole count for nothing."""
    _mark(study, recording_id, _span(study, recording_id, start_s, end_s), as_noise=True)


def mark_readable(study: Study, recording_id: str, start_s: float, end_s: float) -> None:
    """Takes back noise, a person's or the analysis's. With no beats in it, the span is a pause."""
    _mark(study, recording_id, _span(study, recording_id, start_s, end_s), as_noise=False)


def _title(kind: str) -> str:
    if kind not in RHYTHM_TITLES:
        remedy = f"Use {', '.join(RHYTHM_TITLES)}; or mark the span as noise or readable."
        raise OverreadError(f"'{kind}' is not a rhythm", remedy=remedy)
    return RHYTHM_TITLES[kind]


def _span_of(study: Study, recording_id: str, episode: Episode) -> Floats:
    if episode not in final_episodes(study, recording_id):
        raise OverreadError("That episode is no longer there", remedy="Select an episode again.")
    return np.array([[episode.start_s, episode.end_s]])


def add_episode(
    study: Study, recording_id: str, start_s: float, end_s: float, kind: str = AF, reason: str = ""
) -> None:
    """The span takes the place of any other rhythm of the same chambers.

    Episodes that come to touch are joined. The beats of VT become V, and VF and asystole have none.
    """
    action, span = f"Add an episode of {_title(kind)}", _span(study, recording_id, start_s, end_s)
    edits, found = beat_edits(study, recording_id), found_episodes(study, recording_id)
    _record(study, recording_id, with_episode(edits, found, kind, span), action, reason)


def _replace_episode(
    study: Study, recording_id: str, episode: Episode, new: Episode | None, action: str, reason: str
) -> None:
    edits, found = beat_edits(study, recording_id), found_episodes(study, recording_id)
    edits = without_episode(edits, found, episode.kind, _span_of(study, recording_id, episode))
    if new is not None:
        span = _span(study, recording_id, new.start_s, new.end_s)
        edits = with_episode(edits, found, new.kind, span)
    if new != episode:
        _record(study, recording_id, edits, action, reason)


def move_episode(
    study: Study,
    recording_id: str,
    episode: Episode,
    start_s: float,
    end_s: float,
    reason: str = "",
) -> None:
    """`episode` is one of `final_episodes`, here and in the two functions below."""
    moved = Episode(start_s, end_s, episode.kind)
    action = f"Move an episode of {_title(episode.kind)}"
    _replace_episode(study, recording_id, episode, moved, action, reason)


def change_episode(
    study: Study, recording_id: str, episode: Episode, kind: str, reason: str = ""
) -> None:
    """Give the episode another kind, as `add_episode` would."""
    action = f"Change an episode from {_title(episode.kind)} to {_title(kind)}"
    _replace_episode(study, recording_id, episode, replace(episode, kind=kind), action, reason)


def reject_episode(study: Study, recording_id: str, episode: Episode, reason: str = "") -> None:
    """Labels stay as they were. VF or asystole that was not a person's becomes unreadable."""
    action = f"Reject an episode of {_title(episode.kind)}"
    _replace_episode(study, recording_id, episode, None, action, reason)
