"""Analysis of one recording, with no project."""

from collections.abc import Sequence
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from overread.atrial.settings import AtrialSettings
from overread.ecg.parallel import one_blas_thread
from overread.ecg.progress import Progress, no_progress, part
from overread.ecg.recording import Recording
from overread.ecg.settings import from_plain
from overread.ecg.times import seconds_into
from overread.extract.candidates import noise_rows
from overread.extract.settings import ExtractionSettings, with_implied_rule
from overread.formats.reader import read
from overread.formats.strip_files import AECG
from overread.labelling import label_beats
from overread.library.resting import resting_row, results_of, table_of
from overread.library.strip_files import RecordingStrips
from overread.measure.settings import ALL_BEATS, MEDIAN, MeasurementSettings
from overread.study.ecgs import (
    FINDING_COLUMNS,
    HOLTER_COLUMNS,
    MEASUREMENT_COLUMNS,
)
from overread.study.strips import chosen_places, measured_places, strip_requests

Source = Recording | str | PathLike[str]
STRIP_COLUMNS = ("time_point_s", "replicate", "start_s", "rrs_ms", "rro_ms", "status")
LATER_COLUMNS = (*FINDING_COLUMNS, *HOLTER_COLUMNS)
"""Of a table of strips: those that release 1.0.0 lacked."""
ALL_BEAT_REPLICATES = 10
STRIP_FILE = "file"
"""The last column, where the strips are written as files."""


def _opened(source: Source) -> Recording:
    return source if isinstance(source, Recording) else read(source)


@one_blas_thread()
def find_beats(source: Source, *, progress: Progress = no_progress) -> pd.DataFrame:
    """A row a beat: `time_s`, `label` and `confidence`."""
    beats = label_beats(_opened(source), AtrialSettings(), progress)
    return pd.DataFrame(
        {"time_s": beats.time_s, "label": beats.label, "confidence": beats.confidence}
    )


@one_blas_thread()
def measure_ecg(source: Source, *, lead: str | None = None) -> dict[str, Any]:
    """The measurements, findings and alerts of a resting ECG; None for a number that is absent."""
    (result,) = results_of([resting_row(_opened(source), lead)])
    return result


@one_blas_thread()
def extract_strips(
    source: Source,
    at: Sequence[str],
    *,
    dose: str | None = None,
    out: str | PathLike[str] | None = None,
    out_format: str = AECG,
    all_beats: bool = False,
    matched: bool = True,
    progress: Progress = no_progress,
    **settings: Any,
) -> pd.DataFrame:
    """A row a strip asked for. Settings are the keys of the protocol's [extraction] section.

    Offsets count from `dose` (`08:00`, or `20m` into the recording), or else from the start.
    With `out`, each strip is also written to that folder, as `aecg`, `ishne` or `wfdb`.
    `all_beats` measures every good beat, in ten replicates unless told otherwise. Without
    `matched`, each strip is measured alone.
    """
    usual = {"replicates": ALL_BEAT_REPLICATES} if all_beats else {}
    keys = with_implied_rule({**usual, **settings, "time_points": at})
    extraction = from_plain(ExtractionSettings, keys)
    measurement = MeasurementSettings(beats=ALL_BEATS if all_beats else MEDIAN, matched=matched)
    recording = _opened(source)
    dose_s = seconds_into(dose, recording.start, recording.duration_s) if dose else None
    # A slip in the settings should be told before the beats are labelled, not after.
    requests = strip_requests(recording, dose_s, extraction)
    noise_rows(recording.leads, extraction)
    files = None if out is None else RecordingStrips(recording, requests, Path(out), out_format)
    beats = label_beats(recording, AtrialSettings(), part(progress, 0, 0.7))
    choosing, measuring = part(progress, 0.7, 0.82), part(progress, 0.82, 1)
    places = chosen_places(recording, beats, dose_s, extraction, progress=choosing)
    ecgs = measured_places(recording, beats, places, extraction.duration_s, measurement, measuring)
    table = table_of([ecg.row for ecg in ecgs])
    table = table.reindex(columns=[*STRIP_COLUMNS, *MEASUREMENT_COLUMNS, *LATER_COLUMNS])
    if files is None:
        return table
    return table.assign(**{STRIP_FILE: files.write(ecgs, dose_s)})
