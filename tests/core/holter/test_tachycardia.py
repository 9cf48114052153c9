"""What counts as VT, and what the other episodes do to rates and variability."""

import numpy as np
import pytest

from overread.ecg.beats import FLUTTER, UNREADABLE, VF, VT, Beats, Episode
from overread.holter.summary import summarise
from overread.holter.tachycardia import tachycardias
from overread.holter.trends import Landmarks


def beats_of(labels, rr_s, *episodes):
    time_s = np.cumsum(np.broadcast_to(rr_s, len(labels)))
    return Beats.given(1000.0, np.rint(1000 * time_s), labels, episodes)


@pytest.mark.parametrize(
    ("labels", "rr_s", "expected"),
    [
        ("NVVVN", 0.5, [[0.95, 2.2]]),
        ("NVVVN", 0.6, []),
        ("NVVNVV", 0.4, []),
        ("NFVVVV", 0.5, [[0.95, 3.2]]),
        ("NFFVNN", 0.5, []),
        ("VXVXVN", 0.25, [[0.2, 1.45]]),
        ("VVVVVVV", [1, 1, 1, 0.4, 0.4, 1, 1], [[2.95, 4.0]]),
        ("VV", 0.4, []),
        ("", 0.4, []),
    ],
)
def test_vt_is_three_ventricular_beats_at_over_100_bpm(labels, rr_s, expected):
    assert tachycardias(beats_of(labels, rr_s)).round(3).tolist() == expected


@pytest.mark.parametrize("kind", [VF, UNREADABLE])
def test_vt_crosses_neither_vf_nor_noise(kind):
    assert not len(tachycardias(beats_of("VVVV", 0.4, Episode(0.9, 1.0, kind))))


@pytest.mark.parametrize("gap_s", [1.9, 30])
def test_vf_is_neither_a_pause_nor_a_slow_rate(gap_s):
    rr_s = np.r_[[1.0] * 20, gap_s, [1.0] * 20]
    beats = beats_of("N" * 41, rr_s, Episode(20.3, 19.9 + gap_s, VF))
    summary = summarise(beats, Landmarks(None, 80))
    assert (len(summary.pauses), len(summary.doubtful_pauses)) == (0, 0)
    assert (summary.lowest.bpm, summary.mean_bpm) == (60, 60)


@pytest.mark.parametrize("kind", [FLUTTER, VT, VF])
def test_no_nn_interval_comes_from_an_episode(kind):
    summary = summarise(beats_of("N" * 100, 1.0, Episode(10.5, 30.5, kind)), Landmarks(None, 101))
    assert summary.variability.intervals == 99 - 21
