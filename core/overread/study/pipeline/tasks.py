"""The analysis of one recording as a pure function, so that any thread or process can run it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

from overread.ecg.beats import Beats
from overread.ecg.errors import Cancelled, OverreadError, of_file
from overread.ecg.progress import Progress, part
from overread.ecg.recording import Recording
from overread.ecg.zones import in_zone
from overread.formats.csv_options import CsvOptions
from overread.labelling import beats_to_store
from overread.study.ecgs import CodedEcg, Ecg, coded_ecg, resting_ecg
from overread.study.holter import BeatEdits, edited_beats
from overread.study.protocol import Protocol
from overread.study.recordings import HOLTER, dose_seconds, open_source
from overread.study.strips import StripChoices, StripPlace, chosen_places, measured_places


class Inputs(NamedTuple):
    """What one analysis follows from. The digests are columns of the table of recordings."""

    beats_digest: str
    strips_digest: str
    ecgs_digest: str
    step: int
    """The last step of the audit log."""


@dataclass(frozen=True, eq=False)
class Task:
    """All that the analysis of one recording depends on."""

    recording_id: str
    path: Path
    fingerprint: str
    file_check: str
    options: CsvOptions
    held: Recording | None
    """The project's own copy, which stands in for the file."""
    kind: str
    dose_time: str
    time_zone: str
    protocol: Protocol
    edits: BeatEdits
    choices: StripChoices
    beats: Beats | None
    """Unedited beats that are still good."""
    imported: Beats | None
    """Annotations that stand in for them."""
    places: Sequence[StripPlace] | None
    """Strips that are still the right ones, and only need measuring."""
    inputs: Inputs
    workers: int


@dataclass(frozen=True, eq=False)
class Outcome:
    recording_id: str
    inputs: Inputs
    new_beats: Beats | None = None
    ecgs: Sequence[CodedEcg] = ()
    error: OverreadError | None = None


def analyse_one(task: Task, progress: Progress) -> Outcome:
    """Whatever goes wrong with one recording is its outcome, and the others go on."""
    protocol, outcome = task.protocol, Outcome(task.recording_id, task.inputs)
    try:
        recording = task.held or open_source(
            task.path, task.fingerprint, task.file_check, options=task.options
        )
        if task.kind != HOLTER:
            ecg = resting_ecg(recording, protocol.measurement)
            return replace(outcome, ecgs=[coded_ecg(task.recording_id, ecg)])
        recording = replace(recording, start=in_zone(recording.start, task.time_zone))
        beats = task.beats
        if beats is None:
            beats = beats_to_store(recording, protocol.atrial, part(progress, 0, 0.7), task.workers)
            outcome = replace(outcome, new_beats=beats)
        beats = edited_beats(task.imported or beats, task.edits)
        ecgs = _holter_ecgs(task, recording, beats, part(progress, 0.7, 1))
        return replace(outcome, ecgs=[coded_ecg(task.recording_id, ecg) for ecg in ecgs])
    except Cancelled:
        raise
    except Exception as error:
        return replace(outcome, error=of_file(error, task.path))


def _holter_ecgs(task: Task, recording: Recording, beats: Beats, progress: Progress) -> list[Ecg]:
    extraction, places = task.protocol.extraction, task.places
    if places is None:
        dose = dose_seconds(task.dose_time, recording.start, recording.duration_s)
        choosing = part(progress, 0, 0.4)
        places = chosen_places(recording, beats, dose, extraction, task.choices, choosing)
    settings, measuring = task.protocol.measurement, part(progress, 0.4, 1)
    return measured_places(recording, beats, places, extraction.duration_s, settings, measuring)
