"""Blinded mode, in every corner of the window."""

import threading

from PySide6.QtWidgets import QApplication

from overread.ecg.errors import FormatError
from overread.project.audit import Change
from overread.study.reading import ecg_table
from overread_app.window.tabs import PACKAGES
from support.review import back_to, keys, pick, read_all
from support.secrets import leaks
from support.window import drop, messages, open_project, settle, show


def test_nothing_in_the_window_tells_subject_treatment_or_time_point(opened, answer, project):
    session, study = opened.session, opened.session.study
    for title in PACKAGES:
        show(opened, title)
    review = read_all(opened)
    in_order = list(review.desk.queue.ids)
    answer(confirm=True, ask_text="SIM01 on Placebo")
    keys(opened, "C", "Right")
    session.edit(lambda study: study.edit([Change("note", "text", 1)], "Set SIM01 to Placebo"))
    keys(opened, "Ctrl+Z", "Ctrl+Y")
    assert len(leaks(opened)) > 10

    keys(opened, "Ctrl+B")
    assert leaks(opened) == []
    for title in PACKAGES:
        workspace = show(opened, title)
        assert workspace.body.isVisible() == (title == "Review"), title
        assert leaks(opened) == [], title
    review = show(opened, "Review")
    shuffled = list(review.desk.queue.ids)
    subjects = ecg_table(study).loc[shuffled, "subject"]
    assert [each for each in shuffled if each in in_order[:8]] != in_order[:8]
    assert (subjects != subjects.shift()).sum() == 3

    session.select(ecg_id=in_order[0])
    keys(opened, "V")
    assert review.editor.table.row_titled("Same subject")
    pick(opened, "Ctrl+L", "One subject")
    assert "hidden while blinded" in review.verdicts.state.text()
    for key in ("Ctrl+Z", "Ctrl+L", "H", "Ctrl+R", "F1"):
        keys(opened, key)
        assert leaks(opened) == [], key
        for window in set(QApplication.topLevelWidgets()) - {opened}:
            window.close()
        back_to(opened)

    session.review(in_order[:3], "Placebo at 4m")
    release = threading.Event()
    session.jobs.start(lambda _: release.wait(), title="Reading SIM01-1.ecg")
    QApplication.processEvents()
    during_a_job = leaks(opened)
    release.set()
    error = FormatError("is cut short", "SIM01-1.ecg")
    for failure in (error, ExceptionGroup("Some failed.", [error])):
        session.failed.emit(failure)
    drop(opened, project.parent / "SIM01-1.ecg")
    settle(opened)
    assert during_a_job == leaks(opened) == []
    assert len(messages(opened)) == 3

    (file_menu, *_) = (action.menu() for action in opened.menuBar().actions())
    (exports,) = (action.menu() for action in file_menu.actions() if action.text() == "Export")
    assert exports.actions()
    assert not any(action.isEnabled() for action in exports.actions() if action.text())


def test_blinding_outlasts_the_window_and_leaving_needs_a_reason(new_shell, project, answer):
    open_project(shell := new_shell(), project)
    show(shell, "Review")
    answer(confirm=True, ask_text=None)
    keys(shell, "Ctrl+B")
    shell.close()

    open_project(shell := new_shell(), project)
    assert leaks(shell) == []
    show(shell, "Review")
    keys(shell, "Ctrl+B")
    assert shell.session.blinded
    answer(ask_text="Reading is complete")
    keys(shell, "Ctrl+B")
    last = shell.session.study.log.entries()[-1]
    assert (last.action, last.reason) == ("Leave blinded mode", "Reading is complete")
    assert "SIM0" in shell.tabs.workspace("Review").about.identity.text()
    assert show(shell, "Study").body.isVisible()
