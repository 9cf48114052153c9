"""Each time point's value and error, and QTc from the hysteresis RR."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import overread
from overread.extract.point_values import point_values
from overread.extract.settings import LEAST_ERROR, PAPER
from overread.measure.settings import MeasurementSettings
from overread.study.ecgs import load_ecg
from overread.study.exports import export_table
from overread.study.pipeline import analyse
from overread.study.protocol import read_protocol
from overread.study.reading import Reading, ecg_table
from overread.study.results import point_table, trial_results
from overread.study.strips import measured_span, measures_of, open_noise_map
from support.cli import run
from support.reads import save_correction
from support.settings import change


def test_the_error_is_that_of_the_replicates_and_never_under_that_of_the_beats():
    qt_ms = [400, 404, 408, np.nan, 400, 400, 400]
    strips = pd.DataFrame({"at": list("aaaabbc"), "qt_ms": qt_ms, "qtcf_ms": qt_ms})
    values = point_values(strips.assign(good_beats=9, beat_qt_sd_ms=6.0), ["at"])
    assert list(values["replicates"]) == [3, 2, 1]
    assert list(values["missing_replicates"]) == [1, 0, 0]
    assert list(values["good_beats"]) == [27, 18, 9]
    assert list(values["qtcf_ms"]) == [404, 400, 400]
    expected_ms = [4 / 3**0.5, 6 / 18**0.5, np.nan]
    assert list(values["qtcf_se_ms"]) == pytest.approx(expected_ms, nan_ok=True)


def test_the_command_measures_all_beats_of_ten_replicates(small_trial, tmp_path):
    holter, strips, points = small_trial.with_name("SIM01-1.ecg"), *map(tmp_path.joinpath, "sp")
    strips, points = strips.with_suffix(".csv"), points.with_suffix(".csv")
    asked = ["extract", holter, "--at", "5m", "--at", "2h", "--all-beats"]
    assert run(*asked, "--csv", strips, "--points", points).code == 0
    own, (found, lost) = pd.read_csv(strips)[:10], pd.read_csv(points).to_dict("records")
    assert (found["replicates"], lost["replicates"], lost["missing_replicates"]) == (10, 0, 10)
    assert found["good_beats"] == own["good_beats"].sum() > 70
    assert found["qtcf_se_ms"] == pytest.approx(own["qtcf_ms"].sem(), abs=0.001)
    qtcfh_ms = own["qt_ms"] / np.cbrt(own["rrh_ms"] / 1000)
    assert found["qtcfh_ms"] == pytest.approx(qtcfh_ms.mean(), abs=0.001)
    assert "is named for two tables" in run(*asked, "--csv", strips, "--points", strips).err
    assert "is not an earlier" in run(*asked, "--points", strips).err


def test_a_correction_reaches_the_time_point_and_the_hysteresis_endpoint(study):
    before, ecg = point_table(study), ecg_table(study).iloc[0]
    calipers = load_ecg(study, ecg.name).automatic
    save_correction(Reading(study, ecg.name), calipers.moved("t_end_ms", calipers.t_end_ms + 30))
    changes_ms = (point_table(study)[["qt_ms", "qtcfh_ms"]] - before[["qt_ms", "qtcfh_ms"]]).values
    assert changes_ms[0] == pytest.approx([15, 15 / np.cbrt(ecg["rrh_ms"] / 1000)], abs=0.01)
    assert not changes_ms[1:].any()

    change(study, trial=replace(study.protocol.trial, endpoint="qtcfh"))
    means = export_table(study).groupby(["treatment", "time_h"])["qtcfh_ms"].mean().unstack()
    drug_ms, placebo_ms = means.iloc[:, 1] - means.iloc[:, 0]
    found = trial_results(study).by_time.query("endpoint == 'qtcfh'")
    assert abs(found["estimate_ms"].item()) == pytest.approx(abs(drug_ms - placebo_ms))


def test_a_preview_measures_a_strip_as_the_analysis_did(study):
    change(study, measurement=MeasurementSettings())
    assert analyse(study) == []
    ecg = ecg_table(study).iloc[-1]
    noise = open_noise_map(study, ecg["recording_id"])
    found = measures_of(measured_span(noise, ecg["start_s"], 10, study.protocol.measurement))
    assert found["qt_ms"] == pytest.approx(ecg["qt_ms"], abs=0.001)
    assert abs(ecg["qt_ms"] - ecg["qt_alone_ms"]) > 0.01


def test_the_points_are_exported(project, tmp_path):
    overread.export_study(project, points=tmp_path / "p.csv")
    table = pd.read_csv(tmp_path / "p.csv")
    assert len(table) == 12
    assert table["qtcf_se_ms"].between(0, 5).all()


@pytest.mark.parametrize(
    ("keys", "rule"),
    [
        ("", LEAST_ERROR),
        ('noise = "hf"', PAPER),
        ('noise = "LF"\nrule = "least error"', LEAST_ERROR),
    ],
)
def test_a_protocol_that_asks_for_a_kind_of_noise_gets_the_rule_that_uses_it(tmp_path, keys, rule):
    (path := tmp_path / "p.toml").write_text(f"[extraction]\nreplicates = 2\n{keys}\n")
    assert read_protocol(path).extraction.rule == rule
