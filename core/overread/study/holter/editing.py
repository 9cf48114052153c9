"""What a reader does to a recording's beats and episodes.

Each function is one audited step of undo, and makes the recording's strips and bins stale.
A beat is named by its sample in `final_beats`.
"""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from overread.ecg.arrays import Floats
from overread.ecg.beats import AF, LABEL_TITLES, NO_FAMILY, UNREADABLE, Beats, Episode
from overread.ecg.errors import OverreadError
from overread.holter import spans
from overread.study.holter.edits import BEAT_EDITS, DELETED, BeatEdits, RelabelledFamily, packed
from overread.study.holter.store import beat_edits, final_beats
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


def relabel_beat(study: Study, recording_id: str, sample: int, label: str) -> None:
    """Giving a beat the label that it has confirms it."""
    old = _label_at(final_beats(study, recording_id), sample)
    action = f"Confirm a beat as {old}" if old == label else f"Relabel a beat from {old} to {label}"
    _label(study, recording_id, {sample: _checked(label)}, action)


def add_beat(study: Study, recording_id: str, sample: int, label: str = "N") -> None:
    """Raises OverreadError too near another beat, or in an unreadable span."""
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
    same, other = (edits.noise, edits.readable) if as_noise else (edits.readable, edits.noise)
    same = spans.merged([*same, *span.tolist()]).tolist()
    other = spans.without(spans.merged(other), span).tolist()
    noise, readable = (same, other) if as_noise else (other, same)
    action = f"Mark {span[0, 1] - span[0, 0]:.1f} s as {'noise' if as_noise else 'readable'}"
    _record(study, recording_id, replace(edits, noise=noise, readable=readable), action)


def mark_noise(study: Study, recording_id: str, start_s: float, end_s: float) -> None:
    """The span becomes unreadable, and its beats count for nothing."""
    _mark(study, recording_id, _span(study, recording_id, start_s, end_s), as_noise=True)


def mark_readable(study: Study, recording_id: str, start_s: float, end_s: float) -> None:
    """Takes back noise, a person's or the analysis's. With no beats in it, the span is a pause."""
    _mark(study, recording_id, _span(study, recording_id, start_s, end_s), as_noise=False)


def _others(study: Study, recording_id: str, episode: Episode) -> list[list[float]]:
    episodes = final_beats(study, recording_id).episodes
    if episode not in episodes:
        raise OverreadError("That episode is no longer there", remedy="Select an episode again.")
    alike = [each for each in episodes if each.kind == episode.kind and each != episode]
    return [[each.start_s, each.end_s] for each in alike]


def _set_episodes(
    study: Study, recording_id: str, kind: str, times_s: list[list[float]], verb: str, reason: str
) -> None:
    if kind == UNREADABLE:
        raise ValueError("unreadable spans are edited by mark_noise and mark_readable")
    edits = beat_edits(study, recording_id)
    edits = replace(edits, episodes={**edits.episodes, kind: spans.merged(times_s).tolist()})
    _record(study, recording_id, edits, f"{verb} an episode of {kind}", reason)


def add_episode(
    study: Study, recording_id: str, start_s: float, end_s: float, kind: str = AF, reason: str = ""
) -> None:
    """Episodes that come to touch are joined, here and in `move_episode`."""
    others = spans.of_kind(final_beats(study, recording_id).episodes, kind).tolist()
    added = _span(study, recording_id, start_s, end_s).tolist()
    _set_episodes(study, recording_id, kind, others + added, "Add", reason)


def move_episode(
    study: Study,
    recording_id: str,
    episode: Episode,
    start_s: float,
    end_s: float,
    reason: str = "",
) -> None:
    """`episode` is one of `final_beats(...).episodes`."""
    others, moved = (
        _others(study, recording_id, episode),
        _span(study, recording_id, start_s, end_s),
    )
    if (start_s, end_s) != (episode.start_s, episode.end_s):
        _set_episodes(study, recording_id, episode.kind, others + moved.tolist(), "Move", reason)


def reject_episode(study: Study, recording_id: str, episode: Episode, reason: str = "") -> None:
    """`episode` is one of `final_beats(...).episodes`."""
    others = _others(study, recording_id, episode)
    _set_episodes(study, recording_id, episode.kind, others, "Reject", reason)
