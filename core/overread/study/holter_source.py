"""What a Holter report is made from, whether a file or a study's recording."""

from dataclasses import dataclass
from pathlib import Path

from overread.ecg.beats import Beats
from overread.ecg.errors import FormatError
from overread.ecg.progress import Progress, no_progress
from overread.ecg.recording import Recording
from overread.formats.annotations import annotations_of
from overread.holter.trends import Landmarks
from overread.study.beat_import import source_file, with_our_af
from overread.study.beat_layers import BEAT_FIELDS
from overread.study.beat_store import analysed_beats, edits_of, final_beats
from overread.study.holter_landmarks import landmarks
from overread.study.labelling import label_beats
from overread.study.protocol import Protocol
from overread.study.recordings import EDITS, open_recording, recording_table, recording_titles
from overread.study.study import Study

UNEDITED = "Automatic analysis, unedited"


@dataclass(frozen=True, eq=False)
class Holter:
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
    def analysed() -> Beats:
        return label_beats(recording, Protocol(), progress)

    if annotations is None:
        beats, origin = analysed(), UNEDITED
    else:
        beats = with_our_af(
            annotations_of(annotations, recording.fs, recording.duration_s), analysed
        )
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
        beats = analysed_beats(study, recording_id).without_s_in_af()
    name = Path(recording_table(study).at[recording_id, "file"]).name
    titles = dict.fromkeys([study.protocol.title, recording_titles(study)[recording_id], name])
    origin = _origin(study, recording_id) if edited else UNEDITED
    marks = landmarks(study, recording_id, beats)
    return Holter(" · ".join(filter(None, titles)), recording, beats, marks, origin)


def _origin(study: Study, recording_id: str) -> str:
    edits = edits_of(study, recording_id)
    name = source_file(edits)
    base = f"Annotations of {name}" if name else "Automatic analysis"
    entries = [
        entry
        for entry in study.project.log.history(EDITS + recording_id)
        if entry.field in edits and entry.field.startswith(BEAT_FIELDS)
    ]
    if not entries:
        return f"{base}, unedited"
    people = ", ".join(dict.fromkeys(entry.user for entry in entries))
    return f"{base}, edited by {people} (last on {entries[-1].time_utc[:10]}, UTC)"
