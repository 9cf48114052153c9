"""The Quality tab, by mouse and keys."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from PySide6.QtCore import QPoint, Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QCheckBox, QComboBox, QLineEdit, QPushButton

from overread.quality import conditions
from overread.quality.buckets import BY_BUDGET, listed_rules
from overread.quality.rules import PAPER_RULES, Rule
from overread.study.ecgs import ECGS
from overread.study.protocol import read_rules
from overread.study.reading import Reading, blind, ecg_table
from overread.study.study import Study
from overread_app.workspaces.quality.pickers import MetricPicker
from overread_app.workspaces.quality.workspace import VIEWS
from support.reads import save_correction
from support.settings import change
from support.window import (
    LEFT,
    amend,
    click_row,
    drag,
    open_project,
    pixel,
    press,
    settle,
    show,
    type_into,
)

NOISE_UV = np.r_[np.linspace(3, 5.2, 23), 40]
NOISY = Rule("Noisy", "average", ("hf_noise_uv > 20",))


@pytest.fixture
def quality(shell, project):
    """24 ECGs, in rising order of HF noise. Only the last is not good."""
    with Study(project) as study, study.project.transaction() as transaction:
        # The file has them in the order in which their analyses ended.
        table = study.project.table(ECGS).sort_values("recording_id", kind="stable")
        table = table.assign(hf_noise_uv=NOISE_UV)
        transaction.put_table(ECGS, table)
    open_project(shell, project)
    settings = shell.session.study.protocol.quality
    shell.session.edit(lambda study: change(study, quality=replace(settings, rules=(NOISY,))))
    return show(shell, "Quality")


def turn_to(quality, title):
    bar = quality.pages.tabBar()
    QTest.mouseClick(bar, LEFT, pos=bar.tabRect(list(VIEWS).index(title)).center())
    settle(quality.window())
    return quality.view(title)


def pick(box, text):
    box.showPopup()
    item = box.model().index(box.findText(text), 0)
    assert item.isValid()
    box.view().setCurrentIndex(item)
    QTest.keyClick(box.view(), Qt.Key.Key_Return)
    box.window().activateWindow()
    settle(box.window())


def click(view, text):
    (found,) = [each for each in view.findChildren(QPushButton) if each.text() == text]
    QTest.mouseClick(found, LEFT)
    settle(view.window())


def rows(quality, part="chosen"):
    settle(quality.window())
    ids = getattr(quality.session.selection, part)
    return list(ecg_table(quality.study).index.get_indexer(list(ids)))


def pixel_of(view, value):
    """The pixel of a value in the histogram."""
    return pixel(view.plot, float(view.plot.axis_scale.places(value)))


def caption(line):
    return line.caption.toPlainText()


@pytest.mark.parametrize("axis", ["Log", "Linear"])
def test_a_dragged_tail_is_counted_and_enter_reviews_it(quality, shell, axis):
    view = quality.view("Histogram")
    pick(view.picker.axis, axis)
    assert list(view.plot.axis_scale.over) == [40]
    end = pixel(view.plot, view.plot.axis_scale.extent[1]) + QPoint(6, 0)
    drag(view.plot, end, pixel_of(view, 5.05))
    assert rows(quality) == [23, 22, 21]
    assert quality.selected.text().startswith("3 ECGs selected (12.5 %): HF noise above 5")
    assert "Noisy" in quality.why.toPlainText()
    press(shell, "Return")
    assert (shell.tabs.title, rows(quality, "queue")) == ("Review", [23, 22, 21])


def test_the_worst_are_listed_before_any_is_selected(quality, shell):
    assert quality.selected.text().endswith("4 ECGs (16.7 %) listed: HF noise above 4.9 µV")
    assert (rows(quality), quality.thumbnails.current_row) == ([], 23)
    pick(turn_to(quality, "Box plots").picker.metrics, "QT")
    qt_ms = quality.linked.table["qt_ms"].to_numpy()
    assert quality.thumbnails.current_row == np.abs(qt_ms - np.median(qt_ms)).argmax()
    turn_to(quality, "Rules")
    press(shell, "Return")
    assert shell.tabs.title == "Quality"
    turn_to(quality, "Histogram")
    press(shell, "Return")
    assert (shell.tabs.title, rows(quality, "queue")) == ("Review", [23, 22, 21, 20])


def test_the_handle_counts_while_it_is_dragged_and_follows_the_keys(quality, shell):
    view = quality.view("Histogram")
    plot, handle, target = view.plot, view.plot.high_handle, view.plot.viewport()
    QTest.mouseMove(target, start := pixel_of(view, 4.9) + QPoint(5, 0), 20)
    QTest.mousePress(target, LEFT, pos=start)
    for value in (4.7, 4.45):
        QTest.qWait(20)
        QTest.mouseMove(target, end := pixel_of(view, value) + QPoint(5, 0))
    assert caption(handle).startswith("9 ECGs (37.5 %) above 4.4")
    assert (plot.bars.chosen.sum(), rows(quality)) == (9, [])
    QTest.mouseRelease(target, LEFT, pos=end)
    assert rows(quality) == list(range(23, 14, -1))
    plot.setFocus()
    for keys, count in (("Shift+Right", 8), ("Shift+Left", 9), ("Shift+Left", 10)):
        press(shell, keys)
        assert len(rows(quality)) == count
    press(shell, "Left")
    assert len(rows(quality)) == np.greater(NOISE_UV, plot.part.above).sum() > 10
    pick(view.side, "both tails")
    plot.setFocus()
    for keys in ("Down", "Shift+Right"):
        press(shell, keys)
    assert sorted(rows(quality)) == [0, 1, 2, 22, 23]
    press(shell, "Escape")
    assert (rows(quality), handle.filled) == ([], False)


def test_bars_are_stacked_by_bucket_and_a_click_selects_exactly_one(quality):
    plot = quality.view("Histogram").plot
    assert plot.bars.counts.sum(axis=1).tolist() == [23, 1, 0]
    assert plot.bars.counts[:, -1].tolist() == [0, 1, 0]
    middles, bars = np.mean(plot.axis_scale.bars, axis=0), plot.axis_scale.bar_of(NOISE_UV)
    for bar in (bars[0], bars[10], bars[23]):
        QTest.mouseClick(plot.viewport(), LEFT, pos=pixel(plot, middles[bar]))
        assert sorted(rows(quality)) == list(np.flatnonzero(bars == bar))
    assert quality.selected.text().endswith(f"HF noise above {plot.axis_scale.high} µV")
    pick(quality.view("Histogram").picker.axis, "Linear, all")
    assert (plot.axis_scale.places(40), plot.bars.chosen.sum()) == (40, 1)


def test_a_rule_is_counted_and_shows_its_threshold(quality, shell):
    view, name = quality.view("Histogram"), "<b>{Slow}"
    rr_ms = quality.linked.table["rr_ms"]
    slow = Rule(name, "low", ("rr_ms > p75", "qt_ms > 0"))
    settings = replace(quality.study.protocol.quality, rules=(NOISY, slow))
    shell.session.edit(lambda study: change(study, quality=settings))
    settle(shell)
    assert list(map(caption, view.thresholds.lines)) == ["▲ Noisy > 20 µV"]
    model, both = view.rules.list.frames, int(rr_ms.iloc[23] > rr_ms.quantile(0.75))
    listed = [[model.index(row, column).data() for column in range(3)] for row in range(2)]
    assert listed == [[f"■ {name}", "6", f"{6 - both}"], ["▲ Noisy", "1", f"{1 - both}"]]
    click_row(view.rules.list, 0)
    assert rows(quality) == list(np.argsort(-rr_ms.to_numpy())[:6])
    (line,) = view.thresholds.lines
    assert line.value() == pytest.approx(rr_ms.quantile(0.75))
    assert caption(line).startswith(f"■ {name} > ") and caption(line).endswith("other signs")


def test_a_typed_percentile_on_either_side(quality):
    view = quality.view("Histogram")
    QTest.keyClicks(view.percentile, "90")
    assert rows(quality) == [23, 22, 21]
    pick(view.side, "both tails")
    assert sorted(rows(quality)) == [0, 1, 2, 21, 22, 23]
    QTest.keyClicks(view.percentile, "0")
    assert rows(quality) == []
    assert "from 0 to 100" in quality.selected.text()


def test_review_the_worst_is_one_action(quality, shell):
    pick(quality.bar.picker.metrics, "HF noise")
    press(shell, "Ctrl+R")
    assert (shell.tabs.title, rows(quality, "queue")) == ("Review", [23, 22])
    show(shell, "Quality")
    type_into(quality.bar.percent, "12,5")
    assert rows(quality, "queue") == [23, 22, 21]


def test_a_box_selects_its_group_and_an_outlier_opens(quality, shell):
    view = turn_to(quality, "Box plots")
    assert view.by.currentText() == "Site"
    QTest.mouseClick(view.plot.viewport(), LEFT, pos=pixel(view.plot, 0))
    assert rows(quality) == list(range(7, -1, -1))
    QTest.mouseDClick(
        view.plot.viewport(), LEFT, pos=(on := pixel(view.plot, view.xs[23], view.ys[23]))
    )
    QTest.mouseRelease(view.plot.viewport(), LEFT, pos=on)
    assert (rows(quality, "queue"), shell.tabs.title) == ([23], "Review")


def test_an_area_of_the_scatter_is_the_selection_of_every_view(quality, shell):
    view = turn_to(quality, "Scatter")
    pick(view.up.metrics, "HF noise")
    outlier = pixel(view.plot, view.xs[23], view.ys[23])
    drag(view.plot, outlier + QPoint(-12, 8), outlier + QPoint(12, -8))
    assert rows(quality) == [23]
    assert turn_to(quality, "Histogram").plot.bars.chosen.sum() == 1
    table = turn_to(quality, "Table")
    QTest.mouseClick(table.only, LEFT, pos=QPoint(8, table.only.height() // 2))
    assert list(table.list.frames.order) == [23]
    press(shell, "Escape")
    assert rows(quality) == []


def test_the_table_sorts_filters_groups_and_compares(quality, shell):
    view = turn_to(quality, "Table")
    table, header = view.list, view.list.horizontalHeader()
    section = table.frames.names.index("hf_noise_uv")
    table.scrollTo(table.frames.index(0, section))
    for _ in range(2):
        at = QPoint(header.sectionViewportPosition(section) + 20, 8)
        QTest.mouseClick(header.viewport(), LEFT, pos=at)
    assert list(table.frames.order) == list(range(23, -1, -1))
    pick(view.filter_by, "HF noise (µV)")
    type_into(view.filter, "loud")
    assert "not a filter for numbers" in view.note.text()
    type_into(view.filter, "4.25..4.75")
    assert (list(table.frames.order), shell.tabs.title) == ([17, 16, 15, 14, 13], "Quality")
    pick(view.group_by, "Site")
    assert list(table.frames.order) == [15, 14, 13, 17, 16]
    click_row(view.summary, 1)
    assert rows(quality) == [17, 16]
    click_row(table, 0)
    table.setFocus()
    press(shell, "Shift+Down")
    at = table.visualRect(table.frames.index(4, 0)).center()
    QTest.mouseClick(table.viewport(), LEFT, Qt.KeyboardModifier.ControlModifier, at)
    assert rows(quality) == [15, 14, 16]
    columns = turn_to(quality, "Side by side").columns
    assert [each.row for each in columns if each.isVisible()] == [15, 14, 16]
    assert "HF noise 4.4 µV" in columns[1].facts.text()
    assert (
        columns[1].beat.calipers == Reading(quality.study, quality.linked.table.index[14]).calipers
    )


def test_thumbnails_move_by_key_and_open(quality, shell):
    QTest.mouseClick(quality.bar.buttons[0], LEFT)
    chosen = rows(quality)
    assert sorted(chosen) == list(range(23))
    quality.thumbnails.setFocus()
    for keys in ("Right", "Right", "Return"):
        press(shell, keys)
    assert shell.session.selection.ecg_id == quality.linked.table.index[chosen[2]]


def test_counts_follow_each_key_and_a_rule_is_saved_and_undone(quality, shell, answer):
    view = turn_to(quality, "Rules")
    number, study = view.form.rows[0].number, quality.study
    number.setFocus()
    number.selectAll()
    QTest.keyClicks(number, "4.95")
    assert view.buckets.frames.index(1, 1).data() == "4"
    press(shell, "Return")
    assert study.protocol.quality.rules == (NOISY,)
    answer(ask_text="Test")
    amend(shell)
    assert study.protocol.quality.rules[0].when == ("hf_noise_uv > 4.95",)
    assert (shell.tabs.title, quality.bar.buttons[1].text()) == ("Quality", "▲ average 4 (17 %)")
    pick(view.form.rows[0].basis, "percentile")
    assert shell.session.proposed.quality.rules[0].when == ("hf_noise_uv > p83.33",)
    type_into(number, "150")
    assert "outside 0 to 100" in view.problem.text()
    click(view, "And…")
    pick(view.form.bucket, "low")
    amend(shell)
    assert list(ecg_table(study)["bucket"][-3:]) == ["good", "low", "low"]
    view.list.setFocus()
    for _ in range(2):
        press(shell, "Ctrl+Z")
    assert (study.protocol.quality.rules, number.text()) == ((NOISY,), "20")


def test_a_threshold_being_typed_survives_another_change(quality, shell):
    number = turn_to(quality, "Rules").form.rows[0].number
    number.setFocus()
    QTest.keyClicks(number, "0")
    shell.session.edit(lambda study: Reading(study, quality.linked.table.index[0]).accept())
    press(shell, "End")
    press(shell, "Return")
    assert shell.session.proposed.quality.rules[0].when == ("hf_noise_uv > 200",)


def test_buckets_are_renamed_added_and_shared(quality, shell, answer, tmp_path):
    view, path = turn_to(quality, "Rules"), tmp_path / "rules.toml"
    click_row(view.buckets, 1)
    answer(ask_text="<b>R&D", file_to_save=path, file_to_open=path)
    click(view, "Rename…")
    answer(ask_text="poor")
    click(view, "Add…")
    click(view, "Add rule")
    click(view, "Export…")
    assert read_rules(path).buckets == ("good", "<b>R&D", "poor", "low")
    amend(shell)
    assert quality.bar.buttons[1].text() == "▲ <b>R&&D 2"
    pick(view.presets, "Default: risk and failed recordings")
    amend(shell)
    assert len(quality.study.protocol.quality.buckets) == 3
    click(view, "Import…")
    click(view, "Remove rule")
    amend(shell)
    assert list(ecg_table(quality.study)["bucket"][-2:]) == ["good", "<b>R&D"]


def test_the_site_report_selects_and_exports(quality, answer, tmp_path):
    view = turn_to(quality, "Sites")
    assert "3 of 3 cannot be judged" in view.findings.toPlainText()
    click_row(view.list, 0)
    assert sorted(rows(quality)) == list(range(16, 24))
    for name in ("sites.csv", "sites.pdf"):
        answer(file_to_save=tmp_path / name)
        click(view, "Export…")
    assert list(pd.read_csv(tmp_path / "sites.csv")["review_pct"]) == [12.5, 0, 0]
    assert (tmp_path / "sites.pdf").read_bytes().startswith(b"%PDF")


def test_a_correction_shows_in_the_effect_of_review(quality, shell, answer, tmp_path):
    view = turn_to(quality, "Effect of review")
    pick(view.endpoint, "QT")
    reading = Reading(quality.study, quality.linked.table.index[0])
    moved = reading.calipers.moved("t_end_ms", reading.calipers.t_end_ms + 24)
    shell.session.edit(lambda _: save_correction(reading, moved))
    settle(shell)
    answer(file_to_save=tmp_path / "effect.csv")
    click(view, "Export…")
    assert list(pd.read_csv(tmp_path / "effect.csv")["difference_ms"]) == pytest.approx([2, 0])
    assert view.note.text().startswith("1 of 24 ECGs")
    assert quality.linked.table["hf_noise_t_end_uv"].notna().all()


def test_every_view_has_tooltips_and_draws_a_metric_that_no_ecg_has(quality, shell):
    for title in VIEWS:
        view = turn_to(quality, title)
        for picker in view.findChildren(MetricPicker):
            picker.show_reading(conditions.Reading("jump_uv", ("absent lead",)))
        view.redraw()
        settle(shell)
        shell.grab()
        kinds = (QPushButton, QComboBox, QLineEdit, QCheckBox)
        assert all(each.toolTip() for kind in kinds for each in view.findChildren(kind))
        assert shell.width() == 1366


def test_it_is_locked_while_blinded(quality, shell):
    shell.session.edit(blind)
    settle(shell)
    press(shell, "Ctrl+R")
    assert not shell.tabs.workspace("Quality").body.isVisible()
    assert shell.session.selection.queue == ()


def test_a_preset_replaces_the_rules_and_leaves_the_budget(quality, shell, answer):
    answer(ask_text="As agreed")
    type_into(turn_to(quality, "Budget").form.fields["read_percent"], "25")
    pick(turn_to(quality, "Rules").presets, "The paper's metrics of noise")
    amend(shell)
    settings = quality.study.protocol.quality
    assert (settings.rules, settings.read_percent) == (PAPER_RULES, 25)


def test_a_budget_is_typed_or_clicked_and_counts_once_amended(quality, shell, answer):
    view = turn_to(quality, "Budget")
    assert view.outcome.text().startswith("1 ECG to read (4.2 %)")
    type_into(view.form.fields["read_percent"], "25 %")
    assert view.outcome.text().startswith("6 ECGs to read (25.0 %)")
    QTest.mouseClick(view.wrong.viewport(), LEFT, pos=pixel(view.wrong, 50))
    settle(shell)
    assert view.outcome.text().startswith("12 ECGs to read")
    assert (ecg_table(quality.study)["bucket"] != "good").sum() == 1
    answer(ask_text="Half")
    amend(shell)
    assert ecg_table(quality.study)["rule"].value_counts()[BY_BUDGET] == 11
    rules = turn_to(quality, "Rules")
    click_row(rules.list, len(listed_rules(quality.study.protocol.quality)) - 1)
    assert (quality.linked.title, len(quality.linked.rows)) == (f"Rule: {BY_BUDGET}", 11)
    click(rules, "Remove rule")
    assert shell.session.proposed.quality.rules == (NOISY,)


def test_a_budget_that_the_rules_alone_pass_says_so(quality, shell):
    every = Rule("", "average", ("hf_noise_uv > 0",))
    settings = replace(quality.study.protocol.quality, rules=(every,), read_percent=5)
    shell.session.edit(lambda study: change(study, quality=settings))
    assert "The rules alone send 100.0 %" in turn_to(quality, "Budget").outcome.text()
