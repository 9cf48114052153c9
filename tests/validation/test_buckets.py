"""The default rules on public ECGs."""

import numpy as np

import overread
from overread.ecg.butterworth import zero_phase
from overread.ecg.recording import Recording
from overread.quality.groups import grouped
from overread.study.quality import manifest_columns, quality_table, site_report
from overread.study.study import Study
from overread.validation.ecg_scores import quality_agreement
from support.data import data_with, shared
from support.graded import assessed, reversals_pct
from training.delineator.assess import healthy_strips


def test_unacceptable_ecgs_go_to_low_and_acceptable_ones_do_not():
    found = quality_agreement(assessed("challenge2011"))
    assert found["unacceptable_in_low_pct"] >= 94
    assert found["unacceptable_in_good_pct"] == 0
    assert found["acceptable_outside_low_pct"] >= 92


def test_the_same_holds_on_the_larger_part_of_the_challenge():
    found = quality_agreement(assessed("challenge2011-more"))
    assert found["unacceptable_in_low_pct"] >= 93
    assert found["acceptable_outside_low_pct"] >= 93


def test_a_recorders_bandwidth_and_noise_that_the_median_removes_change_no_bucket():
    def bucket(signal_uv, like):
        return overread.measure_ecg(Recording.from_array(signal_uv, like.fs, like.leads))["bucket"]

    for strip in healthy_strips(data_with("ptbdb-long"))[::3]:
        signal_uv, clock_s = strip.read(), np.arange(strip.n_samples) / strip.fs
        hiss_uv = np.random.default_rng(0).normal(0, 30, signal_uv.shape)
        versions = [
            zero_phase(signal_uv, strip.fs, "lowpass", 40.0),
            signal_uv + zero_phase(hiss_uv, strip.fs, "highpass", 45.0),
            signal_uv + 60 * np.sin(2 * np.pi * 50 * clock_s),
            signal_uv + 500 * np.sin(2 * np.pi * 0.15 * clock_s),
        ]
        assert {bucket(each, strip) for each in versions} == {bucket(signal_uv, strip)}


def test_healthy_ecgs_need_no_reader():
    buckets = assessed("ptbdb-long")["bucket"]
    assert (buckets == "good").sum() >= 12
    assert "low" not in set(buckets)


def test_ptbxl_opens_as_a_study_that_groups_by_site_and_device(tmp_path):
    assert overread.run_study(shared("ptbxl/manifest.csv"), tmp_path / "ptbxl.h5") == []
    with Study(tmp_path / "ptbxl.h5") as study:
        table = quality_table(study)
        assert {"site", "device", "static_noise"} <= set(manifest_columns(study))
        assert sorted(site_report(study)["ecgs"]) == [9, 71]
        assert len(site_report(study, "device")) == len(grouped(table["device"]).names) > 1
        assert not table["limb_reversal"].any()


def test_swapped_cables_are_suspected_in_real_ecgs():
    flagged_pct = reversals_pct("ptbxl", every=8)
    assert flagged_pct.pop("none") == 0
    assert min(flagged_pct.values()) >= 80
