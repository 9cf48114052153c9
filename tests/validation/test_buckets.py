"""The default rules on public ECGs."""

import overread
from overread.quality.groups import grouped
from overread.study.quality import manifest_columns, quality_table, site_report
from overread.study.study import Study
from support.data import shared
from support.graded import assessed, challenge, reversals_pct, scores


def test_unacceptable_ecgs_go_to_low_and_acceptable_ones_do_not():
    table = challenge()
    found = scores(table["unacceptable"], table["bucket"] == "low", table["bucket"] == "good")
    assert found["unacceptable in low"] >= 94
    assert found["unacceptable in good"] == 0
    assert found["acceptable outside low"] >= 92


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
