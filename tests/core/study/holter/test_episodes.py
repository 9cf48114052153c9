"""VT follows the labels; every kind of episode can be marked, changed and rejected."""

from dataclasses import replace

import numpy as np
import pytest

from overread.ecg.beats import AF, ASYSTOLE, FLUTTER, UNREADABLE, VF, VT, Beats, Episode
from overread.ecg.errors import OverreadError
from overread.formats.annotations import write_annotations
from overread.holter.cycles import Cycles
from overread.holter.events import pauses
from overread.study.holter import (
    add_beat,
    add_episode,
    beat_edits,
    change_episode,
    copy_in,
    edited_beats,
    final_beats,
    final_episodes,
    mark_noise,
    mark_readable,
    put_beats,
    reject_episode,
    relabel_beat,
    use_annotations,
)
from overread.study.recordings import open_recording, recording_table
from overread.study.study import Study

FOUND = {AF: (100, 140), FLUTTER: (200, 240), VF: (300.2, 319.8), ASYSTOLE: (400.2, 419.8)}
RUN_S = [50.4, 50.8, 51.2]


@pytest.fixture
def key(study):
    return recording_table(study).index[0]


@pytest.fixture
def known(study, key):
    """A beat a second with a run of three V, and an episode of every other kind."""
    fs = recording_table(study).at[key, "fs"]
    time_s = np.r_[1:51, RUN_S, 52:301, 320:401, 420:540]
    labels = np.where(np.isin(time_s, RUN_S), "V", "N")
    episodes = [Episode(*span, kind) for kind, span in FOUND.items()]
    beats = Beats.given(fs, np.rint(time_s * fs), labels, episodes)
    with study.project.transaction() as transaction:
        put_beats(transaction, key, beats)
    return beats


def spans(episodes, kind):
    return [(round(e.start_s, 2), round(e.end_s, 2)) for e in episodes if e.kind == kind]


def only(study, key, kind):
    (episode,) = (each for each in final_episodes(study, key) if each.kind == kind)
    return episode


def pauses_s(study, key):
    return pauses(Cycles.of(final_beats(study, key))).duration_s.round(2).tolist()


def test_vt_follows_the_readers_labels(study, key, known):
    assert spans(final_episodes(study, key), VT) == [(50.35, 51.4)]
    relabel_beat(study, key, round(50 * known.fs), "V")
    assert spans(final_beats(study, key).episodes, VT) == [(49.95, 51.4)]
    relabel_beat(study, key, round(50.8 * known.fs), "S")
    assert spans(final_episodes(study, key), VT) == []


@pytest.mark.parametrize("kind", [VT, VF, FLUTTER, ASYSTOLE])
def test_an_edit_of_one_episode_freezes_no_list(study, key, known, kind):
    before, entries = final_episodes(study, key), len(study.log)
    reject_episode(study, key, only(study, key, kind))
    assert len({entry.step for entry in study.log.entries()[entries:]}) == 1
    add_episode(study, key, 10, 12, kind)
    later = [Episode(450.0 + 10 * n, 455.0 + 10 * n, each) for n, each in enumerate([*FOUND, VT])]
    again = edited_beats(replace(known, episodes=(*known.episodes, *later)), beat_edits(study, key))
    assert set(later) <= set(again.episodes)
    study.undo()
    study.undo()
    assert final_episodes(study, key) == before
    study.redo()
    study.redo()
    study.close()
    with Study(study.project.path) as reopened:
        assert spans(final_episodes(reopened, key), kind) == [(10, 12)]


def test_af_and_flutter_give_way_to_each_other(study, key, known):
    add_episode(study, key, 120, 150, FLUTTER)
    assert spans(final_episodes(study, key), AF) == [(100, 120)]
    assert not beat_edits(study, key).episodes
    add_episode(study, key, 140, 210, AF)
    assert spans(final_episodes(study, key), FLUTTER) == [(120, 140), (210, 240)]
    change_episode(study, key, Episode(210, 240, FLUTTER), AF)
    assert spans(final_episodes(study, key), AF) == [(100, 120), (140, 240)]
    assert study.log.entries()[-1].action == "Change an episode from atrial flutter to AF"


def test_marked_vt_labels_its_beats_and_marked_vf_has_none(study, key, known):
    mark_noise(study, key, 9.5, 12.5)
    add_episode(study, key, 9.5, 12.5, VT)
    assert "".join(final_beats(study, key).label[8:13]) == "NVVVN"
    change_episode(study, key, Episode(9.5, 12.5, VT), VF)
    beats = final_beats(study, key)
    assert beats.time_s[8:10].tolist() == [9, 13]
    assert spans(beats.episodes, UNREADABLE) == []
    with pytest.raises(OverreadError, match="is VF"):
        add_beat(study, key, round(11 * known.fs))
    with pytest.raises(OverreadError, match="not a rhythm"):
        add_episode(study, key, 1, 2, UNREADABLE)


@pytest.mark.parametrize("kind", [VT, AF, None])
def test_vf_never_turns_into_a_pause_unless_it_is_called_readable(study, key, known, kind):
    assert pauses_s(study, key) == [20]
    vf = only(study, key, VF)
    change_episode(study, key, vf, kind) if kind else reject_episode(study, key, vf)
    assert pauses_s(study, key) == [20]
    if kind != VT:
        assert spans(final_episodes(study, key), UNREADABLE) == [FOUND[VF]]
        mark_readable(study, key, *FOUND[VF])
        assert pauses_s(study, key) == [20, 20]


def test_noise_cuts_vf_and_an_added_beat_cuts_asystole(study, key, known):
    mark_noise(study, key, 310, 330)
    add_beat(study, key, round(403 * known.fs))
    assert spans(final_episodes(study, key), VF) == [(300.2, 310)]
    assert spans(final_episodes(study, key), ASYSTOLE) == [(403.2, 419.75)]


@pytest.mark.parametrize("name", ["a.atr", "a.ann"])
def test_episodes_come_back_from_an_exported_file_and_vt_still_follows(
    study, key, known, tmp_path, name
):
    ours = final_beats(study, key)
    write_annotations(ours, open_recording(study, key), tmp_path / name)
    use_annotations(study, {key: copy_in(study, key, tmp_path / name)})
    for kind in (*FOUND, VT, UNREADABLE):
        back = np.ravel(spans(final_episodes(study, key), kind))
        assert back == pytest.approx(np.ravel(spans(ours.episodes, kind)), abs=0.011)
    relabel_beat(study, key, round(50.8 * known.fs), "N")
    assert spans(final_episodes(study, key), VT) == []
