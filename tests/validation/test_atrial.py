"""Floors on public ECGs. The shipped networks were trained on mitdb, cpsc2021, svdb and more."""

import pytest

from overread.atrial.settings import AtrialSettings
from overread.beats.analysis import find_beats
from overread.formats.reader import read
from overread.labelling import label_beats
from support import af, hidden_p, real_apcs
from support.data import shared
from training.af.series import read_series


def test_af_is_found_and_ectopy_and_noise_are_not_taken_for_it():
    overlaps = []
    for header in sorted([*shared("mitdb").glob("*.hea"), *shared("cpsc2021").glob("*.hea")]):
        recording = read(header)
        episodes = [e for e in label_beats(recording, AtrialSettings()).episodes if e.kind == "AF"]
        overlaps.append(af.overlap_s(header, recording.duration_s, episodes))
    se, ppv = af.se_and_ppv(overlaps)
    assert se >= 95
    assert ppv >= 95


def test_the_rr_stage_alone_finds_afdbs_af_and_next_to_none_in_healthy_days():
    series = read_series(shared("afdb").parent)
    overlaps = [
        af.overlap_s(shared(f"afdb/{each.name}.hea"), each.time_s[-1], af.series_episodes(each))
        for each in series
        if each.database == "afdb"
    ]
    assert min(af.se_and_ppv(overlaps)) >= 92
    healthy = [af.series_episodes(each) for each in series if each.database == "nsr2db"]
    assert sum(one.end_s - one.start_s for day in healthy for one in day) / len(healthy) < 300


def test_afpdb_episodes_begin_at_the_join_and_most_have_a_triggering_apc():
    late_s, episodes, triggered = zip(*af.afpdb_onsets().values(), strict=True)
    assert sum(abs(each) <= 60 for each in late_s) >= 0.7 * len(late_s)
    assert sum(triggered) >= 0.5 * sum(episodes)


@pytest.fixture(scope="module")
def hidden():
    return hidden_p.summary(hidden_p.recoveries("mitdb").values())


def test_p_waves_hidden_in_real_t_waves_are_recovered_in_their_shape(hidden):
    assert hidden["found"] >= 90
    assert hidden["correlation"] >= 0.9


def test_most_hidden_p_waves_are_sure_and_few_false_ones(hidden):
    assert hidden["sure"] >= 70
    assert hidden["not doubtful"] < 3


def test_the_blocked_apcs_that_annotators_marked_are_sure():
    counts = real_apcs.counts(shared("mitdb/118.hea"))
    assert (counts["blocked"], counts["blocked sure"]) == (10, 9)
    assert counts["false sure"] <= 2
    assert counts["found sure"] >= 0.85 * counts["premature after sinus"]


@pytest.mark.parametrize("name", ["806", "825"])
def test_t_waves_that_change_after_an_early_beat_are_not_sure_apcs(name):
    counts = real_apcs.counts(shared(f"svdb/{name}.hea"))
    assert counts["false"] > 50 and counts["false sure"] <= 2


def rhythms_of(name):
    """The shares of a record (%) that are called AF and flutter."""
    recording = read(shared(f"{name}.hea"))
    return af.shares_pct(recording, find_beats(recording))


@pytest.mark.parametrize(
    "name",
    ["svdb/881", "svdb/823", "svdb/855", "mitdb-paced/102"],
    ids=["bigeminy with no P", "APCs in noise", "two foci", "no atrial waves"],
)
def test_ectopy_and_rhythms_without_p_waves_are_neither_af_nor_flutter(name):
    assert sum(rhythms_of(name)) < 2


def test_a_regular_tachycardia_with_no_p_waves_is_not_af():
    assert rhythms_of("cudb/cu03")[0] == 0


def test_flutter_that_no_network_has_seen_is_found():
    assert rhythms_of("svdb/867")[1] > 35
