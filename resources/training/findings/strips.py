"""Strips of ten seconds whose rhythm is known, each with its subject's fold."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from overread.beats.analysis import find_beats
from overread.ecg.arrays import Floats, Labels
from overread.ecg.beats import Beats
from overread.ecg.recording import Recording
from overread.findings.network import RHYTHMS
from overread.formats.reader import read
from overread.measure.measurement import Measurement, measure_ecg
from overread.measure.settings import MeasurementSettings
from overread.validation import development
from overread.validation.development import FOLDS, NAMED_RHYTHMS
from overread.validation.marks import LABELS, read_marks, read_table
from training.delineator.examples import records

HOLTERS = ("mitdb", "svdb", "cpsc2021")
STRIP_S = 10.0
STRIPS_A_RHYTHM = {"sinus": 16, "af": 30}
"""From each Holter. Half of the sinus ones are those with the most ectopic beats."""
STEADY = 0.06
"""The median change between cycles of normal beats, as a share, in known sinus rhythm."""
_MARKED = {"(N": "sinus", "(B": "sinus", "(T": "sinus", "(AFIB": "af"}
_PREMATURE_ATRIAL, _VENTRICULAR = list("AaJS"), list("VF")


@dataclass(frozen=True, eq=False)
class Strip:
    database: str
    name: str
    fold: int
    rhythm: str
    recording: Recording
    beats: Beats
    found: Measurement


def _strip(
    database: str, name: str, fold: int, rhythm: str, strip: Recording, beats: Beats
) -> Strip:
    found = measure_ecg(strip, beats, MeasurementSettings())
    found = replace(found, wander_uv=None, residual_uv=None)
    return Strip(database, name, fold, rhythm, strip, beats, found)


def labelled_findings(data: Path, database: str) -> pd.Series:
    """The physicians' codes of each record, as a set."""
    return read_table(data / database / LABELS)["findings"].str.split().map(set)


def resting_strips(data: Path, database: str) -> Iterator[Strip]:
    """LUDB has no labels here. Its ECGs count as sinus rhythm if each QRS has a marked P wave."""
    labels = None if database == "ludb" else labelled_findings(data, database)
    for record in records(data, database):
        if labels is not None:
            (rhythm,) = labels[record.name].intersection(RHYTHMS)
        else:
            marks = read_marks(data / database / f"{record.name}.hea", "ii").symbol.tolist()
            if abs(marks.count("p") - marks.count("N")) > 1:
                continue
            rhythm = "sinus"
        fold = development.rhythm_fold(database, record.name)
        assert fold is not None
        yield _strip(database, record.name, fold, rhythm, record.strip, record.beats)


def _normal_beats_vary(times_s: Floats, symbols: Labels) -> bool:
    cycles_s = np.diff(times_s)[(symbols[1:] == "N") & (symbols[:-1] == "N")]
    changes = np.abs(np.diff(np.log(cycles_s)))
    return len(changes) > 1 and bool(np.median(changes) > STEADY)


def _marked_strips(header: Path, duration_s: float) -> pd.DataFrame:
    """A row for each strip of one known rhythm: its start, and its share of ectopic beats."""
    marks = read_marks(header, "atr")
    times_s, symbols, notes = marks.time_s, marks.symbol, pd.Series(marks.note)
    rhythms = notes.where(notes.str.startswith("(")).ffill().fillna("(N").to_numpy()
    rows = []
    for start_s in np.arange(0, duration_s - STRIP_S, STRIP_S):
        own = (times_s > start_s - 1) & (times_s < start_s + STRIP_S + 1)
        named = {_MARKED.get(each) for each in rhythms[own]}
        if len(named) != 1 or None in named:
            continue
        atrial, ventricular = (
            np.isin(symbols[own], kind).mean() for kind in (_PREMATURE_ATRIAL, _VENTRICULAR)
        )
        # svdb marks no rhythms, and the beats of its AF are normal ones.
        is_doubtful = atrial > 0.5 or _normal_beats_vary(times_s[own], symbols[own])
        if named == {"af"} or not is_doubtful:
            rows.append((start_s, named.pop(), atrial + ventricular / 2))
    return pd.DataFrame(rows, columns=["start_s", "rhythm", "ectopy"])


def holter_strips(data: Path, database: str) -> Iterator[Strip]:
    headers = development.headers(data, database)
    # cpsc2021 names a record by its subject and a number.
    subjects = [each.stem.rsplit("_", 1)[0] for each in headers]
    for header, subject in zip(headers, subjects, strict=True):
        recording, fold = read(header), sorted(set(subjects)).index(subject) % FOLDS
        for rhythm, rows in _marked_strips(header, recording.duration_s).groupby("rhythm"):
            half = STRIPS_A_RHYTHM[str(rhythm)] // 2
            ectopic = rows.nlargest(half, "ectopy")
            others = rows.drop(ectopic.index)
            others = others.sample(min(half, len(others)), random_state=0)
            for start_s in [*ectopic["start_s"], *others["start_s"]]:
                strip = recording.strip(start_s, STRIP_S)
                name, beats = f"{header.stem} at {start_s:.0f} s", find_beats(strip, workers=1)
                yield _strip(database, name, fold, str(rhythm), strip, beats)


def all_strips(data: Path) -> list[Strip]:
    resting = [strip for database in NAMED_RHYTHMS for strip in resting_strips(data, database)]
    return resting + [strip for database in HOLTERS for strip in holter_strips(data, database)]
