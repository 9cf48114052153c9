"""The Atrial workspace, by mouse and keys."""

import pandas as pd
import pytest
from PySide6.QtTest import QTest

from overread.study.atrial import atria
from overread.study.holter import add_episode
from overread.study.recordings import recording_table
from support.pdf import pdf_text
from support.trials import make_af_study
from support.window import LEFT, amend, click_row, drag, open_project, pixel, press, settle, show


@pytest.fixture
def atrial(shell, tmp_path):
    open_project(shell, make_af_study(tmp_path))
    return show(shell, "Atrial")


def now(shell):
    study = shell.session.study
    return atria(study, recording_table(study).index[0])


def turn(shell, atrial, page):
    QTest.mouseClick(atrial.tabs, LEFT, pos=atrial.tabs.tabRect(page).center())
    settle(shell)


def test_apcs_are_confirmed_and_rejected_from_the_keyboard_audited_and_undone(shell, atrial):
    table = atrial.apcs.table
    assert now(shell).apcs.table.loc[table.selected_keys(), "triggering"].tolist() == [True]
    assert [each.name for each in atrial.apcs.charts[0].chart.series] == [
        "Beat",
        "Template",
        "Residue",
    ]
    click_row(table, 0)
    settle(shell)
    first, second, third = table.frames.keys[:3]
    press(shell, "C")
    press(shell, "X")
    assert table.selected_keys() == [third]
    assert now(shell).apcs.table.loc[[first, second], "status"].tolist() == [
        "confirmed",
        "rejected",
    ]
    assert second not in atrial.view.counted.index
    assert [e.action for e in shell.session.study.log.entries()[-2:]] == [
        "Confirm 1 APC",
        "Reject 1 APC",
    ]
    press(shell, "Ctrl+Z")
    assert second in atrial.view.counted.index


def test_an_episode_is_moved_to_the_beat_rejected_and_added(shell, atrial):
    first, second = now(shell).episodes
    plot = atrial.tachogram
    drag(plot, pixel(plot, first.start_s), pixel(plot, first.start_s + 20))
    settle(shell)
    moved = now(shell).episodes[0]
    assert moved.start_s == pytest.approx(first.start_s + 20, abs=1)
    assert abs(atrial.view.beats.time_s - 0.05 - moved.start_s).min() < 1e-6
    assert not now(shell).stale

    QTest.mouseClick(plot.viewport(), LEFT, pos=pixel(plot, first.start_s + 40))
    press(shell, "]")
    assert now(shell).episodes[0].end_s == pytest.approx(first.start_s + 40, abs=1)
    press(shell, "PgDown")
    assert atrial.cursor_s == second.start_s
    press(shell, "Shift+Del")
    assert len(now(shell).episodes) == 1
    press(shell, "Shift+A")
    assert now(shell).episodes[1].start_s == pytest.approx(second.start_s)


def test_a_family_or_a_row_of_the_matrix_opens_its_apcs(shell, atrial):
    counted = atrial.view.counted
    turn(shell, atrial, 1)
    QTest.mouseClick(atrial.families, LEFT, pos=atrial.families.cards()[2].center().toPoint())
    assert set(counted.loc[atrial.apcs.table.selected_keys(), "family"]) == {2}
    turn(shell, atrial, 2)
    matrix = atrial.matrix.matrix
    square = atrial.view.matrix().square(matrix.rect().toRectF(), matrix.fontMetrics().height())
    QTest.mouseClick(matrix, LEFT, pos=square.adjusted(3, 3, 0, 0).topLeft().toPoint())
    assert atrial.apcs.isVisible()
    assert counted.loc[atrial.apcs.table.selected_keys(), "triggering"].tolist() == [True]
    turn(shell, atrial, 3)
    assert atrial.comparison.tables[1].model().index(0, 1).data() == str(
        counted["triggering"].sum()
    )


def test_the_table_and_the_report_are_exported(shell, atrial, answer, tmp_path):
    answer(file_to_save=tmp_path / "atrial.pdf")
    atrial.apcs.setFocus()
    press(shell, "R")
    assert "Among triggering" in pdf_text(tmp_path / "atrial.pdf")
    answer(file_to_save=tmp_path / "apcs.csv")
    next(each for each in atrial.body.actions() if each.text() == "APC table…").trigger()
    settle(shell)
    assert len(pd.read_csv(tmp_path / "apcs.csv")) == len(now(shell).apcs.table)


def test_a_recording_without_af_says_so_and_can_be_searched_whole(opened, answer):
    opened.session.edit(lambda study: add_episode(study, "R0004", 100, 130))
    atrial = show(opened, "Atrial")
    assert "no AF" in atrial.message.text()
    assert atrial.message.text().endswith("These have AF: SIM02 · P2 · Placebo.")
    turn(opened, atrial, 4)
    QTest.keyClicks(atrial.form.fields["search"], "w")
    answer(ask_text="Test")
    amend(opened)
    turn(opened, atrial, 0)
    assert atrial.apcs.isVisible()
    assert now(opened).apcs.searched_s > 480
