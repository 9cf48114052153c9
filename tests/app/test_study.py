from dataclasses import replace

import pytest
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QLabel, QToolButton

from overread.study.alerts import acknowledge
from overread.study.intake import edit_cells, read_manifest
from overread.study.protocol import read_protocol
from overread.study.reading import Reading, ecg_table
from overread.study.recordings import manifest_table, recording_table
from overread.study.standing import standing
from overread_app.widgets.importer import SummaryDialog
from support import ecg_files as build
from support.pdf import pdf_text
from support.settings import change
from support.window import LEFT, amend, click_row, drop, messages, press, settle, show, type_into


@pytest.fixture
def tab(opened):
    return show(opened, "Study")


def click_cell(tab, row, name):
    click_row(tab.table, row, column=tab.table.cells.names.index(name))


def click_tool(shell, tab, name):
    (tool,) = (b for b in tab.findChildren(QToolButton) if b.defaultAction() is tab.tools[name])
    QTest.mouseClick(tool, LEFT)
    settle(shell)


def paste(shell, text):
    QApplication.clipboard().setText(text)
    press(shell, "Ctrl+V")


def column(tab, name):
    model = tab.table.cells
    shown = [model.index(row, model.names.index(name)).data() for row in range(model.rowCount())]
    assert shown == manifest_table(tab.study)[name].tolist()
    return shown


def listed(tab):
    model = tab.missing.table.frames
    return [model.index(row, 0).data() for row in range(model.rowCount())]


def test_typing_a_dose_time_and_undoing_it(opened, tab):
    before = column(tab, "dose_time")
    for typed in ("11:15 pm", "soon"):
        click_cell(tab, 1, "dose_time")
        press(opened, "F2")
        editor = QApplication.focusWidget()
        editor.selectAll()
        QTest.keyClicks(editor, typed)
        opened.session.changed.emit()  # As when an analysis commits.
        settle(opened)
        press(opened, "Return")
    assert "'soon' is not a date or time" in messages(opened)[0]
    assert column(tab, "dose_time")[1] == "23:15"
    assert "Dose outside its recording" in listed(tab)
    press(opened, "Ctrl+Z")
    assert column(tab, "dose_time") == before
    assert "Dose outside its recording" not in listed(tab)


def test_pasting_clearing_and_saving(opened, tab, answer, tmp_path):
    click_cell(tab, 4, "subject")
    paste(opened, "007\t3\r\n008\t4\r\n")
    assert (column(tab, "subject")[4:], column(tab, "period")[4:]) == (["007", "008"], ["3", "4"])
    paste(opened, "a\nb\nc\n")
    assert "do not fit" in messages(opened)[0]
    click_cell(tab, 0, "site")
    press(opened, "Del")
    third = recording_table(tab.study)["file"].iloc[2]
    paste(opened, f"File\tSex\n{third.upper()}\t<b>F\n")
    assert column(tab, "sex") == ["", "", "<b>F", "", "", ""]
    answer(ask_text="Age group", file_to_save=tmp_path / "saved.xlsx")
    click_tool(opened, tab, "column")
    paste(opened, "old")
    press(opened, "Ctrl+C")
    assert QApplication.clipboard().text() == "old\n"
    click_tool(opened, tab, "save")
    rows = [row.columns for row in read_manifest(tmp_path / "saved.xlsx")]
    assert (rows[0]["site"], rows[0]["age_group"], rows[4]["subject"]) == ("", "old", "007")


def test_import_ends_with_a_summary(shell, answer, tmp_path):
    for name in ("a.xml", "b.xml"):
        build.saved(tmp_path / "in" / name, build.mortara(build.counts()))
    build.saved(tmp_path / "in" / "bad.ecg", "")
    answer(file_to_save=tmp_path / "new.h5", confirm=True, ask_text="A test")
    drop(shell, tmp_path / "in")
    settle(shell)
    summary = shell.findChild(SummaryDialog)
    assert summary.headline.text() == "1 imported, 1 skipped as duplicate, 1 refused"
    assert summary.table.frames.index(0, 2).data().startswith("Is empty.")
    QTest.keyClick(summary, Qt.Key.Key_Escape)
    tab = show(shell, "Study")
    assert column(tab, "subject") == ["007"]
    click_cell(tab, 0, "subject")
    click_tool(shell, tab, "ids")
    assert column(tab, "subject") == ["MRN-4711"]
    click_tool(shell, tab, "remove")
    assert tab.empty_heading.isVisible()
    QTest.mouseClick(tab.protocol_first, LEFT)
    settle(shell)
    assert tab.protocol.isVisible()


def test_a_moved_holter_is_shown_and_found_again(opened, project, answer, tmp_path):
    show(opened, "Quality")
    (tmp_path / "archive").mkdir()
    next(project.parent.glob("*.ecg")).rename(tmp_path / "archive" / "renamed.ecg")
    tab = show(opened, "Study")
    assert listed(tab)[0] == "File not found"
    answer(folder=tmp_path / "archive")
    click_tool(opened, tab, "find")
    assert messages(opened) == ["Files found again: 1."]
    assert "File not found" not in listed(tab)


def test_the_protocol_form(opened, tab, answer, tmp_path):
    bar = tab.pages.tabBar()
    QTest.mouseClick(bar, LEFT, pos=bar.tabRect(1).center())
    form = tab.protocol.forms["extraction"]
    type_into(form.fields["replicates"], "0")
    assert not form.is_valid
    type_into(form.fields["replicates"], "4")
    answer(ask_text="More precision")
    amend(opened)
    assert tab.study.protocol.extraction.replicates == 4
    assert len(ecg_table(tab.study)) == 48
    answer(
        file_to_save=tmp_path / "p.toml",
        file_to_open=tab.study.project.path.with_name("protocol.toml"),
    )
    QTest.mouseClick(tab.protocol.save, LEFT)
    settle(opened)
    assert read_protocol(tmp_path / "p.toml") == tab.study.protocol
    QTest.mouseClick(tab.protocol.load, LEFT)
    settle(opened)
    assert form.fields["replicates"].text() == "2"


def tiles(shell, tab):
    shell.session.alerts.look_now()
    settle(shell)
    return [each.figure.text() for each in tab.standing.tiles]


def do_next(shell, tab, title):
    tiles(shell, tab)
    assert tab.standing.next.text() == title
    QTest.mouseClick(tab.standing.next, LEFT)
    settle(shell)


def test_one_button_leads_from_a_stale_study_to_its_final_report(opened, tab, answer, tmp_path):
    session, study = opened.session, tab.study
    session.edit(lambda study: change(study, alerts=replace(study.protocol.alerts, slow_bpm=60)))
    session.edit(lambda study: edit_cells(study, [("R0001", "dose_time", "201s")]))
    assert tiles(opened, tab)[:2] == ["✓ 6 recordings", "! 5 of 6"]
    do_next(opened, tab, "Analyse")
    do_next(opened, tab, "See the alerts")
    assert opened.alert_bar.list.isVisible()
    opened.alert_bar.list.close()
    session.edit(lambda study: acknowledge(study, session.alerts.alerts.open, "Seen"))
    do_next(opened, tab, "Read them")
    assert (opened.tabs.title, session.selection.queue) == ("Review", standing(study).to_read)
    for ecg_id in session.selection.queue:
        Reading(study, ecg_id).accept(confirming=True)
    show(opened, "Study")
    assert tiles(opened, tab)[1:] == ["✓ 6 of 6", "✓ None", "✓ None open", "✓ Final"]

    session.propose("title", "Another")
    assert (tiles(opened, tab)[-1], tab.standing.next.text()) == ("! Provisional", "Amend…")
    session.propose("title", study.protocol.title)
    answer(file_to_save=tmp_path / "report.pdf")
    do_next(opened, tab, "Write the report…")
    assert tab.standing.words.text() in pdf_text(tmp_path / "report.pdf")

    session.edit(lambda study: edit_cells(study, [("R0001", "dose_time", "202s")]))
    tab.catch_up()
    assert tab.standing.words.text() == "Provisional: the last change is being checked."
    settle(opened)


def test_no_words_of_the_protocol_page_are_cut_off(opened, tab):
    tab.pages.setCurrentWidget(tab.protocol)
    for name, form in list(tab.protocol.forms.items())[1:]:
        tab.protocol.show_section(name)
        form.more.setChecked(True)
        settle(opened)
        wrapped = [
            each for each in tab.findChildren(QLabel) if each.isVisible() and each.wordWrap()
        ]
        assert [e.text() for e in wrapped if e.height() < e.heightForWidth(e.width())] == []
