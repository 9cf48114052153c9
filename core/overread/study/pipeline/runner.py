"""Analyse many recordings at once, on threads or in worker processes."""

from collections.abc import Callable, Collection, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import Any

import pandas as pd

from overread.ecg.errors import Cancelled, OverreadError, of_file
from overread.ecg.progress import Progress
from overread.ecg.workers import MOST_WORKERS, WorkerLost, Workers, core_count, started_ahead
from overread.study.ecgs import resting_copy, stored_rows
from overread.study.holter import BEAT_EDITS, BeatEdits, imported_beats, unedited_beats
from overread.study.pipeline.publisher import Publisher
from overread.study.pipeline.tasks import Inputs, Outcome, Task, analyse_one
from overread.study.protocol import Protocol
from overread.study.recordings import (
    kept_options,
    linked_path,
    manifest_table,
    recording_table,
    time_zones,
)
from overread.study.stages import Method, giving_way, inputs_version
from overread.study.strips import NO_CHOICES, STRIP_CHOICES, StripPlace
from overread.study.study import Study

# Below both of these, threads finish before worker processes would have started.
PROCESSES_FROM_RECORDINGS = 10
PROCESSES_FROM_DURATION_S = 6 * 3600.0


@dataclass(frozen=True, eq=False)
class Plan:
    """A study's inputs as a run began. An edit made meanwhile leaves its recording stale."""

    protocol: Protocol
    beats: pd.Series
    strips: pd.Series
    ecgs: pd.Series
    """These three are the digests that are wanted, by recording id."""
    stale_strips: Collection[str]
    step: int
    methods: Sequence[Method]


def _stored_places(study: Study, recording_id: str) -> list[StripPlace]:
    rows = stored_rows(study)
    own = rows[(rows["recording_id"] == recording_id) & rows["current"]]
    own = own.reindex(columns=list(StripPlace.__annotations__)).astype({"replicate": int})
    places: list[StripPlace] = own.to_dict("records")
    return places


def _tasks(study: Study, keys: Sequence[str], plan: Plan, workers: int) -> Iterator[Task]:
    """All that people can edit is read now; the bulk is read as each task's turn comes."""
    table, dose_times = recording_table(study), manifest_table(study)["dose_time"]
    zones, holters = time_zones(study), plan.beats.index.intersection(keys).tolist()
    edits, choices = BEAT_EDITS.all(study.log, holters), STRIP_CHOICES.all(study.log, holters)

    columns = {name: table[name].array for name in table}

    def task(key: str) -> Task:
        # Ten times as quick as a row of the table.
        place, is_holter = table.index.get_loc(key), key in edits
        row: Any = {name: cells[place] for name, cells in columns.items()}
        path, held = linked_path(row["file"], study.project.path), study.project.waveform(key)
        if held is None and not is_holter and row["ecgs_digest"] and not path.exists():
            held = resting_copy(study, key)
        inputs = Inputs(
            plan.beats.get(key, ""), plan.strips.get(key, ""), plan.ecgs[key], plan.step
        )
        has_beats = is_holter and row["beats_digest"] == inputs.beats_digest
        has_strips = (
            has_beats and key not in plan.stale_strips and key in recording_table(study).index
        )
        own_edits = edits.get(key, BeatEdits())
        return Task(
            key,
            path,
            row["fingerprint"],
            row["file_check"],
            kept_options(row),
            held,
            row["kind"],
            dose_times[key],
            zones[key],
            plan.protocol,
            own_edits,
            choices.get(key, NO_CHOICES),
            unedited_beats(study, key) if has_beats else None,
            imported_beats(study, key, own_edits),
            _stored_places(study, key) if has_strips else None,
            inputs,
            workers,
        )

    return map(task, keys)


def workers_ready(recordings: int) -> AbstractContextManager[None]:
    """About an import and its analysis, so that the workers start during the first."""
    count = min(core_count(), MOST_WORKERS) if recordings >= PROCESSES_FROM_RECORDINGS else 0
    return started_ahead(count, analyse_one.__module__)


def analyse_recordings(
    study: Study,
    keys: Sequence[str],
    planned: Callable[[], Plan],
    prepare: Callable[[Study], object],
    progress: Progress,
) -> list[OverreadError]:
    """Commits as it goes, and what it has finished when it is cancelled. Gives the errors.

    `prepare` is as for `Publisher`.
    """
    cores = min(core_count(), MOST_WORKERS)
    while True:
        # The digests must be those of the inputs, so both are read again if an edit came between.
        version, plan = inputs_version(study), planned()
        keys = pd.Index(keys).intersection(plan.ecgs.index).tolist()
        tasks = _tasks(study, keys, plan, max(cores // max(len(keys), 1), 1))
        if version == inputs_version(study):
            break
    duration_s = float(recording_table(study)["duration_s"].reindex(keys).sum())
    large = len(keys) >= PROCESSES_FROM_RECORDINGS or duration_s >= PROCESSES_FROM_DURATION_S
    workers = Workers()
    running: dict[Future[Outcome], str] = {}
    shares: dict[str, float] = {}
    errors: list[OverreadError] = []
    stopping, count = False, 0

    def work(task: Task) -> Outcome:
        def report(share: float, doing: str) -> None:
            if stopping:
                raise Cancelled
            shares[task.recording_id] = share

        if not large:
            return analyse_one(task, giving_way(study, report))
        try:
            return workers.call(analyse_one, task, report)
        except WorkerLost as error:
            return Outcome(task.recording_id, task.inputs, error=of_file(error, task.path))

    def tell() -> None:
        study.project.turns.give_way()
        share = (count + sum(shares.copy().values())) / len(keys)
        progress(share, f"Analysing: {count} of {len(keys)} recordings done")

    publisher, executor = Publisher(study, plan.methods, prepare), ThreadPoolExecutor(cores)
    try:
        while count < len(keys):
            while len(running) < 2 * cores and (task := next(tasks, None)):
                running[executor.submit(work, task)] = task.recording_id
            for future in wait(running, 0.1, FIRST_COMPLETED).done:
                shares.pop(running.pop(future), None)
                outcome = future.result()
                count += 1
                publisher.add(outcome)
                errors += [outcome.error] if outcome.error else []
            publisher.publish_if_due()
            tell()
    finally:
        stopping = True
        workers.stop()
        executor.shutdown(cancel_futures=True)
        workers.close()
        publisher.finish()
    return errors
