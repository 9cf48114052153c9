"""Episodes as the marks of a WFDB annotation file, which has one rhythm at a time."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from overread.ecg.beats import (
    AF,
    ASYSTOLE,
    ATRIAL_KINDS,
    FLUTTER,
    RHYTHM_TITLES,
    UNREADABLE,
    VENTRICULAR_KINDS,
    VF,
    VT,
    Episode,
)
from overread.holter import spans

_NOTE_OF_KIND = {VF: "(VFL", VT: "(VT", ASYSTOLE: "(ASYS", AF: "(AFIB", FLUTTER: "(AFL", "": "(N"}
NOTES = tuple(_NOTE_OF_KIND.values())
"""Those that we write."""
_KIND_OF_NOTE = {note: kind for kind, note in _NOTE_OF_KIND.items()}
_KIND_OF_NOTE |= {"(AF": AF, "(VF": VF, "(VFIB": VF}
_NO_SIGNAL = 0x30
"""The bits of a noise mark's subtype that say neither signal can be read."""


class Mark(NamedTuple):
    sample: int
    symbol: str
    subtype: int = 0
    note: str = ""

    @property
    def is_rhythm(self) -> bool:
        return self.symbol == "+" and self.note.startswith("(")


def _rhythms(marks: Sequence[Mark], fs: float) -> list[Episode]:
    """Every stretch of one rhythm, the last without an end. Sinus and the like have no kind."""
    changes: list[tuple[float, str]] = []
    for mark in marks:
        if mark.is_rhythm:
            changes.append((mark.sample / fs, _KIND_OF_NOTE.get(mark.note.strip("\0 "), "")))
        elif mark.symbol == "]" and changes and changes[-1][1] == VF:
            changes.append((mark.sample / fs, ""))
    stretches = pairwise([*changes, (math.inf, "")])
    return [Episode(start, end, kind) for (start, kind), (end, _) in stretches if end > start]


def _under_ventricular(rhythms: Sequence[Episode]) -> list[Episode]:
    """AF or flutter goes on through a ventricular rhythm that only interrupts it."""
    atrial = [each for each in rhythms if each.kind not in VENTRICULAR_KINDS]
    return [
        Episode(before.end_s, after.start_s, before.kind)
        for before, after in pairwise(atrial)
        if before.kind == after.kind and before.kind in ATRIAL_KINDS
    ]


def _bracketed(marks: Sequence[Mark], fs: float) -> list[Episode]:
    """VF between `[` and `]`, and unreadable spans between noise marks."""
    opened: dict[str, float] = {}
    episodes = []
    for mark in marks:
        if mark.symbol == "~":
            kind, begins = UNREADABLE, mark.subtype & _NO_SIGNAL == _NO_SIGNAL
        elif mark.symbol in ("[", "]"):
            kind, begins = VF, mark.symbol == "["
        else:
            continue
        if begins:
            opened.setdefault(kind, mark.sample / fs)
        elif kind in opened:
            episodes.append(Episode(opened.pop(kind), mark.sample / fs, kind))
    return episodes + [Episode(at_s, math.inf, kind) for kind, at_s in opened.items()]


def episodes_of(marks: Sequence[Mark], fs: float) -> tuple[Episode, ...]:
    """One that is never closed ends at the last mark; but VF and asystole, with no marks, never."""
    rhythms = _rhythms(marks, fs)
    every = [*rhythms, *_under_ventricular(rhythms), *_bracketed(marks, fs)]
    last_s = (max((mark.sample for mark in marks), default=0) + 1) / fs
    by_kind = {kind: spans.of_kind(every, kind) for kind in (*RHYTHM_TITLES, UNREADABLE)}
    for kind in (AF, FLUTTER, VT, UNREADABLE):
        by_kind[kind] = by_kind[kind].clip(max=last_s)
    by_kind[VT] = spans.without(by_kind[VT], by_kind[VF])
    return spans.replacing((), by_kind)


def marks_of(episodes: Sequence[Episode], fs: float, n_samples: int) -> list[Mark]:
    """Where rhythms overlap, the graver is marked, and the other again when that has ended."""
    samples = {
        kind: np.rint(spans.of_kind(episodes, kind) * fs).clip(0, n_samples)
        for kind in (*RHYTHM_TITLES, UNREADABLE)
    }
    edges = np.unique(np.vstack([samples[kind] for kind in RHYTHM_TITLES]))
    holds = [spans.inside(samples[kind], edges) for kind in RHYTHM_TITLES]
    kinds = np.select(holds, list(RHYTHM_TITLES), "").tolist()
    marks = [
        Mark(int(at), "+", note=_NOTE_OF_KIND[kind])
        for at, (before, kind) in zip(edges, pairwise(["", *kinds]), strict=True)
        if kind != before
    ]
    for first, stop in samples[VF].astype(int).tolist():
        marks += [Mark(first, "["), Mark(stop, "]")]
    for first, stop in samples[UNREADABLE].astype(int).tolist():
        marks += [Mark(first, "~", -1), Mark(stop, "~")]
    return marks
