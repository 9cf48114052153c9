"""Files into a study: duplicates, second runs, moved and changed files, and what is missing."""

import os
import shutil

import pytest

from overread.ecg.errors import Cancelled, OverreadError
from overread.study.ecgs import load_ecg
from overread.study.intake import (
    edit_cells,
    file_problems,
    find_again,
    gaps,
    import_rows,
    remove_recordings,
    rows_from,
    save_manifest,
)
from overread.study.pipeline import analyse
from overread.study.reading import Reading, ecg_table
from overread.study.recordings import (
    manifest_table,
    open_recording,
    recording_table,
    recording_titles,
)
from overread.study.study import Study
from overread.study.upkeep import problems
from support import ecg_files as build
from support.cli import run
from support.ecg_files import saved
from support.reads import save_correction


@pytest.fixture
def new(tmp_path):
    with Study(tmp_path / "new.h5", create=True) as study:
        yield study


def ecg(path, seed=0, length=1000):
    return saved(path, build.ishne(build.counts(length=length, seed=seed)))


def take(study, *paths):
    return import_rows(study, rows_from(paths))


def names(listed):
    return [file.name for file, _ in listed]


def test_a_folder_tree_with_mixed_content(new, tmp_path):
    tree = tmp_path / "in"
    for name, content in {"notes.docx": "x", "a.ann": "x", "empty.ecg": "", "._a.ecg": "x"}.items():
        saved(tree / name, content)
    ecg(tree / "a.ecg")
    ecg(tree / "deep" / "copy.ecg")
    saved(
        tree / "deep" / "cart.xml", build.mortara(build.counts(seed=1)).replace("Subject", "Room")
    )
    saved(tree / "deep" / "cut.xml", build.muse(build.counts())[:999])
    saved(tree / "w" / "s.dat", bytes(range(200)))
    saved(tree / "w" / "s.hea", "s 1 125 100\ns.dat 16 200 16 0 0 0 0 II\n")
    saved(tree / "w" / "whole.hea", "whole/2 1 125 150\n~ 50\ns 100\n")
    summary = take(new, tree)
    assert recording_table(new)["file"].tolist() == [
        "in/a.ecg",
        "in/deep/cart.xml",
        "in/w/whole.hea",
    ]
    assert (names(summary.duplicates), names(summary.passed_over)) == (["copy.ecg"], ["notes.docx"])
    assert [error.path.name for error in summary.refused] == ["empty.ecg", "cut.xml"]
    assert b"MRN-4711" not in new.project.path.read_bytes()
    revision = new.project.revision
    assert take(new, tree).imported == []
    assert new.project.revision == revision


def test_every_manifest_row_is_a_recording_even_with_the_same_samples(new, tmp_path):
    os.link(ecg(tmp_path / "a.ecg"), tmp_path / "b.ecg")
    manifest = saved(tmp_path / "m.csv", "file,subject\na.ecg,1\nb.ecg,2\na.ecg,3\na.ecg,3\n")
    summary = take(new, manifest)
    assert (len(summary.warnings), len(summary.duplicates)) == (2, 1)
    assert take(new, manifest).imported == []
    assert manifest_table(new)["subject"].tolist() == ["1", "2", "3"]


def test_a_bad_row_is_named_and_the_rest_go_on(new, tmp_path):
    ecg(tmp_path / "a.ecg"), ecg(tmp_path / "b.ecg", 1)
    text = "file;dose time\na.ecg;03/10/2025 08:00\nb.ecg;05/06/2025 08:00\n;08:00\nc.ecg;\n"
    refused = [str(error) for error in take(new, saved(tmp_path / "m.csv", text)).refused]
    assert manifest_table(new)["dose_time"].tolist() == ["2025-03-10 08:00"]
    assert "m.csv: row 3, column 'dose_time': '05/06/2025 08:00' could be" in refused[0]
    assert "row 4 names no file" in refused[1]
    assert "c.ecg" in refused[2]


def test_cancelling_changes_nothing(new, tmp_path):
    def cancel_late(share, doing):
        if share > 0.6:
            raise Cancelled

    files = [ecg(tmp_path / f"{n}.ecg", n) for n in range(3)]
    with pytest.raises(Cancelled):
        import_rows(new, rows_from(files), cancel_late)
    assert new.project.revision == 0


def test_a_second_import_takes_changed_cells_audits_them_and_keeps_edits(new, tmp_path):
    ecg(tmp_path / "a.ecg")
    header = "file,subject,treatment,site,visit\n"
    take(new, saved(tmp_path / "m.csv", header + "a.ecg,,Placebo,Leeds,Day 1"))
    edit_cells(new, [("R0001", "site", "York")])
    take(new, saved(tmp_path / "m.csv", header + "a.ecg,,Drug,Leeds,"))
    cells = manifest_table(new).loc["R0001", ["subject", "treatment", "site", "visit"]]
    assert cells.tolist() == ["007", "Drug", "York", ""]
    assert ("Placebo", "Drug") in [(e.old, e.new) for e in new.log.history("manifest/R0001")]
    new.undo()
    assert manifest_table(new).at["R0001", "site"] == "Leeds"


@pytest.mark.parametrize("name", ["m.csv", "m.xlsx"])
def test_a_saved_manifest_opens_as_the_same_study(study, new, tmp_path, name):
    edit_cells(study, [("R0001", "note", "=1+1"), ("R0002", "subject", "007")])
    save_manifest(study, path := tmp_path / "elsewhere" / name)
    assert take(new, path).refused == []
    assert manifest_table(new).equals(manifest_table(study))


def test_a_moved_holter_is_found_by_content_and_a_changed_one_is_noticed(new, tmp_path):
    moved, changed = (ecg(tmp_path / f"{n}.ecg", n, 200_000) for n in (1, 2))
    take(new, moved, changed)
    data = bytearray(changed.read_bytes())
    saved(tmp_path / "archive" / "backup.ecg", data)
    data[20_000] ^= 1  # Between the fingerprint's probes.
    changed.write_bytes(data)
    saved(tmp_path / "archive" / "2.ecg", data)
    moved.rename(tmp_path / "archive" / "renamed.bin")
    causes = [error.cause for error in file_problems(new).values()]
    assert causes == ["is no longer there", "has changed since it was imported"]
    assert "has changed" in str(take(new, changed).refused[0])
    assert {error.cause for error in analyse(new)} == set(causes)
    assert sorted(find_again(new, tmp_path / "archive")) == ["R0001", "R0002"]
    assert recording_table(new)["file"].tolist() == ["archive/renamed.bin", "archive/backup.ecg"]
    assert file_problems(new) == {}


def test_running_a_moved_manifest_relinks_and_keeps_the_results(project, tmp_path):
    project = shutil.move(project, tmp_path)
    (tmp_path / "trial").rename(tmp_path / "moved")
    with Study(tmp_path / "trial.h5") as study:
        before = ecg_table(study)
        assert len(take(study, tmp_path / "moved" / "manifest.csv").updated) == 6
        assert ecg_table(study).equals(before)
        assert open_recording(study, "R0006").duration_s == 540


def test_removing_spares_a_readers_work_and_never_reuses_an_id(study, tmp_path):
    ecgs = ecg_table(study)
    read = load_ecg(study, ecgs.index[ecgs["qt_ms"].notna()][0])
    save_correction(
        Reading(study, read.ecg_id), read.automatic.moved("t_end_ms", read.automatic.t_end_ms + 4)
    )
    with pytest.raises(OverreadError, match="worked on"):
        remove_recordings(study, ["R0001", "R0006"], "Wrong files")
    remove_recordings(study, ["R0006"], "Wrong file")
    assert ecg_table(study)["recording_id"].nunique() == 5
    assert problems(study) == []
    assert take(study, ecg(tmp_path / "a.ecg")).imported == ["R0007"]


def test_what_is_missing(new, tmp_path):
    rows = ["0.ecg,A,Drug,07:00,", "1.ecg,B,Drug,,0", "2.ecg,B,Drug,,2", "3.ecg,C,drug,,0"]
    for number in range(4):
        saved(
            tmp_path / f"{number}.ecg",
            build.ishne(build.counts(length=1000 if number else 31_000) * 0),
        )
    take(
        new,
        saved(tmp_path / "m.csv", "\n".join(["file,subject,treatment,dose_time,time_h", *rows])),
    )
    analyse(new)
    found = {(gap.what, gap.recording_id): gap.detail for gap in gaps(new)}
    assert found["Dose outside its recording", "R0001"] == (
        "The dose, 07:00, is 30.0 min before the recording starts."
    )
    assert found["Time point without ECGs", "R0004"] == "C · drug has none at 2 h."
    assert {("Time point without ECGs", "R0001"), ("ECG without annotations", "R0002")} < {*found}
    assert "'drug'" in found["Spelled in two ways", "R0004"]


def test_run_prints_warnings_and_refuses_before_making_a_project(tmp_path):
    assert (
        run("run", saved(tmp_path / "m.csv", "name\na"), "--project", tmp_path / "p.h5").code == 1
    )
    assert not (tmp_path / "p.h5").exists()
    saved(tmp_path / "in" / "a.ecg", build.ishne(build.counts())[:-9])
    code, _, said = run("run", tmp_path / "in", "--project", tmp_path / "p.h5")
    assert code == 0
    assert "a.ecg: warning: The file is cut short" in said


def test_recordings_that_the_manifest_describes_alike_have_titles_of_their_own(study):
    edit_cells(study, [("R0002", "period", "1"), ("R0002", "treatment", "Placebo")])
    assert recording_titles(study)["R0002"] == "SIM01 · P1 · Placebo · SIM01-2.ecg"
    assert recording_titles(study).is_unique
