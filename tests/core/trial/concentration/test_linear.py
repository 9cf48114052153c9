"""The models, on simulated tables. R's figures for them come from support/lme4.py."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize

from overread.ecg.errors import SettingsError
from overread.ecg.settings import from_plain
from overread.trial.concentration.linear import NO_RANDOM_SLOPE
from overread.trial.concentration.pooling import drugs_in, may_be_one_drug
from overread.trial.concentration.predictions import named_exposures
from overread.trial.concentration.tables import concentration_table
from overread.trial.settings import TrialSettings
from support import lme4
from support.exposure import CROSSOVER, METABOLITE, PARALLEL, models_alone, simulated_trial


@pytest.mark.parametrize("trial", lme4.SIMULATED)
def test_every_form_agrees_with_r(trial):
    settings = TrialSettings(placebo="" if trial == "uncontrolled" else "Placebo")
    models = models_alone(*simulated_trial(*lme4.SIMULATED[trial]), settings)
    assert lme4.disagreements(trial, models) == {}


def test_a_fit_that_stops_short_says_so_and_gives_no_numbers(monkeypatch):
    minimize = optimize.minimize
    monkeypatch.setattr(
        optimize, "minimize", lambda *a, **k: minimize(*a, **k, options={"maxiter": 0})
    )
    models = models_alone(*simulated_trial(0, CROSSOVER, 10), TrialSettings())
    row = concentration_table(models, TrialSettings()).iloc[0]
    assert (row["converged"], row["status"]) == (False, "the fit did not converge")
    assert row[["slope", "estimate_ms", "upper_ms"]].isna().all()


def test_two_time_points_leave_a_random_intercept_alone():
    ecgs, samples = simulated_trial(0, PARALLEL, 20)
    (model,) = models_alone(ecgs[ecgs["time_h"].isin([-0.5, 2, 12])], samples, TrialSettings())
    low, high = model.effect_at(model.peaks["Drug"]).interval
    assert model.status == NO_RANDOM_SLOPE
    assert 12 < low < 20 < high < 28


def levels_of(*treatments, analyte=""):
    levels = {"concentration": np.arange(1.0, len(treatments) + 1), "analyte": analyte}
    return pd.DataFrame({"treatment": treatments, **levels})


@pytest.mark.parametrize(
    ("treatments", "sizes"),
    [
        (("300 mg", "30 mg", "1,000mg", "0.5 g"), [4]),
        (("Drug X 100 mg", "drug x, 200 mg", "Drug Y 100 mg", "Drug Y 5 mg"), [2, 2]),
        (("Cohort 1: 1 mg/kg", "Cohort 2: 3 mg/kg"), [2]),
        (("AB-12 therapeutic", "AB-12 supratherapeutic dose", "AB-13 high dose"), [1, 2]),
        (("10 mg fed", "10 mg fasted"), [1, 1]),
        (("10 mg high-fat", "10 mg low-fat"), [1, 1]),
        (("A 10 mg + B 5 mg", "A 10 mg + B 20 mg"), [1, 1]),
        (("AB 100", "AB 200"), [1, 1]),
    ],
)
def test_only_what_plainly_differs_in_dose_is_pooled(treatments, sizes):
    drugs = drugs_in(levels_of(*treatments), TrialSettings())
    assert sorted(len(each.treatments) for each in drugs) == sizes
    assert bool(may_be_one_drug(levels_of(*treatments), TrialSettings())) == (len(sizes) > 1)


@pytest.mark.parametrize(
    ("settings", "analyte", "groups"),
    [
        ({"model": "simple"}, "", [("10 mg",), ("30 mg",), ("400 mg",)]),
        ({}, ["A", "B", "C"], [("10 mg",), ("30 mg",), ("400 mg",)]),
        ({"positive_control": "400 mg"}, "", [("10 mg", "30 mg"), ("400 mg",)]),
        ({"dose_groups": ("10 mg", "400 mg")}, "", [("10 mg", "400 mg"), ("30 mg",)]),
        (
            {"dose_groups": ("10 mg", "30 mg", "400 mg"), "positive_control": "400 mg"},
            "",
            [("10 mg", "30 mg"), ("400 mg",)],
        ),
    ],
)
def test_the_protocol_and_the_analytes_outrank_the_names(settings, analyte, groups):
    levels = levels_of("10 mg", "30 mg", "400 mg", analyte=analyte)
    assert [each.treatments for each in drugs_in(levels, TrialSettings(**settings))] == groups


def test_a_named_concentration_goes_to_its_analyte_in_that_ones_unit():
    named = (50, "m1 = 0.2 µg/mL", "Parent:3e1", "Drug=7", "9 nM")
    settings = from_plain(TrialSettings, {"predict_at": named, "concentration_unit": "ng/mL"})
    models = models_alone(*simulated_trial(0, PARALLEL, 10, METABOLITE, subjects=4), settings)
    found = [[each.levels for each in named_exposures(model, settings)] for model in models]
    high = pytest.approx(200)
    assert found == [[(50,), (30,), (7,)], [(50,), (high,), (7,)], [(30, high)]]


@pytest.mark.parametrize("typed", ["1,500", "-3", "high", "", "M1=", "inf", "1e999"])
def test_what_is_no_concentration_is_refused(typed):
    with pytest.raises(SettingsError, match=r"predict_at: .* is no concentration"):
        from_plain(TrialSettings, {"predict_at": [typed]})
