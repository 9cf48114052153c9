import shutil
from dataclasses import replace

import h5py
import numpy as np
import pandas as pd
import pytest

import overread
from overread.study.ecgs import load_ecg
from overread.study.pipeline import analyse
from overread.study.reading import Reading, ecg_table
from overread.study.recordings import open_recording
from overread.study.study import Study
from support.cli import run
from support.reads import save_correction


@pytest.fixture
def corrected(project):
    with Study(project) as study:
        ecg = load_ecg(study, ecg_table(study).index[0])
        save_correction(Reading(study, ecg.ecg_id), ecg.automatic.moved("t_end_ms", 432.0))
    return project


def change_sample(file):
    file["coded_signals"][5000] ^= 1


def change_automatic_caliper(file):
    file["tables/ecgs/t_end_ms"][3] += 10


def change_readers_caliper(file):
    entries = file["audit/entry"]
    *_, number = [n for n, entry in enumerate(entries) if b'"t_end_ms": 432.0' in entry]
    entries[number] = entries[number].replace(b"432.0", b"422.0")


def cut_off_last_entry(file):
    for name in ("entry", "hash"):
        file["audit"][name].resize((len(file["audit"][name]) - 1,))


def delete_ecgs(file):
    del file["tables/ecgs"]


def delete_beats(file):
    del file["tables/beats/R0002"]


@pytest.mark.parametrize(
    ("tamper", "said"),
    [
        (change_sample, "the samples of E"),
        (change_automatic_caliper, "column t_end_ms"),
        (change_readers_caliper, "audit entry"),
        (cut_off_last_entry, "end of the audit log"),
        (delete_ecgs, "table of ECGs is missing"),
        (delete_beats, "beats of R0002 are missing"),
    ],
)
def test_verify_notices_a_change(corrected, tamper, said):
    assert run("verify", corrected).code == 0
    with h5py.File(corrected, "r+") as file:
        tamper(file)
    result = run("verify", corrected)
    assert result.code == 1
    assert said in result.err


def test_verify_tells_a_changed_holter_from_an_absent_one(project):
    (project.parent / "SIM01-1.ecg").unlink()
    result = run("verify", project)
    assert result.code == 0
    assert "SIM01-1.ecg is not there" in result.err
    shutil.copy(project.parent / "SIM02-1.ecg", project.parent / "SIM01-1.ecg")
    assert "has changed" in overread.verify_project(project)[0]


@pytest.mark.parametrize("name", ["tables/ecgs", "tables", "audit/entry", "tables/ecgs/t_end_ms"])
def test_an_external_link_is_never_followed(project, name):
    twin = shutil.copy(project, project.with_name("twin.h5"))
    with h5py.File(project, "r+") as file:
        del file[name]
        file[name] = h5py.ExternalLink(str(twin), name)
    with pytest.raises(overread.OverreadError, match="is a link"):
        overread.read_results(project)


def test_a_packed_project_needs_no_other_file(corrected, tmp_path):
    packed, before = tmp_path / "away" / "packed.h5", corrected.read_bytes()
    samples = overread.read(corrected.parent / "SIM01-1.ecg").read()
    assert run("pack", corrected, packed).code == 0
    assert corrected.read_bytes() == before
    assert [file.name for file in packed.parent.iterdir()] == ["packed.h5"]
    expected = overread.read_results(corrected).drop(columns="file")
    shutil.rmtree(corrected.parent)

    assert run("verify", packed)[::2] == (0, "")
    pd.testing.assert_frame_equal(overread.read_results(packed).drop(columns="file"), expected)
    with Study(packed) as study:
        recording = open_recording(study, "R0001")
        np.testing.assert_array_equal(recording.read(), samples)
        np.testing.assert_array_equal(
            recording.read(32000, 33000, [7, 1]), samples[[7, 1], 32000:33000]
        )
        extraction = replace(study.protocol.extraction, time_points=("2m",), replicates=1)
        study.set_protocol(replace(study.protocol, extraction=extraction))
        assert analyse(study) == []
        assert set(ecg_table(study)["time_point"]) == {"2m"}
    with h5py.File(packed, "r+") as file:
        np.testing.assert_array_equal(file["waveforms/R0001"][:, :100], samples[:, :100])
        file["waveforms/R0001"][3, 40000] += 5
    assert "packed samples of R0001" in run("verify", packed).err


def test_pack_replaces_nothing_and_leaves_nothing_half_done(project):
    assert "already exists" in run("pack", project, project).err
    (project.parent / "SIM03-2.ecg").unlink()
    files = set(project.parent.iterdir())
    result = run("pack", project, project.with_name("packed.h5"))
    assert result.code == 1
    assert "SIM03-2.ecg" in result.err
    assert set(project.parent.iterdir()) == files
