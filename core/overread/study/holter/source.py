"""What a Holter report is made from, whether a file or a study's recording."""

from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

from overread.atrial.settings import AtrialSettings
from overread.ecg.beats import Beats
from overread.ecg.errors import FormatError, SettingsError
from overread.ecg.progress import Progress, no_progress
from overread.ecg.recording import Recording
from overread.extract.time_points import time_points
from overread.formats.annotations import annotations_of
from overread.holter.tachycardia import with_tachycardias
from overread.holter.trends import Landmarks
from overread.labelling import label_beats
from overread.study.holter.annotations import with_our_rhythms
from overread.study.holter.edits import BEAT_EDITS, BeatEdits, edited_beats
from overread.study.holter.store import analysed_beats, beat_edits, final_beats
from overread.study.recordings import (
    dose_s,
    open_recording,
    recording_table,
    recording_titles,
    start_of,
)
from overread.study.study import Study

UNEDITED = "Automatic analysis, unedited"


@dataclass(frozen=True, eq=False)
class Holter:
    """A recording with its beats, ready to be reported on."""

    title: str
    recording: Recording | None
    """None where a project has lost its link to the waveform."""
    beats: Beats
    marks: Landmarks
    origin: str
    """Whose labels these are, and who has edited them."""


def file_holter(
    recording: Recording, annotations: Path | None = None, progress: Progress = no_progress
) -> Holter:
    """With no project. Its beats are those of the annotation file, or else are found now."""

    def analysed() -> Beats:
        return label_beats(recording, AtrialSettings(), progress)

    if annotations is None:
        beats, origin = analysed(), UNEDITED
    else:
        given = annotations_of(annotations, recording.fs, recording.duration_s)
        beats = with_tachycardias(with_our_rhythms(given, analysed))
        origin = f"Annotations of {annotations.name}, unedited"
    marks = Landmarks(recording.start, recording.duration_s, episodes=beats.episodes)
    return Holter(recording.files[0].name, recording, beats, marks, origin)


def study_holter(study: Study, recording_id: str, *, edited: bool = True) -> Holter:
    """Not `edited`, it is the automatic analysis, whatever people have chosen or changed."""
    try:
        recording = open_recording(study, recording_id)
    except FormatError:
        recording = None
    if edited:
        beats = final_beats(study, recording_id)
    else:
        beats = edited_beats(analysed_beats(study, recording_id), BeatEdits())
    name = Path(recording_table(study).at[recording_id, "file"]).name
    titles = dict.fromkeys([study.protocol.title, recording_titles(study)[recording_id], name])
    origin = _origin(study, recording_id) if edited else UNEDITED
    marks = landmarks(study, recording_id, beats)
    return Holter(" · ".join(filter(None, titles)), recording, beats, marks, origin)


def _origin(study: Study, recording_id: str) -> str:
    edits = beat_edits(study, recording_id)
    base = f"Annotations of {edits.source.file}" if edits.source else "Automatic analysis"
    by_hand = BEAT_EDITS.encode(replace(edits, source=None))
    in_force = {name for name, value in by_hand.items() if value is not None}
    events = BEAT_EDITS.history(study.log, [recording_id])
    steps = [event.step for event in events if in_force.intersection(event.fields)]
    if not steps:
        return f"{base}, unedited"
    people = ", ".join(dict.fromkeys(step.user for step in steps))
    return f"{base}, edited by {people} (last on {steps[-1].time_utc[:10]}, UTC)"


def landmarks(study: Study, recording_id: str, beats: Beats) -> Landmarks:
    """Needs no waveform. A dose or time points that cannot be placed are left out."""
    row = recording_table(study).loc[recording_id]
    start, duration_s = start_of(study, recording_id), float(row["duration_s"])
    dose, points = None, []
    with suppress(SettingsError):
        dose = dose_s(study, recording_id)
        points = time_points(study.protocol.extraction.time_points, start, duration_s, dose)
    named = sorted((point.at_s, point.name) for point in points)
    return Landmarks(start, duration_s, dose, tuple(named), beats.episodes)
