"""Overrides, replaced reads, the comparison and the command."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from overread import run_study
from overread.ecg.errors import SettingsError
from overread.extract.comparison import MEASURES, noise_line, replicate_sd, summary
from overread.study.ecgs import load_ecg
from overread.study.pipeline import analyse, reads_at_risk, stale_recordings
from overread.study.reading import Reading, ecg_table
from overread.study.results import replaced_reads
from overread.study.strips import AS_IT_STANDS, compare_methods, open_noise_map, override
from overread.study.study import Study
from support.cli import run
from support.reads import save_correction


def lengthen_first(study):
    ecg_id = ecg_table(study).index[0]
    calipers = load_ecg(study, ecg_id).automatic
    save_correction(Reading(study, ecg_id), calipers.moved("t_end_ms", calipers.t_end_ms + 25))
    return ecg_table(study).loc[ecg_id]


def test_an_override_changes_one_time_point_and_a_replaced_read_can_come_back(study):
    read, before = lengthen_first(study), ecg_table(study)
    key = read["recording_id"]
    noise = open_noise_map(study, key)
    first, second = AS_IT_STANDS.requests(study, key, noise)
    longer = replace(second.settings, window_s=30.0)
    assert reads_at_risk(study, override(study, key, second.point, longer)) == []
    proposal = override(study, key, first.point, replace(first.settings, fixed=True))
    assert reads_at_risk(study, proposal) == [read.name]
    with pytest.raises(SettingsError, match="reason"):
        proposal.make(study, " ")

    proposal.make(study, "Subject stood up")
    assert stale_recordings(study) == [key]
    assert analyse(study) == []
    gone = before.drop(ecg_table(study).index, errors="ignore")
    assert set(zip(gone["recording_id"], gone["time_point"], strict=True)) == {(key, "-90s")}
    assert replaced_reads(study).at[read.name, "qtcf_ms"] == read["qtcf_ms"]

    study.undo()
    assert analyse(study) == []
    assert ecg_table(study).at[read.name, "qt_ms"] == read["qt_ms"]
    assert replaced_reads(study).empty


def test_a_run_with_another_protocol_warns_of_the_reads_that_it_replaces(project, caplog):
    with Study(project) as study:
        lengthen_first(study)
    protocol = project.with_name("fixed.toml")
    protocol.write_text('[extraction]\ntime_points = ["0s"]\nreplicates = 1\nfixed = true\n')
    assert run_study(project.with_name("manifest.csv"), project, protocol=protocol) == []
    assert "up to 1 ECG that a person has read" in caplog.text


def test_the_table_pairs_time_points_and_takes_baseline_sds_between_them():
    rows = [
        dict.fromkeys(MEASURES, 400 + scale * spread * at + 50 * side)
        | {"method": method, "subject": subject, "recording_id": subject, "time_point_s": at}
        | {"baseline": at < 3, "replicate": side}
        for method, scale in (("fixed", 2), ("optimised", 1))
        for subject, spread in (("A", 1), ("B", 3))
        for at in range(4)
        for side in (-1, 1)
    ]
    table = summary(strips := pd.DataFrame(rows)).set_index("measure")
    qt, spread = table.loc["QT (ms)"], table.loc["Baseline SD of QTcF (ms)"]
    assert list(qt[["n", "fixed_mean", "optimised_mean", "difference_mean"]]) == [8, 406, 403, 3]
    assert qt["p"] == pytest.approx(0.02966017)  # R: t.test(c(0:3, 3 * 0:3))
    assert list(spread[["n", "fixed_mean", "optimised_mean", "ratio"]]) == [2, 4, 2, 0.5]
    assert replicate_sd(strips[strips["method"] == "fixed"], "qt_ms") == pytest.approx(50 * 2**0.5)
    line = noise_line(strips.assign(noise_uv=3 * strips["hr_bpm"] + 7))
    assert (line.slope_uv_per_bpm, line.intercept_uv) == pytest.approx((3, 7))


def test_a_baseline_day_is_baseline_throughout(study):
    protocol = study.protocol
    study.set_protocol(replace(protocol, trial=replace(protocol.trial, baseline_day="placebo")))
    one = replace(protocol.extraction, time_points=("4m",), replicates=1, window_s=30.0)
    assert compare_methods(study, one).table["baseline"].mean() == 0.5


def test_the_command_keeps_a_row_for_each_strip_asked_for(small_trial, tmp_path):
    holter, out = small_trial.with_name("SIM01-1.ecg"), tmp_path / "strips.csv"
    points = ["--at", "07:45", "--at", "2h", "--replicates", 2]
    assert run("extract", holter, *points, "--window", "2m", "--csv", out).code == 0
    strips = pd.read_csv(out)
    assert list(strips["time_point_s"]) == [240, 240, 7200, 7200]
    assert list(strips["status"]) == ["ok", "ok", "recording ended", "recording ended"]
    assert strips["start_s"][:2].between(180, 290).all()
    assert list(np.isfinite(strips["qt_ms"])) == [True, True, False, False]

    assert run("extract", holter, *points, "--fixed", "--csv", out).code == 0
    assert list(pd.read_csv(out)["start_s"][:2]) == [240, 250]
    refused = run("extract", holter, "--at", "240", "--csv", out)
    assert refused.code == 1
    assert "Give a unit" in refused.err
