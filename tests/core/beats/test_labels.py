"""Labels, families and confidence, and that they hold through a day."""

from dataclasses import replace

import numpy as np
import pytest

from overread.beats.analysis import BLOCK_S, find_beats
from overread.beats.rhythm import after_interpolated
from overread.beats.tachycardia import with_sustained_runs
from overread.ecg.beats import Beats
from overread.ecg.leads import STANDARD
from overread.simulate.holter import simulate
from overread.simulate.scenario import Scenario
from support.cli import run
from support.hearts import mistakes, repeated, simulated, with_signal


@pytest.mark.parametrize("subject", range(4))
@pytest.mark.parametrize("leads", [("II",), STANDARD], ids=["1 lead", "12 leads"])
def test_simulated_hearts_are_labelled_without_a_mistake(subject, leads):
    recording, truth = simulated(subject=subject, leads=leads)
    assert set(truth.label) == {"N", "S", "V"}
    assert not mistakes(truth, find_beats(recording))


@pytest.mark.parametrize("gain", [-1, 0.25, 4])
def test_gain_and_polarity_change_no_label(gain):
    recording, truth = simulated()
    assert not mistakes(truth, find_beats(with_signal(recording, gain * recording.read())))


def test_marked_sinus_arrhythmia_is_not_ectopy():
    made = simulate(Scenario(duration_s=120, sinus_arrhythmia=0.15, atrial_per_hour=0))
    assert not mistakes(made.beats, find_beats(made.recording))


def test_families_part_normal_from_ventricular_beats_through_the_recording():
    found = find_beats(repeated(simulated()[0], 10))
    assert (found.family[found.label == "N"] == 0).mean() > 0.98
    ventricular = set(found.family[found.label == "V"])
    assert 0 < len(ventricular) <= 3
    assert min(ventricular) > 0


def test_confidence_falls_with_noise():
    recording, _ = simulated(leads=("II",))
    noise = np.random.default_rng(0).normal(0, 350, recording.n_samples)
    clean, noisy = (
        find_beats(recording),
        find_beats(with_signal(recording, recording.read() + noise)),
    )
    assert 0 <= noisy.confidence.min() <= clean.confidence.max() <= 1
    assert np.median(1 - noisy.confidence) > 2 * np.median(1 - clean.confidence)


def test_the_number_of_workers_changes_nothing():
    recording = repeated(simulated()[0], 15)
    alone, together = find_beats(recording, workers=1), find_beats(recording, workers=3)
    for field in ("sample", "label", "confidence", "family"):
        assert np.array_equal(getattr(alone, field), getattr(together, field))


def test_no_beat_is_lost_or_doubled_where_blocks_meet():
    once, _ = simulated()
    alone = find_beats(once)
    # Each start puts the blocks' boundary at another phase of the beat.
    for trim in range(0, 250, 50):
        piece = once.strip(0, (alone.sample[-3] + 120 - trim) / 250)
        times = round(2 * BLOCK_S / piece.duration_s)
        count = len(find_beats(repeated(piece, 2))) - len(find_beats(piece))
        assert (
            len(find_beats(repeated(piece, times))) == len(find_beats(piece)) + (times - 1) * count
        )


def test_progress_rises_to_one_and_can_cancel():
    recording, seen = repeated(simulated()[0], 10), []
    find_beats(recording, lambda share, _: seen.append(share))
    assert seen == [0, 0.5, 1]

    def cancel(share, _):
        if share:
            raise InterruptedError

    with pytest.raises(InterruptedError):
        find_beats(repeated(recording, 1000), cancel)


def test_an_hour_of_wrong_labels_does_not_snowball_through_a_day():
    """In the second hour the ventricular shape is passed off as this patient's normal beat."""
    once, truth = simulated(leads=("II",))
    day, hour = repeated(once, 24 * 30), 3600 * 250
    at = truth.sample[truth.label == "V"][0]
    impostor = repeated(once.strip((at - 70) / 250, 0.8), 10**6)

    def source(first, stop, rows):
        misleading = np.arange(first, stop) // hour == 1
        signal = day.source(first, stop, rows)
        return (
            np.where(misleading, impostor.source(first, stop, rows), signal)
            if misleading.any()
            else signal
        )

    found = find_beats(replace(day, source=source))
    assert (found.in_strip(3600, 3600).label != "V").mean() > 0.9
    expected = np.sum(truth.label[2:-2] == "V")
    for start_s in range(2 * 3600, 24 * 3600, 120):
        cycle = found.in_strip(start_s, 120)
        inner = (cycle.sample > truth.sample[1] + 25) & (cycle.sample < truth.sample[-2] - 25)
        assert np.sum(cycle.label[inner] == "V") == expected, start_s
    assert not mistakes(truth, found.in_strip(24 * 3600 - 120, 120), 3, 117)


def test_only_the_beat_after_an_interpolated_one_is_excused():
    rr = [200] * 20 + [110, 95] + [200] * 5 + [140, 140] + [200] * 5 + [110, 95] + [200] * 20
    ventricular = np.isin(np.arange(len(rr)), [20, 27])
    assert np.flatnonzero(after_interpolated(np.cumsum(rr), ventricular)).tolist() == [21]


def runs_in(rr_s, first_fast=40):
    label = np.full(len(rr_s), "N")
    label[first_fast] = "S"
    beats = Beats.given(1000, np.rint(1000 * np.cumsum(rr_s)).astype(int), label)
    return np.flatnonzero(with_sustained_runs(beats).label == "S").tolist()


def test_a_tachycardia_that_starts_suddenly_is_s_until_it_stops():
    assert runs_in([0.8] * 40 + [0.4] * 2000 + [1.1] + [0.8] * 40) == list(range(40, 2040))


def test_exercise_and_fibrillation_are_no_such_tachycardia():
    assert runs_in([*np.linspace(0.8, 0.4, 40), *[0.4] * 200]) == [40]
    fibrillation = np.random.default_rng(0).uniform(0.3, 0.55, 200)
    assert runs_in([*[0.8] * 40, *fibrillation]) == [40]


def test_the_command_writes_beats_and_episodes(tmp_path):
    recording, truth = simulated()
    signal = recording.read()
    signal[:, -5000:] = 0
    table = np.column_stack([np.arange(recording.n_samples) / 250, signal.T])
    np.savetxt(tmp_path / "a.csv", table, "%.3f", ",", header="time_s,II,V2,V5", comments="")
    assert run("beats", tmp_path / "a.csv", "--out", tmp_path / "out").code == 0
    header, *rows = (tmp_path / "out/a.beats.csv").read_text().splitlines()
    assert header.split(",")[:2] == ["time_s", "label"]
    time_s, label = zip(*(row.split(",")[:2] for row in rows), strict=True)
    found = Beats.given(250, np.rint(250 * np.array(time_s, float)), label)
    assert not mistakes(truth, found, end_s=98)
    assert (tmp_path / "out/a.episodes.csv").read_text().endswith(",120,unreadable\n")
