"""A read as a value: what it can hold, and what follows from it."""

from dataclasses import replace

import pytest

from overread.study import Study
from overread.study.reading import READS, ecg_table, reads_of
from overread.study.reading.read import Findings, Mark, Preparation, Read
from overread.study.reading.store import Assignment, Reads


def beat(at_s, qt_ms, lead="II"):
    return Mark("qrs_onset_ms", -40.0, lead, at_s), Mark("t_end_ms", qt_ms - 40.0, lead, at_s)


WHOLE = Read(
    "AB",
    "corrected",
    "U wave",
    Preparation(((1.5, "X"), (2.25, "N")), ("V3",), (("RA", "LA"),)),
    (Mark("t_peak_ms", 250.0), *beat(1.0, 390), *beat(2.0, 400), *beat(3.0, 425)),
    {"rr_ms": 1000.0},
    Findings(("Flat T",), ("AF",), False, "See V2"),
    accepted=True,
)


def test_intervals_follow_from_marks_on_raw_beats():
    assert WHOLE.intervals()["qt_ms"] == WHOLE.intervals()["qtcf_ms"] == pytest.approx(405)
    in_two_leads = replace(WHOLE, marks=(*beat(1.0, 390), *beat(1.0, 410, "V5")))
    assert in_two_leads.intervals()["qt_ms"] == 410


def test_every_part_of_several_readers_reads_survives_the_file(project):
    with Study(project) as study:
        key = ecg_table(study).index[0]
        reads = Reads(WHOLE, {Assignment("1", "C D"): replace(WHOLE, reader="C D", draft=True)})
        study.edit(READS.changes(study.log, reads, key), "Read")
    with Study(project) as study:
        assert reads_of(study, key) == reads
        assert ecg_table(study).at[key, "qt_ms"] == pytest.approx(405)


def test_a_draft_counts_in_no_result(study):
    before = ecg_table(study).iloc[0]
    study.edit(READS.changes(study.log, Reads(replace(WHOLE, draft=True)), before.name), "Draft")
    assert reads_of(study, before.name).first.marks == WHOLE.marks
    assert ecg_table(study).iloc[0].equals(before)
