"""The annotated public records that the beat networks learn from."""

from collections import Counter
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from overread.beats.resample import bridge, resampled, step_of
from overread.ecg.arrays import Floats
from overread.ecg.recording import Recording
from overread.formats import wfdb_record
from overread.validation import development
from overread.validation.beats import ReferenceBeats, reference_beats
from overread.validation.marks import read_marks

TRAINING = ("mitdb", "mitdb-paced", "svdb", "cpsc2021")
FOLDS = 4


@dataclass(frozen=True, eq=False)
class Record(ReferenceBeats):
    database: str
    name: str
    recording: Recording

    @property
    def subject(self) -> str:
        """nstdb's records are mitdb's with noise added, and cpsc2021 has several a person."""
        return self.name.split("e")[0] if self.database == "nstdb" else self.name.rsplit("_", 1)[0]


def read_signal(header: Path) -> Recording:
    """A WFDB record's leads as they are stored, held in memory."""
    stored = wfdb_record.read(header)
    return stored.strip(0, stored.duration_s)


def at_analysis_rate(recording: Recording) -> Floats:
    """Both leads as (lead, sample) in µV, with gaps bridged."""
    signal = resampled(recording, (0, 1), 0, int(recording.n_samples / step_of(recording.fs)))
    return bridge(signal, np.isnan(signal))


def read_record(header: Path) -> Record:
    """With its beats and its spans of flutter or fibrillation, where it has marks."""
    recording = read_signal(header)
    marked = ReferenceBeats(np.empty(0), np.empty(0, "U1"), np.empty((0, 2)))
    if header.with_suffix(".atr").exists():
        marked = reference_beats(read_marks(header, "atr"), recording.duration_s)
    about = (header.parent.name, header.stem, recording)
    return Record(marked.time_s, marked.label, marked.flutter_s, *about)


def read_database(data: Path, database: str) -> list[Record]:
    """Its development records."""
    return [read_record(header) for header in development.headers(data, database)]


def folds_of(records: list[Record]) -> dict[str, int]:
    """Subjects dealt out in order of their ectopic beats, so that the folds are alike."""
    ectopic: Counter[tuple[str, str]] = Counter()
    for record in records:
        ectopic[record.database, record.subject] += int(np.isin(record.label, ["S", "V"]).sum())
    order = sorted(ectopic, key=lambda key: (key[0], -ectopic[key]))
    return {subject: rank % FOLDS for rank, (_, subject) in enumerate(order)}
