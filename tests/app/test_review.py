"""A reader's day in the Review workspace."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from PySide6.QtCore import QPoint, Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QLineEdit, QTableWidget

from overread.study.reading import Reading, ecg_table
from overread.study.study import Study
from overread_app.workspaces.review.rereads import RereadsDialog
from support.data import shared
from support.reads import save_correction
from support.review import back_to, keys, pick, read_all, shown
from support.window import LEFT, drag, drop, messages, open_project, settle, show


def test_a_queue_is_worked_from_the_keyboard_and_undone_across_ecgs(opened, answer):
    review, study = read_all(opened), opened.session.study
    ids, before = list(review.desk.queue.ids), ecg_table(study)
    keys(opened, "Return", "Shift+Right", "Right", "3")
    assert f"Draft by {study.user}" in review.verdicts.state.text()
    assert ecg_table(study).at[ids[1], "qt_ms"] == before.at[ids[1], "qt_ms"]
    answer(ask_text="<b>see V2")
    pick(opened, "F", "Prominent U")
    keys(opened, "C", "Return")
    pick(opened, "U", "Flat T wave")
    assert (review.queue_bar.place.text(), review.queue_bar.done.text()) == (
        *("4 of 24", "3 read, 21 left"),
    )
    read = ecg_table(study).loc[ids[:4]]
    assert list(read["status"]) == ["accepted", "corrected", "unmeasurable", "automatic"]
    change = (read["qt_ms"] - before.loc[ids[:4], "qt_ms"]).tolist()
    assert change == pytest.approx([0, 6, np.nan, 0], nan_ok=True)
    assert list(read.iloc[1][["read_reason", "flags", "comment"]]) == [
        *("U wave", "Prominent U", "<b>see V2")
    ]
    keys(opened, "PgUp")
    assert review.editor.values["qt_ms"].text() == "–"

    keys(opened, "PgUp", "H")
    table = review.findChild(QTableWidget)
    steps = [[table.item(row, n).text() for n in range(5)] for row in range(table.rowCount())]
    assert [step[2] for step in steps[:4]] == ["Accept", "Comment", "Flag", "Give reason"]
    qt_ms = before.at[ids[1], "qt_ms"]
    assert steps[-1][3].startswith(f"QT {qt_ms:.0f} → {qt_ms + 5:.0f} ms")
    QTest.keyClick(table, Qt.Key.Key_Escape)
    back_to(opened)

    keys(opened, "R")
    assert shown(review) == round(qt_ms)
    keys(opened, *["Ctrl+Z"] * 9)
    assert review.desk.reading.ecg_id == ids[0]
    assert ecg_table(study).equals(before)
    keys(opened, "Ctrl+Y", "Ctrl+Y")
    assert (review.desk.reading.ecg_id, shown(review)) == (ids[1], round(qt_ms + 5))


def test_a_reader_resumes_in_their_queue_where_they_stopped(new_shell, project, answer):
    def start():
        open_project(shell := new_shell(), project)
        return shell, show(shell, "Review")

    shell, review = start()
    answer(ask_text="Reader A")
    keys(shell, "Ctrl+U")
    ids = list(ecg_table(shell.session.study).index[::-3])
    shell.session.review(ids, "Outliers")
    settle(shell)
    keys(shell, "N", "N", "Return", "Right")
    shell.close()

    shell, review = start()
    assert (review.queue_bar.source.text(), review.desk.reading.ecg_id) == ("Outliers ▾", ids[3])
    assert review.desk.reading.draft.reader == shell.session.study.user == "Reader A"
    pick(shell, "Return", "U wave")
    shell.close()

    shell, review = start()
    assert review.desk.reading.ecg_id == ids[4]
    keys(shell, *["Return"] * 6)
    assert review.queue_bar.done.text() == "All read ✓"


def test_queues_of_a_bucket_a_subject_and_a_selection(opened):
    review, table = read_all(opened), ecg_table(opened.session.study)
    bucket = table["bucket"].iloc[0]
    opened.session.select(chosen=tuple(table.index[3:6]))
    for text, wanted in (
        ("Subject SIM01", table["subject"] == "SIM01"),
        (f"Bucket: {bucket}", table["bucket"] == bucket),
        ("Selection", table.index[3:6]),
    ):
        pick(opened, "Ctrl+L", text)
        assert set(review.desk.queue.ids) == set(table.loc[wanted].index)
        assert review.queue_bar.place.text().startswith("1 of")


def test_stray_keys_accept_no_unseen_ecg_and_move_none_just_left(opened):
    review, study = read_all(opened), opened.session.study
    opened.navigator.findChild(QLineEdit).setFocus()
    keys(opened, "Return")
    assert set(ecg_table(study)["status"]) == {"automatic"}
    # QTest would let the window paint between keys.
    actions = {action.text(): action for action in review.body.actions()}
    for title in ("Accept and next", "Accept and next", "1 ms later", "Accept and next"):
        actions[title].trigger()
    review.editor.finish()
    status = ecg_table(study).loc[review.desk.queue.ids[:3], "status"]
    assert list(status) == ["accepted", "automatic", "automatic"]


def test_what_cannot_be_saved_does_not_look_saved(shell, project):
    with Study(project):
        open_project(shell, project)
        review = read_all(shell)
        qt_ms = shown(review)
        for key in ("Right", "Return"):
            keys(shell, key)
            assert "Nothing was changed" in messages(shell)[0]
            assert (shown(review), review.queue_bar.place.text()) == (qt_ms, "1 of 24")


def test_beats_are_shown_left_out_and_measured_on_the_paper(opened):
    review = read_all(opened)
    paper, plot, ecg = review.paper, review.editor.butterfly, review.desk.reading.ecg
    beat = int(np.flatnonzero(ecg.used)[2])

    def at(time_s):
        return QPoint(round(paper.sheet().x_of(time_s)), paper.height() // 2)

    keys(opened, "B")
    assert len(plot.traces.beats) == ecg.used.sum()
    QTest.mouseClick(paper, LEFT, pos=at(ecg.beat_times_s[beat]))
    keys(opened, "X")
    assert len(plot.traces.beats) == ecg.used.sum() - 1
    assert plot.traces.picked_beat is not None
    assert "1 beat left out" in review.verdicts.state.text()
    keys(opened, "X")
    assert review.desk.reading.ecg.used[beat]

    still = paper.grab().toImage()
    keys(opened, *["Shift+Right"] * 6)
    assert paper.grab().toImage() != still
    rows = []
    for _ in range(3):
        keys(opened, "Y")
        rows.append(len({panel.zero_y for panel in paper.sheet().panels}))
    assert rows == [4, 12, 7]
    keys(opened, "M")
    drag(paper, at(1), at(2))
    assert paper.sheet().time_at(paper.ruler.x2()) == pytest.approx(2, abs=0.02)


def test_the_overlay_shows_the_other_ecgs_final_read(opened):
    review = read_all(opened)
    keys(opened, "V", "V")
    assert review.editor.table.row_titled("No previous")["qt_ms"] == "–"
    keys(opened, "Shift+Right")
    first_ms = shown(review)
    keys(opened, "1", "Return")
    (layer,) = review.editor.butterfly.traces.layers
    assert float(review.editor.table.row_titled("Previous")["qt_ms"]) == first_ms
    assert layer.calipers.qrs_onset_ms == pytest.approx(review.desk.reading.calipers.qrs_onset_ms)
    assert layer.median is not None


def test_a_files_calipers_are_a_layer_and_can_be_taken(shell, answer, tmp_path):
    answer(file_to_save=tmp_path / "study.h5", confirm=True)
    drop(shell, shared("formats/aecg/hl7_example_2003.xml"))
    settle(shell)
    messages(shell)
    review = show(shell, "Review")
    stated = review.editor.table.row_titled("File")
    assert [stated[name] for name in ("pr_ms", "qrs_ms", "qt_ms")] == ["148", "120", "420"]
    layer, _ = review.editor.butterfly.traces.layers
    ours = review.desk.reading.ecg.automatic
    assert layer.calipers.qrs_onset_ms == pytest.approx(ours.qrs_onset_ms, abs=15)
    keys(shell, "K", "Return")
    row = ecg_table(shell.session.study).iloc[0]
    assert list(row[["pr_ms", "qrs_ms", "qt_ms"]]) == pytest.approx([148, 120, 420])
    assert row["read_reason"] == "Taken from the file"
    keys(shell, "Right")
    assert review.desk.reading.draft.reason == ""

    assert review.editor.table.row_titled("File's beats")["qt_ms"] == "414"
    assert len({each.beat_s for each in review.paper.marks.from_file}) >= 3
    keys(shell, "Shift+K")
    assert (shown(review), review.method_bar.lead.currentText()) == (414, "II")


def test_a_reread_is_blind_keeps_both_reads_and_is_plotted(opened, answer, tmp_path):
    study = opened.session.study
    for ecg_id in ecg_table(study).index[:6]:
        reading = Reading(study, ecg_id)
        save_correction(reading, replace(reading.calipers, t_end_ms=reading.calipers.t_end_ms + 10))
        reading.set_comment("first opinion")
    first = ecg_table(study)
    review = show(opened, "Review")
    answer(confirm=True, ask_text="Second reader", file_to_save=tmp_path / "pairs.csv")
    keys(opened, "Ctrl+U", "Ctrl+R")
    dialog = review.findChild(RereadsDialog)
    dialog.count.setValue(3)
    QTest.mouseClick(dialog.draw, LEFT)
    back_to(opened)

    review = opened.tabs.workspace("Review")
    assert study.blinded
    keys(opened, "1")
    for steps in (0, 1, 2):
        assert review.verdicts.state.text() == "Not read yet"
        assert review.desk.reading.calipers == review.desk.reading.ecg.automatic
        keys(opened, *["Shift+Right"] * steps, "Return")
    assert review.queue_bar.done.text() == "All read ✓"
    assert ecg_table(study).equals(first)

    keys(opened, "Ctrl+B", "Ctrl+R")
    dialog = opened.tabs.workspace("Review").findChild(RereadsDialog)
    assert sorted(dialog.plot.points.getData()[1]) == pytest.approx([-10, -5, 0])
    model = dialog.table.model()
    cells = [model.data(model.index(0, n), Qt.ItemDataRole.DisplayRole.value) for n in range(9)]
    assert cells[:1] + cells[3:] == ["inter-reader", "3", "0", "−5.0", "5.0", "−14.8", "4.8"]
    QTest.mouseClick(dialog.export, LEFT)
    settle(opened)
    assert len(pd.read_csv(tmp_path / "pairs.csv").query("interval == 'QT'")) == 3


def test_the_navigator_marks_the_recording_of_an_ecg_sent_from_another_tab(opened):
    last = ecg_table(opened.session.study).iloc[-1]
    opened.session.review([last.name], "From Quality")
    settle(opened)
    assert opened.navigator.list.selected_keys() == [last["recording_id"]]
