"""Ordinary slips in a manifest or folder are named before they reach a result."""

import shutil

import numpy as np
import pandas as pd
import pytest

import overread
from overread.ecg.recording import Recording
from overread.formats import ishne
from overread.study.intake import edit_cells, find_again, pasted_by_file
from overread.study.recordings import manifest_table
from overread.study.study import Study
from overread.trial.table.spelling import near_misses
from support.cli import run
from support.data import headers


@pytest.fixture
def folder(small_trial, tmp_path):
    """Four resting ECGs, a.ecg to d.ecg."""
    holter = overread.read(small_trial.with_name("SIM01-1.ecg"))
    for number, name in enumerate("abcd"):
        ishne.write(holter.strip(20 * number, 10), tmp_path / "ecgs" / f"{name}.ecg")
    return tmp_path / "ecgs"


def run_manifest(folder, text, name="listed.csv"):
    (folder / name).write_text(text)
    result = run("run", folder / name, "--project", folder.parent / "p.h5")
    assert result.code == 0, result.err
    return result.err, overread.read_results(folder.parent / "p.h5")


def write_flat(path, level_uv=0.0):
    ishne.write(Recording.from_array(np.full((2, 5000), level_uv), 500, ["I", "II"]), path)


def test_flat_ecgs_are_each_a_failed_ecg_and_a_real_copy_is_still_skipped(folder):
    for name, level_uv in (("e", 0), ("f", 0), ("g", -8000), ("h", -8000)):
        write_flat(folder / f"{name}.ecg", level_uv)
    (folder / "copy.ecg").write_bytes((folder / "a.ecg").read_bytes())
    for _ in range(2):
        result = run("run", folder, "--project", folder.parent / "p.h5")
        table = overread.read_results(folder.parent / "p.h5").set_index("file")
        assert (len(table), result.err.count("skipped")) == (8, 1), result.err
    assert set(table.loc[[f"ecgs/{name}.ecg" for name in "efgh"], "bucket"]) == {"low"}


def test_a_flat_ecg_does_not_pass_for_another_that_is_lost(tmp_path):
    write_flat(tmp_path / "ecgs" / "first.ecg")
    overread.run_study(tmp_path / "ecgs", project := tmp_path / "p.h5")
    (tmp_path / "ecgs" / "first.ecg").unlink()
    write_flat(tmp_path / "ecgs" / "second.ecg")
    with Study(project) as study:
        assert find_again(study, tmp_path) == []
    assert "no longer holds it" in run("run", tmp_path / "ecgs", "--project", project).err
    assert list(overread.read_results(project)["file"]) == ["ecgs/first.ecg", "ecgs/second.ecg"]


def test_every_ecg_of_a_folder_of_real_failures_is_counted(tmp_path):
    real = headers("challenge2011-more")
    flat = [each for each in real if not np.ptp(overread.read(each).read(), 1).any()]
    for header in flat:
        for file in header.parent.glob(f"{header.stem}.*"):
            shutil.copy(file, tmp_path)
    assert overread.run_study(tmp_path, tmp_path / "p.h5") == []
    assert list(overread.read_results(tmp_path / "p.h5")["bucket"]) == ["low"] * len(flat)
    assert len(flat) >= 17


@pytest.mark.parametrize(
    "header",
    [
        "file,USUBJID,APERIOD,TRTA,Time point,SITEID,AVISIT",
        "File,Subject ID,Period,EXTRT,EGTPT,Site,Day",
        "file,RANDID,aperiodc,trt,TPT,site,visit",
    ],
)
def test_the_names_that_stats_knows_are_recognised(folder, header):
    rows = "a.ecg,007,1,Placebo,Pre-dose,Leeds,Day 1\nb.ecg,007,1,Placebo,1 h,Leeds,Day 1\n"
    told, table = run_manifest(folder, f"{header}\n{rows}")
    columns = ["period", "treatment", "time_h", "site", "visit"]
    assert table[["subject", *columns]].to_numpy().tolist() == [
        ["007", "1", "Placebo", hours, "Leeds", "Day 1"] for hours in (0, 1)
    ]
    assert "recognised by name" in told
    assert "no subject" not in told


def test_our_own_name_outranks_another_and_a_guess_refuses_nothing(folder):
    told, table = run_manifest(folder, "file,subject,USUBJID,Time point\na.ecg,1,X-1,Screening\n")
    assert (table["subject"][0], table["usubjid"][0]) == ("1", "X-1")
    assert "'Screening' is not a time from the dose, so time_h is left empty" in told


def test_pasted_rows_are_recognised_by_the_same_names(study):
    edit_cells(study, pasted_by_file(study, ["file", "trta"], [["SIM01-1.ecg", "Low dose"]]))
    assert manifest_table(study).at["R0001", "treatment"] == "Low dose"


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("file,Participant,treatment\na.ecg,1,A\nb.ecg,1,A\n", "no subject in 2 rows, from row 2"),
        ("file,subject\na.ecg,1\nb.ecg,\n", "no subject in 1 row, from row 3"),
        ("file,site\na.ecg,Leeds\n", ""),
    ],
)
def test_a_trials_manifest_without_subjects_is_warned_of(folder, text, said):
    told, _ = run_manifest(folder, text)
    assert said in told if said else told == ""


def test_a_row_that_has_gone_is_named_until_its_recording_is_excluded(folder):
    run_manifest(folder, "file,subject,time_h\na.ecg,1,0\nb.ecg,1,1\nc.ecg,1,2\n")
    told, table = run_manifest(folder, text := "file,subject,time_h\na.ecg,1,0\nc.ecg,1,2\n")
    assert "b.ecg: warning: The project holds this recording, but listed.csv no longer" in told
    assert len(table) == 3
    run("exclude", folder.parent / "p.h5", "--recording", "b.ecg", "--reason", "Wrong subject")
    assert run_manifest(folder, text)[0] == ""
    (folder / "listed.csv").write_text(text.replace("1,2", "1,soon"))
    assert (
        "no longer"
        not in run("run", folder / "listed.csv", "--project", folder.parent / "p.h5").err
    )


def test_a_row_that_has_gone_from_a_folders_manifest_is_named_though_its_file_stays(folder):
    run_manifest(folder, "file,subject\na.ecg,1\nb.ecg,2\n", "manifest.csv")
    assert run("run", folder, "--project", folder.parent / "p.h5").err == ""
    (folder / "manifest.csv").write_text("file,subject\na.ecg,1\n")
    (line,) = run("run", folder, "--project", folder.parent / "p.h5").err.splitlines()
    assert "b.ecg: warning: The project holds this recording, but manifest.csv" in line


def test_run_names_a_dose_outside_its_holter(project):
    manifest = project.with_name("manifest.csv")
    table = pd.read_csv(manifest, dtype=str)
    table.loc[0, "dose_time"] = "2025-03-04 07:41"
    table.to_csv(manifest, index=False)
    (line,) = run("run", manifest, "--project", project).err.splitlines()
    assert "SIM01-1.ecg: warning: The dose, 2025-03-04 07:41, is 23.9 h after the record" in line


def test_a_mistyped_treatment_is_named_by_run_and_leads_the_statistics(project, tmp_path):
    manifest = project.with_name("manifest.csv")
    manifest.write_text(manifest.read_text().replace("Placebo", "Plaecbo", 1))
    told = run("run", manifest, "--project", project).err
    assert "The treatment 'Plaecbo' (1 recording) is nearly 'Placebo' (2)" in told
    assert run("export", project, "--csv", tmp_path / "e.csv").code == 0
    for source in (project, tmp_path / "e.csv"):
        said = run("stats", source, "--placebo", "Placebo", "--out", tmp_path).out
        doubt = "The treatment 'Plaecbo', of 4 ECGs, is kept apart from 'Placebo'"
        assert said.index(doubt) < said.index("QTcF")


@pytest.mark.parametrize(
    ("slip", "usual"),
    [
        *((slip, "Placebo") for slip in ("Plaecbo", "Placbo", "Placeboo", "Placeb0", "placebo")),
        ("Moxifloxacine 400 mg", "Moxifloxacin 400 mg"),
        ("Durg A", "Drug A"),
        ("Lowdose", "Low dose"),
        ("100mg", "100 mg"),
        ("Leds", "Leeds"),
        ("Zurich", "Zürich"),
        ("Dya 1", "Day 1"),
        ("Day 01", "Day 1"),
    ],
)
def test_near_misses(slip, usual):
    assert near_misses(pd.Series([slip, usual, usual, usual, "Other"])) == [(slip, usual)]


@pytest.mark.parametrize("slip", ["SO1", "S0l", "S1", "s01", "S-01", "S10", "S011"])
def test_near_misses_of_a_subject(slip):
    names = pd.Series([slip, *["S01"] * 5, *["S02", "S03", "S04"] * 6])
    assert near_misses(names, subjects=True) == [(slip, "S01")]


@pytest.mark.parametrize(
    "names",
    [
        "Drug A|Drug B|Drug C",
        "10 mg|100 mg|1.0 mg|0.5 mg|5 mg",
        "Day 1|Day -1|Day 11|Day 2",
        "Cohort II|Cohort III|Cohort VIII|Cohort XIII",
        "Therapeutic|Supratherapeutic|Moxifloxacin|Levofloxacin|Quinine|Quinidine",
        "50 mg BID|50 mg TID|Fed|Fasted|Predose|Postdose",
        "ABC|ACB|BAC",
        "Bern|Bonn|Leeds|Lyon",
    ],
)
def test_names_that_lie_close_by_design_are_no_near_misses(names):
    assert near_misses(pd.Series(names.split("|") * 3)) == []


def test_subjects_numbered_in_order_are_no_near_misses_even_with_dropouts():
    names = [f"{site}-{n:02}" for site in (1, 10, 11) for n in range(1, 40) for _ in range(6)]
    assert near_misses(pd.Series([*names, "1-40", "1-41", "1-41"]), subjects=True) == []


def test_a_file_that_is_spelled_in_another_case_is_not_imported_twice(folder):
    run_manifest(folder, "file,subject\nA.ECG,S1\n")
    assert len(run_manifest(folder, "file,subject\na.ecg,S1\n")[1]) == 1
    (folder / "a.ecg").rename(folder / "A.ecg")
    assert len(run_manifest(folder, "file,subject\na.ecg,S1\n")[1]) == 1
