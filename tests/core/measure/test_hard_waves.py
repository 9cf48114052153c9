"""The calipers, on drawn beats of each hard kind."""

import numpy as np
import pytest

from overread.ecg.recording import Recording
from overread.measure.amplitudes import amplitudes
from overread.measure.measurement import measure_ecg
from overread.measure.settings import MeasurementSettings
from support.drawn import LEADS, NARROW, Beat, R, S, T, changed, drawn

GLOBAL = MeasurementSettings()
BLOCK = ((0, 0.3, 0.6, R), (0.3, 0.65, 1, 0.8 * R))
DISCORDANT = ((0, 0.65, 1, -R / 3),)
KINDS = {
    "inverted T": (Beat(st_t=((0.05, 0.68, 1, -T),)), 900),
    "biphasic T": (Beat(st_t=((0.1, 0.4, 0.65, -0.5 * T), (0.5, 0.76, 1, 0.5 * T))), 900),
    "notched T": (
        Beat(qt_ms=480, st_t=((0.1, 0.48, 0.72, 0.6 * T), (0.5, 0.77, 1, 0.5 * T))),
        1000,
    ),
    "U wave": (Beat(u_share=0.25), 1000),
    "P on T": (Beat(pr_ms=140, qt_ms=310), 430),
    "short QT": (Beat(qt_ms=290), 900),
    "QT of 700": (Beat(qt_ms=700, st_t=((0.3, 0.76, 1, T),)), 1300),
    "first-degree block": (Beat(pr_ms=320), 1100),
    "left bundle branch block": (Beat(qrs_ms=160, qt_ms=460, qrs=BLOCK, st_t=DISCORDANT), 900),
    "right bundle branch block": (
        Beat(
            qrs_ms=144,
            qt_ms=430,
            qrs=((0, 0.1, 0.25, NARROW[0][3]), (0.1, 0.3, 0.5, R), (0.4, 0.7, 1, -S - 500)),
        ),
        900,
    ),
    "QS complexes": (Beat(qrs=((0, 0.5, 1, -np.abs(R)),)), 900),
}


def intervals(strip, beats, settings=GLOBAL):
    found = measure_ecg(strip, beats, settings)
    return found.calipers.intervals(found.rr_ms)


@pytest.fixture(scope="module")
def excess():
    """What is measured less what was drawn: cardiologists' outermost marks lie outside a wave."""
    found = intervals(*drawn())
    return {name: found[name] - getattr(Beat(), name) for name in ("pr_ms", "qrs_ms", "qt_ms")}


def test_a_usual_beat_is_measured_near_its_drawn_bounds(excess):
    assert excess == pytest.approx(dict.fromkeys(excess, 0), abs=18)


@pytest.mark.parametrize("kind", KINDS)
def test_a_hard_beat_is_measured_as_a_usual_one_is(kind, excess):
    beat, rr_ms = KINDS[kind]
    found = intervals(*drawn(beat, rr_ms))
    assert found["rr_ms"] == pytest.approx(rr_ms, abs=0.2)
    assert {name: found[name] - getattr(beat, name) for name in excess} == pytest.approx(
        excess, abs=12
    )


def test_a_low_t_wave_is_measured_at_most_a_little_long(excess):
    found = intervals(*drawn(Beat(st_t=((0.05, 0.68, 1, 0.12 * T),))))
    assert -5 < found["qt_ms"] - 400 - excess["qt_ms"] < 15


def test_a_paced_beat_is_measured_from_its_spike():
    paced = Beat(None, 170, 470, BLOCK, DISCORDANT, spike_uv=1500)
    strip, beats = drawn(paced, 1000, labels="Q" * 10)
    found = intervals(strip, beats)
    assert found["qt_ms"] == pytest.approx(470, abs=18)
    assert np.isnan(found["pr_ms"])


@pytest.mark.parametrize("lead", ["", "II"])
def test_qt_follows_a_true_change_one_for_one_at_a_fixed_rate(lead):
    true_ms = np.array([340, 380, 390, 400, 410, 450, 520, 600])
    settings = MeasurementSettings(lead=lead)
    found_ms = np.array(
        [intervals(*drawn(Beat(qt_ms=qt), 1100), settings)["qt_ms"] for qt in true_ms]
    )
    assert np.polyfit(true_ms, found_ms, 1)[0] == pytest.approx(1, abs=0.04)
    assert np.diff(found_ms[1:5]) == pytest.approx(10, abs=1)


def test_qt_does_not_follow_the_rate():
    assert np.ptp([intervals(*drawn(rr_ms=rr_ms))["qt_ms"] for rr_ms in (700, 900, 1300)]) < 4


@pytest.mark.parametrize("lead", ["", "II"])
@pytest.mark.parametrize("gain", [0.2, 0.5, 5])
def test_no_interval_follows_the_gain(gain, lead):
    (strip, beats), settings = drawn(), MeasurementSettings(lead=lead)
    found = intervals(changed(strip, lambda uv, _: gain * uv), beats, settings)
    assert found == pytest.approx(intervals(strip, beats, settings), abs=0.2)


@pytest.mark.parametrize("fs", [128.0, 180.0, 250.0, 1000.0])
def test_the_sampling_rate_hardly_matters(fs):
    assert intervals(*drawn(fs=fs))["qt_ms"] == pytest.approx(intervals(*drawn())["qt_ms"], abs=4)


@pytest.mark.parametrize("rows", [[1], [1, 6], [1, 2, 6]])
def test_a_holter_with_few_unnamed_leads(rows):
    strip, beats = drawn(fs=128.0)
    few = Recording.from_array(strip.read()[rows], strip.fs, [f"ECG{row}" for row in rows])
    assert intervals(few, beats)["qt_ms"] == pytest.approx(400, abs=18)


def test_a_named_lead_gives_its_own_interval():
    only_v5 = np.array(LEADS) == "V5"
    strip, beats = drawn(
        Beat(st_t=((0.05, 0.68, 1, T * ~only_v5), (0.05, 0.55, 0.85, T * only_v5)))
    )
    in_v2, in_v5 = (
        intervals(strip, beats, MeasurementSettings(lead=each)) for each in ("V2", "V5")
    )
    assert in_v2["qt_ms"] - in_v5["qt_ms"] == pytest.approx(0.15 * 304, abs=15)


def test_t_peak_and_the_amplitudes():
    found = measure_ecg(*drawn(), GLOBAL)
    at = found.calipers
    assert at.t_peak_ms == pytest.approx(48 + 0.68 * 304, abs=8)
    assert list(amplitudes(found.median, at, GLOBAL).values()) == pytest.approx(
        [130, 1100, 320], rel=0.06
    )


def test_a_flat_lead_has_no_amplitudes():
    strip, beats = drawn()
    found = measure_ecg(
        changed(strip, lambda uv, _: uv * (np.arange(8) != 1)[:, None]), beats, GLOBAL
    )
    assert found.calipers.t_end_ms
    assert np.isnan(list(amplitudes(found.median, found.calipers, GLOBAL).values())).all()


def test_a_depressed_st_segment_is_not_the_t_peak():
    ischaemic = Beat(st_t=((-0.15, 0.1, 0.7, -0.6 * T), (0.45, 0.72, 1, 0.4 * T)))
    found = measure_ecg(*drawn(ischaemic), GLOBAL)
    assert found.calipers.t_peak_ms == pytest.approx(48 + 0.72 * 304, abs=10)


@pytest.mark.parametrize("lead", ["", "II"])
@pytest.mark.parametrize("sign", [1, -1])
def test_tangent_and_threshold_match_their_geometry(lead, sign):
    strip, beats = drawn(Beat(st_t=((0.05, 0.68, 1, sign * T),)), noise_uv=1)
    ms = np.arange(310.0, 400, 0.1)
    limb = Beat().at(ms)[1]
    slope = np.gradient(limb, ms)
    steepest = slope.argmin()
    expected = {
        "tangent": ms[steepest] - limb[steepest] / slope[steepest],
        "threshold": ms[np.argmax(limb < 0.1 * T[1])],
    }
    for method, from_onset_ms in expected.items():
        found = measure_ecg(strip, beats, MeasurementSettings(lead=lead, t_end=method))
        assert found.calipers.t_end_ms == pytest.approx(from_onset_ms - 48, abs=3), method
