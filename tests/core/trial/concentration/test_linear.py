"""The linear model, on simulated tables."""

import numpy as np
import pandas as pd

from overread.trial.analysis import analyse_trial
from overread.trial.concentration import checks
from overread.trial.concentration.findings import failed_checks, model_findings
from overread.trial.concentration.tables import concentration_table
from overread.trial.models import random_slope as mixed
from overread.trial.settings import TrialSettings
from support.intervals import simulated_table


def test_concentrations_join_by_subject_period_and_time():
    ecgs = simulated_table(0, subjects=4)
    samples = ecgs[["subject", "period", "time_h", "concentration"]].drop_duplicates()
    samples["period"] = samples["period"].astype(float)
    stray = pd.DataFrame([("S9", "1", 1.0, 5.0)], columns=samples.columns)
    samples = pd.concat([samples, stray]).sample(frac=1, random_state=0).reset_index(drop=True)
    joined = analyse_trial(ecgs.drop(columns="concentration"), TrialSettings(), samples)
    assert list(joined.ecgs["concentration"]) == list(ecgs["concentration"])
    assert joined.omissions[["subject", "problem"]].to_numpy().tolist() == [
        ["S9", "without an ECG"]
    ]
    unplaced = analyse_trial(ecgs, TrialSettings(), samples.drop(columns="period"))
    assert "different concentrations" in model_findings(unplaced, "qtcf")[0].text


def test_a_fit_that_stops_short_says_so_and_gives_no_numbers(monkeypatch):
    minimize = mixed.minimize
    monkeypatch.setattr(
        mixed, "minimize", lambda *a, **k: minimize(*a, **k, options={"maxiter": 0})
    )
    monkeypatch.setattr(mixed, "_statsmodels_factor", lambda *_: None)
    results = analyse_trial(simulated_table(0), TrialSettings())
    row = concentration_table(results.models("qtcf"), results.settings).iloc[0]
    assert not row["converged"]
    assert row[["slope", "estimate_ms", "upper_ms"]].isna().all()
    assert "did not converge" in model_findings(results, "qtcf")[0].text


def test_the_checks_notice_a_heart_rate_effect_a_delay_and_a_curve():
    ecgs = simulated_table(1)
    assert failed_checks(analyse_trial(ecgs, TrialSettings()), "qtcf", "Drug") == []
    dosed = (ecgs["treatment"] == "Drug") & (ecgs["time_h"] > 0)
    qtcf_ms = ecgs["qt_ms"] / np.cbrt(ecgs["rr_ms"] / 1000) + ecgs["concentration"] ** 2 / 400
    qtcf_ms += 40 * (dosed & (ecgs["time_h"] == 4))
    rr_ms = ecgs["rr_ms"] - 200 * dosed
    results = analyse_trial(
        ecgs.assign(rr_ms=rr_ms, qt_ms=qtcf_ms * np.cbrt(rr_ms / 1000)), TrialSettings()
    )
    rate, delay, *_ = (each.text for each in failed_checks(results, "qtcf", "Drug"))
    assert "changes heart rate" in rate
    assert "peaks 2 h after" in delay
    curved = ecgs.assign(qt_ms=ecgs["qt_ms"] + ecgs["concentration"] ** 2 / 400)
    (curve,) = failed_checks(analyse_trial(curved, TrialSettings()), "qtcf", "Drug")
    assert "quadratic" in curve.text
    free = results.ecgs[checks.is_drug_free(results)]
    assert checks.rr_slope(free, "qtcb") < -0.05 < checks.rr_slope(free, "qtcf") < 0.02
