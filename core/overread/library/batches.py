"""Measure many files at once, on every core. No result depends on how they are shared out."""

import threading
from collections.abc import Generator, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from typing import Any, NamedTuple

from overread.ecg.errors import OverreadError, of_file
from overread.ecg.progress import Progress, no_progress
from overread.ecg.workers import WorkerLost, Workers, helpers_for, keep_freed_memory
from overread.formats.archive.inputs import Input
from overread.formats.csv_options import CsvOptions
from overread.library.resting import resting_row, results_of

FILES_A_TASK = 4
ROWS_A_TABLE = 500
"""A table costs much the same for one row as for hundreds."""


class Measured(NamedTuple):
    ecg: Input
    warnings: tuple[str, ...] = ()
    row: dict[str, Any] | None = None
    error: OverreadError | None = None


class _Task(NamedTuple):
    ecgs: Sequence[Input]
    options: CsvOptions
    lead: str | None


def _measured(task: _Task, progress: Progress = no_progress) -> list[Measured]:
    """Whatever goes wrong with one file is its outcome, and the others go on."""
    outcomes = []
    for ecg in task.ecgs:
        outcome = Measured(ecg)
        try:
            recording = ecg.read(task.options)
            outcome = outcome._replace(warnings=recording.warnings)
            outcomes.append(outcome._replace(row=resting_row(recording, task.lead)))
        except Exception as error:
            outcomes.append(outcome._replace(error=ecg.reworded(of_file(error, ecg.name))))
    return outcomes


def _shared_out(tasks: Sequence[_Task], count: int) -> Generator[Measured, None, None]:
    """In order. This process is one of the `count` that work."""
    workers, turn, here = Workers(), threading.Lock(), threading.local()

    def take_a_side() -> None:
        here.works = turn.acquire(blocking=False)

    def work(task: _Task) -> list[Measured]:
        try:
            return _measured(task) if here.works else workers.call(_measured, task)
        except WorkerLost as error:
            return [Measured(ecg, error=of_file(error, ecg.name)) for ecg in task.ecgs]

    threads = ThreadPoolExecutor(count, initializer=take_a_side)
    try:
        for outcomes in threads.map(work, tasks):
            yield from outcomes
    finally:
        threads.shutdown(wait=False, cancel_futures=True)
        workers.stop()
        threads.shutdown()
        workers.close()


def measure_files(
    ecgs: Sequence[Input], options: CsvOptions, lead: str | None, progress: Progress = no_progress
) -> Iterator[Measured]:
    """In the order given. Each `row` is that of `measure_ecg`."""
    keep_freed_memory()
    starts = range(0, len(ecgs), FILES_A_TASK)
    tasks = [_Task(ecgs[start : start + FILES_A_TASK], options, lead) for start in starts]
    waiting: list[Measured] = []
    with closing(_shared_out(tasks, 1 + helpers_for(len(ecgs)))) as outcomes:
        for done, outcome in enumerate(outcomes, 1):
            progress(done / len(ecgs), outcome.ecg.name.name)
            waiting.append(outcome)
            if len(waiting) == ROWS_A_TABLE or done == len(ecgs):
                yield from _with_results(waiting)
                waiting = []


def _with_results(outcomes: Sequence[Measured]) -> list[Measured]:
    rows = [each.row for each in outcomes if each.row]
    results = iter(results_of(rows) if rows else ())
    return [each._replace(row=next(results)) if each.row else each for each in outcomes]
