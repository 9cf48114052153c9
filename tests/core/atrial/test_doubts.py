"""Which waves are sure APCs, and the reasons given for the others."""

import numpy as np
import pytest

from overread.atrial import doubts
from overread.atrial.apcs import find_apcs
from overread.atrial.settings import WHOLE, AtrialSettings
from overread.ecg.beats import Beats
from overread.ecg.recording import Recording

FS, HOST = 250, 70
TIME_S = np.arange(145 * FS) / FS


def hump(at_s, sd_s):
    return np.exp(-0.5 * ((TIME_S - at_s) / sd_s) ** 2)


def found_in(added, next_rr_s=1.0, next_label="N"):
    """The APCs of a drawn Holter. `added` gives what is added to it, from the host beat's time."""
    rng, rr_s, labels = np.random.default_rng(3), np.ones(140), ["N"] * 140
    rr_s[HOST + 1], labels[HOST + 1] = next_rr_s, next_label
    beats_s = np.cumsum(rr_s)
    waves = ((-0.16, 0.022, 120), (0, 0.012, 1200), (0.28, 0.05, 300))
    clean = sum(uv * hump(at_s + by_s, sd_s) for at_s in beats_s for by_s, sd_s, uv in waves)
    signal = np.outer([1, 0.6], clean) + rng.normal(0, 12, (2, len(TIME_S))) + added(beats_s[HOST])
    recording = Recording.from_array(signal, FS, ["II", "V5"])
    beats = Beats.given(FS, np.rint(beats_s * FS), labels)
    return find_apcs(recording, beats, AtrialSettings(search=WHOLE)).table


def found_after_host(*drawn):
    (row,) = found_in(*drawn).query(f"abs(beat_s - {HOST + 1}) < 0.1").itertuples()
    assert row.doubtful == bool(row.doubt)
    return row


def p_wave(height_uv):
    return lambda beat_s: np.outer([1, -0.7], height_uv * hump(beat_s + 0.3, 0.02))


def test_a_p_wave_on_t_is_sure_though_the_rhythm_is_undisturbed():
    assert found_after_host(p_wave(100)).doubt == ""


def test_bursts_are_doubted_for_muscle_noise():
    def bursts(_):
        noise = np.random.default_rng(0).normal(0, 150, (2, len(TIME_S)))
        return noise * sum(hump(beat_s + 0.3, 0.04) for beat_s in range(10, 135, 5))

    reasons = found_in(bursts)["doubt"].tolist()
    assert set(reasons) == {doubts.MUSCLE}


def test_a_taller_t_wave_is_no_sure_apc():
    def taller(beat_s):
        return np.outer([1, 0.6], 150 * hump(beat_s + 0.28, 0.05))

    assert found_after_host(taller).doubt == doubts.T_CHANGE


def test_a_jump_of_an_electrode_is_doubted_for_movement():
    def jump(beat_s):
        after_s = (TIME_S - beat_s - 0.4).clip(0)
        return np.outer([1, 0.2], 200 * (1 - np.exp(-after_s / 0.03)) * np.exp(-after_s / 0.3))

    assert found_after_host(jump).doubt == doubts.MOVEMENT


@pytest.mark.parametrize(("rr_s", "doubtful"), [(1, True), (1.2, True), (1.5, False)])
def test_a_faint_wave_is_borne_out_by_a_pause_but_not_by_sinus_arrhythmia(rr_s, doubtful):
    assert found_after_host(p_wave(26), rr_s).doubtful == doubtful


@pytest.mark.parametrize(
    ("rr_s", "label", "doubt"), [(0.8, "N", doubts.EARLY_SINUS), (0.8, "S", ""), (0.65, "N", "")]
)
def test_the_p_wave_of_a_slightly_early_beat_is_sure_only_if_that_is_labelled_s(rr_s, label, doubt):
    assert found_after_host(lambda _: 0, rr_s, label).doubt == doubt
