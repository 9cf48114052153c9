import subprocess
import sys
import threading

import pytest
from PySide6.QtGui import QStatusTipEvent
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QAbstractButton, QApplication, QTreeWidget, QWidget

from overread.project.audit import Change
from overread.study.study import Study
from overread_app.window.problems import log_path
from overread_app.window.tabs import PACKAGES
from support.window import LEFT, MARKED_UP_NAME, drop, messages, open_project, press, settle, show


def trigger(shell, title):
    (action,) = [each for each in shell.actions() if each.text() == title]
    action.trigger()
    settle(shell)


def note(text):
    return lambda study: study.edit([Change("note", "text", text)], "Note")


def test_the_start_page_needs_none_of_the_engine():
    code = "import sys, overread_app.cli.main, overread_app.window.launch; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout
    assert "overread_app.window.shell" in loaded.split()
    assert not {"pandas", "scipy", "h5py", "pyqtgraph"} & set(loaded.split())


def test_every_tab_of_an_empty_study_says_what_to_do(shell, answer, tmp_path):
    answer(file_to_save=tmp_path / "new.h5")
    QTest.mouseClick(shell.start_page.buttons[1], LEFT)
    settle(shell)
    for title in PACKAGES:
        workspace = show(shell, title)
        assert workspace.empty_advice.isVisible(), title
        assert workspace.empty_advice.text(), title


def test_a_new_study_never_replaces_a_file(shell, answer, project):
    before = project.read_bytes()
    answer(file_to_save=project)
    press(shell, "Ctrl+N")
    assert "already exists" in messages(shell)[0]
    assert project.read_bytes() == before


def test_a_dropped_file_that_is_no_project_is_named_and_the_study_stays(opened, tmp_path):
    study = opened.session.study
    (tmp_path / MARKED_UP_NAME).write_text("hello")
    drop(opened, tmp_path / MARKED_UP_NAME)
    settle(opened)
    assert f"{MARKED_UP_NAME}: is not an Overread project" in messages(opened)[0]
    assert opened.session.study is study


def test_undo_and_redo_by_key(opened):
    log = opened.session.study.log
    opened.session.edit(note("first"))
    opened.session.edit(note("second"))
    press(opened, "Ctrl+Z")
    assert log.value("note", "text") == "first"
    press(opened, "Ctrl+Shift+Z")
    assert [entry.new for entry in log.history("note")] == ["first", "second", "first", "second"]


def test_cancel_stops_a_job_and_a_newer_request_replaces_a_stale_one(shell):
    results, jobs = [], shell.session.jobs

    def endless(progress):
        while not threading.Event().wait(0.005):
            progress(0.5, "Working")

    jobs.start(endless, results.append, title="Working")
    QTest.mouseClick(shell.job_bar.cancel, LEFT)
    jobs.start(endless, results.append, key="view")
    jobs.start(lambda _: "stale", results.append, key="view")
    jobs.start(lambda _: "newest", results.append, key="view")
    settle(shell)
    assert results == ["newest"]


def test_a_second_window_is_read_only_and_says_who_holds_the_file(shell, project):
    with Study(project) as first:
        open_project(shell, project)
        assert shell.banner.isVisible()
        assert f"in use by {first.user}" in shell.banner.text()
        assert not shell.session.edit(note("lost?"))
        assert "Nothing was changed" in messages(shell)[0]


def test_a_fault_is_logged_without_its_data_and_the_program_carries_on(opened):
    subject = "-".join(["Jane", "Doe"])
    opened.session.jobs.start(lambda _: {}[subject])
    settle(opened)
    (message,) = messages(opened)
    logged = log_path().read_text()
    log_path().unlink()
    assert str(log_path()) in message
    assert "KeyError" in logged
    assert "Doe" not in logged + message
    assert opened.session.edit(note("still working"))


def test_verify_and_pack_from_the_menu(opened, answer, tmp_path):
    answer(file_to_save=tmp_path / "packed.h5")
    trigger(opened, "Pack a copy…")
    open_project(opened, tmp_path / "packed.h5")
    assert opened.session.study.project.waveform("R0006").duration_s == 540
    trigger(opened, "Verify project")
    assert "is whole" in messages(opened)[0]


def test_keys_are_listed_and_none_is_ambiguous(opened):
    press(opened, "F1")
    (sheet,) = [tree for tree in opened.findChildren(QTreeWidget) if tree.window() is not opened]
    assert sheet.topLevelItem(0).child(0).text(1) == "Ctrl+N"
    for title in PACKAGES:
        actions = [*opened.actions(), *opened.tabs.workspace(title).body.actions()]
        keys = [key.toString() for action in actions for key in action.shortcuts()]
        assert len(keys) == len(set(keys)), title


@pytest.mark.parametrize("dark", [False, True])
def test_every_workspace_fits_a_small_screen_and_explains_its_controls(opened, dark):
    if dark:
        press(opened, "Ctrl+Shift+D")
    for title in PACKAGES:
        workspace = show(opened, title)
        if title == "Study":
            workspace.protocol.show_section("extraction")  # Its forms are laid out when needed.
            settle(opened)
        assert opened.minimumSizeHint().width() <= 1366, title
        assert opened.minimumSizeHint().height() <= 700, title
        controls = [each for each in workspace.findChildren(QWidget) if is_control(each)]
        assert [describe(each) for each in controls if not each.toolTip()] == [], title


def is_control(widget):
    kinds = ("QAbstractButton", "QComboBox", "QLineEdit", "QAbstractSpinBox", "QSlider")
    inner = any(widget.parent().inherits(kind) for kind in (*kinds, "QTabBar", "QTableView"))
    return widget.isVisible() and any(widget.inherits(kind) for kind in kinds) and not inner


def describe(widget):
    return widget.text() if isinstance(widget, QAbstractButton) else type(widget).__name__


def test_a_notice_outlasts_the_tip_under_the_pointer(shell):
    bar = shell.statusBar()
    shell.session.noticed.emit("Confirm the findings")
    for tip in ("Drag a sign to move it", ""):
        QApplication.sendEvent(shell, QStatusTipEvent(tip))
        assert bar.currentMessage() == "Confirm the findings"
    bar.clearMessage()
    QApplication.sendEvent(shell, QStatusTipEvent("Drag a sign to move it"))
    assert bar.currentMessage() == "Drag a sign to move it"
