"""Public beat series with their rhythms, and varied pieces of them."""

from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from overread.ecg.arrays import Floats, Ints, Labels, Mask

SINUS, FIBRILLATION, UNSCORED = 0, 1, -1
FOLDS = 3
PIECE = 192
"""Intervals in one training example."""
# The files that hold each database's beats and rhythms.
SOURCES = {
    "afdb": ("qrs", "atr"),
    "mitdb": ("atr", "atr"),
    "cpsc2021": ("atr", "atr"),
    "svdb": ("atr", ""),
    "nsr2db": ("ecg", ""),
}
_BEATS, _VENTRICULAR = "NLRBejAaJSnVErF/fQ", "VErF/fQ"
"""WFDB symbols."""
_RHYTHM_OF_NOTE = {"(AFI": FIBRILLATION, "(AFL": UNSCORED}


@dataclass(frozen=True, eq=False)
class Series:
    database: str
    name: str
    time_s: Floats
    label: Labels
    rhythm: Ints
    """Of the interval that each beat ends. Flutter is unscored."""

    @property
    def subject(self) -> str:
        """cpsc2021 has several records a person."""
        return self.name.rsplit("_", 1)[0]


class Piece(NamedTuple):
    """One training example."""

    rr_s: Floats
    ventricular: Mask
    """A beat each, so one more than there are intervals."""
    rhythm: Ints


def _unexplained(sample: Ints, symbol: Labels) -> Mask:
    """Where beats called normal are irregular: svdb has AF, but does not mark it."""
    normal = np.flatnonzero((symbol[2:] == "N") & (symbol[1:-1] == "N") & (symbol[:-2] == "N"))
    log_rr = np.log(np.diff(sample))
    change = ndimage.median_filter(np.abs(np.diff(log_rr))[normal], 21)
    irregular: Mask = np.interp(np.arange(len(sample)), normal + 2, change) > 0.1
    return irregular


def read_series(data: Path) -> list[Series]:
    """Every record of SOURCES under `data`, with its reference beats and rhythms."""
    import wfdb

    found = []
    for database, (beats, rhythms) in SOURCES.items():
        for header in sorted((data / database).glob("*.hea")):
            marks = wfdb.rdann(str(header.with_suffix("")), beats)
            real = np.isin(marks.symbol, list(_BEATS))
            sample = marks.sample[real]
            rhythm = np.full(real.sum(), SINUS)
            if rhythms:
                notes = wfdb.rdann(str(header.with_suffix("")), rhythms)
                for at, note in zip(notes.sample, notes.aux_note, strict=True):
                    if note.startswith("("):
                        rhythm[sample >= at] = _RHYTHM_OF_NOTE.get(note[:4], SINUS)
            if database == "svdb":
                rhythm[_unexplained(sample, np.array(marks.symbol)[real])] = UNSCORED
            label = np.where(np.isin(marks.symbol, list(_VENTRICULAR)), "V", "N")[real]
            found.append(Series(database, header.stem, sample / marks.fs, label, rhythm))
    return found


def folds_of(series: list[Series]) -> dict[str, int]:
    """Each subject's fold."""
    subjects = dict.fromkeys(each.subject for each in series)
    return {subject: number % FOLDS for number, subject in enumerate(subjects)}


def _with_ectopy(rr_s: Floats, wide: Mask, rhythm: Ints, rng: np.random.Generator) -> None:
    """Singles, pairs, runs and bigeminy of one kind, at a fixed or wandering coupling."""
    ventricular = bool((rhythm == FIBRILLATION).any() or rng.random() < 0.4)
    coupling = rng.uniform(0.5, 0.85)
    scatter = rng.choice([0.01, 0.03, 0.08])
    every = rng.choice([2, 3, 4, 0, 0, 0, 0])
    at = int(rng.integers(0, 20))
    burden = rng.uniform(0.04, 0.45)
    in_runs = rng.choice([0, 0, 0.3])
    while at < len(rr_s) - 8:
        cycle_s = rr_s[at]
        length = int(rng.integers(2, 6)) if rng.random() < in_runs else 1
        rr_s[at : at + length] = cycle_s * (coupling + rng.normal(0, scatter, length)).clip(0.3)
        wide[at : at + length] = ventricular and rng.random() < 0.93
        if rhythm[at] == SINUS:
            pause = 1 - coupling if ventricular else rng.uniform(0, 0.3)
            rr_s[at + length] *= 1 + pause
        in_pattern = every and rng.random() < 0.9
        at += length + (every - 1 if in_pattern else rng.geometric(burden))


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
        if not rhythms.any() and rng.random() < 0.05:
            # Dropped beats.
            rr_s[rng.random(length) < rng.uniform(0.03, 0.3)] *= rng.uniform(1.6, 2)
        if rng.random() < 0.3:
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
