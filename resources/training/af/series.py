"""Public beat series with their rhythms, and varied pieces of them."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy import ndimage

from overread.ecg.arrays import Floats, Ints, Labels, Mask

SINUS, FIBRILLATION, UNSCORED = 0, 1, -1
FOLDS = 3
PIECE = 192
# The files that hold each database's beats and rhythms.
SOURCES = {
    "afdb": ("qrs", "atr"),
    "mitdb": ("atr", "atr"),
    "cpsc2021": ("atr", "atr"),
    "svdb": ("atr", ""),
    "nsr2db": ("ecg", ""),
}
_BEATS, _VENTRICULAR = "NLRBejAaJSnVErF/fQ", "VErF/fQ"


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
        return self.name.rsplit("_", 1)[0]


def _unexplained(sample: Ints, symbol: Labels) -> Mask:
    """Where beats called normal are irregular: svdb has AF, but does not mark it."""
    normal = np.flatnonzero((symbol[2:] == "N") & (symbol[1:-1] == "N") & (symbol[:-2] == "N"))
    change = ndimage.median_filter(np.abs(np.diff(np.log(np.diff(sample))))[normal], 21)
    irregular: Mask = np.interp(np.arange(len(sample)), normal + 2, change) > 0.1
    return irregular


def read_series(data: Path) -> list[Series]:
    import wfdb

    found = []
    for database, (beats, rhythms) in SOURCES.items():
        for header in sorted((data / database).glob("*.hea")):
            marks = wfdb.rdann(str(header.with_suffix("")), beats)
            real = np.isin(marks.symbol, list(_BEATS))
            sample, rhythm = marks.sample[real], np.full(real.sum(), SINUS)
            notes = wfdb.rdann(str(header.with_suffix("")), rhythms) if rhythms else None
            for at, note in zip(notes.sample, notes.aux_note, strict=True) if notes else ():
                if note.startswith("("):
                    kinds = {"(AFI": FIBRILLATION, "(AFL": UNSCORED}
                    rhythm[sample >= at] = kinds.get(note[:4], SINUS)
            if database == "svdb":
                rhythm[_unexplained(sample, np.array(marks.symbol)[real])] = UNSCORED
            label = np.where(np.isin(marks.symbol, list(_VENTRICULAR)), "V", "N")[real]
            found.append(Series(database, header.stem, sample / marks.fs, label, rhythm))
    return found


def folds_of(series: list[Series]) -> dict[str, int]:
    subjects = dict.fromkeys(each.subject for each in series)
    return {subject: number % FOLDS for number, subject in enumerate(subjects)}


def _with_ectopy(rr_s: Floats, wide: Mask, rhythm: Ints, rng: np.random.Generator) -> None:
    """Singles, pairs, runs and bigeminy of one kind, at a fixed or wandering coupling."""
    ventricular = bool((rhythm == FIBRILLATION).any() or rng.random() < 0.4)
    coupling, scatter = rng.uniform(0.5, 0.85), rng.choice([0.01, 0.03, 0.08])
    every, at = rng.choice([2, 3, 4, 0, 0, 0, 0]), int(rng.integers(0, 20))
    chance, in_runs = rng.uniform(0.04, 0.45), rng.choice([0, 0, 0.3])
    while at < len(rr_s) - 8:
        cycle_s, length = rr_s[at], int(rng.integers(2, 6)) if rng.random() < in_runs else 1
        rr_s[at : at + length] = cycle_s * (coupling + rng.normal(0, scatter, length)).clip(0.3)
        wide[at : at + length] = ventricular and rng.random() < 0.93
        if rhythm[at] == SINUS:
            pause = 1 - coupling if ventricular else rng.uniform(0, 0.3)
            rr_s[at + length] *= 1 + pause
        at += length + (every - 1 if every and rng.random() < 0.9 else rng.geometric(chance))


def _cut(each: Series, rhythm: int, length: int, rng: np.random.Generator) -> slice:
    middle = rng.choice(np.flatnonzero(each.rhythm == rhythm))
    first = int(np.clip(middle - length // 2, 0, len(each.time_s) - length - 1))
    return slice(first, first + length + 1)


def piece(pools: list[list[Series]], rng: np.random.Generator) -> tuple[Floats, Mask, Ints]:
    """RRs, which beats are ventricular, and the rhythms. `pools` are by rhythm."""
    rhythm, parts = int(rng.random() < 0.4), []
    cuts = np.sort(rng.choice(np.arange(15, PIECE - 15, 15), rng.choice([0, 0, 1, 2]), False))
    for length in np.diff([0, *cuts, PIECE]).tolist():
        each = pools[rhythm][rng.integers(len(pools[rhythm]))]
        span = _cut(each, rhythm, length, rng)
        rr_s = np.diff(each.time_s[span]) * np.exp(rng.uniform(-0.25, 0.35))
        wide, rhythms = each.label[span][1:] == "V", each.rhythm[span][1:].copy()
        if rhythms.all() and rng.random() < 0.4:
            # Rate control, or a fast response, narrows the spread.
            rr_s = np.median(rr_s) * (rr_s / np.median(rr_s)) ** rng.uniform(0.4, 1)
        if not rhythms.any() and rng.random() < 0.25:
            phase = np.cumsum(rng.uniform(0.12, 0.3) * (1 + rng.normal(0, 0.2, length)))
            rr_s *= np.exp(rng.uniform(0.03, 0.2) * np.sin(2 * np.pi * phase))
        if not rhythms.any() and rng.random() < 0.05:
            rr_s[rng.random(length) < rng.uniform(0.03, 0.3)] *= rng.uniform(1.6, 2)
        if rng.random() < 0.3:
            _with_ectopy(rr_s, wide, rhythms, rng)
        parts.append((rr_s, wide, rhythms))
        rhythm = 1 - rhythm
    rr_s, wide, rhythms = (np.concatenate(each) for each in zip(*parts, strict=True))
    if rng.random() < 0.12:
        # Noise: beats that are missed, and beats that are not there.
        for at in rng.integers(0, PIECE - 1, rng.integers(1, 14)):
            rr_s[at : at + 2] = rr_s[at : at + 2].sum() * rng.dirichlet([3, 3])
        rr_s[rng.integers(0, PIECE, rng.integers(0, 6))] *= 2
    rr_s += np.diff(rng.normal(0, rng.choice([0.001, 0.003, 0.006]), PIECE + 1))
    return rr_s, np.r_[False, wide], rhythms
