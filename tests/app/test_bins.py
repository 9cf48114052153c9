from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

from overread.bins.settings import BY_TIME
from overread.study.bins import chosen_templates, load_template
from overread.study.recordings import open_recording
from support.window import LEFT, amend, click_row, drag, pixel, press, settle, show, type_into


def turn_to(shell, bins, title):
    number = [bins.tabs.tabText(each) for each in range(bins.tabs.count())].index(title)
    QTest.mouseClick(bins.tabs, LEFT, pos=bins.tabs.tabRect(number).center())
    settle(shell)


def type_in_cell(shell, table, row, column, text):
    click_row(table, row, column=column, double=True)
    type_into(QApplication.focusWidget(), text)
    settle(shell)


@pytest.fixture
def bins(opened, answer):
    """With two periods: one from the Add button, and one drawn on the trend."""
    bins = show(opened, "RR bins")
    assert "Drag across the trend" in bins.message.text()
    type_into(bins.controls.form.fields["bin_ms"], "25")
    QTest.keyClick(bins.controls.form.fields["model"], Qt.Key.Key_Down)
    QTest.mouseClick(bins.controls.add, LEFT)
    settle(opened)
    trend = bins.controls.trend
    drag(trend, pixel(trend, 321), pixel(trend, 501))
    settle(opened)
    assert "Press Amend" in bins.message.text()
    answer(ask_text="Test")
    amend(opened)
    return bins


def test_periods_are_drawn_moved_typed_and_undone(opened, bins):
    def periods():
        return [(each.name, each.start, each.end) for each in bins.study.protocol.bins.periods]

    assert periods() == [("-200s to 0s", "-200s", "0s"), periods()[1]]
    assert bins.controls.trend.regions[1].getRegion() == pytest.approx((321, 501), abs=2)
    assert bins.pages.currentWidget() is bins.family
    assert "RR-1 only" in bins.family.fits[0].text()

    trend = bins.controls.trend
    drag(trend, pixel(trend, trend.regions[1].getRegion()[0]), pixel(trend, 260))
    settle(opened)
    assert trend.regions[1].getRegion() == pytest.approx((260, 501), abs=2)
    type_in_cell(opened, bins.controls.table, 1, 0, "<b>Peak</b> {x}")
    type_in_cell(opened, bins.controls.table, 1, 2, "later")
    assert "not a length of time" in bins.controls.problem.text()
    type_in_cell(opened, bins.controls.table, 1, 2, "07:49")
    amend(opened)
    assert periods()[1][::2] == ("<b>Peak</b> {x}", "07:49")
    QTest.mouseClick(bins.controls.remove, LEFT)
    amend(opened)
    assert len(periods()) == 1
    press(opened, "Ctrl+Z")
    assert chosen_templates(bins.study)["bin_period"].nunique() == 2


def test_results_keep_their_own_settings_until_newer_ones_arrive(opened, bins):
    study = opened.session.study
    turn_to(opened, bins, "Calipers")
    picked = bins.view.family(bins._run.run_id).iloc[0]
    # The tab may draw between an amendment and the end of its own refresh.
    study.set_protocol(
        replace(study.protocol, bins=replace(study.protocol.bins, templates=BY_TIME))
    )
    bins._draw()
    assert bins._bin_title(bins.view, picked) == f"RR {picked['bin']:g} ms"


def test_a_template_is_corrected_and_the_comparison_follows(opened, bins, answer, tmp_path):
    def picked():
        table = chosen_templates(bins.study)
        own = table[table["recording_id"] == bins.view.recording_id]
        return own[(own["bin_period"] == bins.controls.period.name) & (own["bin"] == bins.bin)]

    first = bins.bin
    bins.family.setFocus()
    press(opened, "Left")
    assert bins.bin == first - 25
    before, fit = picked()["qt_ms"].item(), bins.family.fits[0].text()
    press(opened, "E")
    press(opened, "Shift+Right")
    assert picked()["qt_ms"].item() == pytest.approx(before + 5, abs=0.6)
    assert "corrected" in bins.template.about.text()
    turn_to(opened, bins, "Templates")
    assert bins.family.fits[0].text() != fit

    turn_to(opened, bins, "Serial")
    shown = bins.serial.rr_bin_ms
    assert len(bins.serial.overlay.listDataItems()) == 2
    press(opened, "Right")
    assert bins.serial.heading.text() == f"RR {shown + 25:g} ms"

    turn_to(opened, bins, "Beats")
    answer(file_to_save=tmp_path / "log.csv")
    QTest.mouseClick(bins.beats.export, LEFT)
    settle(opened)
    assert (pd.read_csv(tmp_path / "log.csv")["record"] == "beat").sum() > 150

    turn_to(opened, bins, "Study")
    assert "10 of 12 periods" in bins.warning.text()
    press(opened, "Ctrl+B")
    assert bins.warning.isHidden()
    assert bins.whole.effect.model().rowCount() == 4
    see_the_steps_behind_a_template(opened, bins)


def see_the_steps_behind_a_template(opened, bins):
    def picked():
        family = bins.view.family(bins.view.run_of(bins.controls.period.name).run_id)
        return family[family["bin"] == bins.bin].iloc[0]

    turn_to(opened, bins, "Jitter")
    worst = bins.jitter.marked.strip
    assert "the most jitter" in bins.jitter.heading.text()
    assert "Jitter: SD" in bins.jitter.facts.text()
    press(opened, "Right")
    assert bins.jitter.corrected.strip.start_s != worst.start_s

    turn_to(opened, bins, "Hysteresis")
    corrected = bins.bin
    assert "Its read is not applied here" in bins.hysteresis.facts.text()
    press(opened, "Right")
    assert bins.bin == corrected + 25
    stored = load_template(bins.study, picked()["template_id"])
    every = bins.hysteresis.overlays[0].templates[0]
    assert np.array_equal(every.waveform.signal_uv, stored.signal_uv)
    assert f"All beats: QT {picked()['qt_ms']:.1f} ms" in bins.hysteresis.facts.text()

    turn_to(opened, bins, "QT spread")
    facts = bins.spread.facts.text()
    assert f"n {picked()['beats']};" in facts
    assert f"Template: QT {picked()['qt_ms']:.1f} ms" in facts

    open_recording(bins.study, bins.view.recording_id).files[0].unlink()
    press(opened, "Left")
    assert bins.spread.histogram.isVisible() is False
    assert "This cannot be shown" in bins.spread.message.text()
