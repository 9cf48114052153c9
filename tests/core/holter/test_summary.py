"""The report's figures, on rhythms whose answers can be worked by hand."""

import math
from dataclasses import astuple
from datetime import datetime

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from overread.ecg.beats import AF, UNREADABLE, VF, Beats, Episode
from overread.holter.summary import summarise
from overread.holter.trends import Landmarks

FS = 1000.0


def summary(labels, rr_ms=1000, episodes=(), start=None, duration_s=None):
    sample = np.cumsum(np.resize(rr_ms, len(labels)))
    beats = Beats.given(FS, sample, labels, episodes)
    duration_s = duration_s or sample[-1] / FS + 1
    return summarise(beats, Landmarks(start, duration_s, episodes=beats.episodes))


def sizes(ectopy):
    return [events.beats.tolist() for events in vars(ectopy).values()]


@pytest.mark.parametrize(
    ("labels", "singles", "couplets", "runs", "bigeminy", "trigeminy"),
    [
        ("VNNNVVNVVVVNNV", [1, 1], [2], [4], [], []),
        ("NVVFVVN", [], [], [5], [], []),
        ("NVXVN", [], [2], [], [], []),
        ("NVNVNNN", [1, 1], [], [], [], []),
        ("NVNVNVNVNNN", [1] * 4, [], [], [4], []),
        ("NVNVNVVNVN", [1] * 3, [2], [], [], []),
        ("NNVNNVNNVN", [1] * 3, [], [], [], [3]),
    ],
)
def test_ectopic_patterns(labels, singles, couplets, runs, bigeminy, trigeminy):
    expected = [singles, couplets, runs, bigeminy, trigeminy]
    assert sizes(summary(labels, 500).ventricular) == expected
    atrial = labels.replace("V", "S").replace("F", "S")
    assert sizes(summary(atrial, 500).supraventricular) == expected


def test_a_run_has_its_own_rate_and_ends_at_an_unreadable_span():
    runs = summary("NVVVN", [1000, 600, 400, 400, 1200]).ventricular.runs
    assert (runs.start_s.tolist(), runs.bpm.tolist()) == ([1.6], [pytest.approx(150)])
    broken = summary("VVVV", episodes=[Episode(2.2, 2.8, UNREADABLE)]).ventricular
    assert sizes(broken)[:3] == [[], [2, 2], []]


def test_only_a_gap_that_could_be_read_is_a_pause():
    rr_ms = [1000, 2000, 1999, 9000, 1000, 1500, 1500, 8000]
    found = summary("NNNNNXNN", rr_ms, [Episode(6, 13, UNREADABLE), Episode(19, 25, VF)])
    assert (found.pauses.start_s.tolist(), found.pauses.duration_s.tolist()) == ([1], [2])
    assert found.doubtful_pauses.duration_s.tolist() == [pytest.approx(3)]
    assert found.analysable_s == pytest.approx(26.999 - 7)


def test_rates():
    found = summary("N" * 300, [1000] * 100 + [500] * 100 + [1500] * 100)
    assert (found.lowest.bpm, found.mean_bpm, found.highest.bpm) == pytest.approx((40, 60, 120))
    assert 100 < found.highest.time_s < 150 < found.lowest.time_s
    assert (found.slow_pct, found.fast_pct) == pytest.approx((50, 100 / 6), abs=2)


def test_af_burden_is_of_the_analysable_time_and_af_has_no_premature_beats():
    episodes = [Episode(10, 40, AF), Episode(30, 50, UNREADABLE), Episode(60, 64, AF)]
    found = summary("N" * 14 + "S" + "N" * 74 + "S", episodes=episodes, duration_s=100)
    assert found.af.duration_s.tolist() == [30, 4]
    assert found.burden_pct("AF") == pytest.approx(100 * 24 / 80)
    assert found.supraventricular.singles.start_s.tolist() == [90]


def test_hours_are_those_of_the_clock():
    found = summary("N" * 7199, start=datetime(2025, 3, 10, 23, 45), duration_s=7200)
    assert found.hourly.edges_s.tolist() == [0, 900, 4500, 7200]
    assert found.hourly.beats.tolist() == [899, 3600, 2700]


def test_variability():
    # Four segments of five minutes, whose means are 1000, 1000, 750 and 750 ms.
    rr_ms = [970, 1030] * 150 + [975, 1025] * 150 + [725, 775] * 400
    found = summary("N" * (len(rr_ms) + 1), [0, *rr_ms]).variability
    steps = np.diff(rr_ms)
    assert (found.intervals, found.sdnn_ms) == (1400, pytest.approx(np.std(rr_ms, ddof=1)))
    assert found.sdann_ms == pytest.approx(250 / 3**0.5, abs=1)
    assert found.sdnn_index_ms == pytest.approx((30 + 3 * 25) / 4, abs=1)
    assert found.rmssd_ms == pytest.approx(np.sqrt(np.mean(steps**2)))
    assert found.pnn50_pct == pytest.approx(100 * 301 / 1399)  # A step of just 50 ms is none.
    assert found.triangular_index == pytest.approx(1400 / 400)


def test_variability_ignores_ectopy_missed_beats_and_af():
    rr_ms = [800] * 50 + [500, 1100] + [800] * 50 + [1600] + [800] * 50 + [600, 900] * 20
    found = summary("N" * 50 + "V" + "N" * 142, rr_ms, [Episode(123.5, 999, AF)]).variability
    assert (found.intervals, found.sdnn_ms, found.rmssd_ms) == (149, 0, 0)
    assert math.isnan(found.sdann_ms)


def test_a_recording_without_beats_has_no_figures():
    found = summary("", episodes=[Episode(0, 60, UNREADABLE)], duration_s=60)
    assert (found.analysable_s, found.lowest) == (0, None)
    assert np.isnan([found.mean_bpm, found.burden_pct("AF"), *astuple(found.variability)[1:]]).all()


@settings(max_examples=60, deadline=None)
@given(st.text("NSVFQX", min_size=1, max_size=40), st.lists(st.integers(200, 900_000), min_size=1))
def test_every_ectopic_beat_is_counted_once(labels, rr_ms):
    found = summary(labels, rr_ms)
    ventricular = labels.count("V") + labels.count("F")
    assert found.ventricular.beats == found.hourly.ventricular.sum() == ventricular
    assert found.supraventricular.beats == found.trend.supraventricular.sum() == labels.count("S")
    assert found.pauses.counts(found.hourly.edges_s).sum() == len(found.pauses)
