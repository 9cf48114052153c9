"""Resting ECGs, measured only by networks that never saw them, beside their references."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from overread.beats.analysis import find_beats
from overread.findings import network as rhythm_network
from overread.findings.catalogue import FINDINGS
from overread.findings.machine import findings_of
from overread.formats.reader import read
from overread.measure.measurement import measure_ecg
from overread.measure.network import ensemble
from overread.measure.settings import MeasurementSettings
from overread.quality.metrics import assess
from overread.quality.settings import QualitySettings
from overread.study.ecgs import resting_ecg, with_results
from overread.validation import development
from overread.validation.marks import LABELS, REFERENCE, read_table
from overread.validation.waves import INTERVALS

LEAD_OF_DATABASE = {"ptbdb": "II"}
FAILED = "failed"
"""The bucket of a record that could not be analysed."""
Row = dict[str, Any]


def measured(header: Path) -> Row:
    """As `overread measure` does; but an ensemble that learnt from it is cut to one member."""
    database, name, recording = header.parent.name, header.stem, read(header)
    settings = MeasurementSettings(lead=LEAD_OF_DATABASE.get(database, ""))
    caliper_fold = development.caliper_fold(database, name)
    rhythm_fold = development.rhythm_fold(database, name)
    if caliper_fold is None and rhythm_fold is None:
        return resting_ecg(recording, settings).row
    calipers_by = () if caliper_fold is None else [ensemble()[caliper_fold]]
    rhythm_by = () if rhythm_fold is None else [rhythm_network.ensemble()[rhythm_fold]]
    strip = recording.strip(0, recording.duration_s)
    beats = find_beats(strip, workers=1)
    found = measure_ecg(strip, beats, settings, members=calipers_by)
    return {
        "start_s": 0.0,
        "rr_ms": found.rr_ms or np.nan,
        **found.calipers.placed(),
        **assess(strip, beats, found),
        **findings_of(strip, beats, found, rhythm_by).columns(),
    }


def compared(folder: Path, rows: Mapping[str, Row | None]) -> pd.DataFrame:
    """By record: our results, and the database's beside them. None is a record that failed.

    The database's are `labels`, `quality`, and `reference_qt_ms` and the like, where it has them.
    Each interval also has its `error_qt_ms`.
    """
    done = {name: row for name, row in rows.items() if row is not None}
    table = pd.DataFrame(columns=["bucket", FINDINGS], dtype=str)
    if done:
        table = with_results(pd.DataFrame(list(done.values()), list(done)), QualitySettings())
    needed = dict.fromkeys([*table, *INTERVALS, "risk", "hf_noise_uv"])
    table = table.reindex(index=list(rows), columns=list(needed))
    added = {
        "bucket": table["bucket"].astype(object).fillna(FAILED),
        FINDINGS: table[FINDINGS].fillna(""),
        "labels": read_table(folder / LABELS).get("findings"),
    }
    reference = read_table(folder / REFERENCE).reindex(table.index)
    added["quality"] = reference.get("quality")
    for name in INTERVALS:
        reference_ms = reference.get(name, np.nan)
        added |= {f"reference_{name}": reference_ms, f"error_{name}": table[name] - reference_ms}
    return table.assign(**added)


def development_table(data: Path, database: str) -> pd.DataFrame:
    """`compared`, for the records with which the methods were developed."""
    headers = development.headers(data, database)
    return compared(data / database, {header.stem: measured(header) for header in headers})
