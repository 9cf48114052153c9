"""The annotated public records that the beat networks learn from, and how they are scored."""

from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
import wfdb

from overread.beats.resample import bridge, resampled, step_of
from overread.ecg.arrays import Floats, Ints, Labels, Mask
from overread.ecg.beats import Beats
from overread.ecg.recording import Recording

TRAINING = ("mitdb", "mitdb-paced", "svdb", "cpsc2021")
FOLDS = 4
CLASS_OF = {
    symbol: name
    for name, symbols in {"N": "NLRBej", "S": "AaJSn", "V": "VEr", "F": "F", "Q": "/fQ?"}.items()
    for symbol in symbols
}
MATCH_S = 0.15
LEARNING_S = 300
"""Both from ANSI/AAMI EC57."""


@dataclass(frozen=True, eq=False)
class Record:
    database: str
    name: str
    recording: Recording
    time_s: Floats
    label: Labels
    flutter_s: Floats
    """(start, end) of ventricular flutter, where beats are not marked."""

    @property
    def subject(self) -> str:
        """nstdb's records are mitdb's with noise added, and cpsc2021 has several a person."""
        return self.name.split("e")[0] if self.database == "nstdb" else self.name.rsplit("_", 1)[0]


class Accuracy(NamedTuple):
    sensitivity_pct: float
    predictivity_pct: float


def read_signal(header: Path) -> Recording:
    """A two-lead WFDB record, held in memory."""
    stored = wfdb.rdrecord(str(header.with_suffix("")))
    return Recording.from_array(1000 * stored.p_signal.T, stored.fs, ("A", "B"))


def at_analysis_rate(recording: Recording) -> Floats:
    """Both leads as (lead, sample) in µV, with gaps bridged."""
    signal = resampled(recording, (0, 1), 0, int(recording.n_samples / step_of(recording.fs)))
    return bridge(signal, np.isnan(signal))


def read_database(folder: Path) -> list[Record]:
    """Each record with its reference beats, labelled by the classes of EC57."""
    records = []
    for header in sorted(folder.glob("*.hea")):
        marks = wfdb.rdann(str(header.with_suffix("")), "atr")
        time_s, symbol = marks.sample / marks.fs, np.array(marks.symbol)
        label = np.array([CLASS_OF.get(each, "") for each in marks.symbol])
        flutter = time_s[(symbol == "[") | (symbol == "]")].reshape(-1, 2)
        beat = label != ""
        signal = read_signal(header)
        records.append(Record(folder.name, header.stem, signal, time_s[beat], label[beat], flutter))
    return records


def folds_of(records: list[Record]) -> dict[str, int]:
    """Subjects dealt out in order of their ectopic beats, so that the folds are alike."""
    ectopic: Counter[tuple[str, str]] = Counter()
    for record in records:
        ectopic[record.database, record.subject] += int(np.isin(record.label, ["S", "V"]).sum())
    order = sorted(ectopic, key=lambda key: (key[0], -ectopic[key]))
    return {subject: rank % FOLDS for rank, (_, subject) in enumerate(order)}


def within(time_s: Floats, spans_s: Floats) -> Mask:
    """Which times fall in any of the (start, end) spans."""
    return np.asarray(((time_s >= spans_s[:, :1]) & (time_s < spans_s[:, 1:])).any(axis=0))


def nearest(times: Floats, among: Floats) -> Ints:
    """For each time, the index of the nearest of `among`, which must be in order."""
    return np.searchsorted((among[1:] + among[:-1]) / 2, times)


def confusion(record: Record, beats: Beats) -> Counter[str]:
    """Counts of the true label and ours, as in `NV`; `-` is no beat."""
    beats = beats.select(beats.label != "X")
    ours = nearest(record.time_s, beats.time_s)
    paired = nearest(beats.time_s, record.time_s)[ours] == np.arange(len(ours))
    paired &= np.abs(beats.time_s[ours] - record.time_s) <= MATCH_S
    skipped = np.vstack([[0, LEARNING_S], record.flutter_s])
    pairs = np.char.add(record.label, np.where(paired, beats.label[ours], "-"))
    extra = ~within(beats.time_s, skipped)
    extra[ours[paired]] = False
    scored = pairs[~within(record.time_s, skipped)]
    return Counter(scored.tolist() + np.char.add("-", beats.label[extra]).tolist())


def accuracy(counts: Counter[str]) -> dict[str, Accuracy]:
    """Gross sensitivity and positive predictivity in percent, by the rules of EC57."""

    def total(true: str, ours: str) -> int:
        return sum(counts[a + b] for a in true for b in ours)

    every = "NSVFQ"
    result = {}
    for name, kind, against in (("QRS", every, every), ("VEB", "V", "NSV"), ("SVEB", "S", "NSVF")):
        hits = 100 * total(kind, kind)
        sensitivity = hits / max(total(kind, every + "-"), 1)
        predictivity = hits / max(total(against + "-", kind), 1)
        result[name] = Accuracy(sensitivity, predictivity)
    return result


def figures(counts: Counter[str]) -> str:
    """One line of `accuracy`, as sensitivity / positive predictivity."""
    return "   ".join(f"{name} {a:.2f} / {b:.2f}" for name, (a, b) in accuracy(counts).items())
