"""Public ECGs with their beats, and the atrial rhythm at each beat."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from overread.beats.analysis import find_beats
from overread.ecg.arrays import Floats, Ints, Mask
from overread.ecg.beats import UNREADABLE
from overread.ecg.recording import Recording
from overread.formats.reader import read
from overread.validation import development
from overread.validation.episodes import FIBRILLATION, FLUTTER, SINUS, UNSCORED
from training.af.series import FOLDS, fold_of, rhythm_at

HOLTERS = ("mitdb", "cpsc2021", "svdb", "afpdb")
_RHYTHM_OF_FINDING = {"af": FIBRILLATION, "flutter": FLUTTER}


@dataclass(frozen=True, eq=False)
class Source:
    header: Path
    fold: int
    recording: Recording
    """In memory."""
    time_s: Floats
    wide: Mask
    rhythm: Ints

    @property
    def database(self) -> str:
        return self.header.parent.name


def _source(header: Path, fold: int, rhythm: int | None = None) -> Source:
    """With our own beats, as the network will meet them."""
    recording = read(header)
    recording = recording.strip(0, recording.duration_s)
    beats = find_beats(recording, workers=1)
    beats = beats.select(beats.label != "X")
    time_s, wide = beats.time_s, np.isin(beats.label, ("V", "F", "Q"))
    rhythms = rhythm_at(header, time_s) if rhythm is None else np.full(len(beats), rhythm)
    rhythms[beats.overlaps(time_s, time_s, [UNREADABLE])] = UNSCORED
    return Source(header, fold, recording, time_s, wide, rhythms)


def resting_ecgs(data: Path) -> pd.DataFrame:
    """The rows of chapman's and rdb's labels, with `header`, `rhythm` and `fold`.

    An ECG that is in both databases is taken from chapman alone.
    """
    tables = []
    for database in ("chapman", "rdb"):
        labels = pd.read_csv(data / database / "labels.csv", index_col="record")
        labels = labels.loc[list(development.names(database))].reset_index()
        if database == "rdb":
            labels = labels[labels["also_in_chapman"].isna()]
        headers = [data / database / f"{name}.hea" for name in labels["record"]]
        rhythm = labels["findings"].str.split().str[0]
        fold = np.arange(len(labels)) % FOLDS
        tables.append(labels.assign(header=headers, rhythm=rhythm, fold=fold))
    return pd.concat(tables, ignore_index=True)


def read_sources(data: Path) -> list[Source]:
    """The Holters of `HOLTERS`, and the resting ECGs of chapman and rdb."""
    headers = [header for name in HOLTERS for header in development.headers(data, name)]
    every = [_source(header, fold_of(header)) for header in headers]
    for header, fold, rhythm in resting_ecgs(data)[["header", "fold", "rhythm"]].to_numpy():
        every.append(_source(header, fold, _RHYTHM_OF_FINDING.get(rhythm, SINUS)))
    return [each for each in every if len(each.time_s) > 3]
