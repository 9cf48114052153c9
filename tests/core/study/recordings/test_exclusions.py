"""What is excluded counts in no result, stays on record, and can come back."""

import re
from dataclasses import replace

import pandas as pd
import pytest

import overread
from overread.ecg.errors import OverreadError
from overread.quality.rules import Rule
from overread.study.bins import bins_warning, chosen_templates, correct_template
from overread.study.ecgs import calipers_of
from overread.study.exports.ecg_table import write_ecg_table
from overread.study.intake import exclude, reinstate, remove_recordings
from overread.study.pipeline import analyse
from overread.study.quality import bucket_counts
from overread.study.reading import ALL, Reading, Source, build_queue, ecg_table
from overread.study.recordings import ECG, RECORDING, SUBJECT
from overread.study.results import (
    INTERVAL_TABLE,
    exclusion_table,
    keep_table,
    read_table_file,
    readiness,
    trial_results,
)
from overread.study.study import Study
from support.cli import run
from support.pdf import pdf_text
from support.reads import save_correction
from support.settings import change


def by_time(source, out):
    assert run("stats", source, "--placebo", "Placebo", "--out", out).code == 0
    return pd.read_csv(out / "by_time.csv").query("endpoint == 'qtcf'").reset_index(drop=True)


@pytest.mark.parametrize(
    ("flag", "column"), [("--ecg", "ecg_id"), ("--recording", "file"), ("--subject", "subject")]
)
def test_the_statistics_are_those_of_a_table_without_it(project, tmp_path, flag, column):
    with Study(project) as study:
        reading = Reading(study, ecg_table(study).index[2])
        save_correction(reading, reading.calipers.moved("t_end_ms", reading.calipers.t_end_ms + 40))
    before, whole = overread.read_results(project), by_time(project, tmp_path)
    gone = before[column] == (key := before[column][2])
    before[~gone].to_csv(tmp_path / "without.csv", index=False)
    assert run("exclude", project, flag, key, "--reason", "Withdrew consent").code == 0

    after = overread.read_results(project)
    assert list(after["status"] == "excluded") == list(gone)
    assert after.loc[gone, ["qt_ms", "rr_ms", "qtcf_ms"]].isna().all(axis=None)
    assert run("export", project, "--csv", tmp_path / "e.csv", "--aecg", tmp_path / "a").code == 0
    assert len(list((tmp_path / "a").iterdir())) == (~gone).sum()
    expected = by_time(tmp_path / "without.csv", tmp_path)
    assert not expected["estimate_ms"].equals(whole["estimate_ms"])
    for source in (tmp_path / "e.csv", project):
        pd.testing.assert_frame_equal(by_time(source, tmp_path), expected, atol=1e-3)
    listed = pd.read_csv(tmp_path / "left_out.csv").query("problem == 'excluded'")
    assert list(listed["ecg"]) == list(before["ecg_id"][gone])
    assert listed["effect"].str.endswith("excluded: Withdrew consent").all()

    assert run("exclude", project, flag, key, "--reason", "A mistake", "--reinstate").code == 0
    pd.testing.assert_frame_equal(overread.read_results(project), before)
    assert overread.verify_project(project) == []


def test_the_report_and_the_sdtm_table_say_what_and_why(project, tmp_path):
    assert (
        run("exclude", project, "--subject", "SIM02", "--reason", "Took <b>erythromycin").code == 0
    )
    assert (
        run("export", project, "--pdf", tmp_path / "r.pdf", "--sdtm", tmp_path / "s.csv").code == 0
    )
    text = " ".join(pdf_text(tmp_path / "r.pdf").split())
    assert "kept on record: 8 ECGs" in text
    assert re.search(r"subject SIM02 8 \S+ [-\d]+ [:\d]+ Took <b>erythromycin", text)
    rows = pd.read_csv(tmp_path / "s.csv").query("USUBJID == 'SIM02'")
    assert set(rows["EGREASND"]) == {"subject excluded: Took <b>erythromycin"}
    assert rows[["EGSTRESN", "EGXFN"]].isna().all(axis=None)


@pytest.mark.parametrize(
    ("words", "said"),
    [
        (("--subject", "SIM2", "--reason", "x"), "has no subject 'SIM2'"),
        (("--ecg", "E0", "--reason", "x"), "has no ECG 'E0'"),
        (("--recording", "1.ecg", "--reason", "x"), "has no recordings named 1.ecg"),
        (("--subject", "SIM02", "--reason", " "), "a reason is needed"),
        (("--subject", "SIM02", "--reason", "x", "--reinstate"), "is not itself excluded"),
        (("--reason", "x"), "say what to exclude"),
    ],
)
def test_a_slip_excludes_nothing(project, words, said):
    before = project.read_bytes()
    result = run("exclude", project, *words)
    assert (result.code, said in result.err) == (1, True)
    assert project.read_bytes() == before


def test_an_excluded_ecg_neither_waits_for_a_reader_nor_counts_as_read(study):
    noisy = Rule("Noisy", "low", ("hf_noise_uv > p80",))
    change(study, quality=replace(study.protocol.quality, rules=(noisy,)))
    waiting = readiness(study).waiting
    exclude(study, ECG, waiting, "Wrong time")
    assert len(waiting) > 0
    assert (readiness(study).waiting, bucket_counts(study)["read"].sum()) == ((), 0)
    assert len(build_queue(study, Source(ALL)).ids) == 24 - len(waiting)


def test_a_read_recording_whose_file_is_lost_can_be_taken_out(study, project):
    Reading(study, ecg_table(study).index[0]).accept()
    project.with_name("SIM01-1.ecg").unlink()
    change(study, extraction=replace(study.protocol.extraction, replicates=1))
    with pytest.raises(OverreadError, match="exclude it"):
        remove_recordings(study, ["R0001"], "Lost")
    exclude(study, RECORDING, ["R0001"], "Lost")
    assert analyse(study) == []
    assert (readiness(study).failed, readiness(study).stale) == (0, 0)
    assert "recording excluded: Lost" in set(trial_results(study).omissions["effect"])


def test_an_excluded_ecg_stays_on_record_when_its_strip_is_replaced(study):
    exclude(study, ECG, [ecg_id := ecg_table(study).index[0]], "Coughing")
    change(study, extraction=replace(study.protocol.extraction, time_points=("0s",), replicates=1))
    assert analyse(study) == []
    assert exclusion_table(study)[["key", "ecgs"]].to_numpy().tolist() == [[ecg_id, 0]]
    assert overread.verify_project(study.project.path) == []


def test_bins_leave_a_subject_out_and_keep_their_reads_for_its_return(project):
    assert run("bins", project, "--from", "-200s", "--to", "0s").code == 0
    with Study(project) as study:
        template = (before := chosen_templates(study)).iloc[0]
        correct_template(study, template, calipers_of(template))
        exclude(study, SUBJECT, [template["subject"]], "Withdrew")
        assert analyse(study) == []
        assert template["subject"] not in set(chosen_templates(study)["subject"])
        assert bins_warning(study) == ""
        reinstate(study, SUBJECT, [template["subject"]], "Came back")
        assert list(chosen_templates(study)["qt_ms"]) == list(before["qt_ms"])
        assert chosen_templates(study)["status"].iloc[0] == "corrected"


def test_an_excluded_subject_is_left_out_of_an_opened_table_too(study, tmp_path):
    write_ecg_table(study, tmp_path / "ecgs.csv")
    file = read_table_file(tmp_path / "ecgs.csv", INTERVAL_TABLE)
    keep_table(study, INTERVAL_TABLE, file, file.columns())
    exclude(study, SUBJECT, [subject := ecg_table(study)["subject"].iloc[0]], "Withdrew")
    omissions = trial_results(study).omissions
    assert list(omissions.loc[omissions["problem"] == "excluded", "subject"]) == [subject] * 8
