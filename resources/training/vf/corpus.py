"""The public records that the activity network learns from, with what each moment may be."""

import zlib
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import wfdb
from scipy.ndimage import maximum_filter1d, uniform_filter1d

from overread.beats.activity import STEP, Activity
from overread.beats.filter import band_pass
from overread.beats.resample import FS, bridge, resampled, step_of
from overread.ecg.arrays import Floats, Ints, Mask, runs
from overread.ecg.leads import independent
from overread.ecg.recording import Recording
from training.beats.corpus import CLASS_OF, FOLDS, Record, within

BEATING, TACHYCARDIA, FIBRILLATION, STANDSTILL, NONE = (1 << each for each in Activity)
"""Bits of a set of right answers. Marks often leave more than one open."""
ANYTHING = BEATING | TACHYCARDIA | FIBRILLATION | STANDSTILL | NONE
HOLTERS = ("mitdb", "mitdb-paced", "svdb", "cpsc2021")
RESTING = ("rdb", "chapman", "ludb", "ptbxl")
POOR = ("challenge2011", "challenge2011-more")
SATURATED_UV = 4500
"""cudb's recorder ends at 5 mV. Shocks and chest compressions reach it."""
VT_RR_S, VT_BEATS = 0.5, 4
"""This many ventricular beats in a row, over 120 bpm, are a tachycardia."""


@dataclass(frozen=True, eq=False)
class Source:
    """A record at the analysis rate."""

    record: Record
    signal_uv: Floats
    answers: Ints
    """A set of bits at each step."""
    fold: int


def read_record(header: Path) -> Record:
    """With its beats and its spans of flutter or fibrillation, where it has marks."""
    stored = wfdb.rdrecord(str(header.with_suffix("")))
    leads = [name or str(row) for row, name in enumerate(stored.sig_name)]
    recording = Recording.from_array(1000 * stored.p_signal.T, stored.fs, leads)
    time_s, symbol = np.empty(0), np.empty(0, "U1")
    if header.with_suffix(".atr").exists():
        marks = wfdb.rdann(str(header.with_suffix("")), "atr")
        time_s, symbol = marks.sample / marks.fs, np.array(marks.symbol)
    label = np.array([CLASS_OF.get(each, "") for each in symbol.tolist()], "U1")
    edges_s = time_s[(symbol == "[") | (symbol == "]")]
    spans_s = np.append(edges_s, [recording.duration_s] * (len(edges_s) % 2)).reshape(-1, 2)
    beat = label != ""
    return Record(header.parent.name, header.stem, recording, time_s[beat], label[beat], spans_s)


def _near(steps: Mask, seconds: float) -> Mask:
    return np.asarray(maximum_filter1d(steps, 2 * round(seconds * FS / STEP) + 1))


def _power(lead_uv: Floats) -> Floats:
    return np.asarray(uniform_filter1d((lead_uv**2).reshape(-1, STEP).mean(axis=1), 9))


def _holter_answers(record: Record, time_s: Floats) -> Ints:
    answers = np.full(len(time_s), BEATING, np.uint8)
    ventricular = record.label == "V"
    fast = ventricular[1:] & ventricular[:-1] & (np.diff(record.time_s) < VT_RR_S)
    for first, last in runs(fast):
        run = within(time_s, record.time_s[[[first, last]]])
        answers[_near(run, 0.5)] |= TACHYCARDIA
        if last - first + 1 >= VT_BEATS:
            answers[run] = TACHYCARDIA
    return answers


def _cudb_answers(signal_uv: Floats, vf: Mask) -> Ints:
    """Only the bounds of VF are audited, and they run on through shocks and lost signal."""
    saturated = (np.abs(signal_uv[0]) > SATURATED_UV).reshape(-1, STEP).any(axis=1)
    filtered = band_pass(signal_uv)[0]
    fast = filtered - uniform_filter1d(filtered, round(0.3 * FS))
    hidden = _near(saturated, 1.5) | (_power(fast) < np.maximum(_power(filtered) / 4, 40**2))
    answers = np.where(vf, FIBRILLATION, BEATING | TACHYCARDIA) | hidden * (STANDSTILL | NONE)
    return np.asarray(answers, np.uint8)


def source_of(record: Record, fold: int) -> Source:
    """Its independent leads, and the right answers by its marks and its database."""
    recording = record.recording
    steps = int(recording.n_samples / step_of(recording.fs)) // STEP
    signal = resampled(recording, independent(recording.leads), 0, steps * STEP)
    signal = bridge(signal, np.isnan(signal))
    time_s = (np.arange(steps) + 0.5) * STEP / FS
    vf = within(time_s, record.flutter_s)
    if record.database == "cudb":
        answers = _cudb_answers(signal, vf)
    elif record.database in POOR:
        answers = np.full(steps, BEATING | NONE, np.uint8)
    else:
        answers = np.where(vf, np.uint8(FIBRILLATION), _holter_answers(record, time_s))
    answers[_near(vf, 0.3) & _near(~vf, 0.3)] = ANYTHING
    return Source(record, signal, answers, fold)


def fold_of(record: Record) -> int:
    """cudb's records are dealt out in turn. Other subjects go by their names."""
    if record.database == "cudb":
        return int(record.name.removeprefix("cu")) // 2 % FOLDS
    return zlib.crc32(record.subject.encode()) % FOLDS


def read_sources(data: Path, databases: tuple[str, ...]) -> list[Source]:
    """All the records of these databases, but for rdb's copies of chapman's."""
    rows = [line.split(",") for line in (data / "rdb/labels.csv").read_text().splitlines()]
    copies = {row[0] for row in rows if row[-1]}
    headers = [each for name in databases for each in sorted((data / name).glob("*.hea"))]
    records = (read_record(each) for each in headers if each.stem not in copies)
    return [source_of(record, fold_of(record)) for record in records]
