"""Measured ECGs in the project: a row in one table, and their samples among the signals."""

import hashlib
import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from overread.ecg.arrays import Floats, Labels, Mask
from overread.ecg.calipers import CALIPER_NAMES, Calipers
from overread.ecg.errors import ProjectError
from overread.ecg.marks import MarkedBeat
from overread.ecg.median import MedianBeat
from overread.ecg.recording import Recording, StoredAnalysis
from overread.ecg.times import clock_at
from overread.project.coding import Coded, encode
from overread.project.transaction import Transaction
from overread.study.ecgs.measuring import ALL_LEADS, MEASURED_IN, Ecg
from overread.study.ecgs.packed_rows import PackedRow
from overread.study.ecgs.serial import with_serial_t_ends
from overread.study.recordings import (
    LEAD_SEPARATOR,
    manifest_table,
    manifest_version,
    recording_table,
    start_of,
)
from overread.study.study import Study

ECGS = "ecgs"
PLACE_COLUMNS = (
    *("time_point", "time_point_s", "time_h", "replicate", "status"),
    *("rrs_ms", "rro_ms", "rrh_ms"),
)
HELD = "held_for_read"
"""A column: 1 where an analysis left the row as it was, for the sake of a read."""
CHOSEN_AT, REPLACED_AT = "chosen_at_step", "replaced_at_step"
"""Columns: the log's step when an analysis last chose the ECG, and when one first did not."""
SIGNAL_PARTS = ("strip", "beats", "median", "stored median", "stored beats")


@dataclass(frozen=True, eq=False)
class StoredEcg:
    """An ECG's samples and beats, with its median beat and the machine's calipers on that."""

    ecg_id: str
    strip: Recording
    beat_times_s: Floats
    beat_labels: Labels
    used: Mask
    median: MedianBeat | None
    automatic: Calipers
    rr_ms: float | None
    device: StoredAnalysis
    """What came in the file."""
    lead: str | None = None
    """That of `automatic`; empty for all. None where it was not recorded."""
    as_recorded: Recording | None = None
    """The stored strip, where `strip` has a reader's swap of cables undone."""


def _ecg_id(recording_id: str, ecg: Ecg) -> str:
    """The same samples always get the same id, so a read stays with the strip that was read.

    It is opaque, so that it tells a blinded reader nothing.
    """
    row = ecg.row
    if ecg.strip is None:
        what = f"none {row['time_point_s']} {row['replicate']}"
    else:
        what = f"{round(row['start_s'] * ecg.strip.fs)} {ecg.strip.n_samples}"
    return "E" + hashlib.sha256(f"{recording_id} {what}".encode()).hexdigest()[:12].upper()


def put_back(study: Study, ecg: StoredEcg, rows: pd.DataFrame, transaction: Transaction) -> None:
    """As replaced, an ECG that an analysis dropped while a reader had it before them.

    `rows` are the `stored_rows` from when it was loaded.
    """
    recording_id = rows.at[ecg.ecg_id, "recording_id"]
    if recording_id not in recording_table(study).index:
        raise ProjectError(f"the recording of ECG {ecg.ecg_id} was removed", study.project.path)
    table = study.project.table(ECGS)
    successors = table[table["recording_id"] == recording_id]
    replaced = {"current": False, REPLACED_AT: successors[CHOSEN_AT].max()}
    row = rows.loc[[ecg.ecg_id]].assign(**replaced)
    transaction.put_table(ECGS, pd.concat([table, row], ignore_index=True))
    beats = _beat_rows(ecg.beat_times_s, ecg.beat_labels, ecg.used)
    medians = (each.signal_uv if each else None for each in (ecg.median, ecg.device.median))
    marked = _marked_rows(ecg.device.beats, ecg.strip.leads)
    signals = ((ecg.as_recorded or ecg.strip).read(), beats, *medians, marked)
    for part, signal in zip(SIGNAL_PARTS, signals, strict=True):
        if signal is not None:
            transaction.put_signal(f"{ecg.ecg_id}/{part}", signal)


def _beat_rows(times_s: Floats, labels: Labels, used: Mask) -> Floats:
    return np.array([times_s, [ord(label) for label in labels], used])


def _marked_rows(marks: Sequence[MarkedBeat], leads: Sequence[str]) -> Floats | None:
    """A row a beat: its lead's place (-1 for all), its time, its RR and its calipers."""
    rows = [
        [leads.index(each.lead) if each.lead else -1, each.beat_s, each.rr_ms]
        + [getattr(each.calipers, name) for name in CALIPER_NAMES]
        for each in marks
    ]
    return np.array(rows, float) if rows else None


def _marked_beat(row: Floats, leads: Sequence[str]) -> MarkedBeat:
    place, beat_s, rr_ms, *at_ms = (None if math.isnan(each) else each for each in row.tolist())
    lead = "" if place is None or place < 0 else leads[int(place)]
    return MarkedBeat(Calipers(*at_ms), lead, beat_s, rr_ms)


def _samples_of(ecg: Ecg) -> tuple[dict[str, Floats], dict[str, Any]]:
    """Its signals by their `SIGNAL_PARTS`, and the columns that say how to read them back."""
    if ecg.strip is None or ecg.beats is None or ecg.measurement is None:
        return {}, {}
    measurement, device = ecg.measurement, ecg.device
    beats = _beat_rows(measurement.beat_times_s, ecg.beats.label, measurement.used)
    signals = {"strip": ecg.strip.read(), "beats": beats}
    placed = device.calipers.placed() if device.calipers else {}
    columns: dict[str, Any] = {"duration_s": ecg.strip.duration_s}
    columns |= {f"stored_at_{name}": at_ms for name, at_ms in placed.items()}
    if median := device.median:
        signals["stored median"] = median.signal_uv
        columns["stored_median_leads"] = LEAD_SEPARATOR.join(median.leads)
        columns |= {"stored_median_fs": median.fs, "stored_median_first_ms": median.first_ms}
    if (marked := _marked_rows(device.beats, ecg.strip.leads)) is not None:
        signals["stored beats"] = marked
    if median := measurement.median:
        signals["median"] = median.signal_uv
        columns |= {"median_fs": median.fs, "median_first_ms": median.first_ms}
    return signals, columns


class CodedEcg(NamedTuple):
    """A measured ECG as the project stores it."""

    ecg_id: str
    row: PackedRow
    signals: dict[str, Coded]
    """By `SIGNAL_PARTS`."""


def coded_ecg(recording_id: str, ecg: Ecg) -> CodedEcg:
    """It needs no project, so that workers can do it and send little back."""
    signals, columns = _samples_of(ecg)
    coded = {part: encode(signal) for part, signal in signals.items()}
    return CodedEcg(_ecg_id(recording_id, ecg), PackedRow.of(ecg.row | columns), coded)


def _device(row: pd.Series, median: Floats | None) -> StoredAnalysis:
    stored = {
        name.removeprefix("stored_"): value
        for name, value in row.items()
        if name.startswith("stored_") and pd.notna(value)
    }
    placed = {name: float(stored[f"at_{name}"]) for name in CALIPER_NAMES if f"at_{name}" in stored}
    beat = None
    if median is not None:
        leads = tuple(stored["median_leads"].split(LEAD_SEPARATOR))
        beat = MedianBeat(median, leads, stored["median_fs"], stored["median_first_ms"])
    doubt = stored.pop("doubt", "")
    measured = {
        key: value for key, value in stored.items() if not key.startswith(("at_", "median_"))
    }
    return StoredAnalysis(measured, Calipers(**placed) if placed else None, beat, doubt=doubt)


def stored_rows(study: Study) -> pd.DataFrame:
    """The automatic results by ECG id, in the order of recordings, with those no longer current."""

    def build() -> pd.DataFrame:
        table = study.project.table(ECGS)
        if not len(table):
            return table
        # The file has them as they came, so that a commit need not move the other rows.
        ids = table["recording_id"].to_numpy(str)
        order = np.lexsort((ids, np.strings.str_len(ids)))  # R10000 follows R9999.
        if (np.diff(order) < 0).any():
            table = table.take(order)
        return table.set_index("ecg_id", drop=False).rename_axis(None)

    return study.cached(ECGS, build, study.project.table_revision(ECGS))


def automatic_version(study: Study) -> tuple[int, ...]:
    """Changes with the stored ECGs or the manifest, which names their subjects: a cache's key."""
    return study.project.table_revision(ECGS), *manifest_version(study)


def automatic_rows(study: Study) -> pd.DataFrame:
    """`stored_rows`, once each subject's ECGs agree on the lobe at which T ends."""

    def build() -> pd.DataFrame:
        rows = stored_rows(study)
        if rows.empty:
            return rows
        return with_serial_t_ends(rows, manifest_table(study).reindex(rows["recording_id"]))

    return study.cached("serial ECGs", build, automatic_version(study))


def calipers_of(row: pd.Series, prefix: str = "") -> Calipers:
    """From a row of ECGs or of templates, whose columns of calipers may have a prefix."""
    at = {name: row.get(f"{prefix}{name}") for name in CALIPER_NAMES}
    return Calipers(**{name: float(value) for name, value in at.items() if pd.notna(value)})


def _measured_lead(cell: object) -> str | None:
    if not isinstance(cell, str) or not cell:
        return None
    return "" if cell == ALL_LEADS else cell


def load_ecg(study: Study, ecg_id: str) -> StoredEcg | None:
    """None where there are no samples: the strip could not be had, or has been replaced."""
    with study.project.undisturbed():
        parts = [study.project.signal(f"{ecg_id}/{part}") for part in SIGNAL_PARTS]
        rows = automatic_rows(study)
    signal, beats, median, stored_median, marked = parts
    if signal is None or beats is None or ecg_id not in rows.index:
        return None
    row = rows.loc[ecg_id]
    source = recording_table(study).loc[row["recording_id"]]
    leads = tuple(source["leads"].split(LEAD_SEPARATOR))
    start = start_of(study, row["recording_id"])
    start = start and clock_at(start, row["start_s"])
    file_beats = tuple(_marked_beat(each, leads) for each in (() if marked is None else marked))
    return StoredEcg(
        ecg_id,
        Recording.from_array(signal, source["fs"], leads, start),
        beats[0].astype(float),
        np.array([chr(int(code)) for code in beats[1]], "U1"),
        beats[2] > 0,
        None if median is None else MedianBeat(median, leads, row.median_fs, row.median_first_ms),
        calipers_of(row),
        float(row["rr_ms"]) if pd.notna(row["rr_ms"]) else None,
        replace(_device(row, stored_median), beats=file_beats),
        _measured_lead(row.get(MEASURED_IN)),
    )


def resting_copy(study: Study, recording_id: str) -> Recording | None:
    """An analysed resting ECG is in the project whole, as its strip."""

    def by_recording() -> dict[str, list[str]]:
        rows, ids = stored_rows(study), defaultdict(list)
        for ecg_id, owner in rows["recording_id"].items() if len(rows) else ():
            ids[owner].append(ecg_id)
        return ids

    ids = study.cached("ECGs by recording", by_recording, study.project.table_revision(ECGS))
    for ecg_id in ids.get(recording_id, ()):
        if ecg := load_ecg(study, ecg_id):
            return replace(ecg.strip, stored=ecg.device)
    return None
