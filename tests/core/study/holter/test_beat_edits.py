"""A reader's edits: what they do, that they last, and that each is one step."""

from dataclasses import replace

import numpy as np
import pytest

from overread.ecg.beats import AF, UNREADABLE, Beats, Episode
from overread.ecg.errors import OverreadError
from overread.formats.annotations import write_annotations
from overread.study.holter import (
    add_beat,
    add_episode,
    beat_edits,
    copy_in,
    copy_in_all,
    delete_beat,
    edited_beats,
    final_beats,
    mark_noise,
    mark_readable,
    move_beat,
    move_episode,
    put_beats,
    reject_episode,
    relabel_beat,
    relabel_family,
    use_analysis,
    use_annotations,
)
from overread.study.pipeline import analyse, stale_recordings
from overread.study.reading import ecg_table
from overread.study.recordings import open_recording, recording_table
from overread.study.study import Study

FOUND_AF, FOUND_NOISE = Episode(100.0, 140.0, AF), Episode(300.0, 320.0, UNREADABLE)


@pytest.fixture
def key(study):
    return recording_table(study).index[0]


@pytest.fixture
def known(study, key):
    """Ten beats a second apart, in two families."""
    fs = recording_table(study).at[key, "fs"]
    beats = Beats.given(fs, np.arange(1, 11) * fs, "NNSNVNVNVN", (FOUND_AF, FOUND_NOISE))
    beats = replace(beats, family=(beats.label == "V").astype(int), confidence=np.full(10, 0.5))
    with study.project.transaction() as transaction:
        put_beats(transaction, key, beats)
    return beats


def told(beats):
    return "".join(beats.label), beats.time_s.tolist(), beats.episodes


def seconds(*without, extra=()):
    return sorted([*(s for s in range(1, 11) if s not in without), *extra])


EDITS = {
    "relabel": (lambda fs: (2 * fs, "V"), relabel_beat, "NVSNVNVNVN", seconds()),
    "delete": (lambda fs: (5 * fs,), delete_beat, "NNSNNVNVN", seconds(5)),
    "add": (lambda fs: (fs // 2, "Q"), add_beat, "QNNSNVNVNVN", seconds(extra=[0.5])),
    "move": (
        lambda fs: (5 * fs, 7 * fs // 2),
        *(move_beat, "NNSVNNVNVN", seconds(5, extra=[3.5])),
    ),
    "family": (lambda fs: (1, "Q"), relabel_family, "NNSNQNQNQN", seconds()),
    "noise": (lambda fs: (2.5, 5.5), mark_noise, "NNNVNVN", seconds(3, 4, 5)),
}


@pytest.mark.parametrize("name", EDITS)
def test_an_edit_is_one_audited_step_that_makes_the_recording_stale(study, key, known, name):
    arguments, edit, labels, times_s = EDITS[name]
    before = len(study.log)
    edit(study, key, *arguments(int(known.fs)))
    after = told(final_beats(study, key))
    assert after[:2] == (labels, times_s)
    assert len({entry.step for entry in study.log.entries()[before:]}) == 1
    assert stale_recordings(study) == [key]
    study.undo()
    assert (told(final_beats(study, key)), stale_recordings(study)) == (told(known), [])
    study.redo()
    study.close()
    with Study(study.project.path) as reopened:
        assert told(final_beats(reopened, key)) == after


def test_edits_outlive_an_analysis_that_shifts_beats_and_renumbers_families(study, key, known):
    at = known.sample.tolist()
    relabel_beat(study, key, at[4], "F")
    assert relabel_family(study, key, 1, "X") == 2
    delete_beat(study, key, at[0])
    move_beat(study, key, at[1], at[1] + 5)
    again = replace(known, sample=known.sample + round(0.03 * known.fs), family=1 - known.family)
    edited = edited_beats(again, beat_edits(study, key))
    assert "".join(edited.label) == "NSNFNXNXN"
    assert edited.sample[0] == at[1] + 5
    assert edited.confidence.tolist() == [1, 0.5, 0.5, 1, 0.5, 1, 0.5, 1, 0.5]


def test_calling_a_family_normal_spares_its_premature_beats(study, key, known):
    assert relabel_family(study, key, 0, "N") == 6
    assert "".join(final_beats(study, key).label) == "NNSNVNVNVN"


@pytest.mark.parametrize(
    ("time_s", "cause"), [(2.05, "within 100 ms"), (310, "unreadable"), (600, "outside")]
)
def test_a_beat_cannot_go_where_there_is_no_space(study, key, known, time_s, cause):
    sample = round(time_s * known.fs)
    with pytest.raises(OverreadError, match=cause):
        add_beat(study, key, sample)
    with pytest.raises(OverreadError, match=cause):
        move_beat(study, key, int(known.sample[0]), sample)
    assert study.next_undo is None


def test_noise_can_be_taken_back_whoever_marked_it(study, key, known):
    mark_noise(study, key, 2.5, 5.5)
    mark_readable(study, key, 3.5, 310)
    beats = final_beats(study, key)
    assert beats.time_s.tolist() == seconds(3)
    noise = [(each.start_s, each.end_s) for each in beats.episodes if each.kind == UNREADABLE]
    assert noise == [(2.5, 3.5), (310, 320)]


def test_an_episode_is_moved_added_and_rejected(study, key, known):
    def af():
        episodes = final_beats(study, key).episodes
        assert FOUND_NOISE in episodes
        return [(each.start_s, each.end_s) for each in episodes if each.kind == AF]

    move_episode(study, key, FOUND_AF, 90, 130)
    add_episode(study, key, 500, 9999)
    add_episode(study, key, 120, 150)
    assert af() == [(90, 150), (500, 540)]
    with pytest.raises(OverreadError, match="no longer there"):
        reject_episode(study, key, FOUND_AF)
    with pytest.raises(OverreadError, match="must end after"):
        add_episode(study, key, 20, 10)
    for start_s, end_s in af():
        reject_episode(study, key, Episode(start_s, end_s, AF), "Sinus arrhythmia")
    assert (af(), study.log.entries()[-1].reason) == ([], "Sinus arrhythmia")
    study.undo()
    assert af() == [(500, 540)]


def test_chosen_annotations_decide_the_strips_even_without_their_file(study, key):
    def strips():
        table = ecg_table(study)
        return table.loc[table["recording_id"] == key, "start_s"].dropna().tolist()

    recording, ours, before = open_recording(study, key), final_beats(study, key), strips()
    path = recording.files[0].with_suffix(".ann")
    write_annotations(replace(ours, label=np.where(ours.time_s < 200, "V", "N")), recording, path)
    changes, errors = copy_in_all(study)
    assert (len(changes), errors, stale_recordings(study)) == (1, [], [])
    use_annotations(study, changes)
    path.unlink()
    assert final_beats(study, key).family.tolist() == ours.family.tolist()
    assert analyse(study) == []
    assert min(before) < 200 < min(strips())
    use_analysis(study, key)
    assert told(final_beats(study, key)) == told(ours)


def test_annotations_that_say_nothing_of_rhythm_keep_our_af(study, key, known, tmp_path):
    recording, theirs = open_recording(study, key), Episode(2.0, 4.0, AF)
    for name, expected in (("a.ann", FOUND_AF), ("a.atr", theirs)):
        write_annotations(replace(known, episodes=(theirs,)), recording, tmp_path / name)
        use_annotations(study, {key: copy_in(study, key, tmp_path / name)})
        assert [each for each in final_beats(study, key).episodes if each.kind == AF] == [expected]
