"""Median beats with cardiologists' marks, from LUDB, the QT Database and rdb."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy import ndimage

from overread.beats.analysis import find_beats
from overread.ecg.arrays import Floats
from overread.ecg.beats import Beats
from overread.ecg.calipers import CALIPER_NAMES
from overread.ecg.recording import Recording
from overread.formats.reader import read
from overread.measure.averaging import MEDIAN_OFFSETS_MS
from overread.measure.network import QRS_END, QRS_ONSET, T_END, T_PEAK
from overread.measure.representative import prepare_strip
from overread.measure.selection import LEAST_BEATS
from overread.validation import development
from overread.validation.marks import REFERENCE, Marks, read_marks, read_table
from overread.validation.waves import is_beat, joined, median_marks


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


def records(data: Path, database: str, every: int = 1) -> Iterator[Record]:
    """A database's development records with their beats and references, or one in `every`."""
    names = development.names(database)
    headers = {header.stem: header for header in development.headers(data, database)}
    table = read_table(data / database / REFERENCE).reindex(names)
    for name in names[::every]:
        recording, fold = read(headers[name]), development.caliper_fold(database, name)
        strip = recording.strip(0, recording.duration_s)
        beats = find_beats(strip, workers=1)
        yield Record(database, name, fold, strip, beats, dict(table.loc[name]))


def convention_of(database: str, name: str) -> str:
    """Two runs of rdb's records have their T ends marked later than all the others."""
    if database != "rdb":
        return database
    rhythm, number = name[:-4], int(name[-4:])
    if rhythm in ("SB", "SI", "SR") and number >= 300:
        return "rdb, sinus from 300"
    if rhythm in ("AF", "AFIB") and 150 <= number < 200:
        return "rdb, atrial 150 to 199"
    return "rdb"


def _marked_beats(marks: Marks) -> Beats:
    beat = is_beat(marks)
    labels = [{"A": "S", "V": "V"}.get(symbol, "N") for symbol in marks.symbol[beat].tolist()]
    return Beats.given(marks.fs, marks.sample[beat], labels)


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
    header = data / record.database / f"{record.name}.hea"
    marked = read_marks(header, "ii" if record.database == "ludb" else "man")
    prepared = prepare_strip(record.strip, _marked_beats(marked))
    selection, leads = prepared.selection, record.strip.leads
    if selection.usable.sum() < LEAST_BEATS:
        return None
    signal = prepared.median(selection.usable).signal_uv
    beats_s = selection.times_s[selection.dominant]
    rr_ms = float(np.median(np.diff(selection.times_s)) * 1000)
    if record.database == "ludb":
        by_lead = np.array(
            [median_marks(read_marks(header, lead.lower()), beats_s) for lead in leads]
        )
        marks = joined(by_lead)
    else:
        by_lead = np.full((len(leads), len(CALIPER_NAMES)), np.nan)
        marks = median_marks(marked, beats_s)
    if not marks[QRS_ONSET] < marks[QRS_END] < marks[T_END]:
        return None
    if record.database == "rdb":
        marks[T_PEAK] = _t_peak_ms(signal, marks)
    convention = convention_of(record.database, record.name)
    return Example(record.fold, convention, rr_ms, signal, by_lead, marks)
