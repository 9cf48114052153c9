"""The FDA's ECGRDVQ trial (Johannesen et al. 2014), against paired means and R's lme4."""

import pytest

from overread.study.results import INTERVAL_TABLE, read_table_file
from overread.trial.analysis import analyse_trial
from overread.trial.concentration.tables import concentration_table
from overread.trial.settings import TrialSettings
from support.data import shared

PEAKS = {
    "Dofetilide": (79.1, 2.5),
    "Quinidine Sulph": (78.4, 2),
    "Ranolazine": (12.6, 7),
    "Verapamil HCL": (5.0, 1),
}
LME4_COLUMNS = [
    *("slope", "slope_se", "slope_df", "cmax", "estimate_ms", "lower_ms", "upper_ms", "df"),
    "residual_sd_ms",
]
# Rscript tests/validation/lme4_reference.R ../shared/data/trials/SCR-002.Clinical.Data.csv
# R 4.2.2, lme4 1.1.31, lmerTest 3.1.3
LME4 = """
0.0268809 0.00160746 36.8551 2709.87 71.1437 64.5477 77.7397 22.5721 9.379
0.0412844 0.00315267 28.6764 1754.05 77.7122 69.0283 86.396 19.9051 9.93296
0.00447778 0.000898602 45.1819 2043.21 11.7417 9.38025 14.1032 21.3416 6.52871
0.0190842 0.0191289 29.8896 113.591 4.37567 1.01241 7.73893 21.2742 5.74268
"""


@pytest.fixture(scope="module")
def results():
    file = read_table_file(shared("trials/SCR-002.Clinical.Data.csv"), INTERVAL_TABLE)
    return analyse_trial(file.mapped(file.columns({"period": "VISIT"})), TrialSettings())


def test_the_peak_effects(results):
    rows = results.by_time.query("endpoint == 'qtcf'")
    peaks = rows.loc[rows.groupby("treatment")["estimate_ms"].idxmax()].set_index("treatment")
    for drug, (peak_ms, time_h) in PEAKS.items():
        assert peaks.at[drug, "estimate_ms"] == pytest.approx(peak_ms, abs=0.1)
        assert peaks.at[drug, "time_h"] == time_h


def test_the_mixed_model_agrees_with_lme4(results):
    rows = concentration_table(results.models("qtcf"), results.settings).set_index("treatment")
    for drug, line in zip(PEAKS, LME4.strip().splitlines(), strict=True):
        expected = [float(each) for each in line.split()]
        assert list(rows.loc[drug, LME4_COLUMNS]) == pytest.approx(expected, rel=1e-4)


def test_its_bad_values_are_listed(results):
    counts = results.omissions.value_counts(["column", "problem"])
    assert (counts["qt_ms", "missing"], counts["pr_ms", "impossible"]) == (13, 2)
