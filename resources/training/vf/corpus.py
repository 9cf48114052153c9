"""The public records that the activity network learns from, with what each moment may be."""

import zlib
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.ndimage import maximum_filter1d, uniform_filter1d

from overread.beats.activity import STEP, Activity
from overread.beats.filter import band_pass
from overread.beats.resample import FS, bridge, resampled, step_of
from overread.ecg.arrays import Floats, Ints, Mask, runs
from overread.ecg.leads import independent
from overread.validation import development
from overread.validation.marks import within
from training.beats.corpus import FOLDS, Record, read_record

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
    """The development records of these databases, but for rdb's copies of chapman's."""
    copies = development.chapman_names()
    headers = [each for name in databases for each in development.headers(data, name)]
    records = (read_record(each) for each in headers if each.stem not in copies)
    return [source_of(record, fold_of(record)) for record in records]
