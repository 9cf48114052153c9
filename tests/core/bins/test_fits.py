import numpy as np
import pytest
from scipy import stats

from overread.bins.fits import fit_line, hodges_lehmann
from overread.bins.individual import MEMORIES_S, Observations, fit_subject, qtci_ms


def test_with_equal_beats_a_line_is_ordinary_least_squares():
    rr_ms = np.arange(800.0, 960, 10)
    qt_ms = 250 + 0.15 * rr_ms + np.random.default_rng(0).normal(0, 2, len(rr_ms))
    line, peer = (
        fit_line(rr_ms, qt_ms, np.full(len(rr_ms), 50)),
        stats.linregress(rr_ms - 1000, qt_ms),
    )
    assert (line.slope, line.r, line.at_1000_ms) == pytest.approx(
        (peer.slope, peer.rvalue, peer.intercept)
    )
    half_ms = peer.intercept_stderr * stats.t.ppf(0.975, len(rr_ms) - 2)
    assert line.upper_ms - line.at_1000_ms == pytest.approx(half_ms)
    assert line.extrapolated
    assert not fit_line(rr_ms + 100, qt_ms, np.ones(len(rr_ms))).extrapolated


def test_two_bins_give_no_line():
    line = fit_line(np.array([900.0, 1000, 1100]), np.array([390, np.nan, 410]), np.ones(3))
    assert line.bins == 2
    assert np.isnan(line.at_1000_ms)


def test_hodges_lehmann_bounds_are_where_the_exact_rank_tests_turn():
    rng = np.random.default_rng(1)
    one, other = rng.normal(5, 3, 11), rng.normal(0, 3, 8)
    for others, test in (
        (None, lambda shift: stats.wilcoxon(one - shift, method="exact")),
        (other, lambda shift: stats.mannwhitneyu(one - shift, other, method="exact")),
    ):
        shift, lower, upper = hodges_lehmann(one, others, 0.9)
        assert lower < shift < upper
        assert test(lower + 1e-6).pvalue > 0.1 >= test(lower - 1e-6).pvalue
        assert test(upper - 1e-6).pvalue > 0.1 >= test(upper + 1e-6).pvalue
    assert np.isnan(hodges_lehmann(one[:3], None, 0.9)[1])


def observed(rng, spread_ms, level_ms, memory=12):
    steady, swing = rng.uniform(-spread_ms, spread_ms, 90), rng.normal(0, spread_ms / 3, 90)
    rr_ms = 950 + steady + swing * np.exp(-MEMORIES_S[:, None] / 40)
    qt_ms = level_ms + 170 * ((rr_ms[memory] / 1000) ** -0.5 - 1) / -0.5
    return Observations(qt_ms + rng.normal(0, 1, 90), rr_ms)


def test_a_subjects_memory_and_curve_are_found_despite_outliers_and_days():
    rng = np.random.default_rng(2)
    days = [observed(rng, 250, 400), observed(rng, 250, 412)]
    days[0].qt_ms[:4] += 60
    fit = fit_subject(days)
    assert fit.memory_s == pytest.approx(MEMORIES_S[12], rel=0.2)
    assert (fit.slope, fit.curvature) == pytest.approx((0.17, -0.5), rel=0.1, abs=0.1)
    corrected = qtci_ms(days[1].qt_ms, days[1].rr_ms[12], fit.slope, fit.curvature)
    assert corrected == pytest.approx(412, abs=4)


def test_there_is_no_qtci_without_a_range_of_rates():
    assert "spans only" in fit_subject([observed(np.random.default_rng(3), 20, 400)]).reason
    assert "only 0" in fit_subject([]).reason
