"""Extracted strips as ECG files: from the command, and from a study."""

import shutil
from dataclasses import replace

import pandas as pd
import pytest
from lxml import etree

import overread
from overread.ecg.beats import AF, Beats, Episode
from overread.ecg.errors import Cancelled, OverreadError
from overread.formats import aecg_writer, ishne, writer
from overread.formats.aecg_marks import Annotation
from overread.formats.strip_files import StripFile, StripFolder, name_part
from overread.study.ecgs import load_ecg
from overread.study.exports import write_strip_folder
from overread.study.reading import Reading, ecg_table
from overread.study.recordings import recording_table
from support.cli import run
from support.data import shared
from support.reads import save_correction


@pytest.fixture
def holter(small_trial, tmp_path):
    """Two minutes, with a person's name and a hospital number in its header."""
    path = tmp_path / "h.ecg"
    ishne.write(overread.read(small_trial.with_name("SIM01-1.ecg")).strip(0, 120), path)
    with path.open("r+b") as file:
        for at, text in ((28, b"Erika"), (68, b"Mustermann"), (108, b"NHS4711")):
            file.seek(at)
            file.write(text)
    return path


def names(folder):
    return sorted(path.name for path in folder.iterdir())


def test_a_real_strip_reads_back_with_its_qt_calipers_and_time_point(tmp_path):
    holter, out, table = tmp_path / "122.hea", tmp_path / "out", tmp_path / "t.csv"
    writer.write(overread.read(shared("mitdb/122.hea")).strip(400, 240), holter)
    asked = ["--dose", "1m", "--at", "90s", "--at", "2h", "--window", "2m", "--csv", table]
    for kind in ("wfdb", "aecg"):
        result = run("extract", holter, *asked, "--out", out, "--format", kind)
        assert "3 of 6 strips could not be had, as at 2h: recording ended" in result.err
        strips = pd.read_csv(table)
        assert list(strips["file"].notna()) == list(strips["start_s"].notna())
        assert run("measure", *strips["file"][:3], "--csv", tmp_path / "m.csv").code == 0
        again = pd.read_csv(tmp_path / "m.csv")
        for name, in_table in (("qt_ms", "qt_alone_ms"), ("rr_ms", "rr_ms")):
            assert list(again[name]) == pytest.approx(list(strips[in_table][:3]), abs=0.01)
    assert names(out) == ["122_90s_1.xml", "122_90s_2.xml", "122_90s_3.xml"]
    first = overread.read(strips["file"][0])
    assert first.stored.measurements["qt_ms"] == pytest.approx(strips["qt_ms"][0], abs=0.01)
    assert first.stored.median is not None
    assert float(first.identifiers["time_h"]) == pytest.approx(90 / 3600)
    schema = etree.XMLSchema(file=str(shared("formats/aecg-xsd/schema/PORT_MT020001.xsd")))
    schema.assertValid(etree.parse(strips["file"][0]))
    assert run("extract", holter, *asked).code == 0
    assert "file" not in pd.read_csv(table)


def test_a_run_replaces_its_own_earlier_strips_and_no_other_file(holter, tmp_path):
    out = tmp_path / "out"
    asked = ["--at", "80s", "--fixed", "--out", out]
    assert run("extract", holter, *asked, "--replicates", 2, "--format", "ishne").code == 0
    assert b"Erika" not in (first := (out / "h_80s_1.ecg").read_bytes())
    assert b"NHS4711" not in first
    shutil.copy(out / "h_80s_1.ecg", out / "h_2_80s_1.ecg")
    assert run("convert", out / "h_80s_1.ecg", out / "h_80s_2.xml").code == 0
    before = names(out)
    refused = run("extract", holter, *asked, "--replicates", 2)
    assert "h_80s_2.xml: exists and is not an earlier extracted strip" in refused.err
    assert (refused.code, names(out)) == (1, before)

    assert "Removed 2 strips" in run("extract", holter, *asked, "--replicates", 1).err
    assert names(out) == ["h_2_80s_1.ecg", "h_80s_1.xml", "h_80s_2.xml"]
    text = (out / "h_80s_1.xml").read_text()
    assert not [each for each in ("Erika", "Mustermann", "NHS4711") if each in text]


@pytest.mark.parametrize(
    ("words", "told"),
    [
        ([], "nowhere to write"),
        (["--out", "h.ecg"], "is a file, not a folder"),
        (["--out", "out", "--format", "pdf"], "Choose from aecg, ishne, wfdb"),
    ],
)
def test_a_slip_is_told_and_nothing_is_written(holter, monkeypatch, words, told):
    monkeypatch.chdir(holter.parent)
    result = run("extract", holter, "--at", "80s", *words)
    assert (result.code, told in result.err, names(holter.parent)) == (1, True, ["h.ecg"])


def test_noted_beats_come_back_unless_the_strip_was_cut(holter, tmp_path):
    strip, target = overread.read(holter).strip(0, 10), StripFolder(tmp_path, "wfdb", ["a"])
    beats = Beats.given(strip.fs, [100, 700], "NV", [Episode(0, 2.5, AF)])
    target.write([StripFile("a_1h_1", strip, beats, Annotation(None), aecg_writer.TrialContext())])
    path = target.path("a_1h_1")
    noted = overread.read(path).stored.labelled
    assert (list(noted.sample), list(noted.label)) == ([100, 700], ["N", "V"])
    assert noted.episodes == beats.episodes
    path.write_text(path.read_text().replace(f" {strip.n_samples}", " 1000", 1))
    assert overread.read(path).stored.labelled is None


def test_names_stay_in_the_folder():
    typed = ["../S 01/a", "day 2 08:00", "−30m", "..", "a\\b*?"]
    assert list(map(name_part, typed)) == ["-S-01-a", "day-2-0800", "-30m", "unnamed", "a-b-"]


def test_a_study_writes_final_calipers_and_no_treatment(study, tmp_path):
    out, key = tmp_path / "out", recording_table(study).index[0]
    own = ecg_table(study).query("recording_id == @key and time_point == '4m' and replicate == 1")
    calipers = load_ecg(study, own.index[0]).automatic
    save_correction(
        Reading(study, own.index[0]), calipers.moved("t_end_ms", calipers.t_end_ms + 25)
    )
    assert write_strip_folder(study, out, recording_ids=[key]) == "4 strips."
    assert names(out) == [f"SIM01_P1_{at}_{n}.xml" for at in ("-90s", "4m") for n in (1, 2)]
    path, automatic_ms = out / "SIM01_P1_4m_1.xml", own["qt_ms"].item()
    assert overread.read(path).stored.measurements["qt_ms"] == pytest.approx(
        automatic_ms + 25, 1e-5
    )
    assert overread.measure_ecg(path)["qt_ms"] == pytest.approx(automatic_ms, abs=0.01)
    assert own["treatment"].item() not in path.read_text()

    def cancel(share, _):
        if share > 0.5:
            raise Cancelled

    path.rename(out / "old-name_4m_1.xml")
    before = names(out)
    with pytest.raises(Cancelled):
        write_strip_folder(study, out, cancel, [key], "wfdb")
    assert names(out) == before
    assert "Removed 1 strip of an earlier run" in write_strip_folder(
        study, out, recording_ids=[key]
    )

    protocol = study.protocol
    study.set_protocol(replace(protocol, extraction=replace(protocol.extraction, replicates=1)))
    with pytest.raises(OverreadError, match="out of date"):
        write_strip_folder(study, out)
