"""`overread export` and `overread stats`, on a project that a reader has worked on."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from lxml import etree

import overread
from overread.study.intake import edit_cells
from overread.study.reading import Reading, ecg_table
from overread.study.results import reader_effort, readiness, trial_results
from overread.study.study import Study
from support.cli import run
from support.data import shared
from support.intervals import simulated_table
from support.reads import save_read


@pytest.fixture
def read(project):
    """A dosed ECG's T end is moved by 36 ms, and a placebo ECG is rejected. Gives their ids."""
    with Study(project) as study:
        study.user, table = "Reader A", ecg_table(study).query("time_h > 0")
        moved, rejected = (table.index[(table["treatment"] == "Placebo") == p][0] for p in (0, 1))
        reading = Reading(study, moved)
        reading.correct(replace(reading.calipers, t_end_ms=reading.calipers.t_end_ms + 36))
        save_read(reading, "=U wave")
        reading.toggle_flag("Notched T")
        Reading(study, rejected).mark_unmeasurable("Flat T wave")
    return moved, rejected


def effect_ms(folder):
    return pd.read_csv(folder / "by_time.csv").query("endpoint == 'qtcf'")["estimate_ms"].item()


def test_every_export_tells_the_same_story(project, read, tmp_path):
    (moved, rejected), out = read, tmp_path / "out"
    names = {"csv": "e.csv", "xlsx": "e.xlsx", "aecg": "aecg", "sdtm": "eg.csv", "audit": "a.csv"}
    words = [word for flag, name in names.items() for word in (f"--{flag}", out / name)]
    assert run("export", project, *words).code == 0
    ecgs = pd.read_csv(out / "e.csv", index_col="ecg_id")
    book = pd.read_excel(out / "e.xlsx", index_col="ecg_id")
    assert np.allclose(book["qt_ms"], ecgs["qt_ms"], equal_nan=True)
    assert book.loc[moved, ["status", "reader", "flags", "read_reason"]].tolist() == [
        *("corrected", "Reader A", "Notched T", "=U wave")
    ]

    eg = pd.read_csv(out / "eg.csv")
    assert (eg["EGCAT"] == "MEASUREMENT").sum() == 7 * len(ecgs)
    assert (eg["EGCAT"] == "FINDING").sum() == len(" ".join(ecgs["findings"]).split())
    assert not eg.duplicated(["USUBJID", "EGSEQ"]).any()
    assert set(eg["EGELTM"]) == {"-PT1M30S", "PT4M"}
    assert set(eg["EGELTM"][eg["EGBLFL"] == "Y"]) == {"-PT1M30S"}
    eg = eg.query("EGCAT == 'MEASUREMENT'")
    values = eg.pivot(index="EGREFID", columns="EGTESTCD", values="EGSTRESN").loc[ecgs["aecg_id"]]
    ours = ecgs[["qt_ms", "qtcf_ms", "qtcb_ms", "pr_ms", "qrs_ms", "rr_ms", "hr_bpm"]]
    codes = ["QTAG", "QTCFAG", "QTCBAG", "PRAG", "QRSAG", "RRAG", "EGHRMN"]
    assert np.allclose(values[codes], ours, atol=0.051, equal_nan=True)
    undone = eg.query("EGSTAT == 'NOT DONE' and EGTESTCD == 'QTAG'")
    assert list(undone["EGXFN"]) == [f"{rejected}.xml"]
    assert "Flat T wave" in undone["EGREASND"].item()

    linked = dict(zip(eg["EGXFN"], eg["EGREFID"], strict=True))
    files = list((out / "aecg").iterdir())
    assert {path.name: etree.parse(path).find("{*}id").get("root") for path in files} == linked
    assert len(set(linked.values())) == len(ecgs)
    corrected = etree.parse(out / "aecg" / f"{moved}.xml")
    assert corrected.findtext(".//{*}assignedPerson/{*}name") == "Reader A"

    audit = pd.read_csv(out / "a.csv").query("field == 'calipers'").iloc[-1]
    placed = json.loads(audit["new"])
    assert (audit["user"], audit["target"]) == ("Reader A", f"ecg/{moved}")
    assert placed["t_end_ms"] - placed["qrs_onset_ms"] == pytest.approx(
        ecgs.at[moved, "qt_ms"], abs=1e-3
    )


def test_aecg_files_are_valid_and_read_back(project, read, tmp_path):
    schema = etree.XMLSchema(file=str(shared("formats/aecg-xsd/schema/PORT_MT020001.xsd")))
    (tmp_path / "out").mkdir()
    (tmp_path / "out" / "old.xml").write_text("<old/>")
    result = run("export", project, "--aecg", tmp_path / "out")
    assert "old.xml" in result.err
    ecgs = overread.read_results(project).set_index("ecg_id")
    for ecg_id in (*read, ecgs.index[0]):
        path = tmp_path / "out" / f"{ecg_id}.xml"
        schema.assertValid(etree.parse(path))
        stored = overread.read(path).stored.measurements
        expected = pytest.approx(ecgs.at[ecg_id, "qt_ms"], abs=0.01, nan_ok=True)
        assert stored.get("qt_ms", np.nan) == expected


def test_no_export_replaces_an_input_or_another_export(project, tmp_path):
    inputs = [project, project.with_name("manifest.csv"), next(project.parent.glob("*.ecg"))]
    before = [path.read_bytes() for path in inputs]
    for flag, path in zip(("--pdf", "--sdtm", "--audit"), inputs, strict=True):
        result = run("export", project, "--csv", tmp_path / "e.csv", flag, path)
        assert (result.code, "Choose another name" in result.err) == (1, True)
    twice = run("export", project, "--csv", tmp_path / "e.csv", "--sdtm", tmp_path / "e.csv")
    assert "two exports" in twice.err
    assert "nothing to export" in run("export", project).err
    assert [path.read_bytes() for path in inputs] == before
    assert not (tmp_path / "e.csv").exists()


def test_a_project_and_its_exported_table_give_one_result(project, read, tmp_path):
    assert run("export", project, "--csv", tmp_path / "e.csv").code == 0
    for source, out in ((project, "own"), (tmp_path / "e.csv", "table")):
        assert run("stats", source, "--placebo", "placebo", "--out", tmp_path / out).code == 0
    means = overread.read_results(project).pivot_table(
        "qtcf_ms", "subject", ["time_h", "treatment"]
    )
    before, after = (means[at] for at in means.columns.levels[0])
    expected = ((after - before)["Simulated drug"] - (after - before)["Placebo"]).mean()
    assert effect_ms(tmp_path / "own") == pytest.approx(expected, abs=1e-3)
    assert effect_ms(tmp_path / "table") == pytest.approx(expected, abs=1e-3)
    left_out = pd.read_csv(tmp_path / "own" / "left_out.csv").query("column == 'qt_ms'")
    assert list(left_out["ecg"]) == [read[1]]


def test_reads_reach_the_outliers_the_effort_and_the_waiting_count(read, study):
    flagged = trial_results(study).outliers.table.query("category == 'new: Notched T' and ecgs > 0")
    assert trial_results(study).outliers.ecgs[flagged.index.item()].count(read[0]) == 1
    effort = reader_effort(study).set_index("reader").loc["Reader A"]
    assert list(effort[["corrected", "unmeasurable", "mean_move_ms"]]) == pytest.approx([1, 1, 36])
    quality = study.protocol.quality
    rule = replace(quality.rules[0], bucket="to check", when=("qt_ms > 0",))
    quality = replace(quality, buckets=("fine", "to check"), rules=(rule,))
    study.set_protocol(replace(study.protocol, quality=quality))
    assert set(readiness(study).waiting) == set(ecg_table(study).index) - set(read)


def test_a_table_as_a_european_spreadsheet_saves_it(tmp_path):
    table = simulated_table(0, 4).query("time_h < 2").drop(columns="concentration")
    table.to_csv(tmp_path / "clean.csv", index=False)
    typed = table.rename(columns={"subject": "Proband", "qt_ms": "QT (ms)"})
    typed.to_csv(tmp_path / "eu.csv", index=False, sep=";", decimal=",", encoding="utf-16")
    assert "--column subject=" in run("stats", tmp_path / "eu.csv", "--out", tmp_path).err
    run("stats", tmp_path / "eu.csv", "--out", tmp_path / "eu", "--column", "subject=Proband")
    run("stats", tmp_path / "clean.csv", "--out", tmp_path / "clean")
    assert effect_ms(tmp_path / "eu") == effect_ms(tmp_path / "clean")
    wrong = run("stats", tmp_path / "clean.csv", "--out", tmp_path, "--placebo", "PBO")
    assert (wrong.code, "Drug, Placebo" in wrong.err) == (1, True)


def test_a_second_day_or_site_is_not_quietly_taken_for_replicates(tmp_path):
    table = simulated_table(0, 4, parallel=True).drop(columns="concentration")
    before = table.assign(Day=-1, qt_ms=400.0, rr_ms=1000.0)
    both = pd.concat([before, table.assign(Day=1)]).query("time_h == 2")
    both.to_csv(tmp_path / "days.csv", index=False)
    assert "time-matched, from Day" in run("stats", tmp_path / "days.csv", "--out", tmp_path).out
    assert run("stats", tmp_path / "days.csv", "--out", tmp_path, "--baseline-day", -1).code == 0
    dosed = both.query("Day == 1")
    means = (dosed["qt_ms"] / np.cbrt(dosed["rr_ms"] / 1000)).groupby(dosed["treatment"]).mean()
    assert effect_ms(tmp_path) == pytest.approx(means["Drug"] - means["Placebo"], abs=1e-3)

    pd.concat([table.assign(Site=1), table.assign(Site=2)]).to_csv(tmp_path / "sites.csv")
    assert "has site 1 and site 2" in run("stats", tmp_path / "sites.csv", "--out", tmp_path).out


def test_a_holter_without_its_dose_time_is_listed_and_not_analysed(study):
    lacking = ecg_table(study).query("recording_id == 'R0001'").index
    edit_cells(study, [("R0001", "dose_time", "")])
    results = trial_results(study)
    listed = results.omissions.query("effect == 'its Holter has no dose time; ECG left out'")
    assert set(listed["ecg"]) == set(lacking)
    assert not set(lacking) & set(results.ecgs["ecg"])


def test_submissions_name_the_manifests_protocol(project, tmp_path):
    with Study(project) as study:
        edit_cells(study, [("R0002", "protocol", "PUK-123")])
        ecg_id = ecg_table(study).index[0]
    words = ("--sdtm", tmp_path / "eg.csv", "--aecg", tmp_path / "aecg", "--ecg", ecg_id)
    assert run("export", project, *words).code == 0
    assert set(pd.read_csv(tmp_path / "eg.csv")["STUDYID"]) == {"PUK-123"}
    (file,) = (tmp_path / "aecg").iterdir()
    assert overread.read(file).identifiers["protocol"] == "PUK-123"


def test_an_export_without_rows_says_so(tmp_path):
    Study(tmp_path / "p.h5", create=True).close()
    words = ("--csv", tmp_path / "e.csv", "--sdtm", tmp_path / "eg.csv")
    assert run("export", tmp_path / "p.h5", *words).err.count("has no rows") == 2
