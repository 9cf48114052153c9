"""The Team tab: assigning, merging, recalling, agreement and adjudication."""

import shutil
import threading

import pandas as pd
from PySide6.QtCore import QMimeData, QPoint, QPointF, Qt, QUrl
from PySide6.QtGui import QDragEnterEvent, QDropEvent
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

from overread.study import Study, team
from overread.study.ecgs import stored_rows
from overread.study.reading import MAIN, SECOND
from overread.study.standing import ToDo
from overread.study.team import assigning
from overread.study.team.records import slots
from overread_app.workspaces.study.standing_bar import _ACTIONS
from support.team import ONE, THREE, TWO, hand_out, read_packet, read_twice
from support.window import (
    LEFT,
    MARKED_UP_NAME,
    NO_KEY,
    click,
    click_row,
    messages,
    open_project,
    press,
    settle,
    show,
    type_into,
)


def cells(table):
    model = table.model()
    columns = range(model.columnCount())
    return [[model.index(row, at).data() for at in columns] for row in range(model.rowCount())]


def drop_on(shell, widget, *paths):
    data = QMimeData()
    data.setUrls([QUrl.fromLocalFile(str(path)) for path in paths])
    how = (Qt.DropAction.CopyAction, data, LEFT, NO_KEY)
    QApplication.sendEvent(widget, QDragEnterEvent(QPoint(50, 50), *how))
    QApplication.sendEvent(widget, QDropEvent(QPointF(50, 50), *how))
    settle(shell)


def held(study, number, role):
    return {slot.ecg_id for slot in slots(study)[number].values() if slot.role == role}


def test_the_plan_on_show_is_the_one_written(opened, answer, tmp_path):
    tab, study = show(opened, "Team"), opened.session.study
    assert "alone needs none of this" in tab.empty_advice.text()
    click(opened, tab.empty_button)
    page, form = tab.assign, tab.assign.form
    assert "reader" in page.remarks.text()
    assert not page.go.isEnabled()
    for name in (ONE, TWO, "reader  1"):
        type_into(form.name, name)
    click(opened, form.scopes["By subject"])
    assert page.remarks.text() == "Tick the subjects to assign."
    click_row(form.lists["By subject"], 0)
    click_row(form.lists["By subject"], 2)
    type_into(form.second, "50")
    assert not page.go.isEnabled(), "until the plan has followed"
    settle(opened)
    assert sorted(row[2:] for row in cells(page.shares)) == [
        ["8", "0", "0", "8"],
        ["8", "8", "0", "16"],
    ]

    press(opened, "Ctrl+Shift+D")
    tab = show(opened, "Team")
    page, shown = tab.assign, tab.assign.plan
    assert page.form.choices.names == ("SIM01", "SIM03")
    answer(folder=tmp_path / "out")
    click(opened, page.go)
    for number, share in enumerate(shown.shares, 1):
        assert team.packets(study)[number].reader == share.reader
        for role in (MAIN, SECOND):
            assert held(study, number, role) == set(share.ecgs[role])
    names = sorted(path.name for path in (tmp_path / "out").iterdir())
    assert names == ["packet-1-Reader-1.h5", "packet-2-Reader-2.h5"]
    assert all(name in tab.packets.report.toPlainText() for name in names)
    assert tab.tiles[tab.packets].figure.text() == "24 awaited"

    press(opened, "Alt+2")
    type_into(page.form.second, "0")
    settle(opened)
    assert page.remarks.text().startswith("The study has nothing to assign. Left out: 16 ECGs")
    assert not page.go.isEnabled()


def test_a_cancelled_assignment_leaves_nothing(opened, answer, tmp_path, monkeypatch):
    cancelled, write = threading.Event(), assigning.write_packet
    monkeypatch.setattr(assigning, "write_packet", lambda *on: cancelled.wait(20) and write(*on))
    tab = show(opened, "Team")
    click(opened, tab.empty_button)
    type_into(tab.assign.form.name, ONE)
    settle(opened)
    (out := tmp_path / "out").mkdir()
    answer(folder=out)
    QTest.mouseClick(tab.assign.go, LEFT)
    opened.session.jobs.cancel_shown()
    cancelled.set()
    settle(opened)
    assert not team.packets(opened.session.study)
    assert not list(out.iterdir())
    assert tab.assign.go.isEnabled()


def test_other_tabs_send_their_selection(opened):
    sheet = show(opened, "Study")
    click_row(sheet.table, 1)
    sheet.tools["assign"].trigger()
    settle(opened)
    assert opened.tabs.title == "Team"
    form = opened.tabs.workspace("Team").assign.form
    table = team.assignable(opened.session.study)
    assert form.isVisible()
    assert form.choices.names == tuple(table.index[table["recording_id"] == "R0002"])

    quality = show(opened, "Quality")
    opened.session.select(chosen=tuple(table.index[[3, 9]]))
    settle(opened)
    next(each for each in quality.body.actions() if each.text() == "Assign these…").trigger()
    settle(opened)
    assert form.scopes["Selected"].text() == "Selected (2)"
    assert form.choices.names == tuple(table.index[[3, 9]])


def test_dropped_packets_are_merged_or_each_refusal_is_told(shell, project, answer, tmp_path):
    shutil.copy(project, other := project.with_name("other.h5"))
    with Study(project) as study, Study(other) as another:
        (own,) = hand_out(study, ONE, ecg_ids=team.chosen_ecgs(study)[:3])
        (foreign,) = hand_out(another, TWO, ecg_ids=team.chosen_ecgs(study)[:1])
    with Study(own, write=False) as packet:
        codes = list(stored_rows(packet).index[:2])
    read_packet(own, codes=codes)
    (notes := tmp_path / MARKED_UP_NAME).write_text("not a packet")
    open_project(shell, project)
    tab, study = show(shell, "Team"), shell.session.study
    report, logged = tab.packets.report, len(study.log)

    answer(ask_text="C0000000X")
    click(shell, tab.packets.find_code)
    assert messages(shell)[0].startswith("No ECG has a code")
    answer(ask_text=codes[0][:8])
    click(shell, tab.packets.find_code)
    assert shell.tabs.workspace("Review").desk.ecg_id == slots(study)[1][codes[0]].ecg_id
    show(shell, "Team")

    drop_on(shell, tab, own, foreign, notes)
    lines = report.toPlainText().splitlines()
    assert lines[0] == "Nothing was merged: 2 of 3 files refused."
    assert [line.partition(": ")[0] for line in lines[1:3]] == [str(foreign), str(notes)]
    assert len(study.log) == logged

    drop_on(shell, tab, own)
    assert "2 new reads" in report.toPlainText()
    assert cells(tab.packets.table)[0][:4] == ["1", ONE, "partly read", "2"]
    answer(files_to_open=[own])
    press(shell, "Ctrl+G")
    assert report.toPlainText().startswith("No read was new.")
    assert messages(shell) == []


def test_a_recalled_packet_goes_out_again_with_its_second_reads(shell, project, answer, tmp_path):
    with Study(project) as study:
        every = team.assignable(study).groupby("subject").head(2).index.tolist()
        for name, ecg_ids in ((ONE, every[:2]), (TWO, every[:4]), (THREE, every[4:])):
            hand_out(study, name, ecg_ids=ecg_ids)
    open_project(shell, project)
    tab, study = show(shell, "Team"), shell.session.study
    page = tab.packets
    assert not page.recall.isEnabled()
    click_row(page.table, 1)
    assert not page.reassign.isEnabled()
    answer(ask_text="On leave", folder=tmp_path / "again")
    click(shell, page.recall)
    assert page.hint.text() == "Recalled: On leave"
    assert not page.recall.isEnabled()
    click(shell, page.reassign)
    assert tab.assign.form.choices.readers == (ONE, THREE)
    click(shell, tab.assign.go)
    new = {each.reader: number for number, each in team.packets(study).items() if number > 3}
    assert set().union(*(held(study, n, MAIN) for n in new.values())) == set(every[2:4])
    assert held(study, new[THREE], SECOND) == set(every[:2])


def test_agreement_and_disputes_are_counted(shell, project, answer, tmp_path):
    assert set(_ACTIONS) == set(ToDo)
    with Study(project) as study:
        read_twice(study, team.chosen_ecgs(study)[:3], 0.0, 30.0)
        hand_out(study, THREE, ecg_ids=team.chosen_ecgs(study)[8:])
    open_project(shell, project)
    asked = []
    shell.session.adjudication_wanted.connect(asked.append)
    standing = show(shell, "Study").standing
    assert standing.next.text() == "See the team"
    click(shell, standing.next)
    assert shell.tabs.title == "Team"
    tab = shell.tabs.workspace("Team")

    click(shell, tab.tiles[tab.agreement])
    assert [row[:3] for row in cells(tab.agreement.table)] == [
        [ONE, "other readers", "−30.0 ± 0.0  (n 3)"],
        [TWO, "other readers", "+30.0 ± 0.0  (n 3)"],
    ]
    answer(file_to_save=tmp_path / "agreement.csv", confirm=False, ask_text=None)
    click(shell, tab.agreement.save)
    saved = pd.read_csv(tmp_path / "agreement.csv").query("interval == 'QT'")
    assert saved["bias_ms"].round(1).tolist() == [-30, 30]

    click(shell, tab.tiles[tab.adjudication])
    assert tab.adjudication.heading.text() == "3 ECGs to adjudicate, 0 decided"
    assert cells(tab.adjudication.table)[0] == ["An interval", "3", "0"]
    click(shell, tab.adjudication.go)
    assert (shell.tabs.title, asked) == ("Review", [()])
