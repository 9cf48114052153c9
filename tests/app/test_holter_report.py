"""`overread holter`."""

import shutil

import numpy as np
import pytest

from overread.ecg.recording import Recording
from overread.formats import ishne
from overread.formats.annotations import read_annotations
from overread.study.holter import add_episode, final_beats, relabel_beat
from overread.study.recordings import recording_table
from overread_app.reports.holter_words import length, share
from support.cli import run
from support.data import shared
from support.pdf import pdf_text

pytestmark = pytest.mark.usefixtures("qapp")


def test_a_report_of_validated_annotations_holds_their_figures(tmp_path):
    result = run("holter", shared("mitdb/223.hea"), "--annotations", "--out", tmp_path)
    assert (result.code, result.err) == (0, "")
    text = pdf_text(tmp_path / "223.holter.pdf")
    for expected in (
        "Annotations of 223.atr, unedited",
        "Beats 2,605",
        "Beats 487 (18.7 %)",
        "Of which fusion 14",
        "Runs 7 (",
        "Analysable 30 min 06 s (100.0 %)",
        "Hour by hour",
        "SDNN",
        "Longest ventricular run: 97 beats",
        "25 mm/s",
    ):
        assert expected in text


def test_a_project_is_reported_with_or_without_its_edits(study, tmp_path):
    key = recording_table(study).index[0]
    file = study.project.path.parent / recording_table(study).at[key, "file"]
    for sample in final_beats(study, key).sample[50:55].tolist():
        relabel_beat(study, key, sample, "V")
    add_episode(study, key, 100, 154)
    add_episode(study, key, 300, 327)
    for other in set(file.parent.glob("*.ecg")) - {file}:
        other.unlink()
    edited = run("holter", study.project.path, "--out", tmp_path / "edited")
    assert (edited.code, edited.err.count("its report has no strips")) == (0, 5)
    text = pdf_text(tmp_path / "edited" / f"{file.stem}.holter.pdf")
    for expected in (f"edited by {study.user}", "Longest run 5 beats", "Episodes 2"):
        assert expected in text
    assert "Burden 15.0 % (1 min 21 s)" in text
    assert "Start of the longest AF: 54.0 s" in text
    assert run("holter", study.project.path, "--unedited", "--out", tmp_path).code == 0
    text = pdf_text(tmp_path / f"{file.stem}.holter.pdf")
    assert "Automatic analysis, unedited" in text
    assert "Episodes 0" in text


def test_a_batch_goes_on_and_never_replaces_validated_annotations(tmp_path):
    for name in ("ECG_P28.01.ecg", "ECG_P28.01.ann"):
        shutil.copyfile(shared(f"formats/ishne/{name}"), tmp_path / name)
    real, theirs = tmp_path / "ECG_P28.01.ecg", (tmp_path / "ECG_P28.01.ann").read_bytes()
    refused = run("holter", real, "--export", "ishne", "--out", tmp_path)
    assert (refused.code, "ECG_P28.01.ann: is one of the inputs" in refused.err) == (1, True)
    assert (tmp_path / "ECG_P28.01.ann").read_bytes() == theirs

    ishne.write(Recording.from_array(np.zeros((1, 7500)), 250, ["II"]), tmp_path / "flat.ecg")
    files, out = (tmp_path / "absent.ecg", tmp_path / "flat.ecg", real), tmp_path / "out"
    result = run("holter", *files, "--export", "ishne", "--export", "wfdb", "--out", out)
    assert (result.code, "absent.ecg" in result.err) == (1, True)
    assert "No beat could be read" in pdf_text(out / "flat.holter.pdf")
    ann, atr = (read_annotations(out / f"ECG_P28.01.{end}").beats for end in ("ann", "atr"))
    assert set(atr.sample) <= set(ann.sample)
    assert 90 <= len(atr) <= 100
    assert "no .ann or .atr" in run("holter", files[1], "--annotations", "--out", out).err


def test_rounding_never_hides_a_finding():
    assert [share(each) for each in (0, 0.01, 99.97, 100)] == [
        "0.0 %",
        "< 0.1 %",
        "> 99.9 %",
        "100.0 %",
    ]
    assert [length(each) for each in (59.96, 3599.7, 86_399)] == [
        "1 min 00 s",
        "1 h 00 min",
        "24 h 00 min",
    ]
