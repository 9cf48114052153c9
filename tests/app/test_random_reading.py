"""Any gesture of Review, in any order, on hard ECGs: what is on show is what is saved.

OVERREAD_WALK and OVERREAD_WALK_SEED set the steps and the first seed, as for the random walk.
"""

import os
import random
import warnings

import numpy as np
import pytest
from PySide6.QtCore import QPoint, Qt
from PySide6.QtGui import QKeySequence
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

import overread
from overread.ecg.recording import Recording
from overread.findings.catalogue import STATEMENTS, title_of
from overread.formats import ishne
from overread.study.reading import UNMEASURABLE, Reading, ecg_table, read_history
from overread_app.widgets.controls import number_text
from overread_app.workspaces.review.finding_list import FindingList
from support.cli import run
from support.data import shared
from support.hand_reads import clean
from support.review import back_to, read_all
from support.window import LEFT, NO_KEY, messages, open_project, settle

STEPS_A_WALK = 250
FIRST_SEED = int(os.environ.get("OVERREAD_WALK_SEED", 0))
WALKS = -(-int(os.environ.get("OVERREAD_WALK", 250)) // STEPS_A_WALK)
RECORDS = (
    *(f"challenge2011/{each}.hea" for each in (1708868, 1002603, 1004502, 1355055, 1408675)),
    *("formats/aecg/hl7_example_2003.xml", "qtdb/sel100.hea"),
)
PROTOCOLS = ("", 'beats = "consecutive"', 'lead = "V2"\nt_end = "tangent"')
LEFT_ALONE = ("Queue", "Re-reads", "Reader", "Blinded", "Comment", "Exclude", "History", "ECGs")
NUMBERS = ("rr_ms", "pr_ms", "qrs_ms", "qt_ms", "qtcf_ms")


def hard_project(folder, protocol):
    strip, _ = clean()
    ishne.write(strip.strip(0, 2.2), folder / "short.ecg")
    ishne.write(Recording.from_array(strip.read(rows=[1])[:, ::4], 125, ["II"]), folder / "one.ecg")
    files = [*(str(shared(each)) for each in RECORDS), "short.ecg", "one.ecg"]
    (folder / "m.csv").write_text("\n".join(["file,subject", *(f"{each},S" for each in files)]))
    (folder / "p.toml").write_text(f"[measurement]\n{protocol}")
    overread.run_study(folder / "m.csv", folder / "p.h5", protocol=folder / "p.toml")
    return folder / "p.h5"


def gesture(review, chance):
    """Gives its words."""
    if chance.random() < 0.6:
        usable = [e for e in review.body.actions() if not e.text().startswith(LEFT_ALONE)]
        (action := chance.choice(usable)).trigger()
        review.editor.finish()
        return action.text()
    plots = (review.editor.butterfly.viewport(), review.editor.magnifier.viewport())
    view = chance.choice([e for e in (*[review.paper] * 4, review.serial, *plots) if e.isVisible()])
    at = QPoint(*(chance.randrange(each) for each in view.size().toTuple()))
    at = at if chance.random() < 0.8 else QPoint(at.x(), 20)
    kind = chance.choice(["click", "double", "double", "right", "drag", "span"])
    if kind in ("drag", "span"):
        held = Qt.KeyboardModifier.ControlModifier if kind == "span" else NO_KEY
        to = at + QPoint(chance.randint(-150, 150), chance.randint(-30, 30))
        QTest.mousePress(view, LEFT, held, at)
        QTest.mouseMove(view, to)
        QTest.mouseRelease(view, LEFT, held, to)
    else:
        QTest.mouseClick(view, Qt.MouseButton.RightButton if kind == "right" else LEFT, pos=at)
        if kind == "double":
            QTest.mouseDClick(view, LEFT, pos=at)
            QTest.mouseRelease(view, LEFT, pos=at)
    return f"{kind} at {at.toTuple()}"


def tick_findings(dialog, chance):
    codes = chance.choices(list(STATEMENTS), k=chance.randrange(4))
    for code in codes:
        QTest.keyClicks(dialog.search, code)
        QTest.keyClick(dialog.search, Qt.Key.Key_Return)
    closing = chance.choice(["Esc", "Return", "Shift+Return"])
    QTest.keySequence(dialog.search, QKeySequence(closing))
    assert not dialog.isVisible()
    return f"{codes}, {closing}"


def check_findings(review, reading):
    row, findings = ecg_table(review.study).loc[reading.ecg_id], reading.read.findings
    on_show = review.findings.statement.findings.text()
    assert all(title_of(code) in on_show for code in reading.interpretation.codes)
    if not findings.draft:
        assert row["findings"] == " ".join(reading.interpretation.codes)
        assert ("Confirmed" in on_show) == (row["findings_status"] == "confirmed")
    assert not (row["findings_grade"] == "normal" and {"af", "vt"} & {*row["findings"].split()})


def check(review):
    reading = review.desk.reading
    reopened, on_show = Reading(review.study, reading.ecg_id), review.editor.values
    assert reopened.marks == reading.marks
    check_findings(review, reopened)
    assert np.array_equal(reopened.ecg.beat_times_s, reading.ecg.beat_times_s)
    assert np.all(np.diff(reading.ecg.beat_times_s) > 0)
    assert all(each.beat_s in (None, *reading.ecg.beat_times_s) for each in reading.marks)
    if reading.draft or reading.read.marks or reading.read.verdict == UNMEASURABLE:
        row = ecg_table(review.study).loc[reading.ecg_id]
        saved = reading.draft.intervals() if reading.draft else row
        assert [on_show[n].text() for n in NUMBERS] == [number_text(saved[n]) for n in NUMBERS]
    assert not any(reading.shown.intervals()[name] <= 0 for name in NUMBERS)


@pytest.mark.parametrize("seed", range(FIRST_SEED, FIRST_SEED + WALKS))
def test_a_random_reading(shell, tmp_path, seed):
    open_project(shell, project := hard_project(tmp_path, PROTOCOLS[seed % len(PROTOCOLS)]))
    review, chance, trail = read_all(shell), random.Random(seed), []
    before = ecg_table(study := review.study)
    try:
        with warnings.catch_warnings(action="error", category=RuntimeWarning):
            for _ in range(STEPS_A_WALK):
                if chance.random() < 0.04:
                    review.desk.go_to(chance.choice(before.index))
                trail.append(gesture(review, chance))
                if menu := QApplication.activePopupWidget():
                    action = chance.choice([each for each in menu.actions() if each.text()])
                    trail.append(action.text())
                    menu.close()
                    action.trigger()
                if isinstance(dialog := QApplication.activeModalWidget(), FindingList):
                    trail.append(tick_findings(dialog, chance))
                back_to(shell)
                assert messages(shell) == []
                check(review)
    finally:
        print(*trail[-20:], sep="\n")

    for ecg_id in before.index:
        assert read_history(study, ecg_id)["action"].str.len().gt(0).all()
        (reading := Reading(study, ecg_id)).reason = "Noise or artefact"
        reading.accept()
    out = ("--aecg", tmp_path / "a", "--sdtm", tmp_path / "s.csv", "--ecg-pdf", tmp_path / "pdf")
    assert run("export", project, *out).code == 0
    for ecg_id, qt_ms in ecg_table(study)["qt_ms"].items():
        stated = overread.read(tmp_path / "a" / f"{ecg_id}.xml").stored.measurements
        assert stated.get("qt_ms", np.nan) == pytest.approx(qt_ms, abs=0.01, nan_ok=True)
    while study.undo():
        pass
    settle(shell)
    assert ecg_table(study).equals(before)
