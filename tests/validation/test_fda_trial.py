"""The FDA's ECGRDVQ trial (Johannesen et al. 2014), against paired means and R's lme4."""

import pytest

from overread.study.results import INTERVAL_TABLE, read_table_file
from overread.trial.analysis import analyse_trial
from overread.trial.concentration.linear import fit_models
from overread.trial.concentration.pooling import Drug
from overread.trial.settings import TrialSettings
from support import lme4
from support.data import shared

PEAKS = {
    "Dofetilide": (79.1, 2.5),
    "Quinidine Sulph": (78.4, 2),
    "Ranolazine": (12.6, 7),
    "Verapamil HCL": (5.0, 1),
}


@pytest.fixture(scope="module")
def results():
    file = read_table_file(shared("trials/SCR-002.Clinical.Data.csv"), INTERVAL_TABLE)
    return analyse_trial(
        file.mapped(file.columns({"period": "VISIT"})), TrialSettings(model="simple")
    )


def test_the_peak_effects(results):
    rows = results.by_time.query("endpoint == 'qtcf'")
    peaks = rows.loc[rows.groupby("treatment")["estimate_ms"].idxmax()].set_index("treatment")
    for drug, (peak_ms, time_h) in PEAKS.items():
        assert peaks.at[drug, "estimate_ms"] == pytest.approx(peak_ms, abs=0.1)
        assert peaks.at[drug, "time_h"] == time_h


@pytest.mark.parametrize("drug", PEAKS)
def test_the_concentration_models_agree_with_lme4_and_pbkrtest(results, drug):
    models = fit_models(results.points, results.levels, Drug((drug,)), "qtcf", TrialSettings())
    assert lme4.disagreements(drug, models) == {}


@pytest.mark.parametrize("drug", PEAKS)
def test_the_simple_model_keeps_satterthwaites_intervals(results, drug):
    model = results.model_of("qtcf", drug)
    expected = lme4.reference(drug)[model.analytes[0], "simple"][["estimate", "se", "df"]]
    assert model.effect_at(model.peaks[drug]) == pytest.approx(list(expected), rel=1e-4)


def test_its_bad_values_are_listed(results):
    counts = results.omissions.value_counts(["column", "problem"])
    assert (counts["qt_ms", "missing"], counts["pr_ms", "impossible"]) == (13, 2)


def test_the_mixed_model_finds_the_same_peaks_and_keeps_verapamils_interval_its_own(results):
    fits, highest = results.mixed_fits("qtcf"), {}
    for drug, (peak_ms, peak_h) in PEAKS.items():
        effects = {
            at: fits[drug].estimate({(drug, "", at): 1, ("Placebo", "", at): -1})
            for at in results.points["time_h"].unique()
        }
        assert effects[peak_h].value == pytest.approx(peak_ms, abs=2)
        highest[drug] = max(each.interval[1] for each in effects.values())
    assert [drug for drug, upper_ms in highest.items() if upper_ms < 10] == ["Verapamil HCL"]
