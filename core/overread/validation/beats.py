"""Beats against a database's reference labels, by the rules of ANSI/AAMI EC57."""

from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from overread.ecg.arrays import Floats, Ints, Labels
from overread.ecg.beats import Beats
from overread.validation.marks import Marks, read_marks, within

CLASS_OF = {
    symbol: name
    for name, symbols in {"N": "NLRBej", "S": "AaJSn", "V": "VEr", "F": "F", "Q": "/fQ?"}.items()
    for symbol in symbols
}
MATCH_S = 0.15
LEARNING_S = 300
"""Both from the standard."""


@dataclass(frozen=True, eq=False)
class ReferenceBeats:
    time_s: Floats
    label: Labels
    flutter_s: Floats
    """(start, end) of ventricular flutter or fibrillation, where beats are not marked."""


class Accuracy(NamedTuple):
    """NaN where there is nothing to take a share of."""

    sensitivity_pct: float
    predictivity_pct: float


def percent(count: float, total: float) -> float:
    """NaN of a total of none."""
    return 100 * count / total if total else np.nan


def reference_beats(marks: Marks, duration_s: float) -> ReferenceBeats:
    """Labelled by the classes of EC57. VF that is never closed lasts to the end."""
    label = np.array([CLASS_OF.get(each, "") for each in marks.symbol.tolist()], "U1")
    edges_s = marks.time_s[np.isin(marks.symbol, ["[", "]"])]
    spans_s = np.append(edges_s, [duration_s] * (len(edges_s) % 2)).reshape(-1, 2)
    return ReferenceBeats(marks.time_s[label != ""], label[label != ""], spans_s)


def ventricular_or_not(label: Labels) -> Labels:
    """N for the supraventricular classes, and V for the others."""
    return np.where(np.isin(label, ["N", "S"]), "N", "V")


def beat_series(header: Path, annotator: str) -> Beats:
    """A database's own beats, as ventricular or not, for the stage of AF that sees RR alone."""
    marked = reference_beats(read_marks(header, annotator), np.inf)
    sample = np.rint(marked.time_s * 1000).astype(np.int64)
    return Beats.given(1000.0, sample, ventricular_or_not(marked.label))


def nearest(times: Floats, among: Floats) -> Ints:
    """For each time, the index of the nearest of `among`, which must be in order."""
    return np.searchsorted((among[1:] + among[:-1]) / 2, times)


def confusion(marked: ReferenceBeats, beats: Beats) -> Counter[str]:
    """Counts of the true label and ours, as in `NV`; `-` is no beat."""
    beats = beats.select(beats.label != "X")
    skipped = np.vstack([[0, LEARNING_S], marked.flutter_s])
    answers, extra = np.full(len(marked.label), "-"), ~within(beats.time_s, skipped)
    if len(beats) and len(answers):
        ours = nearest(marked.time_s, beats.time_s)
        paired = nearest(beats.time_s, marked.time_s)[ours] == np.arange(len(ours))
        paired &= np.abs(beats.time_s[ours] - marked.time_s) <= MATCH_S
        answers[paired] = beats.label[ours[paired]]
        extra[ours[paired]] = False
    scored = np.char.add(marked.label, answers)[~within(marked.time_s, skipped)]
    return Counter(scored.tolist() + np.char.add("-", beats.label[extra]).tolist())


_EVERY = "NSVFQ"
KINDS = {"QRS": (_EVERY, _EVERY), "VEB": ("V", "NSV"), "SVEB": ("S", "NSVF")}
"""The classes of each kind of beat, and the true classes that count against finding one."""


def total(counts: Counter[str], true: str, ours: str = f"{_EVERY}-") -> int:
    """Of the beats with any of these true labels and any of ours."""
    return sum(counts[a + b] for a in true for b in ours)


def accuracy(counts: Counter[str]) -> dict[str, Accuracy]:
    """Gross sensitivity and positive predictivity, for each of `KINDS`."""
    result = {}
    for name, (kind, against) in KINDS.items():
        hits, claimed = total(counts, kind, kind), total(counts, f"{against}-", kind)
        result[name] = Accuracy(percent(hits, total(counts, kind)), percent(hits, claimed))
    return result


def in_words(counts: Counter[str]) -> str:
    """One line of `accuracy`, as sensitivity / positive predictivity."""
    return "   ".join(f"{name} {a:.2f} / {b:.2f}" for name, (a, b) in accuracy(counts).items())
