"""Samples are set beside the right ECGs, or the table is refused with the reason."""

import pandas as pd
import pytest

from overread.ecg.errors import SettingsError
from overread.trial.concentration.joining import apart, matched_samples
from overread.trial.settings import TrialSettings
from overread.trial.table.values import Omissions
from support.exposure import CROSSOVER, MAD, METABOLITE, simulated_trial
from support.intervals import simulated_table


def joined(ecgs, samples, **settings):
    """Each ECG's concentration and peak, and what was left out."""
    omissions = Omissions()
    matched = matched_samples(ecgs, samples, TrialSettings(**settings), omissions)
    return matched.set_index(matched["ecg"].astype(int)).sort_index(), omissions.table()


def test_by_subject_period_and_time():
    ecgs = simulated_table(0, subjects=4)
    samples = ecgs[["subject", "period", "time_h", "concentration"]].drop_duplicates()
    samples["period"] = samples["period"].astype(float)
    stray = pd.DataFrame([("S9", "1", 1.0, 5.0)], columns=samples.columns)
    samples = pd.concat([samples, stray]).sample(frac=1, random_state=0).reset_index(drop=True)
    matched, omitted = joined(ecgs, samples)
    assert list(matched["concentration"]) == list(ecgs["concentration"])
    assert omitted[["subject", "problem"]].to_numpy().tolist() == [["S9", "without an ECG"]]
    with pytest.raises(SettingsError, match="different concentrations"):
        joined(ecgs, samples.drop(columns="period"))


def test_by_day_however_each_table_names_it():
    ecgs, samples = simulated_trial(0, MAD, 10, subjects=2)
    visits = ecgs.assign(visit=ecgs["day"].map("Day {}".format)).drop(columns="day")
    named = samples.assign(visit=samples["day"].map("PK D{}".format)).drop(columns="day")
    for table in (samples, named):
        matched, _ = joined(visits, table)
        assert list(matched["concentration"]) == list(samples["concentration"])
        peaks = samples.groupby(["subject", "day"])["concentration"].transform("max")
        assert list(matched["peak_concentration"]) == list(peaks)


def test_samples_without_a_day_are_not_spread_over_several():
    ecgs, samples = simulated_trial(0, MAD, 10, subjects=2)
    last = samples[samples["day"] == 10].drop(columns="day")
    with pytest.raises(SettingsError, match="which day a concentration is from"):
        joined(ecgs, last)
    assert list(joined(ecgs, last, analysis_day="Day 10")[0].index) == list(last.index)
    assert list(joined(ecgs.replace({"day": {1: -1}}), last)[0].index) == list(last.index)


def test_subjects_that_differ_only_in_leading_zeros_are_named():
    ecgs, samples = simulated_trial(0, CROSSOVER, 10, subjects=3)
    _, omitted = joined(ecgs, samples.replace("S01", "S1"))
    twins = omitted[omitted["column"] == "subject"]
    assert set(twins["value"] + " " + twins["effect"]) == {
        "S01 kept apart from 'S1' in the table of concentrations"
    }
    with pytest.raises(SettingsError, match="'S0' here and 'S00' of the ECGs differ only in"):
        joined(ecgs, samples.assign(subject=samples["subject"].str.replace("S0", "S")))


def test_an_ecg_that_is_repeated_for_each_analyte_counts_once():
    ecgs, samples = simulated_trial(0, CROSSOVER, 10, METABOLITE, subjects=2)
    twice = pd.concat([ecgs, ecgs]).merge(samples, how="left")
    table, own = apart(twice)
    assert len(table) == 2 * len(ecgs) < len(twice)
    assert len(joined(table, own)[0]) == 2 * len(samples)
    assert apart(twice[twice["analyte"] != "M1"])[1] is None
