"""A next study's power, against R and against simulated studies."""

import numpy as np
import pandas as pd
import pytest

from overread.ecg.power import fewest_subjects
from overread.trial.analysis import analyse_trial
from overread.trial.power.findings import size_findings
from overread.trial.power.sizes import POWER_COLUMNS, Plan, plans, power_table
from overread.trial.power.variability import Spread, spreads
from overread.trial.settings import CROSSOVER, PARALLEL, TrialSettings
from support.power import correlated, shares_passing


def plan_of(design, correlation=0.5, time_points=1, control_times=3):
    return Plan(design, Spread(9.0, correlation, 20, ()), time_points, 12.0, control_times)


@pytest.mark.parametrize(
    ("design", "powers", "needed"),
    [
        # R's power.t.test(n = c(4, 12, 40), delta = 7, sd = 9, alternative = "one.sided"), paired
        # and two-sample. For 80 and 90 % it gives 11.70 and 15.61, and 21.15 and 29.02.
        (CROSSOVER, [0.3332185, 0.8101271, 0.9992805], [12, 16]),
        (PARALLEL, [0.2524224, 0.579748, 0.9643112], [22, 30]),
    ],
)
def test_one_time_point_is_rs_t_test(design, powers, needed):
    plan = plan_of(design, control_times=1)
    assert [plan.to_exclude(3, n) for n in (4, 12, 40)] == pytest.approx(powers, abs=1e-6)
    assert [plan.for_sensitivity(n) for n in (4, 12, 40)] == pytest.approx(powers, abs=1e-6)
    found = [fewest_subjects(lambda n: plan.to_exclude(3, n), each, 5000) for each in (0.8, 0.9)]
    assert found == needed
    assert np.isnan(fewest_subjects(lambda n: plan.to_exclude(9.9, n), 0.8, 5000))


@pytest.mark.parametrize(
    ("design", "correlation", "subjects"),
    [(CROSSOVER, 0.1, 24), (CROSSOVER, 0.8, 14), (PARALLEL, 0.5, 36)],
)
def test_several_time_points_have_the_power_of_simulated_studies(design, correlation, subjects):
    plan, rng = plan_of(design, correlation, 8), np.random.default_rng(0)
    found = shares_passing(plan, 3, lambda: 9 * correlated(rng, (5000, subjects, 8), correlation))
    expected = plan.to_exclude(3, subjects), plan.for_sensitivity(subjects)
    assert found == pytest.approx((*expected, plan.for_both(3, subjects)), abs=0.025)


def test_noisy_time_points_cost_power():
    scales = np.sqrt([0.4, 0.6, 1.4, 1.6])
    plan, rng = (
        Plan(PARALLEL, Spread(9, 0.5, 20, (), tuple(scales)), 4, 12, 3),
        np.random.default_rng(0),
    )
    found = shares_passing(plan, 3, lambda: 9 * scales * correlated(rng, (5000, 40, 4), 0.5))[0]
    assert plan.to_exclude(3, 40) == pytest.approx(found, abs=0.02)
    assert plan_of(PARALLEL, 0.5, 4).to_exclude(3, 40) > found + 0.04


def crossover(subjects, effect_ms=0.0, period_ms=0.0):
    """Each QT has an error of 5 ms. A large effect varies between subjects by a quarter."""
    rng, parts = np.random.default_rng(1), []
    for number in range(subjects):
        for period, name in enumerate(["Drug", "Placebo"][:: 1 if number % 2 else -1]):
            own_ms = period * period_ms + (name == "Drug") * effect_ms * rng.normal(1, 0.25)
            qt_ms = 400 + rng.normal(0, 5, 4) + own_ms * np.sign(range(4))
            cells = {"subject": f"S{number}", "period": str(period), "treatment": name}
            parts.append(pd.DataFrame(cells | {"time_h": range(4), "qt_ms": qt_ms}))
    return pd.concat(parts, ignore_index=True).assign(rr_ms=1000.0)


def test_the_sd_is_that_of_the_model_in_force():
    simple = spreads(analyse_trial(crossover(150), TrialSettings(model="simple")), "qtcf")
    assert simple[CROSSOVER][:2] == pytest.approx((10, 0.5), rel=0.12)
    assert simple[PARALLEL][:2] == pytest.approx((50**0.5, 0.5), rel=0.12)
    # The mixed model takes out the baseline's error and the period's effect.
    mixed = spreads(analyse_trial(crossover(150, period_ms=8), TrialSettings()), "qtcf")
    assert mixed[CROSSOVER].sd_ms == pytest.approx(50**0.5, rel=0.08)
    assert mixed[CROSSOVER].correlation < 0.15
    assert mixed[PARALLEL].sd_ms == pytest.approx(50**0.5, rel=0.12)


def test_a_large_effect_does_not_count_as_noise():
    results = analyse_trial(crossover(60, effect_ms=60), TrialSettings(model="simple"))
    found = spreads(results, "qtcf")[CROSSOVER]
    assert (found.treatments, found.is_measured) == (("Placebo",), False)
    assert found.sd_ms == pytest.approx(10, rel=0.12)


def test_the_table_follows_the_plan_and_a_tiny_study_has_none():
    settings = TrialSettings(model="simple", planned_effects_ms=(2.0,), planned_time_points=12)
    table = power_table(results := analyse_trial(crossover(8), settings))
    row = table.query("endpoint == 'qtcf' and aim == 'exclude 10 ms'").iloc[0]
    assert row[["true_effect_ms", "time_points", "subjects"]].tolist() == [2, 12, 8]
    needs, doubt = size_findings(results, "qtcf", plans(results, "qtcf"))
    assert f"needs {row['subjects_90']:.0f} subjects in a crossover" in needs.text
    assert "only 8 subjects" in doubt.text

    tiny = analyse_trial(crossover(2), settings)
    assert (list(power_table(tiny)), len(power_table(tiny))) == (POWER_COLUMNS, 0)
    assert "too few subjects" in size_findings(tiny, "qtcf", plans(tiny, "qtcf"))[0].text
