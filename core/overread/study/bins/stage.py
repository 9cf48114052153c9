"""Bring a study's RR bins up to date with its periods, settings and beats."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import time
from typing import Any

import numpy as np
import pandas as pd

from overread.bins import analysis
from overread.bins.settings import BinSettings, Period
from overread.bins.timing import NothingToAverage
from overread.ecg.errors import OverreadError, SettingsError
from overread.ecg.progress import Progress
from overread.ecg.settings import to_plain
from overread.ecg.times import format_duration, next_showing_s, parse_time_point, seconds_into
from overread.ecg.words import counted
from overread.project.transaction import Transaction
from overread.study.bins.reads import TEMPLATE_READS
from overread.study.bins.store import Run, drop_runs, put_run, run_of, stored_runs
from overread.study.holter import analysed_holters, beats_version, final_beats
from overread.study.protocol import Protocol
from overread.study.recordings import (
    HOLTER,
    dose_s,
    excluded_recordings,
    open_recording,
    recording_table,
    start_of,
)
from overread.study.stages import (
    CALIPER_METHOD,
    Method,
    Recordings,
    Store,
    ThreadedStage,
    by_key,
    digest,
    inputs_version,
    method_tags,
)
from overread.study.study import Study

BIN_METHOD = Method("bins", "RR bins and QTcI", analysis)
BINNING_METHODS = (BIN_METHOD, CALIPER_METHOD)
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
    files = holters["file"][holters["beats_digest"] == ""]
    files = files.drop(list(excluded_recordings(study)), errors="ignore")
    return [
        OverreadError("is not analysed yet", file, "Analyse the study first.") for file in files
    ]


def run_id_of(recording_id: str, period: Period) -> str:
    return f"B{digest(recording_id, period.span).upper()}"


def _settings_used(protocol: Protocol, *, brief: bool) -> dict[str, Any]:
    bins = to_plain(protocol.bins, brief=brief)
    own = {key: value for key, value in bins.items() if key not in _NOT_OF_A_RUN}
    return {"bins": own, "measurement": to_plain(protocol.measurement, brief=brief)}


def _run(study: Study, key: str, period: Period, used: dict[str, Any], written: str) -> Run:
    duration_s, problem = float(recording_table(study).at[key, "duration_s"]), ""
    try:
        asked_from_s, asked_to_s = period_span_s(study, key, period)
    except SettingsError as error:
        asked_from_s, asked_to_s, problem = 0.0, 0.0, error.cause
    start_s, end_s = np.clip([asked_from_s, asked_to_s], 0, duration_s).tolist()
    if end_s <= start_s:
        problem = problem or "the period lies outside the recording"
    elif end_s - start_s < asked_to_s - asked_from_s - 1:
        problem = f"the recording covers only {format_duration(round(end_s - start_s))} of it"
    tags = method_tags(study, BINNING_METHODS)
    inputs = digest(tags, used, start_s, end_s, problem, beats_version(study, key))
    return Run(run_id_of(key, period), key, inputs, written, start_s, end_s, problem)


def wanted_runs(study: Study) -> dict[str, tuple[Run, Period]]:
    """By run id, each period of each analysed Holter, with the digest of today's inputs."""

    def build() -> dict[str, tuple[Run, Period]]:
        protocol = study.protocol
        used = _settings_used(protocol, brief=True)
        written = json.dumps(_settings_used(protocol, brief=False))
        runs = [
            (_run(study, key, period, used, written), period)
            for key in analysed_holters(study).index
            for period in protocol.bins.periods
        ]
        return {run.run_id: (run, period) for run, period in runs}

    return study.cached("wanted bin runs", build, inputs_version(study))


def excluded_runs(study: Study) -> set[str]:
    """They stay stored, with their reads, for the day that their recordings are reinstated."""
    runs = stored_runs(study)
    return set(runs.index[runs["recording_id"].isin(list(excluded_recordings(study)))])


class _Bins(ThreadedStage):
    """A unit is a run, by its id."""

    title, unit, methods = "binning", "period", BINNING_METHODS
    to_do = "To be binned: {} of Holters."

    def digests(self, study: Study, recording_ids: Recordings) -> pd.Series:
        runs = [run for run, _ in wanted_runs(study).values()]
        asked = (run for run in runs if recording_ids is None or run.recording_id in recording_ids)
        return by_key({run.run_id: run.digest for run in asked})

    def stored(self, study: Study) -> pd.Series:
        return stored_runs(study)["digest"]

    def share(self, study: Study) -> float:
        return 0.3 * bool(study.protocol.bins.periods)

    def compute(self, study: Study, key: str, progress: Progress) -> Store:
        run, protocol, binned = wanted_runs(study)[key][0], study.protocol, None
        settings = protocol.bins
        if run.end_s > run.start_s:
            recording = open_recording(study, run.recording_id)
            beats, span_s = final_beats(study, run.recording_id), (run.start_s, run.end_s)
            try:
                binned = analysis.bin_period(
                    recording, beats, span_s, settings, protocol.measurement, progress
                )
            except NothingToAverage as nothing:
                run = replace(run, problem=str(nothing))
        if binned and not binned.waveforms:
            run = replace(run, problem=f"no bin has {settings.least_beats} usable beats")

        def store(transaction: Transaction, inputs: str) -> None:
            made = replace(run, digest=inputs)
            put_run(study, transaction, made, binned, settings.observed_s, settings.templates)

        return store

    def forget(self, study: Study, transaction: Transaction, recording_ids: Sequence[str]) -> None:
        runs = stored_runs(study)
        drop_runs(study, transaction, runs.index[runs["recording_id"].isin(recording_ids)])

    def tidy(self, study: Study) -> None:
        if dropped := set(stored_runs(study).index) - {*wanted_runs(study), *excluded_runs(study)}:
            with study.project.transaction() as transaction:
                drop_runs(study, transaction, dropped)

    def effects(self, study: Study, amended: Study) -> Iterator[str]:
        yield from super().effects(study, amended)
        dropped = wanted_runs(study).keys() - wanted_runs(amended).keys()
        if dropped:
            yield f"Dropped, with their templates: {counted(len(dropped), 'binned period')}."
        affected = dropped.union(self.made_stale(study, amended))
        if reads := sum(run_of(key) in affected for key in TEMPLATE_READS.keys(study.log)):
            yield (
                f"Up to {counted(reads, 'read')} of templates will stop applying, until you keep "
                "them in RR bins. They stay in the audit trail."
            )


BINS = _Bins()
