"""Bring a study's automatic results up to date. Run again, it does only what is left."""

import hashlib
import json
import os
import time
from collections.abc import Mapping, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from overread.beats import analysis as beat_analysis
from overread.ecg.beats import Beats
from overread.ecg.errors import Cancelled, OverreadError
from overread.ecg.progress import Progress, no_progress, part
from overread.ecg.settings import to_plain
from overread.measure import measurement
from overread.quality import metrics
from overread.study import holter_strips
from overread.study.beat_edits import edited_beats
from overread.study.beat_store import put_beats, unedited_beats
from overread.study.ecg_store import put_ecgs
from overread.study.labelling import beats_stamp, label_beats
from overread.study.manifest import dose_seconds
from overread.study.protocol import Protocol
from overread.study.recordings import EDITS, HOLTER, RECORDINGS, manifest_table, recording_table
from overread.study.sources import linked_path, open_source
from overread.study.steps import Ecg, resting_ecg
from overread.study.study import Study

COMMIT_EVERY_S = 1.5


@dataclass(frozen=True, eq=False)
class Task:
    """All that the analysis of one recording depends on."""

    recording_id: str
    path: Path
    fingerprint: str
    kind: str
    dose_time: str
    protocol: Protocol
    edits: Mapping[str, Any]
    beats: Beats | None
    """Automatic beats that are still good."""
    stamp: str
    workers: int


@dataclass(frozen=True, eq=False)
class Outcome:
    recording_id: str
    stamp: str
    new_beats: Beats | None = None
    ecgs: Sequence[Ecg] = ()
    error: OverreadError | None = None
    beats_stamp: str = ""


def _digest(*parts: Any) -> str:
    return hashlib.sha256(json.dumps(parts).encode()).hexdigest()[:12]


def wanted_stamps(study: Study) -> pd.Series:
    """What each recording's `ecgs_stamp` is when its results follow from today's inputs."""
    table, protocol = recording_table(study), study.protocol
    measuring = (
        beat_analysis.VERSION,
        measurement.VERSION,
        metrics.VERSION,
        to_plain(protocol.measurement),
    )
    extracting = (beats_stamp(protocol), holter_strips.VERSION, to_plain(protocol.extraction))
    stamps = pd.Series(_digest(measuring), table.index, dtype=str)
    for key in table.index[table["kind"] == HOLTER]:
        dose_time = manifest_table(study).at[key, "dose_time"]
        edits = dict(study.project.log.fields(f"{EDITS}{key}"))
        stamps[key] = _digest(measuring, extracting, dose_time, edits)
    return stamps


def stale_recordings(study: Study) -> list[str]:
    """Those not yet analysed, or whose beats, dose or protocol have changed since."""
    table = recording_table(study)
    return study.cached(
        "stale", lambda: list(table.index[table["ecgs_stamp"] != wanted_stamps(study)])
    )


def analyse_one(task: Task, progress: Progress) -> Outcome:
    protocol, new_beats = task.protocol, None
    try:
        recording = open_source(task.path, task.fingerprint)
        if task.kind != HOLTER:
            return Outcome(
                task.recording_id, task.stamp, None, [resting_ecg(recording, protocol.measurement)]
            )
        beats = task.beats
        if beats is None:
            beats = new_beats = label_beats(
                recording, protocol, part(progress, 0, 0.7), task.workers
            )
        dose_s = dose_seconds(task.dose_time, recording.start, recording.duration_s)
        ecgs = holter_strips.holter_ecgs(
            recording,
            edited_beats(beats, task.edits),
            dose_s,
            protocol.extraction,
            protocol.measurement,
            part(progress, 0.7, 1),
            task.edits,
        )
        return Outcome(task.recording_id, task.stamp, new_beats, ecgs, None, beats_stamp(protocol))
    except OverreadError as error:
        named = type(error)(error.cause, error.path or task.path, error.remedy)
        return Outcome(task.recording_id, task.stamp, new_beats, (), named, beats_stamp(protocol))


def _tasks(study: Study, keys: Sequence[str], workers: int) -> Any:
    table, manifest, protocol = recording_table(study), manifest_table(study), study.protocol
    stamps = wanted_stamps(study)
    edits = study.project.log.targets(EDITS)
    for key in keys:
        row = table.loc[key]
        yield Task(
            key,
            linked_path(row["file"], study.project.path),
            row["fingerprint"],
            row["kind"],
            manifest.at[key, "dose_time"],
            protocol,
            edits.get(key, {}),
            unedited_beats(study, key) if row["beats_stamp"] == beats_stamp(protocol) else None,
            stamps[key],
            workers,
        )


def _commit(study: Study, outcomes: Sequence[Outcome]) -> None:
    with study.project.transaction() as transaction:
        table = recording_table(study).copy()
        for each in outcomes:
            table.at[each.recording_id, "error"] = each.error.cause if each.error else ""
            if each.new_beats is not None:
                put_beats(transaction, each.recording_id, each.new_beats)
                table.at[each.recording_id, "beats_stamp"] = each.beats_stamp
            if not each.error:
                table.at[each.recording_id, "ecgs_stamp"] = each.stamp
        done = {each.recording_id: each.ecgs for each in outcomes if not each.error}
        put_ecgs(study, transaction, done)
        transaction.put_table(RECORDINGS, table)


def analyse(study: Study, progress: Progress = no_progress) -> list[OverreadError]:
    """Analyse the stale recordings, committing as they finish. Gives their errors."""
    study.project.require_writable()
    keys, cores = stale_recordings(study), os.cpu_count() or 1
    tasks = _tasks(study, keys, max(cores // max(len(keys), 1), 1))
    running: dict[Future[Outcome], str] = {}
    shares: dict[str, float] = {}
    finished: list[Outcome] = []
    errors: list[OverreadError] = []
    stopping, count, committed_at = False, 0, time.monotonic()

    def reporter(key: str) -> Progress:
        def report(share: float, doing: str) -> None:
            if stopping:
                raise Cancelled
            shares[key] = share

        return report

    with ThreadPoolExecutor(cores) as executor:
        try:
            while count < len(keys):
                while len(running) < 2 * cores and (task := next(tasks, None)):
                    future = executor.submit(analyse_one, task, reporter(task.recording_id))
                    running[future] = task.recording_id
                for future in wait(running, 0.1, FIRST_COMPLETED).done:
                    shares.pop(running.pop(future), None)
                    finished.append(outcome := future.result())
                    errors += [outcome.error] if outcome.error else []
                    count += 1
                if finished and time.monotonic() - committed_at > COMMIT_EVERY_S:
                    batch, finished = finished, []
                    _commit(study, batch)
                    committed_at = time.monotonic()
                share = (count + sum(shares.copy().values())) / len(keys)
                progress(share, f"Analysing: {count} of {len(keys)} recordings done")
        finally:
            stopping = True
            executor.shutdown(cancel_futures=True)
            if finished:
                _commit(study, finished)
    return errors
