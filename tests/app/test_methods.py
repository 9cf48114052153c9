"""File > Methods, and the offer of a move."""

import pytest
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest

from overread.study.amendments import newer_methods
from overread.study.holter import mark_noise
from overread.study.pipeline import stale_recordings
from overread.study.reading import ecg_table
from overread_app.window.methods import MethodsDialog
from support import later_release
from support.window import LEFT, messages, press, settle


def dialog_of(shell):
    settle(shell)
    (dialog,) = [each for each in shell.findChildren(MethodsDialog) if each.isVisible()]
    return dialog


def from_menu(shell):
    next(each for each in shell.actions() if each.text() == "Methods…").trigger()
    return dialog_of(shell)


def work_out(shell, dialog):
    assert not dialog.go.isEnabled()
    QTest.keyClicks(dialog.reason, "Agreed")
    QTest.mouseClick(dialog.go, LEFT)
    return dialog_of(shell)


def test_with_the_same_methods_there_is_nothing_to_move(opened):
    dialog = from_menu(opened)
    assert not dialog.go.isVisible() and "nothing to move" in dialog.text.text()


def test_an_analysis_that_needs_a_lost_method_offers_the_move(opened, monkeypatch, asked):
    before = ecg_table(opened.session.study)["qt_ms"]
    later_release.with_later_t_ends(monkeypatch)
    opened.session.edit(lambda study: mark_noise(study, "R0001", 1, 3))
    asked.agrees = True
    press(opened, "F5")
    assert "Methods are never mixed" in asked[0]
    shifts = work_out(opened, dialog_of(opened))
    assert ecg_table(opened.session.study)["qt_ms"].equals(before)
    QTest.mouseClick(shifts.go, LEFT)
    settle(opened)
    study = opened.session.study
    moved_ms = (ecg_table(study)["qt_ms"] - before).dropna()
    assert moved_ms.tolist() == pytest.approx([later_release.LATER_T_END_MS] * len(before))
    assert (newer_methods(study), stale_recordings(study), messages(opened)) == ([], [], [])


@pytest.mark.parametrize("leave", ["Return", "close the study"])
def test_a_move_that_is_not_accepted_changes_nothing(opened, project, monkeypatch, leave):
    before = project.read_bytes()
    later_release.with_later_t_ends(monkeypatch)
    shifts = work_out(opened, from_menu(opened))
    if leave == "Return":
        QTest.keyClick(shifts, Qt.Key.Key_Return)
    else:
        opened.studies.close()
    settle(opened)
    assert project.read_bytes() == before and not project.with_name("trial.h5-new").exists()
    assert not [each for each in opened.findChildren(MethodsDialog) if each.isVisible()]
    assert leave != "Return" or opened.session.edit(lambda s: mark_noise(s, "R0001", 1, 3))
