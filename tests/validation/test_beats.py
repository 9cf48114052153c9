"""Floors on public data, for the shipped networks.

mitdb and svdb are TRAINING data, and nstdb is two of mitdb's subjects, so those floors only guard
against damage. docs/beats.md gives the figures with subjects left out.
No resting ECG was trained on.
"""

from collections import Counter

import numpy as np
import pytest
import wfdb

from overread.beats.analysis import find_beats
from overread_app.cli.inputs import open_input
from support.data import shared
from training.beats import corpus


@pytest.mark.parametrize(
    ("database", "floors"),
    [
        ("mitdb", {"QRS": (99.87, 99.88), "VEB": (98, 97), "SVEB": (75, 92)}),
        ("svdb", {"QRS": (99.9, 99.9), "VEB": (92, 93), "SVEB": (85, 84)}),
        ("nstdb", {"QRS": (99.5, 99.5), "VEB": (97, 95)}),
    ],
)
def test_accuracy_on_training_subjects(database, floors):
    counts = Counter()
    for record in corpus.read_database(shared(database)):
        counts += corpus.confusion(record, find_beats(record.recording))
    print(database, corpus.figures(counts))
    reached = corpus.accuracy(counts)
    for kind, floor in floors.items():
        assert np.all(np.array(reached[kind]) >= floor), (kind, reached[kind])


def test_paced_beats_are_found_and_are_not_ectopy():
    counts = Counter()
    for record in corpus.read_database(shared("mitdb-paced")):
        counts += corpus.confusion(record, find_beats(record.recording))
    paced = sum(count for pair, count in counts.items() if pair[0] == "Q")
    print({pair: count for pair, count in counts.items() if "Q" in pair})
    assert counts["QQ"] > 0.9 * paced
    assert counts["Q-"] + counts["QV"] + counts["QS"] < 0.01 * paced


def test_every_complex_marked_in_resting_ecgs_is_found_and_no_other():
    marked = missed = extra = 0
    for header in sorted(shared("ludb").glob("*.hea")):
        marks = wfdb.rdann(str(header.with_suffix("")), "ii")
        true_s = marks.sample[np.array(marks.symbol) == "N"] / marks.fs
        found = find_beats(open_input(header))
        found_s = found.time_s[found.label != "X"]
        near = np.abs(found_s[:, None] - true_s) <= corpus.MATCH_S
        marked += len(true_s)
        missed += (~near.any(axis=0)).sum()
        # The first and last complexes are not marked.
        extra += (~near.any(axis=1) & (found_s > true_s[0]) & (found_s < true_s[-1])).sum()
    print(f"ludb: {marked} marked, {missed} missed, {extra} extra")
    assert marked > 900
    assert missed + extra <= 1


def test_healthy_people_at_rest_have_next_to_no_ectopy():
    labels = Counter()
    for header in sorted(shared("ptbdb-long").glob("*.hea")):
        found = find_beats(open_input(header))
        assert not found.episodes
        labels.update(found.label.tolist())
    assert labels["N"] > 500
    assert labels.total() - labels["N"] <= 3
