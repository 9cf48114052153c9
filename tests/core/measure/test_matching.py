"""Matching a strip to reference beats, and measuring all its beats."""

from dataclasses import replace

import numpy as np
import pytest

from overread.measure.all_beats import TOO_FEW_GOOD_BEATS
from overread.measure.matching import Reference
from overread.measure.measurement import measure_ecg
from overread.measure.settings import ALL_BEATS, MeasurementSettings
from support.drawn import UPRIGHT, USUAL, T, changed, drawn

MEDIAN, EVERY_BEAT = MeasurementSettings(), MeasurementSettings(beats=ALL_BEATS)


def qt_ms(found):
    return found.calipers.intervals(None)["qt_ms"]


@pytest.fixture(scope="module")
def references():
    found = (measure_ecg(*drawn(seed=seed), MEDIAN) for seed in range(1, 4))
    return [Reference(each.median, each.calipers) for each in found] * 8


def later(references, by_ms):
    return [
        replace(each, calipers=each.calipers.moved("t_end_ms", each.calipers.t_end_ms + by_ms))
        for each in references
    ]


def test_a_wave_of_the_same_shape_ends_where_its_references_do(references):
    usual, moved = (
        measure_ecg(*drawn(), MEDIAN, references=each)
        for each in (references, later(references, 6))
    )
    assert qt_ms(moved) - qt_ms(usual) == pytest.approx(6, abs=0.5)
    assert moved.alone == measure_ecg(*drawn(), MEDIAN).calipers


@pytest.mark.parametrize(
    "beat",
    [
        replace(USUAL, qt_ms=412),
        replace(USUAL, qt_ms=412, qrs_ms=108),
        replace(USUAL, qt_ms=412, st_t=((0.05 * 304 / 316, 0.68 * 304 / 316, 1, 0.7 * T),)),
    ],
    ids=["whole ST-T", "QRS", "a flatter T, after its peak"],
)
def test_a_longer_qt_stays_longer_beside_references_that_lack_it(references, beat):
    usual, longer = (
        measure_ecg(*drawn(each), MEDIAN, references=references) for each in (USUAL, beat)
    )
    assert qt_ms(longer) - qt_ms(usual) == pytest.approx(12, abs=1.5)


@pytest.mark.parametrize("st_t", [((0.05, 0.68, 1, -T),), (*UPRIGHT, (0.75, 1, 1.3, 0.8 * T))])
def test_a_wave_of_a_new_shape_keeps_its_own_end(references, st_t):
    found = measure_ecg(*drawn(replace(USUAL, st_t=st_t)), MEDIAN, references=later(references, 15))
    assert found.calipers.t_end_ms == pytest.approx(found.alone.t_end_ms, abs=1)


def test_references_cannot_drag_a_sure_caliper_far(references):
    found = measure_ecg(*drawn(), MEDIAN, references=later(references, 200))
    assert 0 < found.calipers.t_end_ms - found.alone.t_end_ms < 25


def test_all_beats_gives_the_mean_and_spread_of_qt_and_drops_a_spoilt_beat():
    (short, beats), (long, _) = drawn(), drawn(replace(USUAL, qt_ms=408))

    def mixed(signal, time_s):
        number = (time_s - 0.3) // 0.9
        signal = np.where(number % 3 == 0, long.read(), signal)
        return signal + 150 * np.sin(40 * time_s) * (np.abs(time_s - 4.45) < 0.15)

    usual = measure_ecg(short, beats, EVERY_BEAT)
    found = measure_ecg(changed(short, mixed), beats, EVERY_BEAT)
    assert np.flatnonzero(found.beat_qts.dropped).tolist() == [4]
    assert not usual.beat_qts.dropped.any()
    added_ms = 8.0 * (np.flatnonzero(found.beat_qts.good) % 3 == 0)
    assert qt_ms(found) - qt_ms(usual) == pytest.approx(added_ms.mean(), abs=1)
    assert found.beat_qts.qt_sd_ms == pytest.approx(added_ms.std(ddof=1), abs=0.7)


def test_all_beats_gives_no_qt_from_under_three_good_beats():
    strip, beats = drawn()
    found = measure_ecg(strip, beats, EVERY_BEAT, left_out=range(2, 11))
    assert found.calipers.t_end_ms is None
    assert TOO_FEW_GOOD_BEATS in found.reasons
