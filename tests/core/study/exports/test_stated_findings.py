"""Findings in every export, with the machine's told from a reader's."""

import pandas as pd
import pytest
from lxml import etree

import overread
from overread.findings import cdisc
from overread.findings.catalogue import STATEMENTS
from overread.study import Study
from overread.study.reading import (
    Reading,
    compare_with_baseline,
    ecg_table,
    grade_ecg,
    set_reader,
    toggle_finding,
)
from support.cli import run
from support.data import shared
from support.findings import ecgs_of, state
from support.pdf import pdf_text


@pytest.fixture
def ids(project):
    """One ECG that Ann has confirmed, one that nobody has, and one with no statement."""
    with Study(project) as study:
        (unstated, _), (confirmed, unconfirmed) = ecgs_of(study, "SIM01")
        state(study, {confirmed: "af pvc", unconfirmed: "vf", unstated: ""})
        set_reader(study, "Ann")
        toggle_finding(reading := Reading(study, confirmed), "flutter")
        grade_ecg(reading, "clinically significant")
        compare_with_baseline(reading, "changed significantly")
        Reading(study, unconfirmed).mark_unmeasurable("Arrhythmia or pacing")
    return confirmed, unconfirmed, unstated


def read_csv(path):
    return pd.read_csv(path, dtype=str, keep_default_na=False)


def test_each_finding_has_a_term_and_only_one_is_not_cdiscs():
    assert set(cdisc.TERMS) == set(STATEMENTS)
    assert {each.test for each in cdisc.TERMS.values()} <= set(cdisc.TEST_NAMES)
    assert [code for code, each in cdisc.TERMS.items() if not each.concept] == ["vf"]


def test_the_ecg_table_and_sdtm(project, ids, tmp_path):
    result = run("export", project, "--csv", tmp_path / "e.csv", "--sdtm", tmp_path / "eg.csv")
    assert "1 read with an unconfirmed arrhythmia" in result.err
    table = read_csv(tmp_path / "e.csv").set_index("ecg_id")
    names = ["findings", "findings_status", "findings_grade", "findings_reader", "machine_findings"]
    assert table.loc[list(ids), names].to_numpy().tolist() == [
        ["flutter pvc", "confirmed", "clinically significant", "Ann", "af pvc"],
        ["vf", "unconfirmed", "", "", "vf"],
        ["", "not looked for", "", "", ""],
    ]
    assert "fibrillation" in table.at[ids[1], "alerts"]
    eg = read_csv(tmp_path / "eg.csv").query("EGCAT != 'MEASUREMENT'")
    names = ["EGTESTCD", "EGSTRESC", "EGCLSIG", "EGSCAT", "EGEVALID", "EGSTRESN"]
    confirmed, unconfirmed, unstated = (
        eg.loc[eg["EGXFN"] == f"{key}.xml", names].to_numpy().tolist() for key in ids
    )
    by_ann = ["CONFIRMED BY READER", "Ann", ""]
    assert confirmed == [
        ["SPRTARRY", "ATRIAL FLUTTER", "", *by_ann],
        ["VTARRY", "PREMATURE VENTRICULAR COMPLEX", "", *by_ann],
        ["INTP", "ABNORMAL", "Y", *by_ann],
        ["EGCOMP", "CHANGED SIGNIFICANTLY", "", *by_ann],
    ]
    by_machine = ["AUTOMATIC, UNCONFIRMED", "", ""]
    assert unconfirmed == [["VTTARRY", "VENTRICULAR FIBRILLATION OR FLUTTER", "", *by_machine]]
    assert unstated == []


def test_an_aecg_has_a_report_for_each_author(project, ids, tmp_path):
    only = [word for key in ids for word in ("--ecg", key)]
    assert run("export", project, "--aecg", tmp_path / "a", *only).code == 0
    schema = etree.XMLSchema(file=str(shared("formats/aecg-xsd/schema/PORT_MT020001.xsd")))
    reports = []
    for key in ids:
        schema.assertValid(tree := etree.parse(tmp_path / "a" / f"{key}.xml"))
        for own in tree.iterfind(".//{*}annotationSet"):
            if texts := [each.text for each in own.iterfind(".//{*}value") if each.text]:
                reports.append((own.findtext(".//{*}name"), [e for e in texts if e.strip()]))
    assert [each for each in reports if each[1]] == [
        (
            "Ann",
            [
                *("Atrial flutter", "Premature ventricular beats", "CONFIRMED REPORT"),
                *(
                    "Abnormal, clinically significant",
                    "Against the baseline: changed significantly",
                ),
            ],
        ),
        (None, ["Atrial fibrillation", "Premature ventricular beats", "UNCONFIRMED REPORT"]),
        (None, ["Ventricular fibrillation or flutter", "UNCONFIRMED REPORT"]),
    ]
    with Study(project) as study:
        qt_ms = ecg_table(study).at[ids[0], "qt_ms"]
    stored = overread.read(tmp_path / "a" / f"{ids[0]}.xml").stored
    assert stored.measurements["qt_ms"] == pytest.approx(qt_ms, abs=0.01)


def test_the_sheets_and_the_report(project, ids, tmp_path):
    only = [word for key in ids for word in ("--ecg", key)]
    assert (
        run("export", project, "--ecg-pdf", tmp_path, "--pdf", tmp_path / "r.pdf", *only).code == 0
    )
    confirmed, unconfirmed, unstated = (pdf_text(tmp_path / f"{key}.pdf") for key in ids)
    assert "Confirmed by Ann: Atrial flutter (new), Premature ventricular beats (new)" in confirmed
    assert "Atrial fibrillation (seen af)" in confirmed
    assert "UNCONFIRMED, by machine: Ventricular fibrillation or flutter (new)" in unconfirmed
    assert "Findings were not looked for" in unstated
    report = pdf_text(tmp_path / "r.pdf")
    assert "Open alerts" in report
    assert "Atrial flutter Simulated drug 1/3 (33.3 %) 0" in report
    assert "Ventricular fibrillation or flutter Simulated drug 1/3 (33.3 %) 1" in report
