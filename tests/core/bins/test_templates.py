"""The method on simulated Holters, whose QT is known."""

from dataclasses import replace

import numpy as np
import pytest

from overread.bins.analysis import averaged_period, bin_period
from overread.bins.correction import correction
from overread.bins.fits import fit_line
from overread.bins.individual import fit_subject, observe
from overread.bins.selection import Outcome
from overread.bins.settings import BY_TIME, RR1_ONLY, BinSettings
from overread.bins.single_beats import single_beats
from overread.bins.timing import NothingToAverage
from overread.ecg.progress import no_progress
from overread.ecg.recording import Recording
from overread.measure.settings import MeasurementSettings
from overread.simulate.holter import simulate
from overread.simulate.scenario import Drug, Scenario

CALM = Scenario(
    duration_s=400, surges_per_hour=0, bursts_per_hour=0, ventricular_per_hour=0, atrial_per_hour=0
)


def three_leads(simulation, change=lambda signal: signal):
    stored = simulation.stored
    return Recording.from_array(change(stored.read(rows=[1, 3, 6])), stored.fs, ("II", "V2", "V5"))


def binned(recording, beats, **settings):
    whole = (0, recording.duration_s)
    found = bin_period(recording, beats, whole, BinSettings(**settings), MeasurementSettings())
    found.templates["qt_ms"] = found.templates["t_end_ms"] - found.templates["qrs_onset_ms"]
    return found


def family(found, observation_s=60):
    return found.templates[found.templates["observation_s"] == observation_s].set_index("bin")


@pytest.mark.parametrize("faster_bpm", [0, 10])
def test_a_drug_effect_is_recovered_at_equal_rr_where_bazett_is_biased(faster_bpm):
    # So slow a drug is at its peak throughout.
    drug = Drug(-1e6, 1e6, qtcf_at_peak_ms=12, hr_at_peak_bpm=faster_bpm)
    day = Scenario(subject_seed=3, duration_s=3000, surges_per_hour=30)
    arms = [simulate(replace(day, drug=each)) for each in (Drug(), drug)]
    placebo, active = (family(binned(three_leads(each), each.beats, bin_ms=20)) for each in arms)
    change = (active["qt_ms"] - placebo["qt_ms"]).dropna()
    assert len(change) >= 3
    assert change.mean() == pytest.approx(np.mean(12 * np.cbrt(change.index / 1000)), abs=2)
    bazett = [
        np.average(each["qt_ms"] / np.sqrt(each["rr_ms"] / 1000), weights=each["beats"])
        for each in (placebo, active)
    ]
    print(f"at equal RR {change.mean():.1f}, QTcB {bazett[1] - bazett[0]:.1f}")
    assert (bazett[1] - bazett[0] > 12 + 6) == bool(faster_bpm)


@pytest.fixture(scope="module")
def restless():
    return simulate(Scenario(subject_seed=1, duration_s=2400, surges_per_hour=25, qt_memory_s=60))


def test_with_hysteresis_the_stable_model_is_steeper(restless):
    found = binned(three_leads(restless), restless.beats, bin_ms=20)
    stable, every = (
        fit_line(*(family(found, each)[name].to_numpy() for name in ("rr_ms", "qt_ms", "beats")))
        for each in (60, 0)
    )
    assert stable.slope > 1.3 * every.slope > 0
    kept = found.hysteresis.groupby("observation_s")["kept"].first()
    assert list(kept.index) == [0, 10, 20, 30, 60]
    assert kept[0] > kept[10] > kept[60] > 0
    averaged = found.log[found.log["outcome"] == Outcome.AVERAGED]
    assert averaged.groupby("bin").size().to_dict() == family(found)["beats"].to_dict()
    assert (averaged["rr_ms"] - averaged["mean_rr_ms"]).abs().max() <= 15.001
    assert (averaged["rr_ms"] - averaged["bin"]).abs().max() <= 10.001


def test_qt_memory_and_slope_are_fitted_from_the_signal(restless):
    using = (BinSettings(), MeasurementSettings(), no_progress)
    fit = fit_subject([observe(three_leads(restless), restless.beats, 2400, *using)])
    assert fit.memory_s == pytest.approx(60, rel=0.25)
    assert fit.slope == pytest.approx(0.4 / 3, abs=0.02)


def test_noise_falls_with_the_root_of_the_beats():
    quiet = simulate(replace(CALM, noise=0, duration_s=800))
    hiss = np.random.default_rng(0).normal(0, 25, (3, quiet.stored.n_samples))
    pair = [three_leads(quiet), three_leads(quiet, lambda signal: signal + hiss)]
    scaled = []
    for slice_s in (12, 50, 200):
        using = {"templates": BY_TIME, "slice_s": slice_s, "model": RR1_ONLY, "least_beats": 5}
        span, settings = (0, 4 * slice_s), BinSettings(**using, correct_jitter=False)
        pure, noisy = (
            bin_period(each, quiet.beats, span, settings, MeasurementSettings()) for each in pair
        )
        own, left_uv = family(noisy, 0), []
        for name, template in noisy.waveforms.items():
            after_qrs = template.times_ms > 100
            left_uv.append(
                (template.signal_uv - pure.waveforms[name].signal_uv)[:, after_qrs].std()
            )
        scaled.append(np.mean(left_uv * np.sqrt(own["beats"])))
        assert own["noise_uv"].mean() == pytest.approx(np.mean(left_uv), rel=0.3)
    assert scaled == pytest.approx([25] * 3, rel=0.15)


def test_known_jitter_is_measured_apart_from_an_offset_that_all_marks_share():
    calm = simulate(replace(CALM, duration_s=120))
    recording, true = three_leads(calm), calm.beats
    shifts = np.rint(np.random.default_rng(0).normal(-0.015, 0.008, len(true)) * true.fs)
    shaken = replace(true, sample=true.sample + shifts.astype(int))
    using = ((0, 120), BinSettings(correct_jitter=False), MeasurementSettings())
    steady, found = (correction(recording, each, *using) for each in (true, shaken))
    assert steady.jitter_ms.std() == pytest.approx(steady.rounding_ms, abs=0.5)
    assert found.jitter_ms.std() == pytest.approx(1000 * shifts.std() / true.fs, abs=0.5)
    assert found.usual_ms - steady.usual_ms == pytest.approx(-15, abs=2)
    templates = (steady.after, found.before, found.after)
    given, blurred, mended = (each.calipers.intervals(None)["qrs_ms"] for each in templates)
    assert blurred > given + 4
    assert mended == pytest.approx(given, abs=1)
    moves_s = [np.std(each.found_s - each.marked_s) for each in found.strips]
    assert moves_s[0] > moves_s[2] > moves_s[-1]
    with pytest.raises(NothingToAverage, match="only 0 clean"):
        correction(recording, true, (0, 120), BinSettings(noise_limit_uv=1), MeasurementSettings())


def test_single_beats_show_both_halves_of_a_mixture():
    short = replace(CALM, duration_s=60)
    usual, long = (simulate(replace(short, drug=Drug(-1e6, 1e6, 1, ms))) for ms in (0, 40))
    second_half = np.arange(usual.stored.n_samples) > usual.stored.n_samples / 2
    mixed = three_leads(
        usual, lambda signal: np.where(second_half, three_leads(long).read(), signal)
    )
    period = averaged_period(mixed, usual.beats, (0, 60), BinSettings())
    found = single_beats(mixed, period, None, MeasurementSettings())
    early_ms, late_ms = map(np.median, np.array_split(found.qt_ms, 2))
    assert len(found.qt_ms) == found.averaged > 45
    assert late_ms - early_ms == pytest.approx(40, abs=5)
    assert early_ms < found.template_qt_ms < late_ms


def test_the_spread_shows_a_mixture_that_the_average_hides():
    usual, long = (simulate(replace(CALM, drug=Drug(-1e6, 1e6, 1, ms))) for ms in (0, 40))
    second_half = np.arange(usual.stored.n_samples) > usual.stored.n_samples / 2
    mixed = three_leads(
        usual, lambda signal: np.where(second_half, three_leads(long).read(), signal)
    )
    using = {"templates": BY_TIME, "slice_s": 400, "model": RR1_ONLY}
    (pure,) = family(binned(three_leads(usual), usual.beats, **using), 0)["qt_sd_ms"]
    (wide,) = family(binned(mixed, usual.beats, **using), 0)["qt_sd_ms"]
    assert pure < 5
    assert wide == pytest.approx(20, abs=4)


@pytest.mark.parametrize("fault", [np.nan, 0.0, "noise"])
def test_a_lead_that_fails_does_not_reach_the_template(fault):
    calm = simulate(CALM)

    def spoil(signal):
        span = signal[1, 20_000:50_000]
        span[:] = np.random.default_rng(0).normal(0, 900, len(span)) if fault == "noise" else fault
        return signal

    using = {"templates": BY_TIME, "slice_s": 400, "model": RR1_ONLY}
    whole, spoilt = (
        binned(each, calm.beats, **using) for each in (three_leads(calm), three_leads(calm, spoil))
    )
    assert family(spoilt, 0).at[0, "qt_ms"] == pytest.approx(family(whole, 0).at[0, "qt_ms"], abs=2)
    heights = [np.ptp(each.waveforms[0].signal_uv[1]) for each in (whole, spoilt)]
    assert heights[1] == pytest.approx(heights[0], rel=0.03)


def test_a_flat_recording_says_so():
    calm = simulate(replace(CALM, duration_s=60))
    with pytest.raises(NothingToAverage, match="flat"):
        binned(three_leads(calm, np.zeros_like), calm.beats)
