"""A cardiologist reads the ECGs that the machine could not."""

import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from PySide6.QtCore import QPoint, Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

import overread
from overread.study import Study
from overread.study.ecgs import load_ecg
from overread.study.reading import Reading, ecg_table, leave_leads_out, read_history
from overread_app.widgets.controls import number_text
from overread_app.workspaces.review.dead_sheet import DeadSheet
from releases import promises
from support.data import shared
from support.hand_reads import altered, clean, id_of, project_of, rewired, with_beats
from support.lobes import tipping_height, two_lobed
from support.review import back_to, keys, pick, read_all, shown
from support.secrets import leaks
from support.window import LEFT, drag, open_project, pixel, settle, show, wait

STRIP, TRUE_S = clean()


def review_of(shell, project, name=""):
    open_project(shell, project)
    review = show(shell, "Review")
    if name:
        shell.session.review([id_of(shell.session.study, name)], name)
        settle(shell)
    return review


def real(tmp_path, *records):
    (tmp_path / "m.csv").write_text("\n".join(["file", *(str(shared(each)) for each in records)]))
    overread.run_study(tmp_path / "m.csv", tmp_path / "real.h5")
    return tmp_path / "real.h5"


def at(review, time_s, lead):
    return review.paper.pixel_of(time_s, lead).toPoint()


def click(review, point, button=LEFT, double=False):
    QTest.mouseClick(review.paper, button, pos=point)
    if double:
        QTest.mouseDClick(review.paper, button, pos=point)
    settle(review.window())


def final(review):
    return ecg_table(review.study).loc[review.desk.ecg_id]


def test_an_ecg_with_no_median_is_read_by_mouse_in_its_one_good_lead(shell, tmp_path):
    review = review_of(shell, real(tmp_path, "challenge2011/1708868.hea"))
    assert review.desk.reading.ecg.median is None
    click(review, at(review, 4.7, "III"))
    keys(shell, "Shift+W")
    assert review.paper.sheet().leads == ("III",)
    for qrs_s in (4.46, 4.93, 5.40, 5.83):
        click(review, at(review, qrs_s, "III"), double=True)
    keys(shell, "Z")
    before = review.desk.reading.marks[0]
    start = at(review, before.beat_s + before.calipers.t_end_ms / 1000, "III")
    drag(
        review.paper,
        start,
        at(review, before.beat_s + (before.calipers.t_end_ms - 15) / 1000, "III"),
    )
    settle(shell)
    assert review.desk.reading.marks[0].calipers.t_end_ms == pytest.approx(
        before.calipers.t_end_ms - 15, abs=4
    )
    assert "Not in a lead that the protocol names" in review.about.warning.text()
    assert np.isnan(final(review)["qt_ms"])
    pick(shell, "Return", "Beats missed")
    row = final(review)
    assert list(row[["status", "read_method", "read_lead", "read_remarks"]]) == [
        *("corrected", "three beats", "III", "4 beats added")
    ]
    assert (row["rr_ms"], row["qt_ms"]) == (pytest.approx(455, abs=8), pytest.approx(320, abs=20))
    assert f"QT {row['qt_ms']:.0f} " in review.numbers.text()


@pytest.mark.parametrize("by", ["mouse", "keyboard"])
def test_a_missed_beat_is_added_and_rr_follows(shell, tmp_path, by):
    with Study(project := project_of(tmp_path, clean=STRIP)) as study:
        with_beats(
            study, id_of(study, "clean"), lambda beats: beats.select(np.arange(len(beats)) != 4)
        )
    review = review_of(shell, project)
    keys(shell, *["."] * 5, "Alt+Z")
    gapped_ms = 1000 * (TRUE_S[7] - TRUE_S[3]) / 3
    assert shown(review, "rr_ms") == pytest.approx(gapped_ms, abs=2)
    if by == "mouse":
        click(review, at(review, TRUE_S[4] + 0.02, "II"), double=True)
    else:
        keys(shell, *["Ctrl+Left"] * round((TRUE_S[5] - TRUE_S[4]) / 0.04), "A")
    assert review.desk.reading.ecg.beat_times_s == pytest.approx(TRUE_S, abs=0.02)
    assert review.desk.reading.ecg.used[4]
    true_ms = 1000 * (TRUE_S[7] - TRUE_S[4]) / 3
    assert shown(review, "rr_ms") == pytest.approx(true_ms, abs=2)
    keys(shell, "Ctrl+Z")
    assert shown(review, "rr_ms") == pytest.approx(gapped_ms, abs=2)
    keys(shell, "Ctrl+Y", "8", "Return")
    assert final(review)["rr_ms"] == pytest.approx(true_ms, abs=2)


def test_beats_are_moved_relabelled_and_deleted_and_spans_left_out(shell, tmp_path):
    review = review_of(shell, project_of(tmp_path, clean=STRIP))
    paper, reading = review.paper, review.desk.reading
    was_s, header_y = reading.ecg.beat_times_s[2], paper.area.top() - 6
    sign = QPoint(at(review, was_s, "II").x(), header_y)
    drag(paper, sign, QPoint(at(review, was_s + 0.1, "II").x(), header_y))
    settle(shell)
    assert reading.ecg.beat_times_s[2] == pytest.approx(was_s + 0.1, abs=0.015)
    moved_s = reading.ecg.beat_times_s[2]
    keys(shell, "Alt+Left")
    assert reading.ecg.beat_times_s[2] == pytest.approx(moved_s - 0.005)
    pick(shell, "Shift+B", "Label V")
    assert reading.ecg.beat_labels[2] == "V"
    click(review, at(review, TRUE_S[1], "II"), Qt.MouseButton.RightButton)
    menu = QApplication.activePopupWidget()
    next(each for each in menu.actions() if each.text() == "Delete the beat").trigger()
    menu.close()
    back_to(shell)
    assert len(reading.ecg.used) == len(TRUE_S) - 1

    control = Qt.KeyboardModifier.ControlModifier
    QTest.mousePress(paper, LEFT, control, at(review, 7, "II"))
    QTest.mouseMove(paper, at(review, 9, "II"))
    QTest.mouseRelease(paper, LEFT, control, at(review, 9, "II"))
    settle(shell)
    (span,) = reading.shown.preparation.spans_left_out_s
    assert span == pytest.approx((7, 9), abs=0.02)
    click(review, at(review, 8, "II"))
    keys(shell, "]", "[", *["Ctrl+Right"] * 10, "]", "Alt+X")
    (span,) = reading.shown.preparation.spans_left_out_s
    assert span == pytest.approx((8, 8.4), abs=0.02)
    assert "II left out" in review.verdicts.state.text()


def test_a_swapped_cable_is_undone_and_the_stored_samples_stay(shell, tmp_path):
    project = project_of(tmp_path, clean=STRIP, swapped=rewired(STRIP, ("LA", "RA", "LL")))
    review = review_of(shell, project, "swapped")
    study, ecg_id = review.study, review.desk.ecg_id
    stored, true = (load_ecg(study, key) for key in (ecg_id, id_of(study, "clean")))
    assert "arm cables may be swapped" in review.about.quality.text()
    pick(shell, "Shift+X", "Undo a swap of right arm and left arm")
    assert np.allclose(review.paper.content.strip.read(), true.strip.read(), atol=6)
    assert np.allclose(
        review.editor.butterfly.traces.median.signal_uv, true.median.signal_uv, atol=25
    )
    keys(shell, "9", "Return")
    amplitudes_uv = ecg_table(study).loc[[ecg_id, true.ecg_id], "r_amplitude_uv"]
    assert np.ptp(amplitudes_uv) < 10
    assert np.array_equal(load_ecg(study, ecg_id).strip.read(), stored.strip.read())
    keys(shell, "R")
    assert np.array_equal(review.paper.content.strip.read(), stored.strip.read())


KILLED = """
import os, sys
from pathlib import Path
from PySide6.QtWidgets import QApplication
from overread_app.widgets import exposure
from overread_app.window.shell import Shell
from support.review import keys, read_all, shown
from support.window import open_project

application, exposure.least_ms = QApplication([]), lambda: 0
(shell := Shell()).show()
open_project(shell, Path(sys.argv[1]))
review = read_all(shell)
keys(shell, "N", "Alt+X", "Z", "Shift+Right")
print(review.desk.ecg_id, shown(review), flush=True)
os._exit(9)
"""


def test_a_draft_survives_a_kill_and_is_listed_as_unfinished(shell, project):
    before = overread.read_results(project)
    words = [sys.executable, "-c", KILLED, str(project)]
    killed = subprocess.run(words, capture_output=True, text=True, cwd=Path(__file__).parents[1])
    assert killed.returncode == 9, killed.stderr
    ecg_id, qt_ms = killed.stdout.split()
    assert overread.verify_project(project) == []
    after = overread.read_results(project)
    assert list(after["ecg_id"][after["read_unfinished"]]) == [ecg_id]
    assert after.drop(columns="read_unfinished").equals(before.drop(columns="read_unfinished"))

    review = review_of(shell, project)
    assert (review.desk.ecg_id, shown(review)) == (ecg_id, float(qt_ms))
    assert "II left out" in review.verdicts.state.text()
    assert review.queue_bar.drafts.text() == "Unfinished: 1"
    QTest.mouseClick(review.queue_bar.drafts, LEFT)
    settle(shell)
    assert list(review.desk.queue.ids) == [ecg_id]
    keys(shell, "2", "Return")
    assert final(review)["qt_ms"] == pytest.approx(float(qt_ms), abs=0.5)
    assert not review.queue_bar.drafts.isVisible()


def test_reads_of_release_1_keep_their_numbers_and_status(shell, tmp_path):
    project = Path(shutil.copy(Path(promises.__file__).parent / "1.0.0" / "project.h5", tmp_path))
    before = overread.read_results(project).set_index("ecg_id")
    review = review_of(shell, project)
    read = before[before["status"] != "automatic"]
    assert set(read["status"]) == {"accepted", "corrected", "unmeasurable"}
    for ecg_id, row in read.iterrows():
        shell.session.review([ecg_id], "Old")
        settle(shell)
        assert review.verdicts.state.text().startswith(row["status"].capitalize())
        assert review.editor.values["qt_ms"].text() == number_text(row["qt_ms"])
        keys(shell, "Right")
        assert final(review)["qt_ms"] == pytest.approx(row["qt_ms"], nan_ok=True)
        keys(shell, "Shift+R", "Return")
    numbers = ["rr_ms", "pr_ms", "qrs_ms", "qt_ms", "qtcf_ms"]
    after = ecg_table(review.study).loc[read.index]
    assert np.allclose(after[numbers], read[numbers], equal_nan=True)
    assert list(after["status"]) == list(read["status"])


def test_the_reason_is_asked_for_once_and_then_kept(opened):
    review = read_all(opened)
    first, second = review.desk.queue.ids[:2]
    keys(opened, "Right", "Return")
    QApplication.activePopupWidget().close()
    back_to(opened)
    assert (review.desk.ecg_id, final(review)["status"]) == (first, "automatic")
    pick(opened, "Return", "Notched")
    keys(opened, "Left", "Return")
    reasons = ecg_table(review.study).loc[[first, second], "read_reason"]
    assert set(reasons) == {"Notched or biphasic T wave"}


def test_the_tangent_the_baseline_and_the_u_wave_are_dragged_and_saved(opened):
    review = read_all(opened)
    plot, reading = review.editor.butterfly, review.desk.reading
    keys(opened, "Shift+O", "Ctrl+T")
    steepest_ms, (touch_ms, touch_uv) = shown(review), reading.marks[0].guides.touch
    drag(plot, pixel(plot, touch_ms, touch_uv), pixel(plot, touch_ms + 30, touch_uv))
    settle(opened)
    assert reading.marks[0].guides.touch[0] == pytest.approx(touch_ms + 30, abs=3)
    assert (dragged_ms := shown(review)) > steepest_ms + 3
    drag(plot, pixel(plot, 560, 0), pixel(plot, 560, -60))
    settle(opened)
    assert reading.marks[0].guides.baseline_uv == pytest.approx(-60, abs=12)
    assert shown(review) > dragged_ms + 10
    keys(opened, "Del")
    assert shown(review) == dragged_ms
    keys(opened, "Shift+U", "Shift+Right", "1")
    assert reading.marks[0].guides.u_peak_ms == pytest.approx(reading.calipers.t_end_ms + 85)
    keys(opened, "Return", "PgUp")
    assert (shown(review), final(review)["read_method"]) == (dragged_ms, "median by tangent")
    assert plot.marks.tangent[1] == (plot.calipers.t_end_ms, 0)
    assert list(read_history(review.study, review.desk.ecg_id)["action"][2:8]) == [
        *("Move the U wave mark", "Place the U wave mark", "Remove the baseline"),
        *("Place the baseline", "Move the tangent", "Place the tangent"),
    ]


def test_filters_are_named_and_change_no_number(shell, tmp_path):
    def hum_and_wander(signal, times_s):
        signal += 80 * np.sin(2 * np.pi * 50 * times_s) + 600 * np.sin(2 * np.pi * 0.15 * times_s)

    review = review_of(shell, project_of(tmp_path, noisy=altered(STRIP, hum_and_wander)))
    keys(shell, "Z")
    numbers = review.editor.table.row_titled("This read")
    pick(shell, "Shift+F", "All three")
    assert review.paper.notice == "Filtered: wander 0.5 Hz, mains 50/60 Hz, muscle 40 Hz"
    assert review.editor.butterfly.notice == "Filtered: wander, mains, muscle"
    left_uv = (review.paper.content.strip.read() - STRIP.read())[1, 500:-500]
    assert left_uv.std() < 50
    assert review.editor.table.row_titled("This read") == numbers
    keys(shell, "Right", "2", "Return")
    assert "seen through filters for wander" in final(review)["read_remarks"]


def test_the_strip_fills_the_window_and_its_scale_is_remembered(new_shell, project):
    review = review_of(shell := new_shell(), project)
    paper = review.paper
    assert not shell.navigator.isVisible()
    assert paper.width() * paper.height() > 0.38 * shell.width() * shell.height()
    keys(shell, "F9", "W", "Shift+S", "Shift+S", "Y", "+")
    assert paper.width() > shell.width() - 30
    sheet = paper.sheet()
    assert sheet.x_of(0.2) - sheet.x_of(0) == pytest.approx(2000 * sheet.px_per_uv)
    middle = paper.area.center()
    drag(paper, middle, middle - QPoint(200, -40))
    assert (paper.sheet().rect.topLeft() - sheet.rect.topLeft()).toPoint() == QPoint(-200, 40)
    keys(shell, "Z")
    assert paper.area.contains(at(review, review.measuring.marked.beat_s, "II"))
    qt_ms = shown(review)
    keys(shell, "Right", "Esc", "Esc")
    assert review.desk.reading.draft.intervals()["qt_ms"] == pytest.approx(qt_ms + 1, abs=0.5)
    assert review.editor.isVisible()
    shell.close()
    scale = review_of(new_shell(), project).paper.scale
    assert (scale.layout, scale.mm_per_s) == ("3×4", 100)


def test_an_electrodes_jump_stays_in_its_lane_and_no_name_is_on_a_trace(shell, tmp_path):
    review = review_of(
        shell,
        real(tmp_path, "challenge2011-more/2722184.hea", "challenge2011/1347106.hea"),
        "2722184",
    )
    for _ in range(3):
        page = review.paper.page
        assert any(trace.is_cut.any() for trace in page.traces)
        names = [page.name_box(each) for each in page.sheet.panels if each.start_s]
        for trace in page.traces:
            half = (trace.panel.bottom - trace.panel.top) / 2
            assert (
                trace.panel.top - half < trace.y.min() < trace.y.max() < trace.panel.bottom + half
            )
            assert np.mean((trace.y < trace.panel.top) | (trace.y > trace.panel.bottom)) < 0.1
            for box in names:
                under = (trace.x > box.left()) & (trace.x < box.right())
                assert not np.any(under & (trace.y > box.top()) & (trace.y < box.bottom()))
        keys(shell, "Y")

    shell.session.review([id_of(review.study, "1347106")], "A loose V1")
    settle(shell)
    plot = review.editor.butterfly
    frame, median = plot.frame(), plot.traces.median
    assert set(median.leads) - set(median.sound_leads) == {"V1"}
    assert frame.span_uv < np.ptp(median.signal_uv[6]) / 1.5
    for side, box in (("left", frame.box_uv), ("bottom", frame.box_ms)):
        axis = plot.getAxis(side)
        ((_, ticks),) = axis.tickValues(*axis.range, 300)
        assert len(ticks) > 1
        assert not np.any(np.mod(ticks, box))
    assert review.editor.magnifier.traces.in_focus == ["VM"]


def test_a_long_reason_wraps_and_is_not_cut_off(shell, tmp_path):
    review = review_of(shell, real(tmp_path, "challenge2011/1030943.hea"))
    line = review.about.quality
    shell.resize(1200, 740)
    settle(shell)
    assert line.fontMetrics().horizontalAdvance(line.text()) > line.width()
    assert line.height() >= line.heightForWidth(line.width())


def test_serial_reading_shows_replicates_first_and_tells_the_blinded_nothing(opened, answer):
    review = read_all(opened)
    table, first = ecg_table(review.study), review.desk.ecg_id
    keys(opened, "Z", "7", "Return", "Shift+V")
    tiles = review.serial.tiles
    assert (tiles[1].ecg_id, str(tiles[1].ecg.approach)) == (first, "three beats, II")
    assert tiles[1].ecg.values["qt_ms"] == pytest.approx(ecg_table(review.study).at[first, "qt_ms"])
    assert "1 on three beats, II" in review.about.warning.text()
    seen = {each.ecg_id for each in tiles}
    keys(opened, "Shift+M")
    seen |= {each.ecg_id for each in review.serial.tiles}
    assert seen == set(table.index[table["subject"] == table.at[first, "subject"]])

    answer(confirm=True)
    keys(opened, "Ctrl+B")
    review = opened.tabs.workspace("Review")
    keys(opened, "Shift+V")
    assert [each.title for each in review.serial.tiles] == [
        "This ECG",
        "Replicate",
        *["Same subject"] * 4,
    ]
    assert leaks(opened, hidden_too=True) == []
    other = review.serial.tiles[1].ecg_id
    QTest.mouseDClick(review.serial, LEFT, pos=QPoint(review.serial.width() // 2, 40))
    settle(opened)
    assert review.desk.ecg_id == other


@pytest.mark.real_time
def test_dead_ecgs_are_seen_then_marked_together_but_not_the_unticked(shell, tmp_path):
    records = [f"challenge2011/{each}.hea" for each in (1002603, 1038105, 1377360, 1708868)]
    review = review_of(shell, real(tmp_path, *records))
    assert review.queue_bar.dead.text() == "No signal: 3"
    keys(shell, "Ctrl+D")
    sheet = review.findChild(DeadSheet)
    ids = sheet.ids
    assert [each.content.strip.n_samples for each in sheet.papers if each.isVisible()] == [5000] * 3
    sheet.ticks[1].setChecked(False)
    QTest.mouseClick(sheet.mark, LEFT)
    assert set(ecg_table(review.study)["status"]) == {"automatic"}
    wait(shell, 900)
    QTest.mouseClick(sheet.mark, LEFT)
    back_to(shell)
    assert list(ecg_table(review.study).loc[ids, "status"]) == [
        "unmeasurable",
        "automatic",
        "unmeasurable",
    ]
    keys(shell, "Ctrl+Z")
    assert set(ecg_table(review.study)["status"]) == {"automatic"}


def test_the_ecg_drawn_ahead_follows_what_happens_before_it_is_shown(opened):
    review = read_all(opened)
    wait(opened, 300)
    ahead = Reading(review.study, review.desk.queue.ids[1])
    opened.session.edit(lambda _: leave_leads_out(ahead, ["V2"]))
    keys(opened, "N")
    assert review.paper.page.content.faint_leads == ("V2",)
    assert "V2" not in review.editor.butterfly.traces.waves


def test_a_doubtful_t_end_is_offered_and_one_key_takes_it(shell, tmp_path):
    project = project_of(tmp_path, doubtful=two_lobed(tipping_height())[0], plain=STRIP)
    review = review_of(shell, project, "doubtful")
    before = shown(review)
    assert review.comparisons.other_end.isVisible()
    assert "a second lobe may be T or U" in review.about.quality.text()
    keys(shell, "/")
    other = shown(review)
    assert abs(other - before) > 80
    keys(shell, "Alt+T")
    assert (shown(review), review.desk.reading.draft) == (before, None)
    keys(shell, "/", "3", "Return")
    assert final(review)["qt_ms"] == pytest.approx(other, abs=0.5)
    assert final(review)["read_reason"] == "U wave"
    shell.session.review([id_of(review.study, "plain")], "plain")
    settle(shell)
    assert not review.comparisons.other_end.isVisible()
