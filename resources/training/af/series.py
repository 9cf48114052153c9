"""Public beat series with their rhythms, and varied pieces of them."""

from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from overread.ecg.arrays import Floats, Ints, Labels, Mask
from overread.validation import development
from overread.validation.beats import reference_beats, ventricular_or_not
from overread.validation.episodes import FIBRILLATION, FLUTTER, SINUS, UNSCORED, marked_rhythm
from overread.validation.marks import read_marks

FOLDS = 3
PIECE = 192
"""Intervals in one training example."""
SOURCES = {"afdb": "qrs", "mitdb": "atr", "cpsc2021": "atr", "svdb": "atr", "nsr2db": "ecg"}
"""The ending of the files that hold each database's beats."""
_MARKS_RHYTHM = ("afdb", "mitdb", "cpsc2021")
MODEL_LABELLED_AF_S = {
    "804": [(0, 1800)],
    "841": [(505, 560), (601, 661), (1031, 1132)],
    "845": [(409, 817)],
    "849": [(427, 523), (1064, 1096)],
    "p02c": [(76, 300)],
    "p04c": [(1, 202), (235, 300)],
    "p06c": [(0, 76), (199, 300)],
    "p16c": [(0, 300)],
}
"""svdb and afpdb have AF, but do not mark it. These spans are from plots of the RR and the ECG."""
MODEL_LABELLED_FLUTTER = "867"
"""Of svdb, with variable conduction. It is kept out of training, as a check."""
_IN_DOUBT = ("843", "p08", "p08c", "p10c", "p12c", "p14c", "p02c", MODEL_LABELLED_FLUTTER)
"""They have short runs that may be AF."""


@dataclass(frozen=True, eq=False)
class Series:
    database: str
    name: str
    time_s: Floats
    label: Labels
    rhythm: Ints
    """Of the interval that each beat ends. Flutter is unscored."""
    fold: int


class Piece(NamedTuple):
    """One training example."""

    rr_s: Floats
    ventricular: Mask
    """A beat each, so one more than there are intervals."""
    rhythm: Ints


def fold_of(header: Path) -> int:
    """That of the record's subject. cpsc2021 and afpdb have several records a person."""

    def subject(name: str) -> str:
        return name.rsplit("_", 1)[0].removesuffix("c")

    subjects = sorted({subject(each) for each in development.names(header.parent.name)})
    return subjects.index(subject(header.stem)) % FOLDS


def rhythm_at(header: Path, time_s: Floats) -> Ints:
    """At each of these times of a record."""
    if header.parent.name in _MARKS_RHYTHM:
        return marked_rhythm(read_marks(header, "atr"), time_s)
    rhythm = np.full(len(time_s), UNSCORED if header.stem in _IN_DOUBT else SINUS)
    for start_s, end_s in MODEL_LABELLED_AF_S.get(header.stem, ()):
        rhythm[(time_s >= start_s) & (time_s < end_s)] = FIBRILLATION
    return rhythm


def read_series(data: Path) -> list[Series]:
    """Every development record of SOURCES under `data`, with its reference beats and rhythms."""
    found = []
    for database, ending in SOURCES.items():
        for header in development.headers(data, database):
            marked = reference_beats(read_marks(header, ending), np.inf)
            time_s = marked.time_s
            rhythm = rhythm_at(header, time_s)
            rhythm[rhythm == FLUTTER] = UNSCORED
            label = ventricular_or_not(marked.label)
            found.append(Series(database, header.stem, time_s, label, rhythm, fold_of(header)))
    return found


def _with_ectopy(rr_s: Floats, wide: Mask, rhythm: Ints, rng: np.random.Generator) -> None:
    """Singles, pairs, runs and bigeminy of one kind, at a fixed or wandering coupling."""
    ventricular = bool((rhythm == FIBRILLATION).any() or rng.random() < 0.4)
    coupling = rng.uniform(0.4, 0.85)
    scatter = rng.choice([0.01, 0.03, 0.08])
    every = rng.choice([2, 3, 4, 0, 0, 0, 0])
    at = int(rng.integers(0, 20))
    burden = rng.uniform(0.04, 0.45)
    in_runs = rng.choice([0, 0, 0.3, 0.7])
    while at < len(rr_s) - 8:
        cycle_s = rr_s[at]
        length = int(rng.integers(2, 6)) if rng.random() < in_runs else 1
        rr_s[at : at + length] = (cycle_s * (coupling + rng.normal(0, scatter, length))).clip(0.28)
        wide[at : at + length] = ventricular and rng.random() < 0.93
        if rhythm[at] == SINUS:
            pause = 1 - coupling if ventricular else rng.uniform(0, 0.3)
            rr_s[at + length] *= 1 + pause
        in_pattern = every and rng.random() < 0.9
        at += length + (every - 1 if in_pattern else rng.geometric(burden))


def _grouped(length: int, rng: np.random.Generator) -> Floats:
    """Factors for beats in twos or threes, to a depth that drifts, as in Wenckebach or bigeminy."""
    knots = np.arange(0, length + 30, rng.integers(10, 30))
    depth = np.interp(np.arange(length), knots, rng.uniform(0, rng.uniform(0.15, 0.45), len(knots)))
    pattern = np.array([[-1, 1], [-1, 1], [-0.3, -0.7, 1]][rng.integers(3)])
    slips = rng.random(length) < rng.uniform(0, 0.12)
    factors: Floats = 1 + depth * pattern[np.cumsum(1 + slips) % len(pattern)]
    return factors * np.exp(rng.normal(0, rng.uniform(0.005, 0.03), length))


def _cut(each: Series, rhythm: int, length: int, rng: np.random.Generator) -> slice:
    middle = rng.choice(np.flatnonzero(each.rhythm == rhythm))
    first = int(np.clip(middle - length // 2, 0, len(each.time_s) - length - 1))
    return slice(first, first + length + 1)


def piece(pools: list[list[Series]], rng: np.random.Generator) -> Piece:
    """PIECE augmented intervals, whose rhythm changes up to twice. `pools` are by rhythm."""
    rhythm = FIBRILLATION if rng.random() < 0.4 else SINUS
    changes = rng.choice([0, 0, 1, 2])
    cuts = np.sort(rng.choice(np.arange(15, PIECE - 15, 15), changes, replace=False))
    parts = []
    for length in np.diff([0, *cuts, PIECE]).tolist():
        each = pools[rhythm][rng.integers(len(pools[rhythm]))]
        span = _cut(each, rhythm, length, rng)
        rr_s = np.diff(each.time_s[span]) * np.exp(rng.uniform(-0.25, 0.35))
        wide = each.label[span][1:] == "V"
        rhythms = each.rhythm[span][1:].copy()
        if rhythms.all() and rng.random() < 0.4:
            # Rate control, or a fast response, narrows the spread.
            rr_s = np.median(rr_s) * (rr_s / np.median(rr_s)) ** rng.uniform(0.4, 1)
        if not rhythms.any() and rng.random() < 0.25:
            # Sinus arrhythmia.
            phase = np.cumsum(rng.uniform(0.12, 0.3) * (1 + rng.normal(0, 0.2, length)))
            rr_s *= np.exp(rng.uniform(0.03, 0.2) * np.sin(2 * np.pi * phase))
        if not rhythms.any() and rng.random() < 0.1:
            rr_s *= _grouped(length, rng)
        if not rhythms.any() and rng.random() < 0.05:
            # Dropped beats.
            rr_s[rng.random(length) < rng.uniform(0.03, 0.3)] *= rng.uniform(1.6, 2)
        # Twice, for people with two foci.
        for _ in range(rng.choice(3, p=[0.65, 0.27, 0.08])):
            _with_ectopy(rr_s, wide, rhythms, rng)
        parts.append((rr_s, wide, rhythms))
        rhythm = FIBRILLATION if rhythm == SINUS else SINUS
    rr_s, wide, rhythms = (np.concatenate(each) for each in zip(*parts, strict=True))
    if rng.random() < 0.12:
        # Noise: beats that are missed, and beats that are not there.
        for at in rng.integers(0, PIECE - 1, rng.integers(1, 14)):
            rr_s[at : at + 2] = rr_s[at : at + 2].sum() * rng.dirichlet([3, 3])
        rr_s[rng.integers(0, PIECE, rng.integers(0, 6))] *= 2
    jitter_s = rng.choice([0.001, 0.003, 0.006])
    rr_s += np.diff(rng.normal(0, jitter_s, PIECE + 1))
    return Piece(rr_s, np.r_[False, wide], rhythms)
