"""Which beats are measured, and what is said when something cannot be."""

from dataclasses import replace

import numpy as np
import pytest

from overread.ecg.beats import AF, Beats, Episode
from overread.ecg.calipers import Calipers
from overread.ecg.recording import Recording
from overread.measure.measurement import NO_PR_IN_AF, measure_ecg
from overread.measure.settings import MeasurementSettings
from support.drawn import LEADS, USUAL, Beat, changed, drawn

GLOBAL = MeasurementSettings()


def qt_ms(found):
    return found.calipers.intervals(None)["qt_ms"]


@pytest.fixture(scope="module")
def clean():
    return measure_ecg(*drawn(), GLOBAL)


def test_ectopic_and_post_ectopic_beats_are_left_out(clean):
    cycles_ms = [900] * 3 + [550, 1250] + [900] * 9
    found = measure_ecg(*drawn(rr_ms=cycles_ms, labels="NNNNV"), GLOBAL)
    assert np.flatnonzero(~found.used[:9]).tolist() == [3, 4, 5]
    assert found.rr_ms == pytest.approx(900, abs=0.2)
    assert qt_ms(found) == pytest.approx(qt_ms(clean), abs=2)


def test_a_beat_of_another_shape_is_left_out_whatever_its_label():
    strip, beats = drawn(labels="NNNNV")
    found = measure_ecg(strip, replace(beats, label=np.full(len(beats), "N")), GLOBAL)
    assert not found.used[4]
    assert found.used.sum() >= 7


def test_bigeminy_has_a_qt_but_no_sinus_rr():
    found = measure_ecg(*drawn(rr_ms=[620, 1180], labels="NV" * 9), GLOBAL)
    assert qt_ms(found) == pytest.approx(400, abs=18)
    assert found.rr_ms is None
    assert found.reasons == ("no RR: no two sinus beats in a row",)


def test_a_reader_can_leave_a_beat_out(clean):
    found = measure_ecg(*drawn(), GLOBAL, left_out=[2])
    assert np.flatnonzero(found.used != clean.used).tolist() == [2]
    assert found.rr_ms == clean.rr_ms


def test_beats_are_aligned_below_one_sample():
    strip, beats = drawn(rr_ms=903.3, fs=128.0)
    jitter = np.resize([0, 2, -1, 1, -2], len(beats))
    found = measure_ecg(strip, replace(beats, sample=beats.sample + jitter), GLOBAL)
    assert 1000 * np.diff(found.beat_times_s) == pytest.approx(903.3, abs=0.8)


def test_the_median_is_the_drawn_beat_under_wander_and_hum(clean):
    strip, beats = drawn()
    spoilt = changed(
        strip, lambda uv, s: uv + 400 * np.sin(2 * np.pi * 0.15 * s) + 60 * np.sin(100 * np.pi * s)
    )
    found = measure_ecg(spoilt, beats, GLOBAL)
    onset_ms = 500.3 - 1000 * found.beat_times_s[0]
    within = np.abs(found.median.times_ms - 100) < 400
    error_uv = found.median.signal_uv - USUAL.at(found.median.times_ms - onset_ms)
    assert error_uv[:, within].std() < 6
    assert qt_ms(found) == pytest.approx(qt_ms(clean), abs=2)
    assert found.noise.lf_uv == pytest.approx(400 / 2**0.5, rel=0.1)


def test_three_consecutive_beats_avoid_the_noisy_ones():
    strip, beats = drawn()
    burst = np.random.default_rng(1).normal(0, 60, strip.n_samples)
    spoilt = changed(strip, lambda uv, s: uv + burst * (s < 5))
    found = measure_ecg(spoilt, beats, MeasurementSettings(beats="consecutive"))
    used = np.flatnonzero(found.used)
    assert np.diff(used).tolist() == [1, 1]
    assert found.beat_times_s[used[0]] > 5
    assert qt_ms(found) == pytest.approx(400, abs=18)


def test_no_three_consecutive_beats():
    strip, beats = drawn(labels="NNV" * 4)
    found = measure_ecg(strip, beats, MeasurementSettings(beats="consecutive"))
    assert found.calipers == Calipers()
    assert "no three consecutive beats to measure" in found.reasons


def test_fibrillation_has_no_pr_and_every_cycle_counts():
    cycles_ms = [620, 910, 540, 760, 1050, 580, 690, 980, 560, 840, 650, 900, 700]
    strip, beats = drawn(Beat(pr_ms=None, qt_ms=360), cycles_ms, labels="NSNSNNSNNSNS")
    waves = changed(strip, lambda uv, s: uv + 40 * np.sin(2 * np.pi * (6.3 * s + np.sin(s))))
    found = measure_ecg(waves, beats, GLOBAL)
    assert found.reasons == (NO_PR_IN_AF,)
    assert found.calipers.p_onset_ms is None
    assert found.rr_ms == pytest.approx(1000 * np.diff(beats.time_s).mean(), abs=0.5)
    assert qt_ms(found) == pytest.approx(360, abs=18)


def test_an_irregular_rhythm_with_p_waves_keeps_its_pr(clean):
    found = measure_ecg(*drawn(rr_ms=[760, 1010, 1190, 900, 720, 1080, 830], noise_uv=25), GLOBAL)
    own_ms, usual_ms = (each.calipers.intervals(None)["pr_ms"] for each in (found, clean))
    assert own_ms == pytest.approx(usual_ms, abs=6)


def test_an_episode_of_fibrillation_overrules_what_looks_like_a_p_wave():
    strip, beats = drawn()
    found = measure_ecg(strip, replace(beats, episodes=(Episode(0, 10, AF),)), GLOBAL)
    assert (found.calipers.p_onset_ms, found.reasons) == (None, (NO_PR_IN_AF,))


@pytest.mark.parametrize(
    ("beat", "absent", "reason"),
    [
        (Beat(pr_ms=None), "p_onset_ms", "no P wave"),
        (Beat(st_t=()), "t_end_ms", "T wave too flat to mark"),
    ],
)
def test_a_wave_that_is_not_there_is_absent_with_a_reason(beat, absent, reason, clean):
    found = measure_ecg(*drawn(beat), GLOBAL)
    assert absent not in found.calipers.placed()
    assert found.reasons == (reason,)
    own_ms, usual_ms = (each.calipers.intervals(None)["qrs_ms"] for each in (found, clean))
    assert own_ms == pytest.approx(usual_ms, abs=3)


@pytest.mark.parametrize("fill", [np.nan, 0.0])
def test_missing_leads(fill, clean):
    strip, beats = drawn()
    lost = np.isin(LEADS, ("II", "V3"))[:, None]
    strip = changed(strip, lambda uv, _: np.where(lost, fill, uv))
    assert qt_ms(measure_ecg(strip, beats, GLOBAL)) == pytest.approx(qt_ms(clean), abs=4)
    for lead, reason in (("II", "lead II is flat or missing"), ("V9", "no lead V9")):
        found = measure_ecg(strip, beats, MeasurementSettings(lead=lead))
        assert (found.calipers, found.reasons) == (Calipers(), (reason,))


def test_a_gap_in_every_lead_hides_no_cycle_and_moves_nothing(clean):
    strip, beats = drawn()
    holed = changed(strip, lambda uv, s: np.where((s > 3.9) & (s < 4.8), np.nan, uv))
    found = measure_ecg(holed, beats.select(np.abs(beats.time_s - 4.35) > 0.45), GLOBAL)
    assert found.rr_ms == pytest.approx(900, abs=0.2)
    assert qt_ms(found) == pytest.approx(qt_ms(clean), abs=2)


@pytest.mark.parametrize("beats_measured", ["median", "consecutive"])
@pytest.mark.parametrize("count", [0, 1, 2, 3, 4, 12])
@pytest.mark.parametrize("scale_uv", [0, 300, np.nan])
def test_what_is_no_ecg_gives_no_number(scale_uv, count, beats_measured):
    signal = scale_uv * np.random.default_rng(0).normal(size=(2, 2500))
    beats = Beats.given(250, 150 + 200 * np.arange(count), "N" * count)
    settings = MeasurementSettings(beats=beats_measured)
    found = measure_ecg(Recording.from_array(signal, 250, ("I", "II")), beats, settings)
    assert found.calipers == Calipers()
    assert found.reasons
