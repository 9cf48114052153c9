"""Treatment-emergent findings, counted by hand."""

from dataclasses import replace

import pandas as pd

from overread.findings.emergent import DosedEcg, emergent_findings
from overread.study import Study
from overread.study.reading import Reading, confirm_findings, toggle_finding
from overread.study.results import study_emergent_findings
from support.cli import run
from support.findings import ecgs_of, state

COUNTS = ["subjects", "of_subjects", "unconfirmed", "at_baseline"]


def counts(table, code, treatment, columns=COUNTS):
    return list(table.set_index(["code", "treatment"]).loc[(code, treatment), columns])


def test_subjects_are_counted_once_and_those_without_a_baseline_apart():
    sinus = ("sinus",)
    table, behind = emergent_findings(
        [
            DosedEcg("a1", "A", "Drug", ("af",), sinus, False),
            DosedEcg("a2", "A", "Drug", ("af", "pvc"), sinus, True),
            DosedEcg("b1", "B", "Drug", ("af",), sinus, False),
            DosedEcg("c1", "C", "Drug", ("af", "tachycardia"), ("af",), False),
            DosedEcg("d1", "D", "Drug", (), (), True),
            DosedEcg("e1", "E", "Drug", ("vt",), None, False),
            DosedEcg("f1", "F", "Drug", None, sinus, False),
            DosedEcg("a3", "A", "Placebo", sinus, sinus, False),
        ]
    )
    assert list(table["code"].unique()) == ["any", "af", "vt", "pvc"]
    assert counts(table, "af", "Drug", [*COUNTS, "percent"]) == [2, 4, 1, 1, 50]
    assert counts(table, "any", "Drug") == [2, 4, 1, 1]
    assert counts(table, "af", "Placebo") == [0, 1, 0, 0]
    apart = ["subjects", "without_baseline", "of_without_baseline", "not_looked_for"]
    assert counts(table, "vt", "Drug", apart) == [0, 1, 1, 1]
    assert behind[0] == ["a1", "a2", "b1", "e1"]


def test_each_period_of_a_crossover_has_its_own_baseline_and_reads_count(study):
    drug, placebo = (ecgs_of(study, "SIM01", name) for name in ("Simulated drug", "Placebo"))
    wrong = ecgs_of(study, "SIM02")[1][0]
    with_block = dict.fromkeys([placebo[0][0], *placebo[1], *drug[1], wrong], "sinus rbbb")
    state(study, with_block)
    table = study_emergent_findings(study).table
    assert counts(table, "rbbb", "Simulated drug") == [2, 3, 2, 0]
    assert counts(table, "rbbb", "Placebo") == [0, 3, 0, 1]
    confirm_findings(Reading(study, drug[1][0]))
    toggle_finding(reading := Reading(study, wrong), "rbbb")
    confirm_findings(reading)
    found = study_emergent_findings(study)
    assert counts(found.table, "rbbb", "Simulated drug") == [1, 3, 0, 0]
    assert "10 of 12 ECGs after the dose are the machine's" in found.summary[-1].text


def test_findings_that_were_not_looked_for_do_not_read_as_none(study):
    state(study, others="")
    found = study_emergent_findings(study)
    assert found.table["percent"].isna().all()
    assert list(found.table["not_looked_for"]) == [3, 3]
    assert ["not looked for" in each.text for each in found.summary] == [True]


def test_stats_writes_them_also_where_the_intervals_give_no_results(project, tmp_path):
    with Study(project) as study:
        state(study, {ecgs_of(study, "SIM01")[1][0]: "vt"})
        study.set_protocol(
            replace(study.protocol, trial=replace(study.protocol.trial, placebo="X"))
        )
    refused = run("stats", project, "--out", tmp_path / "alone")
    assert refused.code != 0
    assert "emergent_findings.csv was written" in refused.err
    whole = run("stats", project, "--placebo", "Placebo", "--out", tmp_path / "whole")
    assert "Simulated drug: a new abnormal finding in 1 of 3 subjects; in 1 no reader" in whole.out
    assert run("export", project, "--findings", tmp_path / "emergent_findings.csv").code == 0
    for folder in (tmp_path / "alone", tmp_path / "whole", tmp_path):
        table = pd.read_csv(folder / "emergent_findings.csv")
        assert counts(table, "vt", "Simulated drug") == [1, 3, 1, 0]
