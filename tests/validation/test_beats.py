"""Floors on public data, for the shipped networks.

mitdb and svdb are TRAINING data, and nstdb is two of mitdb's subjects, so those floors only guard
against damage, as do those of cudb and the noise records. docs/beats.md gives the figures with
subjects left out. The networks that find and label beats were trained on no resting ECG.
"""

from collections import Counter

import numpy as np
import pytest

from overread.beats.analysis import find_beats
from overread.ecg.beats import ASYSTOLE, UNREADABLE, Episode
from overread.ecg.recording import Recording
from overread.formats.reader import read
from overread.validation.beats import MATCH_S, accuracy, confusion, in_words
from overread.validation.episodes import vf_agreement, vf_in_words
from overread.validation.marks import read_marks
from support.data import headers, shared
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
    for record in map(corpus.read_record, headers(database)):
        found = find_beats(record.recording)
        counts += confusion(record, found)
        of_vf = vf_agreement(record.flutter_s, record.recording.duration_s, found.episodes)
        assert not of_vf["false"], record.name
        assert of_vf["caught"] >= of_vf["episodes"] - 1
        assert ASYSTOLE not in {each.kind for each in found.episodes}, record.name
    print(database, in_words(counts))
    reached = accuracy(counts)
    for kind, floor in floors.items():
        assert np.all(np.array(reached[kind]) >= floor), (kind, reached[kind])


def test_paced_beats_are_found_and_are_not_ectopy():
    counts = Counter()
    for record in map(corpus.read_record, headers("mitdb-paced")):
        counts += confusion(record, find_beats(record.recording))
    paced = sum(count for pair, count in counts.items() if pair[0] == "Q")
    print({pair: count for pair, count in counts.items() if "Q" in pair})
    assert counts["QQ"] > 0.9 * paced
    assert counts["Q-"] + counts["QV"] + counts["QS"] < 0.01 * paced


def test_every_complex_marked_in_resting_ecgs_is_found_and_no_other():
    marked = missed = extra = 0
    for header in headers("ludb"):
        marks = read_marks(header, "ii")
        true_s = marks.time_s[marks.symbol == "N"]
        found = find_beats(read(header))
        found_s = found.time_s[found.label != "X"]
        near = np.abs(found_s[:, None] - true_s) <= MATCH_S
        marked += len(true_s)
        missed += (~near.any(axis=0)).sum()
        # The first and last complexes are not marked.
        extra += (~near.any(axis=1) & (found_s > true_s[0]) & (found_s < true_s[-1])).sum()
    print(f"ludb: {marked} marked, {missed} missed, {extra} extra")
    assert marked > 900
    assert missed + extra <= 1


def test_healthy_people_at_rest_have_next_to_no_ectopy():
    labels = Counter()
    for header in headers("ptbdb-long"):
        found = find_beats(read(header))
        assert not found.episodes
        labels.update(found.label.tolist())
    assert labels["N"] > 500
    assert labels.total() - labels["N"] <= 3


def test_vf_on_training_subjects():
    counts = Counter()
    for record in map(corpus.read_record, headers("cudb")):
        episodes = find_beats(record.recording).episodes
        counts.update(vf_agreement(record.flutter_s, record.recording.duration_s, episodes))
    print(vf_in_words(counts))
    assert counts["caught"] == counts["episodes"] == 23
    assert counts["both_s"] > 0.9 * max(counts["marked_s"], counts["found_s"])


def test_a_real_vt_is_ventricular_and_a_real_standstill_is_asystole():
    """Neither is marked in cudb, but both are plain on the trace."""
    vt = find_beats(read(shared("cudb/cu07.hea"))).in_strip(150, 30)
    assert np.sum(vt.label == "V") == len(vt) > 75
    found = find_beats(read(shared("cudb/cu31.hea")))
    silent_s = np.array([68, 92, 457, 480])
    assert found.overlaps(silent_s, silent_s, (ASYSTOLE,)).all()


@pytest.mark.parametrize("kind", ["em", "ma", "bw"])
def test_recorded_noise_alone_is_one_unreadable_episode(kind):
    noise = read(shared(f"noise/{kind}.hea"))
    found = find_beats(noise)
    assert not len(found)
    assert found.episodes == (Episode(0, pytest.approx(noise.duration_s), UNREADABLE),)


@pytest.mark.parametrize("kind", ["em", "ma", "bw"])
def test_recorded_noise_before_and_after_a_patient_is_unreadable(kind):
    noise = read(shared(f"noise/{kind}.hea")).strip(300, 120).read()
    patient = read(shared("mitdb/101.hea")).strip(600, 120)
    signal = np.hstack([noise, patient.read(), noise])
    found = find_beats(Recording.from_array(signal, patient.fs, patient.leads))
    assert [each.kind for each in found.episodes] == [UNREADABLE] * 2
    assert found.time_s[[0, -1]] == pytest.approx([120, 240], abs=3)


def test_beats_are_still_found_in_noise_as_large_as_they_are():
    """nstdb's own noise, doubled to 0 dB."""
    counts = Counter()
    for record in map(corpus.read_record, headers("nstdb")):
        clean = corpus.read_signal(shared(f"mitdb/{record.subject}.hea")).read()
        noisy = Recording.from_array(2 * record.recording.read() - clean, 360, ("A", "B"))
        counts += confusion(record, find_beats(noisy))
    assert all(each > 98.8 for each in accuracy(counts)["QRS"])
