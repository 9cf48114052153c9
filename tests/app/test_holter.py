"""The Holter tab, by mouse and keys."""

from dataclasses import replace

import numpy as np
import pytest
from PySide6.QtCore import QPoint, QPointF, Qt
from PySide6.QtGui import QWheelEvent
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

from overread.ecg.beats import UNREADABLE
from overread.ecg.times import clock_text
from overread.formats.annotations import read_annotations, write_annotations
from overread.study.holter import final_beats, put_beats
from overread.study.reading import blind, ecg_table
from overread.study.recordings import open_recording, recording_table
from overread_app.workspaces.holter.lanes import QTCF, RR, LaneChoice
from overread_app.workspaces.holter.queues import LEAST_CONFIDENT
from support.pdf import pdf_text
from support.window import (
    LEFT,
    NO_KEY,
    click_row,
    drag,
    messages,
    open_project,
    pixel,
    press,
    settle,
    show,
    type_into,
)

VENTRICULAR, DOUBTED = [100, 200, 201, 202], [300, 150, 250]
SHIFT = Qt.KeyboardModifier.ShiftModifier


@pytest.fixture
def known(study):
    """The first Holter's beats, with a V single and a V run in family 1, and three in doubt."""
    key = recording_table(study).index[0]
    beats = final_beats(study, key)
    label, confidence = np.full(len(beats), "N"), np.full(len(beats), 0.99)
    label[VENTRICULAR], confidence[DOUBTED] = "V", [0.4, 0.5, 0.6]
    family = (label == "V").astype(int)
    beats = replace(beats, label=label, confidence=confidence, family=family, episodes=())
    with study.project.transaction() as transaction:
        put_beats(transaction, key, beats)
    study.close()
    return beats


@pytest.fixture
def holter(shell, known, project):
    open_project(shell, project)
    workspace = show(shell, "Holter")
    workspace.paper.setFocus()
    return workspace


def saved(holter):
    return final_beats(holter.study, recording_table(holter.study).index[0])


def at(holter, time_s, down=0):
    return holter.paper.point_of(time_s).toPoint() + QPoint(0, down)


def wheel(widget, notches, keys=NO_KEY):
    middle, no_button = QPointF(widget.rect().center()), Qt.MouseButton.NoButton
    turn = (QPoint(), QPoint(0, 120 * notches), no_button, keys, Qt.ScrollPhase.NoScrollPhase)
    QApplication.sendEvent(widget, QWheelEvent(middle, middle, *turn, False))


def test_getting_about(shell, holter, known, qtbot):
    paper, trends, times_s = holter.paper, holter.trends, known.time_s
    assert len(trends.qtcf.measured.getData()[0]) >= 5
    assert trends.ventricular.getData()[1].sum() == 4
    QTest.mouseClick(trends.rate.viewport(), LEFT, pos=pixel(trends.rate, 400))
    assert paper.middle_s == pytest.approx(400, abs=2)
    top_ms = trends.qtcf.viewRange()[1][1] - 1
    QTest.mouseClick(trends.qtcf.viewport(), LEFT, pos=pixel(trends.qtcf, 140, top_ms))
    assert paper.middle_s == pytest.approx(150)
    qtbot.waitUntil(lambda: shell.session.selection.time_s == pytest.approx(150))
    trends.qtcf.setXRange(100, 200, padding=0)
    assert [plot.viewRange()[0] for plot in trends.plots] == [[100, 200]] * 6

    QTest.mouseClick(holter.overview, LEFT, pos=QPoint(holter.overview.width() // 2, 9))
    assert paper.middle_s == pytest.approx(270, abs=1)
    start_s = paper.start_s
    drag(paper, at(holter, start_s + 4, 90), at(holter, start_s + 1, 90))
    assert paper.start_s == pytest.approx(start_s + 3, abs=0.03)
    shown_s, middle_s = paper.duration_s, paper.middle_s
    wheel(paper, -1, Qt.KeyboardModifier.ControlModifier)
    assert (paper.duration_s, holter.view.speed.currentText()) == (2 * shown_s, "12.5 mm/s")
    assert paper.middle_s == pytest.approx(middle_s, abs=0.3)

    for typed, time_s in (("-1m", 140), (clock_text(paper.recording.start, 77), 77), ("9h", 77)):
        press(shell, "G")
        type_into(holter.view.go_to, typed)
        assert paper.cursor_s == time_s
    assert "outside the recording" in shell.statusBar().currentMessage()

    paper.setFocus()
    press(shell, "Home")
    for key, beat in (("]", 100), ("]", 200), ("[", 100), ("Right", 101)):
        press(shell, key)
        assert paper.selected == beat
    events = holter.side.events
    events.choose("V runs")
    click_row(events.table, 0)
    assert paper.cursor_s == times_s[200]
    assert events.table.model().index(0, 2).data().startswith("3 at ")

    paper.setFocus()
    press(shell, "L")
    assert len(paper.lines()[0].leads) == 12
    press(shell, "P")
    assert len(paper.lines()) > 3
    QTest.mouseDClick(paper, LEFT, pos=at(holter, times_s[220], 20))
    assert (paper.scale.page, paper.selected) == (False, 220)

    press(shell, "0")
    choose_trends_and_reach_an_extracted_strip(shell, holter)


def choose_trends_and_reach_an_extracted_strip(shell, holter):
    def heights():
        pairs = zip(trends.names, trends.plots, strict=True)
        return {lane.name: plot.height() for lane, plot in pairs if plot.isVisible()}

    trends = holter.trends
    usual = heights()
    assert list(usual) == ["HR", "QTcF"]
    assert min(usual.values()) >= 90
    for keys in "3456":
        press(shell, keys)
    for plot in trends.plots:
        ((_, values),) = plot.values.tickValues(*plot.viewRange()[1], plot.getViewBox().height())
        assert len(values) >= 2
    for keys in "1346":
        press(shell, keys)
    QTest.mouseClick(trends.names[QTCF], LEFT)
    settle(shell)
    assert list(heights()) == ["QTcF"]
    assert heights()["QTcF"] > 2 * usual["QTcF"]
    assert trends.qtcf.getAxis("bottom").isVisible()

    table, lane = ecg_table(holter.study), holter.trends.qtcf
    own = table[table["recording_id"] == shell.session.selection.recording_id]
    own = own.dropna(subset="start_s").sort_values("start_s")
    at_s, qtcf_ms = lane.extracted.getData()
    assert at_s.tolist() == pytest.approx((own["start_s"] + 5).tolist())
    assert qtcf_ms.tolist() == pytest.approx(own["qtcf_ms"].tolist())
    QTest.mouseClick(lane.viewport(), LEFT, pos=pixel(lane, at_s[-1], qtcf_ms[-1]))
    assert holter.paper.cursor_s == at_s[-1]
    assert f"QTcF {qtcf_ms[-1]:.0f} ms" in shell.statusBar().currentMessage()
    holter.side.events.choose("Extracted strips")
    press(shell, "[")
    assert holter.paper.cursor_s == at_s[-2]

    for keys, shown in (("T", []), ("E", ["RR"])):
        press(shell, keys)
        assert list(heights()) == shown
    next_run = LaneChoice(holter)
    assert (next_run.chosen, next_run.enlarged) == ([QTCF, RR], RR)


def open_a_group_of_single_beats(shell, holter, known):
    def listed():
        return [model.index(row, 1).data() for row in range(model.rowCount())]

    paper, table = holter.paper, holter.side.events.table
    model = table.model()
    for beat in (40, 250):
        paper.put_cursor(known.time_s[beat])
        press(shell, "V")
    closed = listed()
    assert (closed[0], model.index(0, 2).data()) == ("V singles", "3 in all")
    assert "V single" not in closed
    assert known.time_s[200] in holter.side.events.times_s

    click_row(table, 0)
    assert listed() == ["V singles", *["V single"] * 3, *closed[1:]]
    table.horizontalHeader().setSortIndicator(0, Qt.SortOrder.DescendingOrder)
    click_row(table, 1)
    assert paper.selected == 250
    press(shell, "Up")
    press(shell, "Return")
    assert listed() == [closed[0], *closed[:0:-1]]


def test_editing_beats(shell, holter, known):
    paper, times_s = holter.paper, known.time_s
    shell.session.select(time_s=times_s[50])
    settle(shell)
    assert not holter.stale.isVisible()
    QTest.mouseClick(paper, LEFT, pos=at(holter, times_s[51], 80))
    press(shell, "S")
    assert (saved(holter).label[51], holter.stale.isVisible()) == ("S", True)
    assert holter.trends.supraventricular.getData()[1].sum() == -1

    press(shell, "Del")
    assert known.sample[51] not in saved(holter).sample
    QTest.mouseDClick(paper, LEFT, pos=at(holter, times_s[51] + 0.03, 80))
    assert saved(holter).time_s[51] == pytest.approx(times_s[51], abs=0.02)
    added_s = paper.cursor_s
    drag(paper, at(holter, added_s), at(holter, added_s + 0.3))
    assert saved(holter).time_s[51] == paper.cursor_s == pytest.approx(added_s + 0.3, abs=0.02)
    drag(paper, at(holter, paper.cursor_s), at(holter, times_s[52]))
    assert "Another beat lies within 100 ms" in messages(shell)[0]

    QTest.mouseClick(paper, LEFT, pos=at(holter, times_s[48] - 0.3, 80))
    QTest.mouseClick(paper, LEFT, SHIFT, at(holter, times_s[49] + 0.3, 80))
    press(shell, "M")
    (noise,) = saved(holter).episodes
    assert (noise.kind, len(saved(holter))) == (UNREADABLE, len(known) - 2)

    press(shell, "End")
    press(shell, "V")
    for _ in range(5):
        press(shell, "Ctrl+Z")
    assert (holter.study.next_undo, holter.stale.isVisible(), paper.selected) == (None, False, 51)
    assert paper.beats.label.tolist() == known.label.tolist()
    open_a_group_of_single_beats(shell, holter, known)


def test_doubts_and_families(shell, holter, known, answer):
    paper = holter.paper
    press(shell, "U")
    assert (paper.selected, holter.side.events.title) == (DOUBTED[0], LEAST_CONFIDENT)
    assert "40 % sure" in holter.status.text()
    press(shell, "N")
    press(shell, "X")
    assert paper.selected == DOUBTED[2]
    assert saved(holter).label[DOUBTED].tolist() == ["N", "X", "N"]
    assert holter.side.events.times_s[0] == known.time_s[DOUBTED[2]]

    answer(confirm=False)
    press(shell, "Shift+V")
    assert (saved(holter).label == "V").sum() == 4

    gallery = holter.side.families
    holter.side.setCurrentWidget(gallery)
    settle(shell)
    QTest.mouseClick(gallery.viewport(), LEFT, pos=gallery.visualItemRect(gallery.item(1)).center())
    assert paper.selected == VENTRICULAR[0]
    press(shell, "]")
    press(shell, "]")
    assert paper.selected == VENTRICULAR[2]
    press(shell, "Shift+Q")
    assert np.flatnonzero(saved(holter).label == "Q").tolist() == VENTRICULAR
    assert gallery.item(1).text().split() == ["Family", "2", "4", "Q"]


def test_annotations_and_the_report(shell, holter, known, answer, tmp_path):
    recording, files = holter.paper.recording, holter.files
    theirs = recording.files[0].with_suffix(".ann")
    write_annotations(replace(known, label=np.roll(known.label, 7)), recording, theirs)
    files.sources.aboutToShow.emit()
    (use,) = [each for each in files.sources.actions() if theirs.name in each.text()]
    use.trigger()
    settle(shell)
    assert (holter.paper.beats.label[107], files.source.text()) == ("V", f"Beats: {theirs.name}")

    answer(file_to_save=theirs)
    files.annotations[0].trigger()
    settle(shell)
    assert "Choose another name" in messages(shell)[0]
    answer(file_to_save=tmp_path / "ours.atr")
    files.annotations[1].trigger()
    settle(shell)
    assert read_annotations(tmp_path / "ours.atr").beats.label[107] == "V"

    answer(file_to_save=tmp_path / "report.pdf")
    press(shell, "R")
    assert f"Annotations of {theirs.name}, unedited" in pdf_text(tmp_path / "report.pdf")
    files.analysis.trigger()
    settle(shell)
    assert holter.paper.beats.label[107] == "N"


def test_a_missing_holter_keeps_its_trends_and_blinding_hides_all(shell, holter):
    study, session = holter.study, shell.session
    first, second = recording_table(study).index[:2]
    lost = open_recording(study, first).files[0]
    session.select(recording_id=second)
    settle(shell)
    assert holter.paper.recording.files[0] != lost
    assert holter.trends.ventricular.getData()[1].sum() == (holter.paper.beats.label == "V").sum()
    lost.unlink()
    session.select(recording_id=first)
    settle(shell)
    assert holter.paper.recording is None
    assert holter.trends.ventricular.getData()[1].sum() == 4
    assert len(holter.trends.qtcf.measured.getData()[0]) >= 5
    session.edit(blind)
    settle(shell)
    assert not show(shell, "Holter").body.isVisible()
