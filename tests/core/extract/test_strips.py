"""Noise scores, dead leads, the reasons for missing strips, picks and fixed times."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter1d

from overread.ecg.beats import AF, UNREADABLE, Beats, Episode
from overread.ecg.errors import SettingsError
from overread.ecg.recording import Recording
from overread.extract.candidates import ADAPTING, candidates_in
from overread.extract.memory import hysteresis_rr_ms, known_cycles
from overread.extract.noise import NoiseMap
from overread.extract.settings import LEAST_ERROR, PAPER, ExtractionSettings
from overread.extract.strips import FALLBACK, Request, choose_strips
from overread.extract.time_points import TimePoint
from support.extraction import drawn_holter

FS, DURATION_S = 250, 300
RULES = (PAPER, LEAST_ERROR)
TIME_S = np.arange(FS * DURATION_S) / FS
STEADY = Beats.given(FS, np.arange(FS // 2, FS * DURATION_S, FS), "N" * DURATION_S)


def white(sd_uv, seed=0):
    return sd_uv * np.random.default_rng(seed).normal(size=(2, len(TIME_S)))


def during(low_s, high_s):
    return (low_s <= TIME_S) & (high_s > TIME_S)


def holter(beats=STEADY, noise_uv=None):
    return NoiseMap(drawn_holter(beats, white(5) if noise_uv is None else noise_uv), beats)


def with_lead_v5(signal_uv, where):
    signal = holter().recording.read()
    signal[1, where] = np.broadcast_to(signal_uv, TIME_S.shape)[where]
    return signal


def of_signal(signal):
    return NoiseMap(Recording.from_array(signal, FS, ["II", "V5"]), STEADY)


def chosen(noise, /, at_s=150.0, picks_s=(), **settings):
    own = ExtractionSettings(**{"window_s": 120.0, **settings})
    return choose_strips(noise, [Request(TimePoint("T", at_s), own, picks_s)])


def statuses(*given, **settings):
    return [strip.status for strip in chosen(*given, **settings)]


def test_the_score_is_the_rms_of_what_was_added_to_the_heart():
    wander, hum = (np.sqrt(2) * np.sin(2 * np.pi * hz * TIME_S) for hz in (0.3, 60.37))
    spans = holter(noise_uv=np.array([80 * wander, 30 * hum])).over(np.array([100.0]), 10, [0, 1])
    assert spans.global_uv[:, 0] == pytest.approx([80, 30], rel=0.15)
    assert spans.lf_uv[:, 0] == pytest.approx([80, 0], abs=8)
    assert spans.hf_uv[:, 0] == pytest.approx([0, 30], abs=4)


def test_each_kind_of_score_and_lead_avoids_its_own_noise():
    wander = 200 * np.sin(2 * np.pi * 0.3 * TIME_S) * during(0, 150)
    noise = holter(noise_uv=white(2) + np.array([wander, white(40)[1] * during(150, 300)]))

    def early(**settings):
        return {strip.start_s < 145 for strip in chosen(noise, rule=PAPER, **settings)}

    assert early() == early(noise="LF") == early(noise_leads=("II",)) == {False}
    assert early(noise="HF") == early(noise="mix", hf_weight=20.0) == {True}
    assert early(noise_leads=("v5",)) == {True}
    with pytest.raises(SettingsError, match="no lead V2"):
        chosen(noise, noise_leads=("V2",))


@pytest.mark.parametrize("dead_uv", [0.0, 5000.0, white(1)[1], np.nan], ids=list("0RNG"))
def test_a_lead_that_drops_out_does_not_pass_for_quiet(dead_uv):
    strips = chosen(of_signal(with_lead_v5(dead_uv, during(85, 163))))
    assert [(strip.status, strip.start_s > 162) for strip in strips] == [("ok", True)] * 3


def test_noise_on_a_dead_lead_does_not_pass_for_a_heart():
    signal = with_lead_v5(white(200)[1] * during(120, 180), during(0, 300))
    signal[0] += white(50, seed=1)[0] * during(120, 180)
    for strip in chosen(of_signal(signal)):
        assert strip.status == "flat or loose lead"
        assert not 111 < strip.start_s < 179


def test_a_missing_strip_says_why():
    noise, ventricular = holter(), replace(STEADY, label=np.tile(list("NNNNV"), 60))
    assert statuses(noise, 400.0) == ["recording ended"] * 3
    assert statuses(noise, 344.0) == ["ok", "recording ended", "recording ended"]
    assert statuses(noise, -100.0) == ["recording not started"] * 3
    assert statuses(noise, window_s=15.0)[:2] == ["ok", "no room in window"]
    assert statuses(holter(ventricular)) == ["no sinus run"] * 3
    assert statuses(holter(STEADY.select(STEADY.time_s < 50))) == ["no sinus run"] * 3
    assert statuses(of_signal(white(0))) == ["unreadable signal"] * 3
    for kind, why in ((AF, "no sinus run"), (UNREADABLE, "unreadable signal")):
        assert statuses(holter(replace(STEADY, episodes=(Episode(80, 220, kind),)))) == [why] * 3
    lost = replace(STEADY.select(STEADY.time_s < 50), episodes=(Episode(50, 300, UNREADABLE),))
    assert statuses(holter(lost)) == ["unreadable signal"] * 3


def test_a_changing_rate_is_unstable_and_the_fallback_is_flagged():
    times_s = np.linspace(1.3, 0.5, 320).cumsum()
    noise = holter(Beats.given(FS, np.rint(times_s * FS), "N" * 320))
    assert statuses(noise) == ["unstable rate"] * 3
    assert statuses(noise, stability_percent=15.0) == ["ok"] * 3
    (strip,) = chosen(noise, fallback=True, replicates=1, rule=PAPER)
    offered = candidates_in(noise, 150, ExtractionSettings(window_s=120))
    assert strip.status == "unstable fallback"
    assert abs(strip.rrs_ms - strip.rro_ms) == np.abs(offered.rrs_ms - offered.rro_ms).min()


def beats_of(cycles_s):
    times_s = np.cumsum(cycles_s)
    times_s = times_s[times_s < DURATION_S - 1]
    return Beats.given(FS, np.rint(times_s * FS), "N" * len(times_s))


def test_a_quiet_minute_after_a_step_in_rate_is_passed_over_while_qt_still_adapts():
    beats = beats_of([0.6] * 150 + [1.0] * 300)
    noise = holter(beats, white(3) + white(12, seed=1) * during(160, 300))
    asked = {"at_s": 190.0, "window_s": 200.0, "replicates": 1}
    (by_paper,), (by_error,) = chosen(noise, rule=PAPER, **asked), chosen(noise, **asked)
    assert by_paper.rrs_ms - by_paper.rrh_ms > 50
    assert by_error.rrs_ms - by_error.rrh_ms < 15
    offered = candidates_in(noise, 190, ExtractionSettings(window_s=200))
    assert offered.verdict[offered.start_s == by_paper.start_s] == ADAPTING
    assert statuses(noise, 145.0, window_s=20.0, replicates=1) == ["unstable rate"]
    assert statuses(noise, 145.0, window_s=20.0, replicates=1, fallback=True) == [FALLBACK]


def test_the_hysteresis_rr_follows_a_step_in_rate_within_two_minutes():
    beats = beats_of([1.0] * 150 + [0.8] * 300)
    at_s = np.array([10, 149, 190, 275])
    rrh_ms = hysteresis_rr_ms(known_cycles(beats), at_s * FS)
    assert np.isnan(rrh_ms[0])
    # After one time constant, two thirds of the weight lie on the new rate.
    assert rrh_ms[1:] == pytest.approx([1000, 857, 800], abs=5)


def test_noise_where_t_ends_counts_for_more_than_noise_elsewhere():
    since_s, bumps = (TIME_S - 0.5) % 1, gaussian_filter1d(white(100), 3)
    on_t, on_tp = (np.abs(since_s - at_s) < 0.1 for at_s in (0.34, 0.66))
    early = during(0, 150)
    noise = holter(noise_uv=white(2) + bumps * np.where(early, on_t, 1.5 * on_tp))
    assert all(strip.start_s < 145 for strip in chosen(noise, rule=PAPER))
    assert all(strip.start_s > 149 for strip in chosen(noise))


def test_a_sure_but_early_beat_is_avoided_where_there_is_a_choice():
    beats = replace(STEADY, sample=STEADY.sample - 35 * (np.arange(DURATION_S) == 150))
    noise = holter(beats, white(2) + white(5, seed=1) * ~during(144, 156))
    (by_paper,), (by_error,) = (chosen(noise, replicates=1, rule=each) for each in RULES)
    assert 141 < by_paper.start_s < 150
    assert not 141 < by_error.start_s < 150


@pytest.mark.parametrize(("confidence", "rejected"), [(0.6, True), (0.99, False)])
def test_an_early_beat_is_sinus_only_if_its_label_is_sure(confidence, rejected):
    early = np.arange(DURATION_S) == 150
    beats = replace(
        STEADY, sample=STEADY.sample - 40 * early, confidence=np.full(DURATION_S, confidence)
    )
    offered = candidates_in(holter(beats), 150, ExtractionSettings(window_s=120))
    holds = (offered.start_s > 140.3) & (offered.start_s < 150.4)
    assert np.array_equal(offered.verdict == "not sinus", holds & rejected)


def test_fixed_strips_lie_at_the_time_point_whatever_is_there():
    noise = holter(replace(STEADY, episodes=(Episode(0, 300, AF),)))
    assert [s.start_s for s in chosen(noise, fixed=True, gap_s=5.0)] == [150, 165, 180]
    assert [s.start_s for s in chosen(noise, fixed=True, placement="before")] == [120, 130, 140]
    assert statuses(noise, 275.0, fixed=True) == ["ok", "ok", "recording ended"]


def test_a_pick_overrules_the_scores_but_not_the_window():
    noise = holter(noise_uv=white(5) + white(60) * during(140, 160))
    strips = chosen(noise, picks_s=(145.0,))
    assert [s.start_s for s in strips if s.status == "picked by hand"] == [145]
    assert sorted(s.status for s in strips) == ["ok", "ok", "picked by hand"]
    assert statuses(noise, picks_s=(20.0,)) == ["ok", "ok", "hand-picked strip no longer fits"]


def test_a_change_of_settings_reads_no_samples_again():
    noise, reads = holter(), []
    source = noise.recording.source
    counted = replace(noise.recording, source=lambda *span: reads.append(span) or source(*span))
    noise = NoiseMap(counted, STEADY)
    chosen(noise)
    assert len(reads) == 5
    chosen(noise, window_s=60.0, noise="mix", duration_s=15.0, stability_ms=5.0, gap_s=3.0)
    assert len(reads) == 5


@pytest.mark.parametrize(
    ("kind", "status"),
    [("VT", "in VT"), ("VF", "in VF"), ("AFL", "in atrial flutter"), ("asystole", "in asystole")],
)
def test_no_strip_comes_from_a_dangerous_rhythm_or_flutter(kind, status):
    short, long = (
        holter(replace(STEADY, episodes=(Episode(*span_s, kind),)))
        for span_s in ((163, 165), (80, 220))
    )
    fixed = [(each.start_s, each.status) for each in chosen(short, fixed=True)]
    assert fixed == [(150, "ok"), (170, "ok"), (None, status)]
    assert statuses(long) == statuses(long, fixed=True) == [status] * 3
    assert statuses(short, 150.0, (160.0,))[-1] == "hand-picked strip no longer fits"
