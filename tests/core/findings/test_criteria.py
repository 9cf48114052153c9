"""Each criterion on a drawn ECG that has it, and on one that just lacks it."""

from dataclasses import replace

import numpy as np
import pytest

from overread.ecg.beats import AF, ASYSTOLE, FLUTTER, UNREADABLE, VF, Beats, Episode
from overread.ecg.recording import Recording
from overread.findings.atria import atria_of
from overread.findings.av_block import p_on_t
from overread.findings.catalogue import RHYTHM, STATEMENTS, evidence_cell, evidence_of
from overread.findings.machine import findings_of
from overread.findings.waves import waves_of
from overread.measure.measurement import measure_ecg
from overread.measure.settings import MeasurementSettings
from support.drawn import LEADS, NARROW, Beat, R, T, changed, drawn
from training.findings import blocks

GLOBAL = MeasurementSettings()
LATE_R = np.array([-300, -150, 800, 500, 0, -250, -350, -300])
RBBB = Beat(
    qrs_ms=140,
    qt_ms=430,
    qrs=(*((0.65 * a, 0.65 * b, 0.65 * c, h) for a, b, c, h in NARROW), (0.5, 0.72, 1, LATE_R)),
)
BROAD = np.array([900, 300, -1500, -2000, -1200, 100, 1000, 1100])
LBBB = Beat(qrs_ms=150, qt_ms=450, qrs=((0, 0.35, 0.8, 0.7 * BROAD), (0.25, 0.65, 1, BROAD)))


def stated(strip, beats, settings=GLOBAL):
    found = findings_of(strip, beats, measure_ecg(strip, beats, settings)).evidence
    assert all(STATEMENTS[code].automatic and words for code, words in found.items())
    return found


def with_axis(degrees):
    """An R wave in that direction, after a small wave the other way."""
    heights = R.astype(float)
    heights[:2] = 900 * np.cos(np.radians([degrees, degrees - 60]))
    return Beat(qrs=((0, 0.15, 0.35, -0.15 * heights), (0.2, 0.55, 1, heights)))


def shifted_st(level_uv):
    return Beat(st_t=((-0.1, 0.04, 0.9, np.full(len(LEADS), level_uv)), (0.05, 0.68, 1, T)))


@pytest.mark.parametrize(
    ("made", "codes"),
    [
        ({}, "sinus"),
        ({"rr_ms": 1300}, "sinus bradycardia"),
        ({"rr_ms": 570, "beat": Beat(140, qt_ms=330)}, "sinus tachycardia"),
        ({"beat": Beat(pr_ms=195)}, "sinus"),
        ({"beat": Beat(pr_ms=225)}, "sinus av_block_1"),
        ({"beat": Beat(pr_ms=None), "rr_ms": 1100}, "junctional"),
        ({"beat": Beat(pr_ms=None, qt_ms=280), "rr_ms": 340}, "svt tachycardia"),
        ({"beat": RBBB}, "sinus rbbb"),
        ({"beat": LBBB}, "sinus lbbb"),
        ({"beat": Beat(qrs_ms=140, qt_ms=440)}, "sinus ivcd"),
        ({"beat": with_axis(-20)}, "sinus"),
        ({"beat": with_axis(-38)}, "sinus left_axis"),
        ({"beat": with_axis(-60)}, "sinus left_axis lafb"),
        ({"beat": with_axis(95)}, "sinus"),
        ({"beat": with_axis(120)}, "sinus right_axis"),
        ({"beat": Beat(st_t=((0.05, 0.68, 1, -T),))}, "sinus st_t"),
        ({"beat": Beat(st_t=((0.05, 0.68, 1, T / 6),))}, "sinus st_t"),
        ({"beat": shifted_st(-150)}, "sinus st_t"),
        ({"beat": shifted_st(50)}, "sinus"),
        ({"beat": shifted_st(400)}, "sinus st_elevation"),
        ({"beat": Beat(u_share=0.1), "rr_ms": 1100}, "sinus"),
        ({"beat": Beat(u_share=0.4), "rr_ms": 1100}, "sinus u_wave"),
        ({"labels": "NNNV", "rr_ms": [900, 900, 550, 1250, *[900] * 9]}, "sinus pvc"),
        ({"labels": "NNNS", "rr_ms": [900, 900, 620, 1000, *[900] * 9]}, "sinus pac"),
        ({"rr_ms": [900, 900, 1700, *[900] * 9]}, "sinus pause"),
        ({"labels": "NNNVVVV", "rr_ms": [900, 900, *[400] * 4, *[900] * 9]}, "sinus vt"),
        ({"labels": "V" * 30, "rr_ms": 380}, "vt tachycardia"),
        ({"labels": "V" * 30, "rr_ms": 1000}, "idioventricular"),
        ({"labels": "Q" * 30, "beat": replace(LBBB, spike_uv=2000)}, "paced"),
        ({"labels": "NNNQ", "rr_ms": [900, 900, 550, 1250, *[900] * 9]}, "sinus pvc"),
    ],
)
def test_a_drawn_ecg_has_its_findings_and_no_others(made, codes):
    assert set(stated(*drawn(**made))) == set(codes.split())


@pytest.mark.parametrize("fs", [20.0, 50.0, 128.0, 2000.0])
def test_any_sample_rate_that_a_file_may_have_gives_a_rhythm(fs):
    assert RHYTHM in {STATEMENTS[code].group for code in stated(*drawn(fs=fs))}


def test_evidence_gives_the_measured_values():
    assert stated(*drawn(with_axis(-60)))["left_axis"] == "QRS axis -60°"
    run = stated(*drawn(labels="NNNVVVV", rr_ms=[900, 900, *[400] * 4, *[900] * 9]))
    assert run["vt"] == "4 wide beats in a row at 150 bpm, from 2.7 s"
    assert evidence_of(evidence_cell(run)) == run


def test_findings_do_not_follow_the_lead_that_the_protocol_measures():
    ecg = drawn(replace(RBBB, pr_ms=240))
    assert stated(*ecg, MeasurementSettings(lead="V4")) == stated(*ecg)


def test_two_unnamed_leads_give_no_statement_that_needs_their_names():
    strip, beats = drawn(replace(LBBB, st_t=((0.05, 0.68, 1, -T),)))
    found = stated(Recording.from_array(strip.read()[[0, 2]], strip.fs, ("ECG1", "ECG2")), beats)
    assert set(found) == {"sinus", "ivcd"}
    assert "cannot tell which bundle" in found["ivcd"]


@pytest.mark.parametrize(
    ("dropped", "words"),
    [(slice(1, None, 2), "2:1"), (slice(2, None, 3), "3 P waves"), (slice(4, 5), "3.9 s")],
)
def test_a_p_wave_without_its_qrs_is_second_degree_block(dropped, words):
    strip, beats = drawn()
    blocked = blocks.with_dropped_beats(strip, measure_ecg(strip, beats, GLOBAL), dropped)
    left = np.delete(np.arange(len(beats)), dropped)
    assert words in stated(blocked, beats.select(left))["av_block_2"]


def test_a_p_wave_on_the_t_wave_gives_its_pr_and_not_that_of_the_t_peak():
    strip, beats = drawn(Beat(pr_ms=290, qt_ms=360), rr_ms=600)
    found = measure_ecg(strip, beats, GLOBAL)
    atria = atria_of(strip.read(), strip.fs, strip.leads, found.beat_times_s, beats.label)
    words = p_on_t(atria, waves_of(found))["av_block_1"]
    assert int(words.split()[-2]) == pytest.approx(290, abs=20)


def test_a_sinus_pause_is_no_block_and_a_lost_signal_no_pause():
    strip, beats = drawn(rr_ms=[900, 900, 900, 2400, *[900] * 9])
    found = stated(strip, beats)
    assert found["pause"] == "2.4 s without a beat, from 3.2 s"
    assert "av_block_2" not in found
    assert "pause" not in stated(strip, replace(beats, episodes=(Episode(4, 5, UNREADABLE),)))


def test_p_waves_that_keep_their_own_time_are_complete_block():
    strip, beats = drawn(rr_ms=1500)
    dissociated = blocks.with_dissociation(strip, measure_ecg(strip, beats, GLOBAL), 85)
    found = stated(dissociated, beats)
    assert found["av_block_3"] == "P waves at 85 bpm, unrelated to QRS at 40 bpm"
    assert "sinus" not in found


@pytest.mark.parametrize(("kind", "code"), [(AF, "af"), (FLUTTER, "flutter")])
def test_a_strip_within_a_holters_episode_has_its_rhythm(kind, code):
    strip, beats = drawn()
    assert set(stated(strip, replace(beats, episodes=(Episode(0, 10, kind),)))) == {code}


@pytest.mark.parametrize(
    ("kind", "codes"),
    [(VF, {"vf"}), (ASYSTOLE, {"pause", "undetermined"}), (UNREADABLE, {"undetermined"})],
)
def test_an_ecg_without_beats_is_never_silent(kind, codes):
    strip = changed(drawn()[0], lambda signal, _: 0 * signal)
    beats = Beats.given(strip.fs, np.empty(0, int), "", [Episode(0, 10, kind)])
    assert set(stated(strip, beats)) == codes
