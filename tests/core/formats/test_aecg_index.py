"""What the FDA's indexer finds in our aECGs."""

from dataclasses import replace
from datetime import datetime

import numpy as np
import pytest
from lxml import etree

from overread import read
from overread.ecg.calipers import Calipers
from overread.ecg.marks import MarkedBeat
from overread.ecg.median import MedianBeat
from overread.ecg.recording import Recording
from overread.formats.aecg_index import index_problems
from overread.formats.aecg_marks import Annotation
from overread.formats.aecg_rhythm import StripBeats
from overread.formats.aecg_writer import TrialContext, write
from support.data import shared
from support.fda_index import index

CALIPERS = Calipers(-200, -110, -40, 50, 260, 360)
CONTEXT = TrialContext(subject="S1", visit="Day 1", time_point="2h", after_dose_s=7200)


def strip(leads=("I", "II")):
    signal = np.arange(1000.0) % 7 * np.arange(1, len(leads) + 1)[:, None]
    return replace(Recording.from_array(signal, 100, leads), start=datetime(2025, 3, 3, 10))


def written(path, times_s, labels, rr_ms, leads=("I", "II"), context=CONTEXT, **more):
    labels = np.array(list(labels))
    beats = StripBeats(np.array(times_s, float), labels, labels == "N")
    median = MedianBeat(strip(leads).read()[:, :100], leads, 100, -400)
    write(strip(leads), path, Annotation(median, CALIPERS, rr_ms, beats=beats, **more), context)
    return index(path)


def test_it_finds_our_intervals_and_we_read_back_the_medians_calipers_alone(tmp_path):
    point, found = written(path := tmp_path / "a.xml", [0.5, 1.3, 1.7, 2.1, 2.9], "NNXNN", 800)
    expected = {"RR": 800, "PR": 160, "QRS": 90, "QT": 400, "QTCF": 400 / 0.8 ** (1 / 3)}
    assert (point, found) == ("Day 1, 2h", {"GLOBAL": pytest.approx(expected)})
    copy = read(path)
    assert (copy.stored.calipers, copy.stored.beats) == (CALIPERS.shifted(400), ())
    assert (copy.identifiers["visit"], copy.identifiers["time_h"]) == ("Day 1", "2")


@pytest.mark.parametrize(
    ("times_s", "labels"),
    [([1, 2, 3, 3.6, 4.7, 5.7], "NNNSNN"), ([1, 2, 3, 6, 7], "NNNNN")],
    ids=["an early beat", "a pause"],
)
def test_a_cycle_that_our_rr_leaves_out_is_not_in_its_rr(tmp_path, times_s, labels):
    found = written(tmp_path / "a.xml", times_s, labels, 1000, lead="II")[1]["MDC_ECG_LEAD_II"]
    assert (found["RR"], found["QTCF"]) == pytest.approx((1000, 400))


def test_a_t_end_beyond_the_next_qrs_is_not_laid_on_the_rhythm(tmp_path):
    found = written(tmp_path / "a.xml", [1, 1.8, 2.15, 3], "NNNN", 2000 / 3)[1]["GLOBAL"]
    assert found["QT"] == pytest.approx(400)


def test_beats_that_a_reader_marked_apart_have_no_false_cycle_between_them(tmp_path):
    marks = tuple(MarkedBeat(CALIPERS, "II", at_s, 1000) for at_s in (2.0, 6.0))
    found = written(tmp_path / "a.xml", range(1, 8), "N" * 7, 1000, raw_beats=marks)[1]
    assert found["MDC_ECG_LEAD_II"]["RR"] == pytest.approx(1000)


def test_leads_without_standard_names_are_told_apart_and_keep_their_names(tmp_path):
    leads, mark = ("Ch 1", "Ch 2"), MarkedBeat(CALIPERS, "Ch 2", 2.0, 1000)
    undosed = TrialContext(visit="Week 2", time_point="12:00")
    path = tmp_path / "a.xml"
    point, found = written(path, [1, 2, 3], "NNN", 1000, leads, undosed, raw_beats=(mark,))
    assert (point, [each["QT"] for each in found.values()]) == ("Week 2, 12:00", [400])
    copy = read(path)
    assert (copy.leads, copy.stored.beats[0].lead) == (leads, "Ch 2")
    assert copy.identifiers == {"visit": "Week 2"}
    schema = etree.XMLSchema(file=shared("formats/aecg-xsd/schema/PORT_MT020001.xsd"))
    schema.assertValid(etree.parse(path))


@pytest.mark.parametrize(
    ("recording", "context", "words"),
    [
        (replace(strip(), start=None), CONTEXT, "no date"),
        (strip(("X", "Y", "Z")), CONTEXT, "X, Y and Z"),
        (strip(("II", "Ch 2")), CONTEXT, "no standard name"),
        (strip(), replace(CONTEXT, subject=""), "no subject"),
        (strip(), TrialContext(subject="S1"), "no time point"),
    ],
)
def test_what_it_would_miss_is_said(recording, context, words):
    (problem,) = index_problems(recording, context)
    assert words in problem
    assert not list(index_problems(strip(), CONTEXT))
