"""Floors on public ECGs. The shipped networks were trained on mitdb, cpsc2021, svdb and more."""

from collections import Counter

import pytest

from overread.beats.analysis import find_beats
from overread.ecg.progress import no_progress
from overread.formats.reader import read
from overread.validation import holters
from overread.validation.episodes import by_duration
from support import af, hidden_p, real_apcs
from support.data import headers, shared


def af_in(*databases):
    """As the validation report counts it."""
    every = [header for name in databases for header in headers(name)]
    counts = (holters.counted(each, holters.labelled(each, no_progress))["af"] for each in every)
    return sum(counts, Counter())


def test_af_is_found_and_ectopy_and_noise_are_not_taken_for_it():
    assert all(each >= 95 for each in by_duration(af_in("mitdb", "cpsc2021")))


def test_the_rr_stage_alone_finds_afdbs_af_and_next_to_none_in_healthy_days():
    assert all(each >= 92 for each in by_duration(af_in("afdb")))
    healthy = af_in("nsr2db")
    assert healthy["seconds"] > 20 * 3600 * healthy["records"]
    assert healthy["found_s"] / healthy["records"] < 300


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
