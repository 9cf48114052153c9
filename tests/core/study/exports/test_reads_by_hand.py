"""A read on raw beats reaches every export, and comes back from its aECG."""

import numpy as np
import pandas as pd
import pytest
from lxml import etree

import overread
from overread.ecg.cables import SWAPS
from overread.ecg.marks import Guides
from overread.study import Study
from overread.study.reading import (
    Reading,
    ecg_table,
    measure_three_beats,
    take_file_calipers,
    toggle_swap,
)
from support.cli import run
from support.data import shared
from support.hand_reads import clean, id_of, project_of, rewired
from support.pdf import pdf_text
from support.reads import save_read

SWAPPED = rewired(clean()[0], ("LA", "RA", "LL"))


@pytest.fixture
def read(tmp_path):
    """The project, and its one reading: three beats in II, once the arms' swap is undone."""
    with Study(project := project_of(tmp_path, swapped=SWAPPED)) as study:
        reading = Reading(study, id_of(study, "swapped"))
        toggle_swap(reading, SWAPS[0])
        measure_three_beats(reading)
        last = reading.marks[2]
        reading.filters = ("muscle 40 Hz",)
        longer = last.calipers.moved("t_end_ms", last.calipers.t_end_ms + 15)
        reading.correct(longer, Guides(u_peak_ms=470.0), last.site)
        return project, reading.ecg_id, save_read(reading).marks


def test_the_table_the_sdtm_rows_and_the_pdf_give_each_beat_and_the_mean(read, tmp_path):
    project, ecg_id, marks = read
    flags = (
        "--csv",
        tmp_path / "e.csv",
        "--sdtm",
        tmp_path / "eg.csv",
        "--ecg-pdf",
        tmp_path / "p",
    )
    assert run("export", project, *flags).code == 0
    qts_ms = [each.intervals()["qt_ms"] for each in marks]
    row = pd.read_csv(tmp_path / "e.csv").iloc[0]
    assert row["qt_ms"] == pytest.approx(np.mean(qts_ms), abs=0.01)
    assert row["read_remarks"].split("; ") == [
        "swap of right arm and left arm undone",
        "U wave marked",
        "seen through filters for muscle 40 Hz",
    ]
    eg = pd.read_csv(tmp_path / "eg.csv").query("EGCAT == 'MEASUREMENT'").set_index("EGTESTCD")
    assert set(zip(eg["EGLEAD"], eg["EGSCAT"], strict=True)) == {("LEAD II", "THREE BEATS")}
    assert list(eg.loc["QTSB", "EGBEATNO"]) == [1, 2, 3]
    assert list(eg.loc["QTSB", "EGSTRESN"]) == pytest.approx(qts_ms, abs=0.051)
    assert eg.at["RRAG", "EGSTRESN"] == pytest.approx(eg.loc["RRSM", "EGSTRESN"].mean(), abs=0.1)
    text = pdf_text(tmp_path / "p" / f"{ecg_id}.pdf")
    for words in ("three beats", "left arm undone", "U wave", f"At {marks[2].beat_s:.2f} s in II"):
        assert words in text


def test_an_sdtm_table_of_release_1_is_still_replaced(read, tmp_path):
    path = tmp_path / "eg.csv"
    assert run("export", read[0], "--sdtm", path).code == 0
    pd.read_csv(path).drop(columns=["EGSCAT", "EGBEATNO"]).to_csv(path, index=False)
    assert run("export", read[0], "--sdtm", path).code == 0
    assert "EGBEATNO" in pd.read_csv(path)


def test_marks_stand_on_the_recorded_rhythm_and_come_back(read, tmp_path):
    project, ecg_id, marks = read
    assert run("export", project, "--aecg", tmp_path / "out").code == 0
    tree = etree.parse(path := tmp_path / "out" / f"{ecg_id}.xml")
    etree.XMLSchema(file=str(shared("formats/aecg-xsd/schema/PORT_MT020001.xsd"))).assertValid(tree)
    assert tree.find(".//{*}derivedSeries/{*}subjectOf") is None
    assert "left arm undone" in tree.findtext("{*}text")
    assert len(tree.findall(".//{*}value[@code='MDC_ECG_WAVC_RWAVE']")) == 4
    back = overread.read(path)
    assert np.allclose(back.read(), overread.read(tmp_path / "swapped.ecg").read(), atol=0.01)

    def moments_ms(beats):
        return [list(e.calipers.shifted(1000 * e.beat_s).placed().values()) for e in beats]

    assert {each.lead for each in back.stored.beats} == {"III"}
    assert np.allclose(moments_ms(back.stored.beats), moments_ms(marks), atol=0.01)
    assert run("convert", path, tmp_path / "again.xml").code == 0
    again = overread.read(tmp_path / "again.xml").stored
    assert np.allclose(moments_ms(again.beats), moments_ms(marks), atol=0.01)
    assert again.measurements == back.stored.measurements

    overread.run_study(tmp_path / "out", tmp_path / "second.h5")
    with Study(tmp_path / "second.h5") as study:
        reading = Reading(study, ecg_table(study).index[0])
        toggle_swap(reading, SWAPS[0])
        take_file_calipers(reading)
        assert {each.lead for each in reading.marks} == {"II"}
        assert np.allclose(moments_ms(reading.marks), moments_ms(marks), atol=0.01)
        first = overread.read_results(project).iloc[0]
        assert reading.draft.intervals()["qtcf_ms"] == pytest.approx(first["qtcf_ms"], abs=0.1)


@pytest.mark.parametrize("name", ["hl7_example_2003.xml", "fda_subject1_0.xml"])
def test_another_programs_marks_on_the_rhythm_survive_a_conversion(name, tmp_path):
    source, schema = (
        shared(f"formats/aecg/{name}"),
        shared("formats/aecg-xsd/schema/PORT_MT020001.xsd"),
    )
    assert run("convert", source, tmp_path / "ours.xml").code == 0
    etree.XMLSchema(file=str(schema)).assertValid(etree.parse(tmp_path / "ours.xml"))
    theirs, ours = (overread.read(each).stored for each in (source, tmp_path / "ours.xml"))
    assert len(theirs.beats) >= 3
    assert (ours.beats, ours.measurements) == (theirs.beats, theirs.measurements)
