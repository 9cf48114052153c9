"""Flat and noisy leads, unreadable spans, pauses and recordings with next to nothing in them."""

import numpy as np
import pytest

from overread.beats.analysis import find_beats
from overread.ecg.beats import ASYSTOLE, UNREADABLE
from overread.ecg.leads import STANDARD
from overread.ecg.recording import Recording
from support.hearts import THREE, mistakes, simulated, with_signal

START_S, END_S = 40, 70


def ruin(kind: str, shape: tuple[int, int]):
    rng = np.random.default_rng(3)
    time_s = np.arange(shape[1]) / 250
    return {
        "flat": np.zeros(shape),
        "missing": np.full(shape, np.nan),
        "railed": np.full(shape, 32767.0),
        "hiss": rng.normal(0, 3000, shape),
        "mains": 5000 * np.sin(2 * np.pi * 50 * time_s) + rng.normal(0, 5, shape),
        "motion": 700 * rng.standard_normal(shape).cumsum(axis=1),
    }[kind]


def ruined(recording, kind, rows):
    signal = recording.read()
    signal[rows, START_S * 250 : END_S * 250] = ruin(kind, (len(rows), (END_S - START_S) * 250))
    return with_signal(recording, signal)


KINDS = ["flat", "missing", "railed", "hiss", "mains", "motion"]


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("leads", "spared"), [(THREE, "II"), (THREE, "V2"), (STANDARD, "V6")])
def test_one_good_lead_is_enough(kind, leads, spared):
    recording, truth = simulated(leads=leads)
    others = [row for row, lead in enumerate(leads) if lead != spared]
    found = find_beats(ruined(recording, kind, others))
    assert not mistakes(truth, found)
    assert not found.episodes


@pytest.mark.parametrize("kind", ["flat", "hiss"])
@pytest.mark.parametrize("spared", STANDARD)
def test_any_of_twelve_leads_can_be_the_good_one(spared, kind):
    recording, truth = simulated(leads=STANDARD)
    others = [row for row, lead in enumerate(STANDARD) if lead != spared]
    found = find_beats(ruined(recording, kind, others))
    assert not any("-" in pair for pair in mistakes(truth, found))


@pytest.mark.parametrize("kind", KINDS)
def test_a_span_with_no_usable_lead_is_unreadable_and_empty(kind):
    recording, truth = simulated()
    found = find_beats(ruined(recording, kind, [0, 1, 2]))
    (episode,) = found.episodes
    assert episode.kind == UNREADABLE
    assert (episode.start_s, episode.end_s) == pytest.approx((START_S, END_S), abs=3)
    assert not ((found.time_s > START_S + 0.5) & (found.time_s < END_S - 0.5)).any()
    assert not mistakes(truth, found, end_s=START_S - 3)
    assert not mistakes(truth, found, start_s=END_S + 3)


@pytest.mark.parametrize(("beats_lost", "kinds"), [(2, []), (8, [ASYSTOLE])])
def test_a_true_pause_is_neither_filled_nor_called_unreadable(beats_lost, kinds):
    recording, truth = simulated()
    first, stop = truth.sample[50] - 60, truth.sample[50 + beats_lost] - 60
    signal = recording.read()
    signal[:, first:stop] = np.linspace(signal[:, first], signal[:, stop], stop - first).T
    signal += np.random.default_rng(0).normal(0, 8, signal.shape)
    found = find_beats(with_signal(recording, signal))
    left = truth.select((truth.sample < first) | (truth.sample > stop))
    assert not any("-" in pair for pair in mistakes(left, found))
    assert [each.kind for each in found.episodes] == kinds


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("leads", [1, 3])
def test_a_recording_without_an_ecg_is_unreadable_throughout(kind, leads):
    found = find_beats(Recording.from_array(ruin(kind, (leads, 15000)), 250, THREE[:leads]))
    assert not len(found)
    assert [(each.start_s, each.end_s) for each in found.episodes] == [(0, 60)]


@pytest.mark.parametrize("duration_s", [0, 0.004, 0.1, 0.7, 1.3, 2.5])
def test_the_shortest_recordings_give_no_false_beat(duration_s):
    recording, truth = simulated()
    found = find_beats(recording.strip(10, duration_s))
    assert all(np.abs(truth.time_s - 10 - time).min() < 0.1 for time in found.time_s)
    assert len(found) >= int(duration_s - 0.5)


@pytest.mark.parametrize("start_s", np.arange(10, 11, 0.125))
@pytest.mark.parametrize("duration_s", [9.3, 10])
def test_a_clean_strip_is_readable_to_its_ends(start_s, duration_s):
    assert not find_beats(simulated()[0].strip(start_s, duration_s)).episodes


def test_a_step_at_the_very_end_is_no_beat():
    recording, _ = simulated()
    strip = recording.strip(20, 10)
    signal = strip.read()
    signal[:, -4:] += np.float32([300, 900, 1500, 900])
    assert find_beats(with_signal(strip, signal)).time_s[-1] < 9.95
