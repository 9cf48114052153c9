"""All that is found in a whole recording."""

from dataclasses import replace

from overread.atrial import episodes
from overread.beats import analysis as beat_analysis
from overread.ecg.beats import Beats
from overread.ecg.progress import Progress, no_progress, part
from overread.ecg.recording import Recording
from overread.study.holter.edits import BeatEdits, edited_beats
from overread.study.protocol import Protocol
from overread.study.recordings import recording_table
from overread.study.stages import AF_METHOD, BEAT_METHOD, digest, method_tags
from overread.study.study import Study

LABELLING_METHODS = (BEAT_METHOD, AF_METHOD)


def beats_digest(study: Study) -> str:
    """Of the methods and settings that a Holter's stored beats should follow from."""
    atrial = study.protocol.atrial
    tags = method_tags(study, LABELLING_METHODS)
    return digest(*tags, atrial.af_method, atrial.least_episode_s)


def beats_are_current(study: Study, recording_id: str) -> bool:
    """False where the next analysis will label them anew."""
    return bool(recording_table(study).at[recording_id, "beats_digest"] == beats_digest(study))


def beats_to_store(
    recording: Recording,
    protocol: Protocol,
    progress: Progress = no_progress,
    workers: int | None = None,
) -> Beats:
    """Early beats are still S in AF, so that they come back if a reader rejects the episode."""
    beats = beat_analysis.find_beats(recording, part(progress, 0, 0.9), workers)
    found = episodes.find_episodes(recording, beats, protocol.atrial, part(progress, 0.9, 1))
    return replace(beats, episodes=tuple(sorted([*beats.episodes, *found])))


def label_beats(
    recording: Recording, protocol: Protocol, progress: Progress = no_progress
) -> Beats:
    """Beats and episodes, as they stand before anybody edits them."""
    return edited_beats(beats_to_store(recording, protocol, progress), BeatEdits())
