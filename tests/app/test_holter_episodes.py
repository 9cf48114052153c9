"""VT, VF, asystole and flutter in the Holter tab and its report."""

from dataclasses import replace

import numpy as np
import pytest
from PySide6.QtCore import QRectF
from PySide6.QtGui import QImage, QPainter

from overread.ecg.beats import AF, ASYSTOLE, FLUTTER, UNREADABLE, VF, VT, Episode
from overread.holter.trends import Landmarks
from overread.study.holter import final_beats, final_episodes, put_beats
from overread.study.recordings import recording_table
from overread_app.plots.colours import LIGHT
from overread_app.plots.landmarks import LandmarkPainter
from overread_app.widgets import dialogs
from support.cli import run
from support.pdf import pdf_text
from support.window import click_row, open_project, press, show

FOUND = (
    Episode(100, 160, AF),
    Episode(200, 230, FLUTTER),
    Episode(300, 312, VF),
    Episode(400, 406, ASYSTOLE),
)


@pytest.fixture
def key(study):
    """The first Holter has a run of five V at 150 bpm from 50 s, and the episodes of FOUND."""
    key = recording_table(study).index[0]
    run_s, steady_s = 50 + 0.4 * np.arange(5), np.r_[1:50, 53:300, 313:400, 407:540]
    time_s, beats = np.sort(np.r_[run_s, steady_s]), final_beats(study, key)
    labels = np.where(np.isin(time_s, run_s), "V", "N")
    beats = replace(beats.given(beats.fs, np.rint(time_s * beats.fs), labels), episodes=FOUND)
    with study.project.transaction() as transaction:
        put_beats(transaction, key, beats)
    study.close()
    return key


def test_episodes_are_listed_marked_changed_and_rejected_by_keys(shell, key, project, monkeypatch):
    def episodes(kind):
        own = [each for each in final_episodes(holter.study, key) if each.kind == kind]
        return [(round(each.start_s, 1), round(each.end_s, 1)) for each in own]

    open_project(shell, project)
    holter = show(shell, "Holter")
    paper, events = holter.paper, holter.side.events
    model = events.table.model()
    rows = [[model.index(row, at).data() for at in (1, 2)] for row in range(model.rowCount())]
    assert [row for row in rows if "rate" not in row[0]] == [
        ["VT", "5 at 150 bpm"],
        ["AF", "1 min 00 s"],
        ["Flutter", "30.0 s"],
        ["VF", "12.0 s"],
        ["Asystole", "6.00 s"],
    ]
    events.choose("VF episodes")
    click_row(events.table, 0)
    assert "in 12.0 s of VF" in holter.status.text()
    press(shell, "Shift+T")
    assert (episodes(VF), episodes(VT)[1:]) == ([], [(300, 312)])
    press(shell, "Shift+Del")
    assert (episodes(VT)[1:], episodes(UNREADABLE)) == ([], [(300, 312)])
    press(shell, "Ctrl+Z")
    press(shell, "Ctrl+Z")
    assert episodes(VF) == [(300, 312)]

    paper.setFocus()
    paper.put_cursor(20.5)
    for keys in (*["Shift+Right"] * 6, "Shift+Left", "Shift+B"):
        press(shell, keys)
    assert episodes(VF) == [(20.5, 21.5), (300, 312)]

    asked = []
    monkeypatch.setattr(dialogs, "confirm", lambda _, question, *__: asked.append(question))
    paper.put_cursor(120)
    press(shell, "Shift+B")
    press(shell, "Shift+L")
    assert asked == ["No span is marked. Change all 1 min 00 s of AF to VF?"]
    assert (episodes(AF), episodes(FLUTTER)) == ([], [(100, 160), (200, 230)])


def test_the_report_counts_lists_and_shows_each_kind(qapp, key, project, tmp_path):
    assert run("holter", project, "--out", tmp_path / "out").code == 0
    texts = map(pdf_text, sorted((tmp_path / "out").glob("*.pdf")))
    text = next(each for each in texts if "VF 1 episode" in each)
    for expected in (
        "VT 1 episode",
        "Asystole 1 episode",
        "The longest VF: 12.0 s",
        "The longest VT: 5 beats at 150 bpm (1.6 s)",
        "Start of the longest atrial flutter: 30.0 s",
        "Burden 5.6 % (30.0 s)",
        "2 s or more 1",
        "a diamond is VF",
    ):
        assert expected in text


def test_two_seconds_in_a_day_show_and_each_kind_has_its_own_shape(qapp):
    shapes = []
    for kind in (VT, VF, ASYSTOLE):
        image = QImage(900, 18, QImage.Format.Format_Alpha8)
        image.fill(0)
        marks = Landmarks(None, 86_400, episodes=(Episode(43_200, 43_202, kind),))
        with QPainter(image) as painter:
            LandmarkPainter(marks, LIGHT).paint(
                painter, QRectF(image.rect()), 0, 86_400, signed=True
            )
        shapes.append(np.frombuffer(image.constBits(), np.uint8) > 200)
    assert min(shape.sum() for shape in shapes) >= 25
    assert min((shapes[at] ^ shapes[at - 1]).sum() for at in range(3)) >= 10
