"""Median beats with cardiologists' marks, from LUDB, the QT Database and rdb."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import wfdb
from scipy import ndimage

from overread.beats.analysis import find_beats
from overread.ecg.arrays import Floats
from overread.ecg.beats import Beats
from overread.ecg.calipers import CALIPER_NAMES
from overread.ecg.recording import Recording
from overread.formats.reader import read
from overread.measure.averaging import MEDIAN_OFFSETS_MS
from overread.measure.network import P_END, P_ONSET, QRS_END, QRS_ONSET, T_END, T_PEAK
from overread.measure.representative import prepare_strip
from overread.measure.selection import LEAST_BEATS

FOLDS = 5
TRAINING_DATABASES = ("ludb", "qtdb", "rdb")
ABSENT = np.inf
"""The mark of a wave that the cardiologist saw no sign of. NaN is a mark that nobody made."""
_WAVE_REACH_MS = {"p": (-480, -20), "N": (-100, 100), "t": (80, 700)}
"""Where a wave's peak lies from its beat, by the wave's WFDB symbol."""
_MARKS = {"p": (P_ONSET, None, P_END), "N": (QRS_ONSET, None, QRS_END), "t": (None, T_PEAK, T_END)}
"""The calipers that its onset, its peak and its end stand for."""
_RANK_OF_TWELVE = np.array([1, 10, 1, 10, 5.5, 10])
"""From 0 to 11, for each caliper: which of the leads' marks is the global one."""


@dataclass(frozen=True, eq=False)
class Record:
    database: str
    name: str
    fold: int | None
    """None for a subject that no member sees."""
    strip: Recording
    beats: Beats
    reference: dict[str, float]
    """The cardiologists' intervals in ms, by column name."""


@dataclass(frozen=True, eq=False)
class Example:
    fold: int
    convention: str
    """Whose way of marking the marks follow."""
    rr_ms: float
    signal_uv: Floats
    """The median beat, a row a lead, on MEDIAN_OFFSETS_MS."""
    lead_marks_ms: Floats
    """(lead, caliper)."""
    marks_ms: Floats
    """For all leads together."""


def _folds(data: Path, database: str, names: Sequence[str]) -> dict[str, int]:
    """Each training record is one subject. Some of Chapman's ECGs are rdb's too."""
    if database in TRAINING_DATABASES:
        return {name: number % FOLDS for number, name in enumerate(names)}
    if database != "chapman":
        return {}
    fold_of = _folds(data, "rdb", list(_table(data, "rdb", "reference").index))
    same = _table(data, "rdb", "labels")["also_in_chapman"].dropna()
    return {theirs: fold_of[str(name)] for name, theirs in same.items()}


def _table(data: Path, database: str, name: str) -> pd.DataFrame:
    return pd.read_csv(data / database / f"{name}.csv", dtype={"record": str}).set_index("record")


def records(data: Path, database: str, every: int = 1) -> Iterator[Record]:
    """A database's records with their beats and reference intervals, or one in `every`."""
    table = _table(data, database, "reference")
    folds = _folds(data, database, list(table.index))
    for name in table.index[::every]:
        recording = read(data / database / f"{name}.hea")
        strip = recording.strip(0, recording.duration_s)
        beats = find_beats(strip, workers=1)
        yield Record(database, name, folds.get(name), strip, beats, dict(table.loc[name]))


def convention_of(record: Record) -> str:
    """Two runs of rdb's records have their T ends marked later than all the others."""
    if record.database != "rdb":
        return record.database
    rhythm, number = record.name[:-4], int(record.name[-4:])
    if rhythm in ("SB", "SI", "SR") and number >= 300:
        return "rdb, sinus from 300"
    if rhythm in ("AF", "AFIB") and 150 <= number < 200:
        return "rdb, atrial 150 to 199"
    return "rdb"


def _marks(annotation: Any, beats_s: Floats) -> Floats:
    """The median place of each mark about these beats."""
    # Padded, so that every symbol has two neighbours.
    symbols = [" ", *annotation.symbol, " "]
    times_s = np.r_[0, annotation.sample / annotation.fs]
    found: list[list[float]] = [[] for _ in CALIPER_NAMES]
    for at, symbol in enumerate(symbols):
        wave = symbol if symbol in "ptu() " else "N"
        if wave not in _MARKS:
            continue
        low, high = _WAVE_REACH_MS[wave]
        after_ms = 1000 * (times_s[at] - beats_s)
        near = beats_s[(after_ms > low) & (after_ms < high)]
        for step, caliper, expected in zip((-1, 0, 1), _MARKS[wave], f"({symbol})", strict=True):
            if len(near) and caliper is not None and symbols[at + step] == expected:
                beat_s = near[0 if wave == "p" else -1]
                found[caliper].append(1000 * (times_s[at + step] - beat_s))
    marks = np.array([np.median(each) if each else np.nan for each in found])
    if not found[P_ONSET] and not found[P_END]:
        marks[[P_ONSET, P_END]] = ABSENT
    elif len(found[P_ONSET]) < len(found[QRS_ONSET]) / 3:
        marks[[P_ONSET, P_END]] = np.nan
    return marks


def _joined(lead_marks_ms: Floats) -> Floats:
    """Global marks in ms, from (lead, caliper).

    They are the second earliest onset and second latest end of 12 leads; the like rank of fewer.
    """
    shares = _RANK_OF_TWELVE / 11
    marks = np.full(len(CALIPER_NAMES), np.nan)
    for caliper, column in enumerate(lead_marks_ms.T):
        if (known := np.sort(column[np.isfinite(column)])).size:
            rank = shares[caliper] * (len(known) - 1)
            marks[caliper] = np.interp(rank, np.arange(len(known)), known)
        elif (column == ABSENT).all():
            marks[caliper] = ABSENT
    return marks


def _marked_beats(annotation: Any) -> Beats:
    found = [
        (sample, {"A": "S", "V": "V"}.get(symbol, "N"))
        for sample, symbol in zip(annotation.sample, annotation.symbol, strict=True)
        if symbol not in "ptu()"
    ]
    samples, labels = zip(*found, strict=True)
    return Beats.given(annotation.fs, np.array(samples), "".join(labels))


def _t_peak_ms(signal_uv: Floats, marks_ms: Floats) -> float:
    """Model-labelled, since rdb marks bounds alone: where the later ST-T is largest."""
    j_ms, end_ms = marks_ms[[QRS_END, T_END]]
    level_uv = signal_uv[:, [np.searchsorted(MEDIAN_OFFSETS_MS, marks_ms[QRS_ONSET] - 10)]]
    magnitude = np.linalg.norm(ndimage.gaussian_filter1d(signal_uv - level_uv, 10), axis=0)
    share = (MEDIAN_OFFSETS_MS - j_ms) / (end_ms - j_ms)
    return float(MEDIAN_OFFSETS_MS[np.argmax(magnitude * ((share > 0.4) & (share < 0.88)))])


def example(data: Path, record: Record) -> Example | None:
    """The record's median beat and marks; None if it has too few usable beats or marks.

    It is made from the cardiologists' own beats, so that the weights owe nothing to our detector.
    """
    assert record.fold is not None
    path = str(data / record.database / record.name)
    marked = wfdb.rdann(path, "ii" if record.database == "ludb" else "man")
    prepared = prepare_strip(record.strip, _marked_beats(marked))
    selection, leads = prepared.selection, record.strip.leads
    if selection.usable.sum() < LEAST_BEATS:
        return None
    signal = prepared.median(selection.usable).signal_uv
    beats_s = selection.times_s[selection.dominant]
    rr_ms = float(np.median(np.diff(selection.times_s)) * 1000)
    if record.database == "ludb":
        by_lead = np.array([_marks(wfdb.rdann(path, lead.lower()), beats_s) for lead in leads])
        marks = _joined(by_lead)
    else:
        by_lead = np.full((len(leads), len(CALIPER_NAMES)), np.nan)
        marks = _marks(marked, beats_s)
    if not marks[QRS_ONSET] < marks[QRS_END] < marks[T_END]:
        return None
    if record.database == "rdb":
        marks[T_PEAK] = _t_peak_ms(signal, marks)
    return Example(record.fold, convention_of(record), rr_ms, signal, by_lead, marks)
