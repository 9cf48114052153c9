import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from overread.bins.selection import Outcome, candidates
from overread.bins.settings import BinSettings, Period
from overread.ecg.beats import AF, Beats, Episode
from overread.ecg.errors import SettingsError

DEFAULT = BinSettings()


def judged(rr_s, labels=None, episodes=(), using=DEFAULT):
    """`labels` are by beat number; the others are N."""
    times_s = np.r_[1.0, 1 + np.cumsum(rr_s)]
    label = [(labels or {}).get(number, "N") for number in range(len(times_s))]
    beats = Beats.given(1000, np.rint(times_s * 1000), label, episodes)
    return candidates(beats, beats.time_s, np.ones(len(beats), bool), using)


def test_a_ventricular_beat_is_replaced_and_the_next_is_never_averaged():
    every = judged([1] * 9 + [0.6, 1.4] + [1] * 9, {10: "V"})
    assert "".join(every.label[8:14]) == "NNVLLN"
    assert every.series.rr_ms[1:] == pytest.approx(1000)
    assert list(every.outcome[9:14]) == [
        *(Outcome.BEFORE_ECTOPIC, Outcome.NOT_SINUS),
        *(Outcome.INTERPOLATED, Outcome.INTERPOLATED, Outcome.AVERAGED),
    ]


def test_inserted_beats_follow_a_changing_rate():
    rr_s = np.linspace(0.8, 1.1, 31)
    true_s = np.r_[1.0, 1 + np.cumsum(rr_s)]
    every = judged(np.r_[rr_s[:14], rr_s[14:17].sum(), rr_s[17:]])
    assert every.series.time_s == pytest.approx(true_s, abs=0.004)
    assert "".join(every.label[14:19]) == "NLLLN"


def test_a_false_beat_between_two_real_ones_is_smoothed_away():
    every = judged([1] * 9 + [0.25, 0.75] + [1] * 9)
    assert every.series.rr_ms[1:] == pytest.approx(1000)


def test_only_the_chosen_events_are_smoothed():
    every = judged([1] * 9 + [0.7, 1.1] + [1] * 9, {10: "S"}, using=BinSettings(smooth=("pauses",)))
    assert every.series.rr_ms[10:12] == pytest.approx([700, 1100])
    assert "".join(every.label[9:13]) == "NSLN"


def test_stability_needs_a_whole_history_and_a_matching_mean():
    every = judged([1.0] * 100 + [0.8] * 100)
    outcome = every.outcomes(60, DEFAULT)
    assert (outcome[1:60] == Outcome.NO_HISTORY).all()
    assert (outcome[60:101] == Outcome.AVERAGED).all()
    assert (outcome[101:165] == Outcome.UNSTABLE).all()
    assert (outcome[176:] == Outcome.AVERAGED).all()
    assert (every.outcomes(0, DEFAULT)[1:] == Outcome.AVERAGED).all()


def test_sub_periods_catch_a_swing_that_the_whole_mean_hides():
    every = judged([1.1] * 40 + [0.9] * 33 + [0.99])
    assert every.outcomes(60, DEFAULT)[-1] == Outcome.AVERAGED
    assert every.outcomes(60, BinSettings(sub_periods=2))[-1] == Outcome.UNSTABLE


def test_history_starts_afresh_after_af():
    every = judged([1.0] * 200, episodes=[Episode(80, 100, AF)])
    outcome = every.outcomes(60, DEFAULT)
    assert (outcome[(every.time_s > 80) & (every.time_s < 100)] == Outcome.AF_OR_UNREADABLE).all()
    assert every.time_s[(outcome == Outcome.AVERAGED) & (every.time_s > 80)][0] >= 160


@settings(derandomize=True, max_examples=150, deadline=None)
@given(st.lists(st.tuples(st.floats(0.2, 4), st.sampled_from("NNNNNNSVFQ")), max_size=60))
def test_every_real_beat_is_logged_once_and_only_sinus_after_sinus_is_averaged(beats):
    labels = {number: label for number, (_, label) in enumerate(beats, 1)}
    every = judged([rr_s for rr_s, _ in beats], labels)
    assert len(every.time_s) == len(beats) + 1 + (every.series.source < 0).sum()
    for place in every.in_series[every.outcome == Outcome.AVERAGED]:
        number, before = every.series.source[place], every.series.source[place - 1]
        assert before == number - 1
        assert labels[number] == labels.get(before, "N") == "N"


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: Period("", "2h", "1h"), "does not end after"),
        (lambda: Period("", "2025-03-10 09:00", "2025-03-10 08:00"), "does not end after"),
        (lambda: Period("", "soon", "1h"), "not a length of time"),
        (lambda: BinSettings((Period("A", "1h", "2h"), Period("B", "60m", "2h"))), "of another"),
        (lambda: BinSettings((Period("A"),), baseline="B"), "not one of the periods"),
    ],
)
def test_periods_that_make_no_sense_are_refused(make, cause):
    with pytest.raises(SettingsError, match=cause):
        make()


@pytest.mark.parametrize("kind", ["VT", "VF", "AFL", "asystole"])
def test_no_beat_of_an_episode_is_averaged_whatever_its_label(kind):
    every = judged([1.0] * 200, episodes=[Episode(80, 100, kind)])
    averaged_s = every.time_s[every.outcomes(0, DEFAULT) == Outcome.AVERAGED]
    assert len(averaged_s) > 170
    assert not ((averaged_s >= 80) & (averaged_s < 100)).any()
