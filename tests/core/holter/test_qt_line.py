"""The line of QT through a recording."""

import numpy as np

from overread.ecg.beats import AF, Beats, Episode
from overread.holter.qt_line import not_sinus, qt_line
from overread.holter.summary import summarise
from overread.holter.trends import Landmarks


def line(values_ms, doubtful=(), interrupted=()):
    count = len(values_ms)
    risk = np.where(np.isin(np.arange(count), doubtful), 0.5, 0.02)
    return qt_line(np.array(values_ms, float), risk, np.isin(np.arange(count - 1), interrupted))


def test_one_stray_strip_widens_the_band_and_leaves_the_line():
    found = line([400, 402, 404, 460, 403, 401, 400])
    assert (found.lowest_ms[3], found.median_ms[3], found.highest_ms[3]) == (401, 403, 460)
    assert found.pieces.tolist() == [[0, 7]]


def test_a_doubtful_strip_is_a_gap_and_counts_for_nothing():
    found = line([400, 400, 400, 520, 400, 400, 400], doubtful=[3])
    assert found.pieces.tolist() == [[0, 3], [4, 7]]
    assert np.nanmax(found.highest_ms) == 400


def test_no_value_is_carried_over_an_episode_or_a_strip_without_qt():
    for found in (
        line([400] * 3 + [450] * 3, interrupted=[2]),
        line([400] * 3 + [np.nan] + [450] * 3),
    ):
        assert len(found.pieces) == 2
        assert np.nanmax(found.highest_ms - found.lowest_ms) == 0


def test_a_supraventricular_run_counts_as_another_rhythm():
    beats = Beats.given(1, np.arange(100), "N" * 20 + "S" * 21 + "N" * 9 + "S" + "N" * 49)
    marks = Landmarks(None, 100, episodes=(Episode(70, 90, AF),))
    assert not_sinus(summarise(beats, marks)).tolist() == [[20, 40], [70, 90]]


def test_too_few_strips_or_an_unknown_risk_give_no_line():
    unrated = qt_line(np.full(6, 400.0), np.full(6, np.nan), np.zeros(5, bool))
    for found in (line([]), line([400]), line([400, 400]), unrated):
        assert not len(found.pieces)
        assert np.isnan(found.median_ms).all()
