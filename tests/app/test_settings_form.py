"""The form that every tab makes of its settings, and its pickers."""

from dataclasses import is_dataclass, replace

import pytest
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QComboBox, QDialogButtonBox, QLabel, QLineEdit

from overread.bins.settings import BinSettings
from overread.ecg.errors import SettingsError
from overread.ecg.leads import STANDARD
from overread.extract.settings import ExtractionSettings
from overread.measure.settings import MeasurementSettings, ReadingSettings
from overread.study.protocol import Protocol
from overread.trial.settings import TrialSettings
from overread_app.widgets.controls import column, panel
from overread_app.widgets.picker import Picker
from overread_app.widgets.settings_form import SettingsForm
from overread_app.widgets.time_point_text import pasted_time_points
from support.window import LEFT, click_row, close_picker, open_picker, tick, type_into

SIDE_PANEL_PX = 230


@pytest.fixture
def form_of(qtbot):
    pages = []

    def make(settings):
        pages.append(page := panel(column(form := SettingsForm(settings), None)))
        qtbot.addWidget(page)
        page.setFixedSize(SIDE_PANEL_PX, 1200)
        with qtbot.waitActive(page):
            page.show()
        return form

    return make


def shown(form):
    QApplication.processEvents()
    return [name for name, field in form.fields.items() if field.isVisible()]


def said(widget):
    QApplication.processEvents()
    return " ".join(each.text() for each in widget.findChildren(QLabel) if each.isVisible())


def rows(dialog):
    return [dialog.list.item(row).text() for row in range(dialog.list.count())]


def test_common_settings_come_first_and_the_fold_names_what_it_hides(form_of):
    form = form_of(BinSettings(least_beats=25))
    assert shown(form) == ["model", "observation_s", "stability_ms", "templates", "bin_ms"]
    assert "Not at the default. Least beats: 25" in said(form)
    QTest.mouseClick(form.more, LEFT)
    assert shown(form)[5:7] == ["sub_periods", "least_beats"]
    assert "Not at the default" not in said(form)
    assert "Not at the default" not in said(form_of(BinSettings()))


def test_a_setting_shows_only_while_it_has_an_effect(form_of):
    form = form_of(MeasurementSettings())
    assert "threshold_percent" not in shown(form)
    QTest.keyClicks(form.fields["t_end"], "th")
    assert "threshold_percent" in shown(form)
    type_into(form.fields["threshold_percent"], "99")
    QTest.keyClick(form.fields["t_end"], Qt.Key.Key_Up)
    assert "threshold_percent" in shown(form), "a refused text must stay where it can be mended"
    type_into(form.fields["threshold_percent"], "20")
    assert ("threshold_percent" in shown(form), form.is_valid) == (False, True)


def test_the_fold_opens_for_a_value_that_is_refused_as_it_closes(form_of):
    form = form_of(BinSettings())
    QTest.mouseClick(form.more, LEFT)
    (field := form.fields["least_beats"]).setFocus()
    QTest.keyClicks(field, "x")
    QTest.keyClick(form.more, Qt.Key.Key_Space)
    assert "least_beats" in shown(form)
    assert "is not a number" in said(form)
    QTest.mouseClick(form.more, LEFT)
    assert "least_beats" in shown(form)


def test_no_value_is_cut_off_in_a_side_panel(form_of):
    groups = ("Examplimod, 10 mg once daily", "Examplimod, 40 mg once daily")
    hours = tuple(f"{hour}h" for hour in range(1, 25))
    long = Protocol(
        extraction=ExtractionSettings(time_points=hours, noise_leads=STANDARD),
        trial=TrialSettings(placebo="Placebo to match, capsule", dose_groups=groups),
    )
    for settings in filter(is_dataclass, vars(long).values()):
        form = form_of(settings)
        form.more.setChecked(True)
        for field in map(form.fields.get, shown(form)):
            assert field.mapTo(form, field.rect().topRight()).x() < SIDE_PANEL_PX
            if isinstance(field, Picker):
                summary = field.summary
                assert summary.height() >= summary.heightForWidth(summary.width())
                assert ", ".join(field.items) in summary.text()
            elif isinstance(field, QComboBox):
                assert field.width() >= field.sizeHint().width()
            elif isinstance(field, QLineEdit):
                fits = field.fontMetrics().horizontalAdvance(field.text()) < field.width() - 6
                assert fits or field.text() in said(form)
    form = form_of(long.trial)
    QTest.keyClick(form.fields["dose_groups"], Qt.Key.Key_Return)
    assert form.settings.dose_groups == groups


def test_time_points_are_picked_and_a_series_shows_its_members(form_of):
    form = form_of(ExtractionSettings(time_points=("12h",)))
    dialog = open_picker(form.fields["time_points"])
    composer, pages = dialog.composer, dialog.composer.tabBar()
    type_into(composer.amount, "30")
    assert rows(dialog) == ["12h  –  after the dose", "30h  –  after the dose"]
    click_row(dialog.list, 1)
    QTest.mouseClick(dialog.remove, LEFT)
    for box in (composer.unit, composer.side):
        QTest.keyClick(box, Qt.Key.Key_Down)
    QTest.mouseClick(dialog.add, LEFT)
    QTest.mouseClick(pages, LEFT, pos=pages.tabRect(2).center())
    type_into(composer.last, "3")
    QTest.mouseClick(pages, LEFT, pos=pages.tabRect(1).center())
    QTest.mouseClick(dialog.add, LEFT)
    type_into(dialog.entry, "120m")
    assert "Already in the list: 120m" in said(dialog)
    assert rows(dialog)[1] == "1h to 3h every 1h  –  3 time points: 1h, 2h, 3h"
    assert "6 time points in each Holter" in said(dialog)
    close_picker(dialog)
    assert form.settings.time_points == ("-30m", "1h to 3h every 1h", "12h", "08:00")


@pytest.mark.parametrize(
    ("pasted", "points"),
    [
        ('time_points = ["-30m", “1h”, "day 2 08:00",]', ["-30m", "1h", "day 2 08:00"]),
        ("-0,5h\r\n0,5\r\n1,5 h\r\n", ["-0.5h", "0.5 h", "1.5 h"]),
        ("0,5h, 1h,2h", ["0.5h", "1h", "2h"]),
        ("0.5,1,2,4h", ["0.5h", "1h", "2h", "4h"]),
        ("08:00,09:30\t1h to 8h every 30m", ["08:00", "09:30", "1h to 8h every 30m"]),
        ("45 and 30 min pre-dose, 0.5, 1 and 2 h post-dose.", ["-45m", "-30m", "30m", "1h", "2h"]),
    ],
)
def test_a_pasted_list(pasted, points):
    assert pasted_time_points(pasted) == points


@pytest.mark.parametrize("pasted", ["1, 2, 4", "pre-dose, 1h", "2, 08:00, 3h", "8h to 1h every 1h"])
def test_a_pasted_list_is_not_guessed_at(pasted):
    with pytest.raises(SettingsError):
        pasted_time_points(pasted)


def test_nothing_typed_in_a_picker_is_dropped_unasked(form_of, asked):
    form = form_of(ExtractionSettings())
    dialog = open_picker(form.fields["time_points"])
    QTest.keyClicks(dialog.entry, "1h, soon")
    close_picker(dialog)
    assert "'soon' is not a length of time" in said(dialog)
    QTest.keyClick(dialog, Qt.Key.Key_Escape)
    assert (asked, dialog.isVisible()) == (["Your changes to Time points would be lost."], True)
    dialog.entry.selectAll()
    QTest.keyClicks(dialog.entry, "1h")
    QTest.keyClick(dialog.composer.amount, Qt.Key.Key_Up)
    close_picker(dialog)
    assert form.settings.time_points == ("1h", "2h")
    dialog = open_picker(form.fields["time_points"])
    QTest.mouseClick(dialog.clear, LEFT)
    close_picker(dialog, QDialogButtonBox.StandardButton.Cancel)
    assert (form.settings.time_points, len(asked)) == (("1h", "2h"), 1)


def test_the_positive_controls_times_are_offsets(form_of):
    form = form_of(TrialSettings(positive_control="Moxifloxacin"))
    type_into(picker := form.fields["positive_control_times_s"], "2h to 4h every 1h")
    assert form.settings.positive_control_times_s == (7200, 10800, 14400)
    dialog = open_picker(picker)
    type_into(dialog.entry, "-1h")
    assert ("is outside 0" in said(dialog), len(rows(dialog))) == (True, 3)
    dialog.done(0)


def test_leads_are_the_studys_own_and_one_that_it_lacks_is_kept(form_of, answer):
    form = form_of(before := ReadingSettings())
    lead, fallback = form.fields["lead"], form.fields["fallback_leads"]
    assert [lead.itemText(row) for row in range(12)] == list(STANDARD)
    form.offer_leads(["V1", "V2", "V5"])
    assert lead.currentText() == "II (not recorded)"
    assert fallback.summary.text() == "V5, V2, I (not recorded: I)"
    close_picker(open_picker(fallback))
    assert form.settings == before
    dialog = open_picker(fallback)
    assert rows(dialog) == ["V5", "V2", "I (not recorded)", "V1"]
    tick(dialog, "V2")
    tick(dialog, "V1")
    for _ in range(5):
        QTest.mouseClick(dialog.up, LEFT)
    QTest.keyClicks(dialog.entry, "cm5")
    close_picker(dialog)
    answer(ask_text="lead avf")
    QTest.keyClick(lead, Qt.Key.Key_End)
    assert form.settings == replace(before, lead="aVF", fallback_leads=("V1", "V5", "I", "CM5"))
