"""The validation report, on simulated databases whose right figures are known."""

import hashlib
import shutil
from importlib.resources import files

import numpy as np
import pandas as pd
import pytest

import overread
from overread.ecg.beats import Beats, Episode
from overread.validation import development, provenance, resting
from overread.validation.beats import ReferenceBeats, accuracy, confusion
from overread.validation.development import Standing, standing
from overread.validation.episodes import af_agreement, by_duration, vf_agreement
from overread.validation.marks import Marks
from overread.validation.parts import PARTS
from support.cli import run
from support.publisher import simulated, write_ecg, write_marks


def test_beats_are_paired_and_counted_by_ec57():
    times_s = np.array([100, 301, 302, 303, 304, 305, 306.0])
    marked = ReferenceBeats(times_s, np.array(list("VNVVFSN")), np.array([[400, 410.0]]))
    ours_s = np.array([200, 301.1, 302, 303.2, 304, 305, 305.1, 306, 405])
    counts = confusion(marked, Beats.given(1000.0, np.rint(1000 * ours_s), "VNVVVNSXV"))
    assert counts == dict.fromkeys(("NN", "VV", "V-", "FV", "SN", "N-", "-V", "-S"), 1)
    assert accuracy(counts)["QRS"] == pytest.approx((400 / 6, 400 / 6))
    assert accuracy(counts)["VEB"] == (50, 50)
    assert accuracy(counts)["SVEB"] == (0, 0)


def test_episodes_are_scored_by_duration_and_flutter_is_not():
    marks = Marks(1.0, np.array([10, 30, 40]), np.array(list("+++")), ["(AFIB", "(AFL", "(N"])
    assert by_duration(af_agreement(marks, 60, [Episode(15, 45, "AF")])) == (75, 75)
    found = [Episode(5, 20, "VF")]
    counts = vf_agreement(np.array([[0, 10], [30, 40]]), 60, found)
    assert (counts["caught"], counts["episodes"], counts["false"]) == (1, 2, 0)
    assert by_duration(counts) == pytest.approx((25, 100 / 3))
    assert vf_agreement(np.empty((0, 2)), 60, found)["false"] == 1


@pytest.mark.parametrize(
    ("part", "database", "name", "expected"),
    [
        ("beats", "mitdb", "100", Standing.UNSEEN),
        ("beats", "mitdb", "202", Standing.TRAINED),
        ("beats", "mitdb", "107", Standing.TRAINED),
        ("beats", "nstdb", "118e24", Standing.TRAINED),
        ("af", "cpsc2021", "data_8_1", Standing.TRAINED),
        ("af", "cpsc2021", "data_80_1", Standing.UNSEEN),
        ("vf", "cudb", "cu01", Standing.TRAINED),
        ("intervals", "ludb", "1", Standing.LEFT_OUT),
        ("intervals", "ludb", "2", Standing.UNSEEN),
        ("findings", "chapman", "JS00002", Standing.UNKNOWN),
        ("quality", "challenge2011-more", "1002603", Standing.TRAINED),
    ],
)
def test_a_subject_that_was_trained_on_is_never_unseen(part, database, name, expected):
    assert standing(database, name, PARTS[part].trained_on) is expected


def test_every_file_of_weights_has_its_training_records():
    assert development.LEARNT_FROM.keys() == provenance.weights().keys()
    assert all(development.names(n) for each in development.LEARNT_FROM.values() for n in each)


def test_a_record_is_measured_by_the_member_that_never_saw_it_and_others_by_all(tmp_path):
    def t_end_ms(name):
        write_ecg(header := tmp_path / "ludb" / f"{name}.hea")
        return resting.measured(header)["t_end_ms"]

    # Records 1 and 11 are in one fold, and 3 in the next. Even numbers were not trained on.
    assert t_end_ms(1) == t_end_ms(11)
    assert len({t_end_ms(1), t_end_ms(3), t_end_ms(2)}) == 3
    rows = {header.stem: resting.measured(header) for header in tmp_path.glob("ludb/*.hea")}
    assert resting.compared(tmp_path / "ludb", rows)["bucket"].tolist() == ["good"] * 4


@pytest.fixture
def data(tmp_path):
    """In each database one record is lost or damaged."""
    folder = tmp_path / "data"
    write_ecg(header := folder / "mitdb/100.hea", 320.0, leads=2)
    truth = simulated().truth
    write_marks(header.with_suffix(".atr"), zip(truth.time_s, truth.label, strict=True))
    for name in ("101.atr", "103.atr"):
        shutil.copy(header.with_suffix(".atr"), header.with_name(name))
    shutil.copy(header, header.with_name("101.hea"))  # The same samples.
    header.with_name("103.hea").write_text("damaged")
    for database in ("ludb", "chapman", "challenge2011"):
        write_ecg(folder / database / "2.hea")
    qt_ms = overread.measure_ecg(folder / "ludb/2.hea")["qt_ms"]
    (folder / "ludb/reference.csv").write_text(f"record,qt_ms\n2,{qt_ms - 7}\n4,400\n")
    (folder / "chapman/labels.csv").write_text("record,findings\n2,sinus pvc\n4,af\n")
    grades = "record,quality\n2,acceptable\n4,acceptable\n"
    (folder / "challenge2011/reference.csv").write_text(grades)
    return folder


def test_the_report_keeps_training_records_apart_and_counts_failures_as_misses(data, tmp_path):
    before = {each: each.stat().st_mtime_ns for each in data.rglob("*")}
    result = run("validate", data, "--out", out := tmp_path / "out")
    assert (result.code, result.out.strip()) == (1, str(out / "validation.html"))
    assert "svdb (absent)" in result.err and "chapman for intervals (it has no" in result.err
    assert "103.hea" in result.err and len(result.err.splitlines()) == 5
    assert before == {each: each.stat().st_mtime_ns for each in data.rglob("*")}

    table = pd.read_csv(out / "figures.csv").fillna({"item": ""})
    value = table.set_index(["database", "standing", "item", "figure"])["value"].to_dict()
    assert value["mitdb", "trained on", "QRS", "sensitivity_pct"] == 100
    assert value["mitdb", "unseen", "QRS", "sensitivity_pct"] == 50
    assert value["ludb", "unseen", "QT", "yield_pct"] == 50
    assert value["ludb", "unseen", "QT", "bias_ms"] == pytest.approx(7, abs=0.01)
    assert value["ludb", "unseen", "", "outside_good_pct"] == 50
    assert value["chapman", "possibly trained on", "af", "sensitivity_pct"] == 0
    assert value["chapman", "possibly trained on", "pvc", "specificity_pct"] == 0
    assert value["challenge2011", "unseen", "", "acceptable_outside_low_pct"] == 50

    page = (out / "validation.html").read_text("utf-8")
    weights = hashlib.sha256((files("overread_resources") / "vf.npz").read_bytes()).hexdigest()
    for words in (f"Overread {overread.__version__}", weights, np.__version__, "4 records could"):
        assert words in page
    assert str(tmp_path) not in page
    records = pd.read_csv(out / "records.csv", dtype=str).set_index(["database", "record"])
    assert records.loc["mitdb", "in_development"].tolist() == ["no", "yes", "no"]
    assert records["failure"].count() == 4


def test_a_report_replaces_only_its_own_kind_and_its_digest_follows_the_data(tmp_path):
    write_ecg(header := tmp_path / "ptbxl/a.hea")

    def validate(*words):
        return run("validate", tmp_path, "--out", tmp_path / "out", *words)

    def digest():
        assert validate("--part", "Buckets,findings").code == 0
        return pd.read_csv(tmp_path / "out/records.csv")["sha256"].item()

    first = digest()
    header.write_text(header.read_text() + "# A remark\n")
    assert digest() != first
    assert "holds none of the databases" in validate("--part", "vf").err
    assert "is no part" in validate("--part", "qt").err
    for name in ("records.csv", "figures.csv", "validation.html"):
        (tmp_path / "out" / name).write_text("notes\n")
        assert f"{name}: exists and is not" in validate().err
        assert (tmp_path / "out" / name).read_text() == "notes\n"
