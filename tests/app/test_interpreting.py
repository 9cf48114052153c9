"""Findings in the Review and Results tabs."""

import pytest
from PySide6.QtCore import Qt
from PySide6.QtGui import QKeySequence, QTextDocumentFragment
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

from overread.study.reading import ecg_table
from overread_app.workspaces.review.finding_list import FindingList
from support.findings import ecgs_of, state
from support.review import back_to, keys, pick, read_all
from support.secrets import texts
from support.window import LEFT, click_row, settle, show


@pytest.fixture
def review(opened):
    """On an ECG in AF. The next has a new first-degree block, and the baseline a left axis."""
    before, after = ecgs_of(study := opened.session.study, "SIM01")
    state(study, {before[0]: "sinus left_axis", after[0]: "af pvc", after[1]: "sinus av_block_1"})
    review = read_all(opened)
    review.desk.go_to(after[0])
    settle(opened)
    return review


def words(label):
    return " ".join(QTextDocumentFragment.fromHtml(label.text()).toPlainText().split())


def final(review, key, *columns):
    return list(ecg_table(review.study).loc[key, ["findings", "findings_status", *columns]])


def test_enter_stays_on_an_unconfirmed_arrhythmia_and_shift_enter_confirms(opened, review):
    statement, first = review.findings.statement, review.desk.ecg_id
    assert words(statement.findings).startswith(
        "Unconfirmed Machine's statement ▲ Atrial fibrillation NEW ✕ seen af"
    )
    assert words(statement.baseline) == (
        "Baseline, unconfirmed: Sinus rhythm GONE, Left axis deviation GONE"
    )
    keys(opened, "Return", "Return")
    assert review.desk.ecg_id == first
    assert "unconfirmed: Atrial fibrillation" in opened.statusBar().currentMessage()
    assert final(review, first, "status") == ["af pvc", "unconfirmed", "accepted"]

    keys(opened, "N", "Return")
    assert review.findings.passed.text().endswith("Unconfirmed arrhythmias: 1")
    QTest.mouseClick(review.findings.passed, LEFT)
    settle(opened)
    assert review.desk.ecg_id == first
    keys(opened, "Shift+Return")
    assert not review.findings.passed.isVisible()
    assert list(ecg_table(review.study).query("findings_status == 'confirmed'").index) == [first]
    keys(opened, "Ctrl+Z")
    assert final(review, first) == ["af pvc", "unconfirmed"]


def test_findings_are_changed_graded_and_compared_from_the_keyboard(opened, review):
    key = review.desk.ecg_id
    keys(opened, "Alt+1")
    assert "not normal" in opened.statusBar().currentMessage()
    keys(opened, "Ctrl+F")
    dialog = opened.findChild(FindingList)
    for typed in ("flut", "pvc", "left bun", "xyz"):
        QTest.keyClicks(dialog.search, typed)
        QTest.keyClick(dialog.search, Qt.Key.Key_Return)
    assert "No finding is called" in dialog.note.text()
    QTest.keySequence(dialog.search, QKeySequence("Esc"))
    back_to(opened)
    assert words(review.findings.statement.findings).startswith("✎ Draft")
    assert final(review, key) == ["af pvc", "unconfirmed"]

    pick(opened, "U", "Arrhythmia")
    assert review.desk.ecg_id == key
    keys(opened, "Space", "Alt+3")
    pick(opened, "Shift+C", "Changed sig")
    assert final(review, key, "status", "findings_grade", "findings_comparison") == [
        *("flutter lbbb", "confirmed", "unmeasurable"),
        *("clinically significant", "changed significantly"),
    ]
    assert "Abnormal, clinically significant" in review.verdicts.state.text()

    results = show(opened, "Results")
    keys(opened, "[", "[", "[", "[")
    table = results.page.table
    cells = [table.model().index(3, column).data().strip() for column in range(4)]
    assert cells == ["Atrial flutter", "Simulated drug", "1/3 (33.3 %)", "0"]
    click_row(table, 3)
    settle(opened)
    assert list(review.desk.queue.ids) == [key]


def test_a_blinded_reader_is_told_nothing_of_the_baseline(opened, review, answer):
    pick(opened, "Shift+C", "Changed sig")
    before, after = ecgs_of(review.study, "SIM01")
    answer(confirm=True)
    keys(opened, "Ctrl+B")
    review = show(opened, "Review")
    for key in (*after, before[1]):
        review.desk.go_to(key)
        settle(opened)
        keys(opened, "Shift+C")
        assert QApplication.activePopupWidget() is None
        keys(opened, "H")
        shown = " ".join(texts(review.window(), hidden_too=False))
        QApplication.activeModalWidget().close()
        back_to(opened)
        secrets = (
            "NEW",
            "GONE",
            "Left axis",
            "changed sig",
            "to confirm",
            "Sent by",
            "baseline ECG",
        )
        assert [each for each in secrets if each in shown] == []
