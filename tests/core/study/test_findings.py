"""Findings send an ECG to a reader: an arrhythmia always, others by the subject's baseline."""

import csv
from dataclasses import replace

import pandas as pd
import pytest

import overread
from overread.formats.writer import write
from overread.quality.buckets import with_buckets
from overread.quality.rules import PRESETS
from overread.quality.settings import QualitySettings
from overread.study.ecgs import MEASUREMENT_COLUMNS, with_compared_findings
from overread.trial.settings import TrialSettings
from support.cli import run
from support.drawn import Beat, drawn


def placed(*ecgs, trial=None, rules=()):
    """Each ECG is (subject, period, visit, time_h, findings)."""
    table = pd.DataFrame(ecgs, columns=["subject", "period", "visit", "time_h", "findings"])
    table = table.assign(treatment="A", recording_id=table.index.astype(str), qt_ms=400.0, risk=0.0)
    table = with_compared_findings(table, trial or TrialSettings())
    return with_buckets(table, QualitySettings(rules=rules))


@pytest.mark.parametrize(
    ("before", "after", "buckets", "new"),
    [
        ("sinus", "sinus bradycardia", "good good", ""),
        ("sinus av_block_1", "sinus av_block_1", "good good", ""),
        ("sinus", "sinus av_block_1", "good average", "av_block_1"),
        ("sinus rbbb", "sinus rbbb", "average good", ""),
        ("af", "af", "average average", ""),
        ("undetermined", "sinus lbbb", "average average", ""),
        ("", "", "good good", ""),
    ],
)
def test_a_stable_finding_needs_no_reader_and_a_new_one_does(before, after, buckets, new):
    table = placed(("S1", "1", "", 0, before), ("S1", "1", "", 2, after))
    assert " ".join(table["bucket"]) == buckets
    assert list(table["new_findings"]) == ["", new]


def test_the_baseline_is_the_periods_own_and_never_another_subjects():
    table = placed(
        ("S1", "1", "", 0, "sinus st_t"),
        ("S1", "2", "", 0, "sinus"),
        ("S2", "2", "", 0, "sinus st_t"),
        ("S1", "2", "", 1, "sinus st_t"),
        ("S1", "3", "", 1, "sinus st_t pvc"),
    )
    assert list(table["new_findings"][3:]) == ["st_t", "pvc"]
    assert table.at[3, "reason"] == "Machine finding to confirm: ST-T changes"


def test_a_later_days_pre_dose_ecg_is_on_the_drug_and_no_baseline():
    days = [("Day 10", 0, "sinus st_t"), ("Day 10", 2, "sinus st_t"), ("Day 1", 0, "sinus")]
    table = placed(*(("S1", "", *each) for each in days))
    assert list(table["new_findings"]) == ["st_t", "st_t", ""]


def test_arms_that_number_their_subjects_alike_keep_their_own_baselines():
    table = placed(*(("1", "", "", *each) for each in [(0, "sinus pvc"), (0, "sinus"), (1, "pvc")]))
    table = with_compared_findings(table.assign(treatment=["A", "B", "B"]), TrialSettings())
    assert table.at[2, "new_findings"] == "pvc"


def test_a_named_baseline_day_is_the_baseline():
    ecgs = [("S1", "", "Day -1", 2, "sinus pac"), ("S1", "", "Day 1", 0, "sinus pac st_t")]
    table = placed(*ecgs, trial=TrialSettings(baseline_day="Day -1"))
    assert list(table["new_findings"]) == ["", "st_t"]


@pytest.mark.parametrize("rules", [(), *PRESETS.values()])
def test_no_set_of_rules_lets_an_arrhythmia_into_good(rules):
    row = placed(("S1", "1", "", 1, "flutter"), rules=rules).iloc[0]
    assert (row["bucket"], row["reason"]) == (
        "average",
        "Machine finds an arrhythmia: Atrial flutter",
    )


def test_a_run_compares_each_ecg_with_its_baseline(tmp_path):
    lines = ["file,subject,treatment,time_h"]
    for number, (subject, time_h, pr_ms) in enumerate(
        [("S1", 0, 160), ("S1", 2, 240), ("S2", 0, 240), ("S2", 2, 240)]
    ):
        write(drawn(Beat(pr_ms=pr_ms), seed=number)[0], tmp_path / f"{number}.hea")
        lines.append(f"{number}.hea,{subject},Drug,{time_h}")
    (tmp_path / "manifest.csv").write_text("\n".join(lines))
    run("run", tmp_path / "manifest.csv", "--project", tmp_path / "trial.h5")
    run("export", tmp_path / "trial.h5", "--csv", tmp_path / "ecgs.csv")
    table = pd.read_csv(tmp_path / "ecgs.csv")
    assert list(table["findings"]) == ["sinus", *["sinus av_block_1"] * 3]
    assert list(table["bucket"]) == ["good", "average", "good", "good"]


def test_measure_gives_findings_and_alerts_over_a_table_of_release_1_0_0(tmp_path):
    strip = drawn(replace(Beat(), qt_ms=560), rr_ms=1000)[0]
    write(strip, tmp_path / "long.hea")
    (tmp_path / "out.csv").write_text(",".join(["file", *MEASUREMENT_COLUMNS]) + "\n")
    for _ in range(2):
        run("measure", tmp_path / "long.hea", "--csv", tmp_path / "out.csv")
    (row,) = csv.DictReader((tmp_path / "out.csv").read_text("utf-8").splitlines())
    assert row["findings"] == overread.measure_ecg(strip)["findings"] == "sinus"
    assert "QTcF" in row["alerts"]
