"""A negative verdict must be earned. RR is 1000 ms, so QTc is QT."""

import numpy as np
import pandas as pd
import pytest

from overread.trial.analysis import analyse_trial
from overread.trial.concentration import checks
from overread.trial.concentration.findings import (
    concentration_verdict,
    failed_checks,
    model_findings,
)
from overread.trial.findings import CLEAR, CONCERN, DOUBT
from overread.trial.settings import TrialSettings
from support import exposure
from support.cli import run
from support.data import shared
from support.exposure import CROSSOVER, MAD, NO_PLACEBO, SAD, simulated_trial
from support.intervals import simulated_table


def analysed(ecgs, samples, **settings):
    return analyse_trial(ecgs, TrialSettings(**settings), samples)


def verdict(results, treatment="Drug"):
    return concentration_verdict(results, treatment, "qtcf")


def test_a_harmless_drug_is_negative_until_its_samples_are_in_doubt():
    ecgs, samples = simulated_trial(0, CROSSOVER, 0)
    samples = samples.astype({"concentration": object, "time_h": object})
    samples.loc[samples.index[3], "concentration"] = "No sample"
    assert verdict(analysed(ecgs, samples)).finding.tone == CLEAR
    samples = samples[samples["time_h"] != 2].replace({"subject": {"S05": "S5"}})
    samples.loc[samples.index[4], "concentration"] = ">500"
    samples.loc[samples.index[5], "time_h"] = "4h?"
    samples.loc[samples["time_h"] == 6, "time_h"] = 7
    samples.loc[samples["time_h"] == 7, "concentration"] = 300
    results = analyse_trial(ecgs, TrialSettings(), samples, outstanding="2 ECGs wait")
    tone, text = verdict(results).finding
    assert tone == DOUBT
    assert "under 10" not in text
    for reason in (
        *("No verdict: 2 ECGs wait", "'>500' cannot be read", "'4h?' cannot be read"),
        *("S05 other leading zeros", "no concentration at 2 h and 6 h", "the peak lies beyond"),
    ):
        assert reason in text


def test_the_metabolite_decides_where_the_parent_would_pass():
    results = analysed(*simulated_trial(1, CROSSOVER, 11, exposure.METABOLITE, delay_h=6))
    parent, _, joint = results.models("qtcf")
    assert parent.effect_at(parent.peaks["Drug"]).interval[1] < 10
    assert [low < 0 < high for low, high in (e.interval for e in joint.slopes)] == [True, False]
    found = verdict(results)
    assert (found.finding.tone, found.where[:10]) == (CONCERN, "peak of M1")
    assert not checks.hysteresis(results, "Drug", "qtcf")


def test_a_metabolite_that_is_unassayed_or_there_at_baseline_stops_the_verdict():
    ecgs, samples = simulated_trial(0, SAD, 0, exposure.METABOLITE)
    samples = samples[(samples["treatment"] != "10 mg") | (samples["analyte"] != "M1")]
    before = samples.query("treatment == '100 mg' and analyte == 'M1' and time_h < 0")
    samples.loc[before.index, "concentration"] = 10
    results = analysed(ecgs[ecgs["time_h"].isin([-0.5, 1, 2, 4, 12])], samples)
    assert "No verdict: the baseline is on the drug" in verdict(results, "100 mg").finding.text
    assert verdict(results, "300 mg").finding.text.endswith("under 10 ms, for every analyte.")
    assert verdict(results, "10 mg").finding.text.endswith("it has no concentrations of M1.")


def test_a_delayed_effect_has_no_negative_verdict():
    results = analysed(*simulated_trial(0, CROSSOVER, 10, exposure.DELAYED, delay_h=6))
    (tone, text), estimate, _ = verdict(results)
    assert estimate.interval[1] < 10
    assert tone == DOUBT
    assert "suggests hysteresis" in text


def test_a_line_under_10_ms_gives_way_to_a_better_emax():
    """The line is pulled flat by the high dose, and passes under the low dose's effect."""
    ecgs, samples = simulated_trial(0, SAD, 0)
    level = ecgs.merge(samples, how="left")["concentration"].fillna(0)
    ecgs["qt_ms"] += 13 * level / (level + 12)
    results = analysed(ecgs, samples)
    model, found = results.model_of("qtcf", "100 mg"), verdict(results, "100 mg")
    assert model.effect_at(model.peaks["100 mg"]).interval[1] < 10 < found.estimate.interval[1]
    assert (found.finding.tone, found.where) == (CONCERN, "peak concentration, by the Emax model")
    assert "under 10" not in found.finding.text
    assert "names differ only in dose" in model_findings(results, "qtcf")[0].text


def test_an_uneven_crossovers_period_effect_does_not_hide_the_drugs():
    ecgs, samples = simulated_trial(0, CROSSOVER, 12, subjects=24)
    ecgs = ecgs[ecgs["subject"].str[1:].astype(int).isin([1, 3, *range(0, 24, 2)])].copy()
    ecgs["qt_ms"] += 14 * ((ecgs["period"] == 2) & (ecgs["time_h"] > 0))
    results = analysed(ecgs, samples)
    model, found = results.model_of("qtcf", "Drug"), verdict(results)
    assert model.effect_at(model.peaks["Drug"]).interval[1] < 10
    assert found.finding.tone == CONCERN
    assert "period-adjusted" in found.where


def test_without_a_placebo_the_change_is_modelled_and_is_never_negative():
    caution, found = model_findings(
        analysed(*simulated_trial(0, NO_PLACEBO, 0), placebo=""), "qtcf"
    )
    assert "Δ, not ΔΔ" in caution.text
    assert found.tone == DOUBT
    assert "; ΔQTcF" in found.text


def test_the_command_pools_and_predicts_on_the_day_of_highest_exposure(tmp_path):
    ecgs, samples = simulated_trial(0, MAD, 20, subjects=8)
    table = ecgs.merge(samples, how="left")
    table.loc[table["subject"] < "S04", "treatment"] = "Other"
    table.to_csv(tmp_path / "ecgs.csv", index=False)
    options = ["--dose-group", "drug", "--dose-group", "Other"]
    options += [word for at in ("50", "900", "M9=1") for word in ("--predict-at", at)]
    assert run("stats", tmp_path / "ecgs.csv", "--out", tmp_path, *options).code == 0
    lines = pd.read_csv(tmp_path / "concentration.csv").query("endpoint == 'qtcf'")
    assert (list(lines["day"]), lines["slope"].nunique()) == ([10, 10], 1)
    assert np.sqrt(lines["cmax"].prod()) == pytest.approx(exposure.PEAK, rel=1e-4)
    named = pd.read_csv(tmp_path / "predictions.csv")
    named = named.query("endpoint == 'qtcf' and model == 'linear' and at == 'named'")
    offset, slope = lines.iloc[0][["treatment_effect_ms", "slope"]]
    assert list(named["estimate_ms"]) == pytest.approx(offset + slope * np.r_[50, 900], rel=1e-3)
    assert list(named["extrapolates"]) == [False, True]
    said = (tmp_path / "summary.txt").read_text("utf-8")
    assert said.count("This extrapolates") == said.count("No prediction at 'M9=1'") == 1
    assert "Emax model fits" in said


def test_a_small_ascending_dose_study_has_kenward_and_rogers_interval():
    table = pd.read_csv(shared("../cases/statistics/sad-kenward-roger/ecgs.csv"))
    (tone, text), estimate, _ = verdict(analysed(table, None), "300 mg")
    assert (tone, round(estimate.df, 1)) == (CLEAR, 8.7)
    assert "7.3 ms (90 % CI 4.9 to 9.6)" in text


def test_the_checks_notice_a_heart_rate_effect_a_delay_and_a_curve():
    ecgs = simulated_table(1)
    assert failed_checks(analysed(ecgs, None), "qtcf", "Drug") == []
    dosed = (ecgs["treatment"] == "Drug") & (ecgs["time_h"] > 0)
    qtcf_ms = ecgs["qt_ms"] / np.cbrt(ecgs["rr_ms"] / 1000) + ecgs["concentration"] ** 2 / 400
    qtcf_ms += 40 * (dosed & (ecgs["time_h"] == 4))
    rr_ms = ecgs["rr_ms"] - 200 * dosed
    results = analysed(ecgs.assign(rr_ms=rr_ms, qt_ms=qtcf_ms * np.cbrt(rr_ms / 1000)), None)
    rate, delay, *_ = (each.text for each in failed_checks(results, "qtcf", "Drug"))
    assert "changes heart rate" in rate
    assert "peaks 2 h after" in delay
    curved = ecgs.assign(qt_ms=ecgs["qt_ms"] + ecgs["concentration"] ** 2 / 400)
    (curve,) = failed_checks(analysed(curved, None), "qtcf", "Drug")
    assert "quadratic" in curve.text
    free = results.ecgs[checks.is_drug_free(results)]
    assert checks.rr_slope(free, "qtcb") < -0.05 < checks.rr_slope(free, "qtcf") < 0.02
