"""All that is found in a whole recording."""

from dataclasses import replace

from overread.atrial import episodes
from overread.beats import analysis as beat_analysis
from overread.ecg.beats import Beats
from overread.ecg.progress import Progress, no_progress, part
from overread.ecg.recording import Recording
from overread.study.protocol import Protocol
from overread.study.stamps import digest


def beats_stamp(protocol: Protocol) -> str:
    """Changes whenever `beats_to_store` could give another result; stored beats are then stale."""
    atrial = protocol.atrial
    return digest(beat_analysis.VERSION, episodes.VERSION, atrial.af_method, atrial.least_episode_s)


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
    """Beats and episodes."""
    return beats_to_store(recording, protocol, progress).without_s_in_af()
