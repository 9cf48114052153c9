"""Flutter on a drawn Holter, and how little of the signal is read."""

from dataclasses import replace

import numpy as np
import pytest

from overread.atrial.episodes import find_episodes
from overread.atrial.settings import AtrialSettings
from overread.ecg.beats import AF, FLUTTER, VF, Beats, Episode
from overread.ecg.recording import Recording
from support.extraction import drawn_holter

FS, CYCLE_S, FLUTTER_S = 250, 0.22, (400, 520)


def holter(ratios=None, duration_s=900):
    """Sinus rhythm at 70 bpm; with `ratios`, flutter that is conducted so during FLUTTER_S."""
    rng, time_s = np.random.default_rng(0), np.arange(duration_s * FS) / FS
    beats_s = sinus_s = np.cumsum(rng.normal(0.86, 0.015, round(duration_s / 0.87)))
    atria_uv = np.zeros(len(time_s))
    if ratios:
        sinus_s = sinus_s[(sinus_s < FLUTTER_S[0]) | (sinus_s > FLUTTER_S[1] + 0.8)]
        conducted_s = FLUTTER_S[0] + np.cumsum(CYCLE_S * rng.choice(ratios, 300))
        beats_s = np.sort(np.r_[sinus_s, conducted_s[conducted_s < FLUTTER_S[1]]])
        phase = 2 * np.pi * time_s / CYCLE_S
        in_flutter = (time_s > FLUTTER_S[0]) & (time_s < FLUTTER_S[1])
        atria_uv += in_flutter * (100 * np.sin(phase) + 40 * np.sin(2 * phase))
    p_wave = 120 * np.exp(-((np.arange(-20, 21) / 7) ** 2))
    p_peaks = np.isin(np.arange(len(time_s)), np.rint((sinus_s - 0.15) * FS))
    atria_uv += np.convolve(p_peaks, p_wave, "same")
    beats = Beats.given(FS, np.rint(beats_s * FS), "N" * len(beats_s))
    return drawn_holter(beats, atria_uv + rng.normal(0, 8, (2, len(time_s)))), beats


@pytest.mark.parametrize("ratios", [[2], [3], [2, 3, 4]], ids=str)
def test_flutter_is_found_with_regular_or_variable_conduction(ratios):
    (found,) = find_episodes(*holter(ratios), AtrialSettings())
    assert found.kind == FLUTTER
    assert (found.start_s, found.end_s) == pytest.approx(FLUTTER_S, abs=6)


def test_no_episode_of_the_atria_crosses_vf():
    recording, beats = holter([2, 3, 4])
    beats = replace(beats, episodes=(Episode(450, 460, VF),))
    before, after = find_episodes(recording, beats, AtrialSettings())
    assert (before.end_s, after.start_s) == pytest.approx((450, 460), abs=1)


def test_steady_sinus_rhythm_is_only_sampled():
    (recording, beats), read = holter(), []

    def source(first, stop, rows):
        read.append(stop - first)
        return recording.source(first, stop, rows)

    assert find_episodes(replace(recording, source=source), beats, AtrialSettings()) == []
    assert 0 < sum(read) < 0.08 * recording.n_samples


@pytest.mark.parametrize("value", [0.0, np.nan])
def test_a_dead_lead_neither_hides_flutter_nor_makes_af(value):
    recording, beats = holter([2, 3, 4])
    signal = recording.read()
    signal[0] = value
    found = find_episodes(
        Recording.from_array(signal, FS, recording.leads), beats, AtrialSettings()
    )
    assert {each.kind for each in found} <= {AF, FLUTTER}
    assert (found[0].start_s, found[-1].end_s) == pytest.approx(FLUTTER_S, abs=6)
