"""Bring a study's RR bins up to date with its periods, settings and beats."""

import json
from collections.abc import Collection
from dataclasses import replace
from datetime import time
from typing import Any

import numpy as np

from overread.bins import analysis
from overread.bins.settings import BinSettings, Period
from overread.ecg.errors import OverreadError, SettingsError
from overread.ecg.progress import Progress, no_progress
from overread.ecg.settings import to_plain
from overread.ecg.times import format_duration, next_showing_s, parse_time_point, seconds_into
from overread.measure import measurement
from overread.study.beat_store import analysed_holters, beats_version, final_beats
from overread.study.bin_store import Run, drop_runs, put_run, stored_runs
from overread.study.exclusions import excluded_recordings
from overread.study.recordings import HOLTER, dose_s, open_recording, recording_table, start_of
from overread.study.stamps import digest
from overread.study.study import Study
from overread.study.threads import each_on_a_thread

_NOT_OF_A_RUN = ("periods", "baseline", "individual_qtc")


def with_period(settings: BinSettings, period: Period) -> tuple[BinSettings, Period]:
    """Settings that hold a period of these times, and that period."""
    known = next((each for each in settings.periods if each.span == period.span), None)
    if known:
        return settings, known
    return replace(settings, periods=(*settings.periods, period)), period


def period_span_s(study: Study, recording_id: str, period: Period) -> tuple[float, float]:
    """Where a period lies in a recording; it may reach beyond it."""
    row, dose = recording_table(study).loc[recording_id], dose_s(study, recording_id)
    start = start_of(study, recording_id)
    start_s, end_s = (
        seconds_into(point, start, row["duration_s"], dose) for point in (period.start, period.end)
    )
    if start and isinstance(parse_time_point(period.end), time) and end_s != start_s:
        end_s = next_showing_s(start, start_s, period.end)
    return start_s, end_s


def holters_left_out(study: Study) -> list[OverreadError]:
    """Those without beats. Raises where the study has no Holter at all."""
    table = recording_table(study)
    holters = table[table["kind"] == HOLTER]
    if holters.empty:
        raise SettingsError("has no Holter recordings", study.project.path, "RR bins need them.")
    files = holters["file"][holters["beats_stamp"] == ""]
    files = files.drop(list(excluded_recordings(study)), errors="ignore")
    return [
        OverreadError("is not analysed yet", file, "Analyse the study first.") for file in files
    ]


def run_id_of(recording_id: str, period: Period) -> str:
    return f"B{digest(recording_id, period.span).upper()}"


def _run(study: Study, row: Any, period: Period, used: dict[str, Any]) -> Run:
    key, duration_s, problem = row.recording_id, float(row.duration_s), ""
    try:
        asked_from_s, asked_to_s = period_span_s(study, key, period)
    except SettingsError as error:
        asked_from_s, asked_to_s, problem = 0.0, 0.0, error.cause
    start_s, end_s = np.clip([asked_from_s, asked_to_s], 0, duration_s).tolist()
    if end_s <= start_s:
        problem = problem or "the period lies outside the recording"
    elif end_s - start_s < asked_to_s - asked_from_s - 1:
        problem = f"the recording covers only {format_duration(round(end_s - start_s))} of it"
    versions = (analysis.VERSION, measurement.VERSION)
    stamp = digest(versions, used, start_s, end_s, problem, beats_version(study, key))
    return Run(run_id_of(key, period), key, stamp, json.dumps(used), start_s, end_s, problem)


def wanted_runs(study: Study) -> dict[str, tuple[Run, Period]]:
    """Each period of each analysed Holter, stamped with today's inputs."""

    def build() -> dict[str, tuple[Run, Period]]:
        protocol = study.protocol
        own = {k: v for k, v in to_plain(protocol.bins).items() if k not in _NOT_OF_A_RUN}
        used = {"bins": own, "measurement": to_plain(protocol.measurement)}
        runs = [
            (_run(study, row, period, used), period)
            for row in analysed_holters(study).itertuples()
            for period in protocol.bins.periods
        ]
        return {run.run_id: (run, period) for run, period in runs}

    return study.cached("wanted bin runs", build)


def excluded_runs(study: Study) -> set[str]:
    """They stay stored, with their reads, for the day that their recordings are reinstated."""
    runs = stored_runs(study)
    return set(runs.index[runs["recording_id"].isin(list(excluded_recordings(study)))])


def stale_runs(study: Study) -> list[Run]:
    stamps = stored_runs(study)["stamp"]
    return [run for run, _ in wanted_runs(study).values() if stamps.get(run.run_id) != run.stamp]


def analyse_bins(
    study: Study, progress: Progress = no_progress, recording_ids: Collection[str] | None = None
) -> list[OverreadError]:
    """Bin what is stale, in these recordings or in all. Gives the errors of their files."""
    protocol = study.protocol
    settings = protocol.bins
    runs = [
        r for r in stale_runs(study) if recording_ids is None or r.recording_id in recording_ids
    ]
    if runs:
        study.project.require_writable()
    if not study.project.read_only:
        drop_runs(
            study, set(stored_runs(study).index) - {*wanted_runs(study), *excluded_runs(study)}
        )

    def work(run: Run, report: Progress) -> None:
        binned = None
        if run.end_s > run.start_s:
            recording = open_recording(study, run.recording_id)
            beats, span_s = final_beats(study, run.recording_id), (run.start_s, run.end_s)
            try:
                binned = analysis.bin_period(
                    recording, beats, span_s, settings, protocol.measurement, report
                )
            except analysis.NothingToAverage as nothing:
                run = replace(run, problem=str(nothing))
        if binned and not binned.waveforms:
            run = replace(run, problem=f"no bin has {settings.least_beats} usable beats")
        put_run(study, run, binned, settings.observed_s, settings.templates)

    return each_on_a_thread(runs, work, progress, "Binning periods")
