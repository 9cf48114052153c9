"""Alerts in the window."""

from pathlib import Path
from shutil import copy

import pytest
from PySide6.QtTest import QTest

from overread.study import Study
from overread.study.alerts import acknowledge
from overread.study.intake import exclude
from overread.study.reading import blind
from overread.study.recordings import SUBJECT
from overread_app.reports import alert_sections
from releases import promises
from support.alerts import correct_to, ecgs_at, plant, plant_in_holter
from support.review import back_to, pick
from support.secrets import leaks
from support.window import LEFT, click_row, open_project, press, settle, show, wait


@pytest.fixture
def long_qt(shell, project):
    """The window, on a study with VF in a Holter, and an ECG whose QTcF is long and has risen."""
    with Study(project) as study:
        plant(study, key := ecgs_at(study, "R0003", "4m")[1], 530)
        plant_in_holter(study, "R0006", episodes=[(30, 40, "VF"), (300, 320, "VF")])
    open_project(shell, project)
    return key


def listed(shell):
    press(shell, "F8")
    return shell.alert_bar.list


def test_an_alert_shows_on_every_tab_leads_to_its_cause_and_waits_for_a_note(shell, long_qt, asked):
    bar, session = shell.alert_bar, shell.session
    assert bar.text.text().startswith("▲ 3 open alerts: Ventricular fibrillation or flutter, Long")
    review = show(shell, "Review")
    assert review.desk.ecg_id == long_qt and bar.isVisible()
    assert review.queue_bar.alerts.text() == "▲ Open alert: Long QTcF, QTcF up from baseline"
    pick(shell, "Ctrl+L", "Open alerts")
    assert list(review.desk.queue.ids) == [long_qt]
    alerts = listed(shell)
    alerts.events.setCurrentIndex(1)
    QTest.mouseClick(alerts.go, LEFT)
    back_to(shell)
    assert shell.tabs.title == "Holter" and bar.isVisible()
    assert (session.selection.recording_id, session.selection.time_s) == ("R0006", 30)
    click_row(listed(shell).table, 1, double=True)
    back_to(shell)
    assert shell.tabs.title == "Review" and session.selection.ecg_id == long_qt

    session.edit(lambda study: correct_to(study, long_qt, 410))
    listed(shell).table.selectAll()
    QTest.mouseClick(alerts.verdict, LEFT)
    settle(shell)
    assert "No longer found: Long QTcF: 530 ms" in asked[-1] and bar.isVisible()
    asked.reason = "<b>Seen</b>"
    QTest.mouseClick(alerts.verdict, LEFT)
    settle(shell)
    assert not bar.isVisible() and not alerts.verdict.isEnabled()
    _, noted = alert_sections.alerts(session.study).listings
    assert [row[-1] for row in noted.rows()] == ["<b>Seen</b>"] * 3
    alerts.pages.setCurrentIndex(1)
    click_row(alerts.table, 0)
    QTest.mouseClick(alerts.verdict, LEFT)
    settle(shell)
    assert bar.text.text() == "▲ 1 open alert: Ventricular fibrillation or flutter"


def test_a_blinded_reader_is_told_of_alerts_and_of_nothing_else(shell, long_qt):
    alerts = listed(shell)
    assert any("SIM03" in each for each in leaks(shell))
    shell.session.edit(blind)
    assert not alerts.isVisible() and alerts.table.frames.rowCount() == 0
    back_to(shell)
    assert shell.alert_bar.text.text().endswith("waits for a doctor who is not blinded")
    click_row(listed(shell).table, 0, double=True)
    assert alerts.isVisible() and not alerts.verdict.isEnabled() and not alerts.events.isVisible()
    assert alerts.table.frames.rowCount() == 2 and leaks(shell) == []
    click_row(alerts.table, 1, double=True)
    back_to(shell)
    assert shell.session.selection.ecg_id == long_qt and leaks(shell) == []
    assert show(shell, "Review").queue_bar.alerts.text() == "▲ Open alert: Long QTcF"


def test_an_old_project_is_changed_only_by_an_edit_which_cannot_lose_its_alert(shell, tmp_path):
    project = Path(copy(Path(promises.__file__).with_name("1.0.0") / "project.h5", tmp_path))
    before = project.read_bytes()
    open_project(shell, project)
    shell.studies.close()
    assert project.read_bytes() == before and not shell.alert_bar.isVisible()
    open_project(shell, project)
    shell.session.edit(lambda study: exclude(study, SUBJECT, ["007"], "Left"))
    shell.studies.close()
    open_project(shell, project)
    assert shell.session.alerts.alerts.open[0].words.startswith("No longer found (excluded)")
    shell.session.edit(lambda study: acknowledge(study, shell.session.alerts.alerts.open, "Seen"))
    for _ in range(60):  # The watch waits for up to 5 s, the longer the slower the machine is.
        if not shell.session.alerts.is_current:
            wait(shell, 100)
    assert not shell.alert_bar.isVisible()
