"""Axes that fit the bulk of a metric, and its tails."""

import numpy as np
import pytest

from overread.quality.catalogue import BOTH, HIGH, LOW
from overread.quality.scale import fitted_scale
from overread.quality.tails import Tails, limit_past_next, usual_tails

RNG = np.random.default_rng(0)
NOISE_UV = np.r_[RNG.lognormal(2.3, 0.3, 230), 150, 300, 460, 790, 0, np.nan]
ODD = {
    "none": [],
    "absent": [np.nan],
    "one": [4.3],
    "zeros": [0.0] * 9,
    "negative": [-3.5, -1.0],
    "nearly alike": [0.1 + 0.2, 0.3, 0.3],
    "mostly alike": [100.0] * 40 + [92.3, 85.7, 0],
    "counts": [0.0] * 30 + [1, 1, 2, 12],
    "huge": [1e-9, 1, 1.1, 1.2, 1.3, 1.4, 1e12],
    "noise": NOISE_UV,
}


@pytest.mark.parametrize("log", [False, True])
def test_outliers_do_not_squeeze_the_bulk(log):
    scale = fitted_scale(NOISE_UV, log=log)
    bars = scale.bar_of(NOISE_UV)
    assert list(scale.over[-4:]) == [150, 300, 460, 790] and len(scale.over) <= 5
    assert np.bincount(bars[bars >= 0]).max() < 0.15 * len(NOISE_UV)
    assert list(scale.under) == [0] or not log


@pytest.mark.parametrize("log", [False, True])
@pytest.mark.parametrize("name", ODD)
def test_every_value_has_a_place_in_order_and_inside_its_bar(name, log):
    values = np.sort(np.array(ODD[name], float))
    scale, present = fitted_scale(values, log=log), values[np.isfinite(values)]
    places, bars, (lefts, rights) = scale.places(present), scale.bar_of(present), scale.bars
    assert scale.length > 1e-6
    assert (np.diff(places) >= 0).all()
    assert ((lefts[bars] - 1e-12 <= places) & (places <= rights[bars] + 1e-12)).all()
    assert [scale.value_at(place) for place in places] == pytest.approx(present)
    assert (scale.bar_of(values) < 0).sum() == len(values) - len(present)


def test_a_near_threshold_is_taken_in_and_a_far_one_is_not():
    qtcf_ms = np.linspace(380.5, 440, 50)
    scale = fitted_scale(qtcf_ms, log=False, landmarks=[500, 100])
    assert (scale.shows(500), scale.shows(100)) == (True, False)
    assert fitted_scale(qtcf_ms, log=False, needed=[100]).shows(100)


def test_a_bulk_of_trivial_risks_does_not_push_the_first_threshold_off_a_log_axis():
    scale = fitted_scale(
        np.r_[np.linspace(0.016, 0.02, 99), 0.72], log=True, landmarks=[0.055, 0.7]
    )
    assert 0.055 <= scale.high < 0.06


def test_a_limit_on_a_count_lies_between_two_bars():
    scale = fitted_scale(np.array(ODD["counts"]), log=False)
    assert (scale.boundary(0, above=True), scale.boundary(2, above=False)) == (0.5, 1.5)


def test_the_usual_tail_is_the_worst_twentieth_and_never_all():
    values = np.arange(200) + 0.25
    assert usual_tails(values, HIGH) == Tails(above=190)
    assert usual_tails(values, LOW) == Tails(below=10)
    assert usual_tails(values, BOTH) == Tails(5, 195)
    tied = np.array([0.0] * 80 + [1.0] * 20)
    assert usual_tails(tied, HIGH).hold(tied).sum() == 20
    for alike in (np.full(9, 4.3), np.array([np.nan])):
        assert not usual_tails(alike, BOTH).hold(alike).any()


def test_a_limit_steps_over_one_value_at_a_time_and_stops_at_the_ends():
    values, limit, counts = np.array([1.0, 2.01, 2.02, 2.02, 7, np.nan]), 2.5, []
    for rising in [False] * 3 + [True] * 4:
        limit = limit_past_next(values, limit, rising=rising)
        counts.append((values > limit).sum())
    assert counts == [3, 4, 4, 3, 1, 0, 0]
