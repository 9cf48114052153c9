"""From the reference beat labels, the report finds the rhythms that MIT-BIH's annotators marked."""

from collections import Counter
from dataclasses import replace
from itertools import pairwise

import wfdb

from overread.atrial.settings import AtrialSettings
from overread.ecg.beats import VF, VT
from overread.formats.annotations import read_annotations
from overread.formats.reader import read
from overread.holter import spans
from overread.holter.cycles import Cycles
from overread.holter.events import ectopy
from overread.holter.tachycardia import with_tachycardias
from overread.labelling import label_beats
from support.data import headers


def test_marked_bigeminy_trigeminy_and_tachycardia_are_found():
    marked, found = Counter(), Counter()
    for path in (header.with_suffix(".atr") for header in headers("mitdb")):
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


def vt_overlaps(beats_of):
    """Of mitdb's marked episodes of VT, those found; and of ours, those that touch a true one."""
    found, true = [], []
    for path in (header.with_suffix(".atr") for header in headers("mitdb")):
        marked, ours = read_annotations(path).beats, beats_of(path)
        start_s, end_s = spans.of_kind(marked.episodes, VT).T
        found += ours.overlaps(start_s, end_s, (VT, VF)).tolist()
        start_s, end_s = spans.of_kind(ours.episodes, VT).T
        true += with_tachycardias(marked).overlaps(start_s, end_s, (VT, VF)).tolist()
    print(f"{sum(found)} of {len(found)} found; {sum(true)} of {len(true)} true")
    return sum(found), sum(true) / len(true)


def test_vt_is_found_from_reference_and_from_automatic_labels():
    def reference(path):
        return with_tachycardias(replace(read_annotations(path).beats, episodes=()))

    assert vt_overlaps(reference)[0] >= 36
    found, true = vt_overlaps(
        lambda path: label_beats(read(path.with_suffix(".hea")), AtrialSettings())
    )
    assert found >= 32
    assert true >= 0.85
