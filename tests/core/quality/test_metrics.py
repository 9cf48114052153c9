"""Each metric, on signals whose answer is known."""

from dataclasses import replace
from datetime import datetime

import numpy as np
import pandas as pd
import pytest

from overread.ecg.beats import Beats
from overread.ecg.leads import STANDARD
from overread.ecg.recording import Recording
from overread.measure.measurement import measure_ecg
from overread.measure.settings import MeasurementSettings
from overread.quality import faults
from overread.quality.metrics import assess, caliper_metrics
from overread.quality.reversal import ARM_AND_RIGHT_LEG, ARMS, RIGHT_ARM_AND_LEFT_LEG
from overread.quality.settings import QualitySettings
from overread.quality.waves import turning_points
from overread.simulate.holter import simulate
from overread.simulate.scenario import Scenario
from overread.study.ecgs import resting_ecg, with_results
from support.graded import with_cables

FS = 500
CLOCK_S = np.arange(10 * FS) / FS
BEATS_S = 0.5 + 0.8 * np.arange(12)
GAINS = np.array([0.6, 1, 0.4, -0.8, 0.1, 0.7, -0.5, 0.6, 0.9, 1.2, 1.1, 0.9])
"""The limb leads obey Einthoven."""
V2 = STANDARD.index("V2")


def bump(clock_s, at_s, width_s):
    return np.exp(-0.5 * ((clock_s - at_s) / width_s) ** 2)


def clean(beats_s=BEATS_S):
    """In lead II, P is 150 µV, R 1200 µV and T 400 µV."""
    waves = ((150, -0.15, 0.02), (1200, 0, 0.011), (-250, 0.035, 0.008), (400, 0.26, 0.04))
    beats_s = [beats_s[0] - 0.8, *beats_s, beats_s[-1] + 0.8]
    heart = sum(uv * bump(CLOCK_S, at + lag, width) for at in beats_s for uv, lag, width in waves)
    return GAINS[:, None] * heart


def tone(hz, rms_uv):
    return rms_uv * np.sqrt(2) * np.sin(2 * np.pi * hz * CLOCK_S)


def measure(signal, labels="N" * 12, beats_s=BEATS_S, leads=STANDARD):
    strip = Recording.from_array(signal, FS, leads)
    beats = Beats.given(FS, np.rint(beats_s * FS), labels)
    return strip, beats, measure_ecg(strip, beats, MeasurementSettings())


def metrics(*given, **named):
    return assess(*measure(*given, **named))


def in_v2(added):
    signal = clean()
    signal[V2] += added
    return signal


def test_a_clean_ecg_has_no_noise_or_fault_and_its_own_amplitudes():
    row = metrics(clean())
    assert max(row[f"{kind}_uv"] for kind in ("noise", "hf_noise", "lf_noise", "mains")) < 3
    assert [row[f"{fault}_leads"] for fault in ("flat", "clipped", "missing")] == [0, 0, 0]
    assert (row["limb_reversal"], row["faults"], row["t_complexity"]) == (0, "", 1)
    heights = [row[f"{wave}_amplitude_uv@II"] for wave in "prt"]
    assert heights == pytest.approx([150, 1200, 400], rel=0.04)
    assert row["t_amplitude_uv@aVR"] == pytest.approx(-320, rel=0.04)


@pytest.mark.parametrize(("hz", "hf_uv"), [(87.3, 20), (13.3, 0)])
def test_hf_noise_is_the_rms_above_40_hz_in_its_own_lead(hz, hf_uv):
    row = metrics(in_v2(tone(hz, 20)))
    assert row["hf_noise_uv@V2"] == pytest.approx(hf_uv, abs=3)
    assert row["hf_noise_uv@V3"] < 1
    assert row["hf_noise_uv"] == pytest.approx(hf_uv / 12, abs=0.7)
    assert row["noise_uv@V2"] == pytest.approx(20, rel=0.15)
    assert row["noise_to_qrs_pct@V2"] == pytest.approx(100 * hf_uv / (0.6 * 1440), abs=0.4)


def test_lf_noise_is_the_rms_of_the_wander_about_its_mean():
    row = metrics(in_v2(3000 + tone(0.2, 100)))
    assert row["lf_noise_uv@V2"] == pytest.approx(100, rel=0.05)
    assert row["noise_uv@V2"] == pytest.approx(100, rel=0.05)
    assert row["hf_noise_uv@V2"] < 1


def test_lf_slope_and_jump():
    assert metrics(in_v2(200 * CLOCK_S))["lf_slope_uv_s@V2"] == pytest.approx(200, abs=25)
    assert metrics(in_v2(900 * (CLOCK_S >= 5)))["jump_uv@V2"] == pytest.approx(900, abs=60)


def test_local_metrics_follow_a_moved_caliper():
    after_t = sum(np.abs(CLOCK_S - at - 0.5) < 0.06 for at in BEATS_S)
    strip, _, found = measure(in_v2(after_t * tone(87.3, 30)))
    fiducial_ms = 1000 * (found.beat_times_s[3] - BEATS_S[3])

    def with_t_end(after_r_ms):
        calipers = replace(found.calipers, t_peak_ms=200, t_end_ms=after_r_ms - fiducial_ms)
        return caliper_metrics(strip, found.beat_times_s[found.used], found.median, calipers)

    assert with_t_end(370)["hf_noise_t_end_uv@V2"] < 2
    assert with_t_end(500)["hf_noise_t_end_uv@V2"] == pytest.approx(30, rel=0.12)
    assert with_t_end(500)["hf_noise_qrs_onset_uv@V2"] < 2
    # On the T wave's peak, the slope is its height over the time from QRS onset.
    rise_s = (260 - found.calipers.qrs_onset_ms) / 1000
    assert with_t_end(260)["lf_slope_uv_s@II"] == pytest.approx(400 / rise_s, rel=0.12)
    assert with_t_end(420)["lf_slope_uv_s@II"] < 30


def test_a_premature_beat_lowers_regularity_and_leaves_the_sinus_rate():
    beats_s = BEATS_S - 0.3 * (np.arange(12) >= 5)
    strip, beats, found = measure(clean(beats_s), "NNNNNSNNNNNN", beats_s)
    assert assess(strip, beats, found)["qrs_regularity_pct"] == pytest.approx(100 * 11 / 12)
    assert found.calipers.intervals(found.rr_ms)["hr_bpm"] == pytest.approx(75, abs=0.1)


def test_t_complexity_counts_turning_points_and_ignores_ripple():
    clock_s = CLOCK_S[:150]
    first, second = bump(clock_s, 0.1, 0.025), bump(clock_s, 0.2, 0.025)
    rippled = bump(clock_s, 0.15, 0.04) + 0.02 * np.sin(2 * np.pi * 50 * clock_s)
    waves = 300 * np.array([first, -first, rippled, first - second, first + second])
    assert list(turning_points(waves, FS)) == [1, 1, 1, 2, 3]


@pytest.mark.parametrize("hz", [50, 60, 49.8])
def test_mains_hum_is_told_from_broad_noise(hz):
    hiss = np.random.default_rng(0).normal(0, 30, (2, len(CLOCK_S)))
    hum, none = faults.mains_uv(clean()[:2] + hiss + [tone(hz, 40), 0 * CLOCK_S], FS)
    assert hum == pytest.approx(40, rel=0.05)
    assert none < 3


def test_faulty_leads_are_named_and_do_not_make_the_ecg_look_clean():
    signal = clean() + tone(87.3, 10) * (np.arange(12) != 9)[:, None]
    signal[6], signal[7], signal[9] = 120, np.nan, signal[9].clip(None, 900)
    row = metrics(signal)
    assert row["faults"] == "V1 flat; V2 missing; V4 clipped"
    assert np.isnan([row["hf_noise_uv@V1"], row["hf_noise_uv@V2"]]).all()
    assert row["hf_noise_uv"] == pytest.approx(9, rel=0.12)


def test_a_lead_that_the_file_lacks_is_missing_only_from_a_twelve_lead_ecg():
    assert metrics(clean()[:11], leads=STANDARD[:11])["faults"] == "V6 missing"
    assert metrics(clean()[:2], leads=STANDARD[:2])["missing_leads"] == 0


@pytest.mark.parametrize(
    ("cables", "suspected"),
    [
        ("LA RA LL", ARMS),
        ("LL LA RA", RIGHT_ARM_AND_LEFT_LEG),
        ("LL LA LL", ARM_AND_RIGHT_LEG),
        ("RA LL LL", ARM_AND_RIGHT_LEG),
    ],
)
def test_swapped_limb_cables(cables, suspected):
    signal = clean() + np.random.default_rng(0).normal(0, 5, (12, len(CLOCK_S)))
    signal = with_cables(signal, cables)
    row = metrics(signal + np.random.default_rng(1).normal(0, 5, signal.shape))
    assert (row["limb_reversal"], row["faults"]) == (1, suspected)


def test_a_loose_electrode_is_read_by_hand_and_its_neighbour_in_time_is_not():
    scenario = Scenario(duration_s=50.0, loose_electrode_s=((10.0, 50.0),), bursts_per_hour=0)
    holter = simulate(scenario, datetime(2025, 3, 3)).stored
    strips = [holter.strip(start_s, 10) for start_s in range(0, 50, 10)]
    rows = pd.DataFrame([resting_ecg(strip, MeasurementSettings()).row for strip in strips])
    assert list(with_results(rows, QualitySettings())["bucket"]) == ["good", *["low"] * 4]
