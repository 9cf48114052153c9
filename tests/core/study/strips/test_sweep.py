"""The sweep: what it recommends, and that the drug's effect cannot sway it."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest

from overread.extract.precision import pooled_sd, sd_ratio, subjects_needed
from overread.extract.settings import ExtractionSettings
from overread.study.ecgs import Ecg
from overread.study.recordings import CELLS, manifest_table
from overread.study.strips import Variant, compare_methods, recommendation, sweep, sweeping, trials
from overread.study.strips.drug_free import NEVER, THROUGHOUT, drug_free_until_s
from support.trials import DRUG

USUAL, LONGER = ExtractionSettings(), Variant("window_s", 600.0)


def strips(errors_ms, window_s=300.0, apart_s=3600.0):
    """Drug-free, from errors by subject, time point and replicate. NaN is a strip not found."""
    subject, point, _ = np.indices(errors_ms.shape).reshape(3, -1)
    at_s, qtcf_ms = apart_s * point, 380 + 10 * subject + errors_ms.ravel()
    return pd.DataFrame(
        {"subject": subject, "recording_id": subject, "time_point_s": at_s, "qtcf_ms": qtcf_ms}
        | {"window_from_s": at_s - window_s / 2, "window_to_s": at_s + window_s / 2}
        | {"start_s": at_s + 0 * qtcf_ms, "drug_free": True, "spans_dose": False}
        | {"noise_score_uv": 10.0, "distance_s": 5.0}
    )


def advice(usual, longer):
    tried = {USUAL: usual, LONGER.applied_to(USUAL): longer}
    return sweeping.judged(tried, USUAL, [Variant("window_s", 300.0), LONGER])[1]


def errors(sd_ms, subjects=20, seed=0):
    """They differ between time points, and not between replicates."""
    values = np.random.default_rng(seed).normal(size=(subjects, 4, 1)).repeat(2, axis=2)
    return sd_ms * values / np.sqrt(values[..., 0].var(axis=1, ddof=1).mean())


def edit(study, key, **cells):
    study.edit(CELLS.changes(study.log, {**CELLS.of(study.log, key), **cells}, key), "Edit")


def test_subjects_are_those_of_a_paired_t_test():
    # Cohen's tables of the one-sample t-test, one-sided 5 % and power 90 %: d = 0.5 and 1.
    assert [subjects_needed(7.0), subjects_needed(3.5)] == [36, 11]
    assert np.isnan(subjects_needed(np.nan))


def test_a_clear_gain_is_recommended_with_the_subjects_that_it_saves():
    found = advice(strips(errors(7)), strips(errors(3.5, seed=1), 600))
    assert (found.row, found.subjects_saved) == (1, 36 - 11)
    assert found.headline == "Recommended: a window of 10m, which would save 25 of 36 subjects."
    assert "from 7.0 to 3.5 ms" in found.reasons


def test_no_change_is_recommended_on_chance_few_data_low_yield_or_a_faulty_window():
    usual, better = strips(errors(7)), errors(3.5, seed=1)
    chance = advice(usual, strips(errors(6.4, seed=1), 600))
    assert (chance.row, "could be chance" in chance.reasons) == (None, True)
    few = advice(strips(errors(7, 5)), strips(errors(1, 5), 600))
    assert (few.row, few.headline) == (None, "No recommendation: too few data, from 5 subjects.")
    assert advice(usual, strips(better, 600).assign(spans_dose=True)).row is None
    assert advice(strips(errors(7), 300, 400), strips(better, 600, 400)).row is None
    better[:5, 0] = np.nan
    assert advice(usual, strips(better, 600)).row is None
    assert "only 93.8 %; a window of 10m gives 100.0 %" in advice(strips(better), usual).reasons


def test_replicates_alone_recommend_nothing():
    one_point = np.random.default_rng(0).normal(size=(20, 1, 3))
    found = advice(strips(9 * one_point), strips(one_point, 600))
    assert (found.row, "two drug-free time points" in found.headline) == (None, True)


def test_losing_the_hard_time_points_buys_nothing():
    index = pd.MultiIndex.from_product([range(8), [0], range(3)], names=["subject", "group", "at"])
    usual = pd.Series(np.tile([400.0, 402.0, 460.0], 8), index)
    easy = usual.mask(usual > 450)
    assert pooled_sd(easy) == pytest.approx(2**0.5)
    assert sd_ratio(easy, usual, 0.05).estimate == pytest.approx(1)


def test_only_the_time_before_a_periods_first_dose_is_drug_free(study):
    edit(study, "R0002", period="1")  # The same subject's second dose, a week after the first.
    edit(study, "R0003", dose_time="")
    edit(study, "R0005", dose_time="", treatment="")
    until_s = drug_free_until_s(study)
    assert until_s["R0001"] == until_s["R0004"] == DRUG.dose_s
    assert until_s["R0002"] < 0
    assert (until_s["R0003"], until_s["R0005"]) == (NEVER, THROUGHOUT)


def test_neither_labels_nor_an_effect_after_the_dose_change_anything(study, monkeypatch):
    effect = {"from_s": np.inf}

    def measured(noise, start_s, duration_s, settings):
        """Quick, with an error that is greatest at the first time point."""
        day = noise.recording.start.day
        qt_ms = 400 + (-1) ** (day > 7) * (10 + day / 10) * np.exp(-abs(start_s - 105) / 20)
        # A strip is matched to all of its recording, so an effect anywhere in that can move it.
        qt_ms += (noise.recording.duration_s > effect["from_s"]) * (day > 7) * start_s / 5
        return Ecg({"qrs_onset_ms": 0.0, "t_end_ms": qt_ms, "rr_ms": 1000.0})

    monkeypatch.setattr(trials, "measured_span", measured)
    monkeypatch.setattr(trials, "open_noise_map", cache(trials.open_noise_map))
    for module in (recommendation, sweeping):
        monkeypatch.setattr(module, "LEAST_SUBJECTS", 3)
    for name, values in (("WINDOWS_S", (240.0,)), ("THRESHOLDS_MS", ()), ("REPLICATES", (1,))):
        monkeypatch.setattr(sweeping, name, values)
    settings = replace(study.protocol.extraction, window_s=60.0, fixed=True)
    first = sweep(study, settings)
    assert first.table["fault"][1] == "spans the dose"
    assert first.table["baseline_sd_ms"].drop(1).notna().all()
    assert "on different days" in first.recommendation.basis

    effect["from_s"] = DRUG.dose_s
    for number, key in enumerate(manifest_table(study).index):
        edit(study, key, treatment=("Placebo", "A", "B")[number % 3])
    again = sweep(study, settings)
    pd.testing.assert_frame_equal(again.table, first.table)
    assert again.recommendation == first.recommendation
    compared = compare_methods(study, settings).table.dropna(subset="start_s")
    assert list(compared["qtcf_ms"].notna()) == list(compared["time_h"] < 0)

    effect["from_s"] = 0.0
    assert sweep(study, settings).recommendation != first.recommendation
