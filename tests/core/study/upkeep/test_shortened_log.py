"""A log that is cut short, with its chain made whole again, does not pass."""

import shutil
from pathlib import Path

import h5py
import pytest

import overread
from overread.study.reading import Reading, ecg_table
from overread.study.study import Study
from releases import promises
from support.cli import run
from support.reads import save_without_beat

RELEASED = Path(promises.__file__).with_name("1.0.0") / "project.h5"


def shorten(project, kept):
    with h5py.File(project, "r+") as file:
        log = file["audit"]
        kept = kept if kept >= 0 else len(log["entry"]) + kept
        log["head"][0] = log["hash"][kept - 1] if kept else b""
        for name in ("entry", "hash"):
            log[name].resize((kept,))


def repack(project):
    """Into a new file, which has no remains of what was cut off."""
    fresh = project.with_name("fresh.h5")
    with h5py.File(project) as old, h5py.File(fresh, "w") as new:
        new.attrs.update(old.attrs)
        for name in old:
            old.copy(name, new)
    fresh.replace(project)


def as_format_1(project):
    with h5py.File(project, "r+") as file:
        file.attrs["format_version"] = 1
        del file.attrs["audit_entries"]


def accept_one(project, number=0):
    with Study(project) as study:
        Reading(study, ecg_table(study).index[number]).accept()


def refusal(project):
    result = run("verify", project)
    assert result.code == 1
    assert "audit log" in result.err
    return result.err


@pytest.mark.parametrize("kept", [0, 1, -1])
def test_the_count_shows_it_even_in_a_repacked_file(project, kept):
    accept_one(project)
    repack(project)
    assert overread.verify_project(project) == []
    shorten(project, kept)
    repack(project)
    assert "should have" in refusal(project)
    with h5py.File(project, "r+") as file:
        del file.attrs["audit_entries"]
    assert "was removed" in refusal(project)


@pytest.mark.parametrize("kept", [0, 3, -20, -1])
def test_the_tables_of_1_0_0_imply_entries(tmp_path, kept):
    project = Path(shutil.copy(RELEASED, tmp_path))
    shorten(project, kept)
    repack(project)
    assert "emptied or cut short" in refusal(project)


def test_reads_that_no_table_implies_are_found_in_format_1_and_later_work_hides_nothing(project):
    accept_one(project)
    as_format_1(project)
    assert overread.verify_project(project) == []
    shorten(project, -1)
    assert "holds entries that it lacks (1)" in refusal(project)
    accept_one(project, 1)
    assert "holds entries that it lacks (1)" in refusal(project)


def test_a_median_that_a_reader_made_implies_their_read(project):
    with Study(project) as study:
        before = len(study.log)
        reading = Reading(study, ecg_table(study).index[0])
        save_without_beat(reading, int(reading.ecg.used.argmax()))
    as_format_1(project)
    assert overread.verify_project(project) == []
    shorten(project, before)
    repack(project)
    assert f"lacks the read of {reading.ecg_id}" in refusal(project)


def test_format_1_is_left_alone_until_its_first_edit_which_keeps_its_entries(tmp_path):
    project = Path(shutil.copy(RELEASED, tmp_path))
    with Study(project) as study:
        entries = list(study.log.entries())
    assert project.read_bytes() == RELEASED.read_bytes()
    accept_one(project, -1)
    with Study(project) as study, h5py.File(project, locking=False) as file:
        assert study.log.entries()[: len(entries)] == entries
        assert file.attrs["format_version"] == 4
        assert file.attrs["audit_entries"] == len(study.log) > len(entries)
    assert overread.verify_project(project) == []
