"""Measured ECGs in the project: a row in one table, and their samples among the signals."""

import hashlib
import re
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from overread.ecg.arrays import Floats, Labels, Mask
from overread.ecg.calipers import CALIPER_NAMES, Calipers
from overread.ecg.errors import ProjectError
from overread.ecg.median import MedianBeat
from overread.ecg.recording import Recording, StoredAnalysis
from overread.ecg.times import clock_at
from overread.project.transaction import Transaction
from overread.study.recordings import LEAD_SEPARATOR, recording_table, start_of
from overread.study.steps import Ecg
from overread.study.study import Study

ECGS = "ecgs"
READS = "ecg/"
"""The prefix of the audit log's targets for a person's work on an ECG."""
REREAD = "reread "
"""Begins the name of a field that holds a re-read."""
PLACE_COLUMNS = ("time_point", "time_point_s", "time_h", "replicate", "status", "rrs_ms", "rro_ms")
HELD = "held_for_read"
"""A column: 1 where an analysis left the row as it was, for the sake of a read."""
CHOSEN_AT, REPLACED_AT = "chosen_at_step", "replaced_at_step"
"""Columns: the log's step when an analysis last chose the ECG, and when one first did not."""
_OF_AN_ECG = (READS, "exclusion/ECG/")
_VALUES_A_COMMIT = 100_000
_PARTS = ("strip", "beats", "median", "stored median")


@dataclass(frozen=True, eq=False)
class StoredEcg:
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


def put_strips_ahead(
    study: Study, recording_id: str, ecgs: Sequence[Ecg], between: Callable[[], None]
) -> None:
    """Store the bulk of `put_ecgs` in short commits, so that a reader's edit never waits long.

    A strip's id follows from its samples, so one that is stored early changes nothing else.
    """
    known = set(study.project.signal_keys())
    keyed = ((f"{_ecg_id(recording_id, ecg)}/strip", ecg.strip) for ecg in ecgs)
    left = [(key, strip) for key, strip in keyed if strip is not None and key not in known]
    while left:
        with study.project.transaction() as transaction:
            values = 0
            while left and values < _VALUES_A_COMMIT:
                key, strip = left.pop(0)
                transaction.put_signal(key, strip.read())
                values += strip.n_samples * len(strip.leads)
        time.sleep(0.002)  # Locks are not fair: let a waiting thread take this one.
        between()


def drop_unused_strips(study: Study) -> None:
    """Those that an interrupted analysis stored ahead, and no later one chose."""
    keys = {key for key in study.project.signal_keys() if re.fullmatch(r"E[0-9A-F]+/strip", key)}
    if unused := keys - {f"{ecg_id}/strip" for ecg_id in stored_rows(study).index}:
        with study.project.transaction() as transaction:
            for key in unused:
                transaction.drop_signal(key)


def is_read(study: Study, ecg_id: str) -> bool:
    """Whether a verdict or a re-read is in force. A flag or a comment alone vouches for nothing."""
    fields = study.project.log.fields(f"{READS}{ecg_id}")
    return any(name == "verdict" or name.startswith(REREAD) for name in fields)


def released_recordings(study: Study) -> set[str]:
    """Those with an ECG that an analysis passed over for a read that has since been withdrawn."""

    def held() -> dict[str, str]:
        rows = stored_rows(study)
        if HELD not in rows:
            return {}
        return dict(rows.loc[rows["current"] & (rows[HELD] == 1), "recording_id"].items())

    ecgs = study.cached("held ECGs", held, study.project.table_revision(ECGS))
    return study.cached(
        "released", lambda: {key for ecg_id, key in ecgs.items() if not is_read(study, ecg_id)}
    )


def worked_on_ecgs(study: Study) -> set[str]:
    """Those that anyone has ever read, noted or excluded."""
    targets = {each.target for each in study.project.log.entries}
    return {each.rpartition("/")[2] for each in targets if each.startswith(_OF_AN_ECG)}


def put_ecgs(
    study: Study,
    transaction: Transaction,
    found: Mapping[str, Sequence[Ecg]],
    steps: Mapping[str, int] | None = None,
) -> None:
    """Replace these recordings' ECGs. `steps` has the log's last step that each analysis followed.

    An ECG with a read in force keeps the median beat that its reader saw. One that anyone has
    worked on stays on record, with `current` false, if it is no longer chosen.
    """
    table = study.project.table(ECGS)
    replaced = table["recording_id"].isin(list(found)) if len(table) else np.zeros(0, bool)
    old = {row["ecg_id"]: row for row in table[replaced].to_dict("records")}
    touched, steps = worked_on_ecgs(study), steps or {}
    rows = []
    for recording_id, ecgs in found.items():
        for ecg in ecgs:
            ecg_id = _ecg_id(recording_id, ecg)
            before = old.pop(ecg_id, None)
            if before and is_read(study, ecg_id):
                row = before | {name: ecg.row[name] for name in PLACE_COLUMNS if name in ecg.row}
                row[HELD] = 1.0
            else:
                row = ecg.row | _put_samples(transaction, ecg_id, ecg)
            row |= {CHOSEN_AT: steps.get(recording_id, np.nan), REPLACED_AT: np.nan}
            rows.append(row | {"ecg_id": ecg_id, "recording_id": recording_id, "current": True})
    for ecg_id, row in old.items():
        if ecg_id in touched:
            now = {REPLACED_AT: steps.get(row["recording_id"], np.nan)} if row["current"] else {}
            rows.append(row | now | {"current": False})
        else:
            for part in _PARTS:
                transaction.drop_signal(f"{ecg_id}/{part}")
    _put_rows(transaction, table[~replaced], pd.DataFrame(rows))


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
    _put_rows(transaction, table, rows.loc[[ecg.ecg_id]].assign(**replaced))
    beats = _beat_rows(ecg.beat_times_s, ecg.beat_labels, ecg.used)
    medians = (each.signal_uv if each else None for each in (ecg.median, ecg.device.median))
    for part, signal in zip(_PARTS, (ecg.strip.read(), beats, *medians), strict=True):
        if signal is not None:
            transaction.put_signal(f"{ecg.ecg_id}/{part}", signal)


def _put_rows(transaction: Transaction, kept: pd.DataFrame, new: pd.DataFrame) -> None:
    if parts := [part for part in (kept, new) if len(part)]:
        merged = pd.concat(parts, ignore_index=True)
        transaction.put_table(ECGS, merged.sort_values("recording_id", kind="stable"))


def _beat_rows(times_s: Floats, labels: Labels, used: Mask) -> Floats:
    return np.array([times_s, [ord(label) for label in labels], used])


def _put_samples(transaction: Transaction, ecg_id: str, ecg: Ecg) -> dict[str, Any]:
    """Gives the columns that say how to read them back."""
    if ecg.strip is None or ecg.beats is None or ecg.measurement is None:
        return {}
    measurement, median = ecg.measurement, ecg.measurement.median
    beats = _beat_rows(measurement.beat_times_s, ecg.beats.label, measurement.used)
    transaction.put_signal(f"{ecg_id}/strip", ecg.strip.read())
    transaction.put_signal(f"{ecg_id}/beats", beats)
    columns = {"duration_s": ecg.strip.duration_s} | _put_device(transaction, ecg_id, ecg.device)
    if median is None:
        transaction.drop_signal(f"{ecg_id}/median")
        return columns
    transaction.put_signal(f"{ecg_id}/median", median.signal_uv)
    return columns | {"median_fs": median.fs, "median_first_ms": median.first_ms}


def _put_device(transaction: Transaction, ecg_id: str, device: StoredAnalysis) -> dict[str, Any]:
    placed = device.calipers.placed() if device.calipers else {}
    columns: dict[str, Any] = {f"stored_at_{name}": at for name, at in placed.items()}
    if median := device.median:
        transaction.put_signal(f"{ecg_id}/stored median", median.signal_uv)
        columns["stored_median_leads"] = LEAD_SEPARATOR.join(median.leads)
        columns |= {"stored_median_fs": median.fs, "stored_median_first_ms": median.first_ms}
    return columns


def _device(row: Any, median: Floats | None) -> StoredAnalysis:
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
    measured = {
        key: value for key, value in stored.items() if not key.startswith(("at_", "median_"))
    }
    return StoredAnalysis(measured, Calipers(**placed) if placed else None, beat)


def stored_rows(study: Study) -> pd.DataFrame:
    """The automatic results by ECG id, with those that are no longer current."""

    def build() -> pd.DataFrame:
        table = study.project.table(ECGS)
        return table.set_index("ecg_id", drop=False).rename_axis(None) if len(table) else table

    return study.cached(ECGS, build, study.project.table_revision(ECGS))


def load_ecg(study: Study, ecg_id: str) -> StoredEcg | None:
    """None where there are no samples: the strip could not be had, or has been replaced."""
    with study.project.undisturbed():
        parts = [study.project.signal(f"{ecg_id}/{part}") for part in _PARTS]
        rows = stored_rows(study)
    signal, beats, median, stored_median = parts
    if signal is None or beats is None or ecg_id not in rows.index:
        return None
    row = rows.loc[ecg_id]
    source = recording_table(study).loc[row["recording_id"]]
    leads = tuple(source["leads"].split(LEAD_SEPARATOR))
    start = start_of(study, row["recording_id"])
    start = start and clock_at(start, row["start_s"])
    return StoredEcg(
        ecg_id,
        Recording.from_array(signal, source["fs"], leads, start),
        beats[0].astype(float),
        np.array([chr(int(code)) for code in beats[1]], "U1"),
        beats[2] > 0,
        None if median is None else MedianBeat(median, leads, row.median_fs, row.median_first_ms),
        Calipers(**{name: float(row[name]) for name in CALIPER_NAMES if pd.notna(row[name])}),
        float(row["rr_ms"]) if pd.notna(row["rr_ms"]) else None,
        _device(row, stored_median),
    )


def resting_copy(study: Study, recording_id: str) -> Recording | None:
    """An analysed resting ECG is in the project whole, as its strip."""
    rows = stored_rows(study)
    for ecg_id in rows.index[rows["recording_id"] == recording_id] if len(rows) else ():
        if ecg := load_ecg(study, ecg_id):
            return replace(ecg.strip, stored=ecg.device)
    return None
