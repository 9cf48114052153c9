"""The analysis of one recording as a pure function, so that any thread or process can run it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from overread.ecg.beats import Beats
from overread.ecg.errors import Cancelled, OverreadError
from overread.ecg.progress import Progress, part
from overread.ecg.recording import Recording
from overread.ecg.zones import in_zone
from overread.study.beat_layers import edited_beats
from overread.study.holter_strips import holter_ecgs
from overread.study.labelling import beats_stamp, beats_to_store
from overread.study.manifest import dose_seconds
from overread.study.protocol import Protocol
from overread.study.recordings import HOLTER
from overread.study.sources import open_source
from overread.study.steps import Ecg, resting_ecg


@dataclass(frozen=True, eq=False)
class Task:
    """All that the analysis of one recording depends on."""

    recording_id: str
    path: Path
    fingerprint: str
    seal: str
    held: Recording | None
    """The project's own copy, which stands in for the file."""
    kind: str
    dose_time: str
    time_zone: str
    protocol: Protocol
    edits: Mapping[str, Any]
    beats: Beats | None
    """Unedited beats that are still good."""
    imported: Beats | None
    """Annotations that stand in for them."""
    stamp: str
    step: int
    """The last step of the audit log that these inputs follow."""
    workers: int


@dataclass(frozen=True, eq=False)
class Outcome:
    recording_id: str
    stamp: str
    step: int
    beats_stamp: str = ""
    new_beats: Beats | None = None
    ecgs: Sequence[Ecg] = ()
    error: OverreadError | None = None


def failure(task: Task, error: Exception) -> OverreadError:
    if isinstance(error, OverreadError):
        return type(error)(error.cause, error.path or task.path, error.remedy)
    cause = f"could not be analysed, through a fault in Overread ({error!r})"
    return OverreadError(cause, task.path, "Please report it.")


def analyse_one(task: Task, progress: Progress) -> Outcome:
    """Whatever goes wrong with one recording is its outcome, and the others go on."""
    protocol, outcome = task.protocol, Outcome(task.recording_id, task.stamp, task.step)
    try:
        recording = task.held or open_source(task.path, task.fingerprint, task.seal)
        if task.kind != HOLTER:
            return replace(outcome, ecgs=[resting_ecg(recording, protocol.measurement)])
        recording = replace(recording, start=in_zone(recording.start, task.time_zone))
        beats = task.beats
        if beats is None:
            beats = beats_to_store(recording, protocol, part(progress, 0, 0.7), task.workers)
            outcome = replace(outcome, new_beats=beats, beats_stamp=beats_stamp(protocol))
        ecgs = holter_ecgs(
            recording,
            edited_beats(task.imported or beats, task.edits),
            dose_seconds(task.dose_time, recording.start, recording.duration_s),
            protocol.extraction,
            protocol.measurement,
            part(progress, 0.7, 1),
            task.edits,
        )
        return replace(outcome, ecgs=ecgs)
    except Cancelled:
        raise
    except Exception as error:
        return replace(outcome, error=failure(task, error))
