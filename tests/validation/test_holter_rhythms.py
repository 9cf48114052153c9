"""From the reference beat labels, the report finds the rhythms that MIT-BIH's annotators marked."""

from collections import Counter
from itertools import pairwise

import wfdb

from overread.formats.annotations import read_annotations
from overread.holter.cycles import Cycles
from overread.holter.events import ectopy
from support.data import shared


def test_marked_bigeminy_trigeminy_and_tachycardia_are_found():
    marked, found = Counter(), Counter()
    for path in shared("mitdb").glob("*.atr"):
        cycles = Cycles.of(read_annotations(path).beats)
        ours = ectopy(cycles, cycles.ventricular)
        kinds = {"(B": ours.bigeminy, "(T": ours.trigeminy, "(VT": ours.runs}
        marks = wfdb.rdann(str(path.with_suffix("")), "atr")
        notes = zip(marks.sample / marks.fs, marks.aux_note, strict=True)
        rhythms = [(at_s, note.strip("\0")) for at_s, note in notes if note.startswith("(")]
        for (start_s, kind), (end_s, _) in pairwise([*rhythms, (float("inf"), "")]):
            if (events := kinds.get(kind)) is not None:
                marked[kind] += 1
                found[kind] += bool(((events.start_s < end_s) & (events.end_s > start_s)).any())
    print({kind: f"{found[kind]} of {marked[kind]}" for kind in marked})
    assert marked == {"(B": 66, "(T": 62, "(VT": 39}
    assert found >= Counter({"(B": 66, "(T": 56, "(VT": 39})
