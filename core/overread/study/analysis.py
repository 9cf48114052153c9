"""Bring a study's automatic results up to date. Run again, it does only what is left."""

import time
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from dataclasses import replace
from typing import Any

import pandas as pd

from overread.beats import analysis as beat_analysis
from overread.ecg.dates import NEAR
from overread.ecg.errors import Cancelled, OverreadError
from overread.ecg.progress import Progress, no_progress, part
from overread.ecg.settings import to_plain
from overread.ecg.zones import clock_changes
from overread.measure import measurement
from overread.quality import metrics
from overread.quality.settings import QualitySettings
from overread.study import holter_strips
from overread.study.apc_analysis import analyse_atria
from overread.study.beat_store import imported_beats, put_beats, unedited_beats
from overread.study.bin_analysis import analyse_bins
from overread.study.ecg_store import (
    drop_unused_strips,
    put_ecgs,
    put_strips_ahead,
    released_recordings,
    resting_copy,
)
from overread.study.exclusions import excluded_recordings, exclusions_version
from overread.study.individual_qtc import fit_individual_qtc
from overread.study.labelling import beats_stamp
from overread.study.protocol import Protocol
from overread.study.recordings import (
    EDITS,
    HOLTER,
    RECORDINGS,
    manifest_table,
    recording_table,
    start_of,
    time_zones,
)
from overread.study.sources import linked_path
from overread.study.stamps import digest
from overread.study.study import Study
from overread.study.tasks import Outcome, Task, analyse_one
from overread.study.workers import Workers, core_count

COMMIT_EVERY_S = 1.5
MOST_WORKERS = 16
# Below both of these, threads finish before worker processes would have started.
PROCESSES_FROM_RECORDINGS = 10
PROCESSES_FROM_DURATION_S = 6 * 3600.0


def _zone_in_effect(study: Study, recording_id: str) -> list[str]:
    """Its time zone, if the clocks change near it. Any other zone changes no result."""
    if not (zone := time_zones(study)[recording_id]):
        return []
    near_s, duration_s = NEAR.total_seconds(), recording_table(study).at[recording_id, "duration_s"]
    changes = clock_changes(start_of(study, recording_id), -near_s, duration_s + near_s)
    return [zone] if changes else []


def _stamps(study: Study, protocol: Protocol, edits: Mapping[str, Any]) -> pd.Series:
    """What each recording's `ecgs_stamp` is when its results follow from these inputs."""
    table, manifest = recording_table(study), manifest_table(study)
    versions = (beat_analysis.VERSION, measurement.VERSION, metrics.VERSION)
    measuring = digest(versions, to_plain(protocol.measurement))
    extracting = digest(beats_stamp(protocol), holter_strips.VERSION, to_plain(protocol.extraction))
    holter = table["kind"] == HOLTER
    stamps = pd.Series(measuring, table.index, dtype=str)
    stamps[holter] = [
        digest(
            measuring, extracting, dose_time, dict(edits.get(key, {})), *_zone_in_effect(study, key)
        )
        for key, dose_time in manifest["dose_time"].reindex(table.index[holter]).items()
    ]
    return stamps


def stale_recordings(study: Study) -> list[str]:
    """Those not yet analysed, or whose beats, dose or protocol have changed since.

    An excluded recording is left as it is until it is reinstated.
    """
    project, released = study.project, released_recordings(study)

    def build() -> list[str]:
        table, edits = recording_table(study), project.log.targets(EDITS)
        wanted = _stamps(study, study.protocol, edits)
        behind = (table["ecgs_stamp"] != wanted) | table.index.isin(released)
        return list(table.index[behind & ~table.index.isin(list(excluded_recordings(study)))])

    edited = project.log.count(EDITS.rstrip("/"))
    # No stamp depends on the quality rules, which are edited live.
    protocol = replace(study.protocol, quality=QualitySettings())
    version = (project.table_revision(RECORDINGS), exclusions_version(study), edited, protocol)
    return study.cached("stale", build, (version, frozenset(released)))


def _tasks(study: Study, keys: Sequence[str], workers: int) -> Iterator[Task]:
    table, manifest, protocol = recording_table(study), manifest_table(study), study.protocol
    edits, step = study.project.log.targets(EDITS), study.project.log.last_step
    stamps = _stamps(study, protocol, edits)
    for key in keys:
        row = table.loc[key]
        path, held = linked_path(row["file"], study.project.path), study.project.waveform(key)
        if held is None and row["kind"] != HOLTER and row["ecgs_stamp"] and not path.exists():
            held = resting_copy(study, key)
        yield Task(
            key,
            path,
            row["fingerprint"],
            row["seal"],
            held,
            row["kind"],
            manifest.at[key, "dose_time"],
            time_zones(study)[key],
            protocol,
            edits.get(key, {}),
            unedited_beats(study, key) if row["beats_stamp"] == beats_stamp(protocol) else None,
            imported_beats(study, key),
            stamps[key],
            step,
            workers,
        )


def _commit_beats(study: Study, outcome: Outcome) -> None:
    """Apart from the ECGs, so that neither commit holds up a reader for long."""
    if outcome.new_beats is not None:
        with study.project.transaction() as transaction:
            table, key = recording_table(study).copy(), outcome.recording_id
            if key in table.index:
                put_beats(transaction, key, outcome.new_beats)
                table.at[key, "beats_stamp"] = outcome.beats_stamp
                transaction.put_table(RECORDINGS, table)


def _commit(study: Study, outcomes: Sequence[Outcome]) -> None:
    with study.project.transaction() as transaction:
        table = recording_table(study).copy()
        # A recording may have been removed while it was being analysed.
        outcomes = [each for each in outcomes if each.recording_id in table.index]
        for each in outcomes:
            table.at[each.recording_id, "error"] = each.error.cause if each.error else ""
            if not each.error:
                table.at[each.recording_id, "ecgs_stamp"] = each.stamp
        done = [each for each in outcomes if not each.error]
        steps = {each.recording_id: each.step for each in done}
        put_ecgs(study, transaction, {each.recording_id: each.ecgs for each in done}, steps)
        transaction.put_table(RECORDINGS, table)


def analyse(study: Study, progress: Progress = no_progress) -> list[OverreadError]:
    """Analyse all that is stale, committing as it finishes. Gives the recordings' errors."""
    study.project.require_writable()
    bins = study.protocol.bins
    binning, fitting = 0.2 * bool(bins.periods), 0.2 * bins.individual_qtc
    later = 1 - binning - fitting
    errors = _analyse_recordings(study, part(progress, 0, 0.97 * later))
    errors += analyse_atria(study, part(progress, 0.97 * later, later))
    errors += analyse_bins(study, part(progress, later, 1 - fitting))
    errors += fit_individual_qtc(study, part(progress, 1 - fitting, 1))
    return list({str(error): error for error in errors}.values())


def _analyse_recordings(study: Study, progress: Progress) -> list[OverreadError]:
    keys, cores = stale_recordings(study), min(core_count(), MOST_WORKERS)
    tasks = _tasks(study, keys, max(cores // max(len(keys), 1), 1))
    duration_s = recording_table(study).loc[keys, "duration_s"].sum()
    large = (
        len(keys) >= PROCESSES_FROM_RECORDINGS
        or float(duration_s or 0) >= PROCESSES_FROM_DURATION_S
    )
    workers = Workers()
    running: dict[Future[Outcome], str] = {}
    shares: dict[str, float] = {}
    finished: list[Outcome] = []
    errors: list[OverreadError] = []
    stopping, count, commit_at = False, 0, time.monotonic() + COMMIT_EVERY_S

    def work(task: Task) -> Outcome:
        def report(share: float, doing: str) -> None:
            if stopping:
                raise Cancelled
            shares[task.recording_id] = share

        return (workers.analyse if large else analyse_one)(task, report)

    def tell() -> None:
        share = (count + sum(shares.copy().values())) / len(keys)
        progress(share, f"Analysing: {count} of {len(keys)} recordings done")

    executor = ThreadPoolExecutor(cores)
    try:
        while count < len(keys):
            while len(running) < 2 * cores and (task := next(tasks, None)):
                running[executor.submit(work, task)] = task.recording_id
            for future in wait(running, 0.1, FIRST_COMPLETED).done:
                shares.pop(running.pop(future), None)
                outcome = future.result()
                count += 1
                _commit_beats(study, outcome)
                if len(outcome.ecgs) > 1:
                    put_strips_ahead(study, outcome.recording_id, outcome.ecgs, tell)
                finished.append(outcome)
                errors += [outcome.error] if outcome.error else []
            if finished and (began := time.monotonic()) > commit_at:
                batch, finished = finished, []
                _commit(study, batch)
                # Commits cost more as the project grows; rarer ones keep the run linear.
                commit_at = time.monotonic() + max(COMMIT_EVERY_S, 5 * (time.monotonic() - began))
            tell()
    finally:
        stopping = True
        workers.stop()
        executor.shutdown(cancel_futures=True)
        workers.close()
        if finished:
            _commit(study, finished)
    drop_unused_strips(study)
    return errors
