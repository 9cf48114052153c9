"""All that is found in a whole recording."""

from overread.beats import analysis as beat_analysis
from overread.ecg.beats import Beats
from overread.ecg.progress import Progress, no_progress
from overread.ecg.recording import Recording
from overread.study.protocol import Protocol


def beats_stamp(protocol: Protocol) -> str:
    """Changes whenever `label_beats` could give another result; stored beats are then stale."""
    return beat_analysis.VERSION


def label_beats(
    recording: Recording,
    protocol: Protocol,
    progress: Progress = no_progress,
    workers: int | None = None,
) -> Beats:
    """Beats and episodes."""
    return beat_analysis.find_beats(recording, progress, workers)
