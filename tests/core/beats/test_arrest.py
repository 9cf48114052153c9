"""Fibrillation, torsades, sustained VT and asystole, and the detached recorder that mimics them."""

import numpy as np
import pytest
from scipy.signal import butter, sosfiltfilt

from overread.beats.analysis import BLOCK_S, find_beats
from overread.beats.episodes import disjoint
from overread.ecg.beats import ASYSTOLE, UNREADABLE, VF, Episode
from overread.ecg.leads import STANDARD
from overread.ecg.recording import Recording
from support.hearts import THREE, mistakes, repeated, simulated, with_signal


def torsades(time_s, leads):
    """A dipole at 240 bpm whose axis turns, seen from a direction a lead."""
    phase = 2 * np.pi * (4 * time_s + 0.15 * np.sin(2.1 * time_s))
    axis = 1.1 * time_s + np.arange(leads)[:, None]
    along = np.sin(phase) + 0.25 * np.sin(2 * phase + 1)
    return 1100 * along * np.cos(axis) + 350 * np.cos(phase) * np.sin(axis)


def silence(time_s, leads):
    hiss = np.random.default_rng(1).normal(0, 6, (leads, len(time_s)))
    return hiss + 40 * np.sin(1.5 * time_s)


def p_waves(time_s, leads):
    return silence(time_s, leads) + 150 * np.exp(-0.5 * ((time_s % 0.75 - 0.4) / 0.022) ** 2)


def hum(time_s, leads):
    rng = np.random.default_rng(2)
    size = rng.uniform(100, 900, (leads, 1 + int(time_s[-1]) // 2))[:, time_s.astype(int) // 2]
    return size * np.sin(2 * np.pi * 60 * time_s) + rng.normal(0, 10, size.shape)


def hiss(time_s, leads):
    return np.random.default_rng(3).normal(0, 120, (leads, len(time_s)))


def handling(time_s, leads):
    """Bursts, the first at once, with next to nothing between them."""
    band = butter(2, (0.8, 12), "band", fs=1 / time_s[1], output="sos")
    noise = sosfiltfilt(band, np.random.default_rng(4).normal(0, 4000, (leads, len(time_s))))
    return noise * np.cos(np.pi * time_s / 17) ** 8 + silence(time_s, leads)


def flat(time_s, leads):
    return np.zeros((leads, len(time_s)))


def spliced(recording, wave, start_s, end_s):
    signal = recording.read()
    span = signal[:, round(start_s * recording.fs) : round(end_s * recording.fs)]
    baseline = np.median(signal, axis=1, keepdims=True)
    span[:] = baseline + wave(np.arange(span.shape[1]) / recording.fs, len(span))
    return with_signal(recording, signal)


def after_a_beat(truth, time_s):
    return truth.time_s[truth.time_s < time_s][-1] + 0.45


def assert_one_episode(found, kind, start_s, end_s, within_s=1.5):
    assert [each.kind for each in found.episodes] == [kind]
    (episode,) = found.episodes
    assert (episode.start_s, episode.end_s) == pytest.approx((start_s, end_s), abs=within_s)
    assert not ((found.time_s > episode.start_s) & (found.time_s < episode.end_s)).any()


@pytest.mark.parametrize(("leads", "fs"), [(("II",), 128), (THREE, 250), (STANDARD, 1000)])
def test_torsades_is_one_episode_of_vf_between_untouched_beats(leads, fs):
    recording, truth = simulated(duration_s=60, fs=fs, leads=leads)
    found = find_beats(spliced(recording, torsades, 20, 40))
    assert_one_episode(found, VF, 20, 40)
    assert not mistakes(truth, found, end_s=18.5) + mistakes(truth, found, start_s=42)


@pytest.mark.parametrize("leads", [("II",), STANDARD], ids=["1 lead", "12 leads"])
def test_a_resting_ecg_can_be_all_vf(leads):
    found = find_beats(
        Recording.from_array(torsades(np.arange(5000) / 500, len(leads)), 500, leads)
    )
    assert_one_episode(found, VF, 0, 10)
    assert set(found.label) <= {"V"}


@pytest.mark.parametrize("length_s", [2, 3, 4, 5])
@pytest.mark.parametrize("leads", [("II",), THREE], ids=["1 lead", "3 leads"])
def test_a_short_run_of_torsades_is_vf_or_ventricular_beats(length_s, leads):
    recording, truth = simulated(leads=leads)
    start_s = after_a_beat(truth, 34)
    found = find_beats(spliced(recording, torsades, start_s, start_s + length_s).strip(30, 10))
    labels = found.in_strip(start_s - 30, length_s).label.tolist()
    kinds = [each.kind for each in found.episodes]
    assert set(labels) <= {"V"}
    assert kinds == [VF] or (not kinds and len(labels) >= 3 * length_s)


@pytest.mark.parametrize(
    ("wave", "kind"), [(torsades, VF), (silence, ASYSTOLE), (p_waves, ASYSTOLE)]
)
def test_an_arrest_lasts_through_whole_blocks_to_the_end(wave, kind):
    once, truth = simulated(leads=("II",))
    start_s = after_a_beat(truth, 100)
    found = find_beats(spliced(repeated(once, 10), wave, start_s, 2 * BLOCK_S))
    assert_one_episode(found, kind, start_s, 2 * BLOCK_S)
    assert not mistakes(truth, found, end_s=start_s - 1)


@pytest.mark.parametrize("wave", [silence, p_waves])
@pytest.mark.parametrize("length_s", [5, 45])
def test_asystole_ends_with_the_next_beat(wave, length_s):
    recording, truth = simulated()
    start_s, end_s = after_a_beat(truth, 30), after_a_beat(truth, 30 + length_s)
    assert_one_episode(
        find_beats(spliced(recording, wave, start_s, end_s)), ASYSTOLE, start_s, end_s
    )


@pytest.mark.parametrize(
    ("wave", "start_s", "end_s"), [(silence, 4, 10), (silence, 0, 6), (p_waves, 0, 10)]
)
def test_a_resting_ecg_can_show_asystole(wave, start_s, end_s):
    strip = simulated(leads=STANDARD)[0].strip(30, 10)
    assert_one_episode(find_beats(spliced(strip, wave, start_s, end_s)), ASYSTOLE, start_s, end_s)


def test_vf_can_end_in_asystole():
    recording = spliced(spliced(simulated()[0], torsades, 30, 60), silence, 60, 120)
    assert [each.kind for each in find_beats(recording).episodes] == [VF, ASYSTOLE]


@pytest.mark.parametrize("wave", [hum, hiss, handling, flat])
@pytest.mark.parametrize("span_s", [(0, 120), (0, 70), (50, 120)])
@pytest.mark.parametrize("leads", [("II",), THREE], ids=["1 lead", "3 leads"])
def test_a_recorder_that_is_off_the_patient_is_unreadable(wave, span_s, leads):
    found = find_beats(spliced(simulated(leads=leads)[0], wave, *span_s))
    assert_one_episode(found, UNREADABLE, *span_s, within_s=2.5)


def test_a_recorder_that_never_shows_a_heart_has_no_asystole():
    found = find_beats(spliced(simulated()[0], silence, 0, 120))
    assert found.episodes == (Episode(0, 120, UNREADABLE),)


@pytest.mark.parametrize("bpm", [125, 190])
def test_a_vt_that_fills_its_blocks_stays_ventricular(bpm):
    once, truth = simulated()
    at, cycle = truth.sample[truth.label == "V"][0], round(250 * 60 / bpm)
    beat = once.read(at - 25, at - 25 + cycle)
    beat -= np.linspace(beat[:, 0], beat[:, -1], cycle).T

    def tachycardia(time_s, leads):
        return beat.take(np.arange(len(time_s)), axis=1, mode="wrap") + silence(time_s, leads)

    start_s = after_a_beat(truth, 100)
    found = find_beats(spliced(repeated(once, 10), tachycardia, start_s, 2 * BLOCK_S))
    assert not found.episodes
    assert np.sum(found.label[found.time_s > start_s] == "V") > 0.99 * 1100 * bpm / 60
    assert "NV" not in mistakes(truth, found, end_s=start_s - 1)


def test_the_graver_kind_takes_an_overlap():
    given = [(0, 9, UNREADABLE), (9, 30, UNREADABLE), (5, 12, VF), (11, 20, ASYSTOLE)]
    kept = [(0, 5, UNREADABLE), (5, 12, VF), (12, 20, ASYSTOLE), (20, 25, UNREADABLE)]
    assert disjoint([Episode(*each) for each in given], 25) == tuple(
        Episode(*each) for each in kept
    )
