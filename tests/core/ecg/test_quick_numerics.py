"""Our quicker filters, medians and interpolations give what scipy and numpy give."""

import itertools

import numpy as np
import pytest
from scipy import interpolate, ndimage, signal

from overread.ecg import ranks
from overread.ecg.butterworth import zero_phase
from overread.ecg.filters import gaussian, slopes
from overread.measure.averaging import MEDIAN_OFFSETS_MS, cut, median_of_beats, whole_beats
from overread.measure.baseline import baseline
from overread.measure.noise import noise


def wandering(*shape, seed=0):
    """In µV, far from zero, with slow and fast parts."""
    rng = np.random.default_rng(seed)
    walk = rng.normal(0, 30, shape).cumsum(axis=-1)
    return (walk + rng.normal(3000, 50, shape)).astype(np.float32)


@pytest.mark.parametrize("length", [1, 2, 31, 33, 700, 60_000])
@pytest.mark.parametrize(
    ("fs", "kind", "hz", "order"),
    [
        (500, "highpass", 40.0, 4),
        (100, "highpass", 45.0, 4),
        (1000, "highpass", 0.5, 2),
        (250, "lowpass", 40.0, 3),
        (128, "bandpass", (0.7, 30.0), 2),
        (2000, "bandpass", (0.7, 30.0), 2),
    ],
)
def test_a_butterworth_filter_is_scipys(length, fs, kind, hz, order):
    samples = wandering(2, 2, length)
    sections = signal.butter(order, hz, kind, fs=fs, output="sos")
    padding = min(length - 1, round(fs / 4))
    wanted = signal.sosfiltfilt(sections, samples.astype(float), padlen=padding)
    np.testing.assert_allclose(zero_phase(samples, fs, kind, hz, order), wanted, atol=0.02)


def test_a_gap_spoils_its_own_lead_alone():
    samples = wandering(3, 2000)
    samples[1, 900] = np.nan
    spoilt = np.isnan(zero_phase(samples, 500, "highpass", 40.0, 4))
    assert spoilt[1, 850:950].all() and not spoilt[[0, 2]].any()
    wanted = np.isnan(ndimage.gaussian_filter1d(samples, 3))
    assert (np.isnan(gaussian(samples, 3)) == wanted).all()


@pytest.mark.parametrize("shape", [(5,), (300,), (400, 20), (8, 11, 128), (12, 1281)])
def test_a_gaussian_is_scipys(shape):
    samples = wandering(*shape)
    for sd, order, mode in itertools.product((0.6, 3, 8), (0, 1, 2), ("reflect", "nearest")):
        wanted = ndimage.gaussian_filter1d(samples, sd, order=order, mode=mode)
        np.testing.assert_allclose(gaussian(samples, sd, order, mode), wanted, atol=0.005)
    np.testing.assert_array_equal(slopes(samples), np.gradient(samples, axis=-1))


def test_a_flat_lead_stays_exactly_flat():
    flat = np.full((12, 1280), 1234.567, np.float32)
    assert (gaussian(flat, 3) == flat).all()
    assert not gaussian(flat, 3, order=1).any()
    assert not zero_phase(flat, 500, "highpass", 40.0, 4).any()


@pytest.mark.parametrize("shape", [(1,), (6,), (7,), (3, 8), (2, 3, 5)])
def test_medians_and_quantiles_are_numpys(shape):
    values, shares = wandering(*shape).astype(float), (0, 0.15, 0.5, 1)
    for _ in range(2):
        np.testing.assert_array_equal(ranks.median(values), np.median(values, axis=-1))
        wanted = np.quantile(values, shares, axis=-1)
        np.testing.assert_allclose(ranks.quantiles(values, shares), wanted)
        values.flat[0] = np.nan
    assert np.isnan(ranks.median(np.empty(0)))


def test_the_median_of_any_number_of_beats_is_numpys():
    for count in range(1, 45):
        beats = wandering(12, 1280, count, seed=count).transpose(0, 2, 1)
        np.testing.assert_array_equal(median_of_beats(beats), np.median(beats, axis=1))
    beats[3, 5, 100:] = np.nan
    np.testing.assert_array_equal(median_of_beats(beats), np.nanmedian(beats, axis=1))


@pytest.mark.parametrize("fs", [200, 250, 360, 500, 1000])
def test_whole_beats_are_cut_as_any_others(fs):
    samples, times_s = wandering(3, 5 * fs), np.array([0.1, 1.23456, 2.0, 4.9])
    wanted = cut(samples, fs, times_s, MEDIAN_OFFSETS_MS)
    np.testing.assert_allclose(whole_beats(samples, fs, times_s), wanted, atol=0.002)


@pytest.mark.parametrize("knots", [[400, 900], [400, 900, 1000], [20, 500, 830, 1600, 1611, 2400]])
def test_the_baseline_is_scipys_natural_spline(knots):
    samples, knots = wandering(3, 2500), np.array(knots)
    levels = samples[:, knots[:, None] + np.arange(-5, 5)].mean(axis=2)
    spline = interpolate.CubicSpline(knots, levels, axis=1, bc_type="natural")
    wanted = spline(np.arange(2500).clip(knots[0], knots[-1]))
    np.testing.assert_allclose(baseline(samples, 500, knots / 500), wanted, atol=0.002)


@pytest.mark.parametrize("fs", [128, 250, 360, 500, 1000])
def test_artefact_is_the_difference_of_two_running_means(fs):
    left = wandering(2, 3 * fs) - 3000
    short, long = (ndimage.uniform_filter1d(left, round(each_s * fs)) for each_s in (0.02, 0.04))
    found = noise(left, np.zeros_like(left), fs, np.ones(left.shape, bool))
    np.testing.assert_allclose(found.artefact_uv, (short - long).std(axis=1), rtol=1e-4)
