"""All that is found in a whole recording. It imports no table library, so `beats` starts fast."""

from dataclasses import replace

from overread.atrial import episodes
from overread.atrial.settings import AtrialSettings
from overread.beats import analysis as beat_analysis
from overread.ecg.beats import Beats
from overread.ecg.progress import Progress, no_progress, part
from overread.ecg.recording import Recording
from overread.holter.tachycardia import with_tachycardias


def beats_to_store(
    recording: Recording,
    settings: AtrialSettings,
    progress: Progress = no_progress,
    workers: int | None = None,
) -> Beats:
    """Early beats are still S in AF, so that they come back if a reader rejects the episode."""
    beats = beat_analysis.find_beats(recording, part(progress, 0, 0.9), workers)
    found = episodes.find_episodes(recording, beats, settings, part(progress, 0.9, 1))
    return replace(beats, episodes=tuple(sorted([*beats.episodes, *found])))


def label_beats(
    recording: Recording, settings: AtrialSettings, progress: Progress = no_progress
) -> Beats:
    """Beats and episodes, as they stand before anybody edits them."""
    return with_tachycardias(beats_to_store(recording, settings, progress).without_s_in_af())
