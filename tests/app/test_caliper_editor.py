"""The editor alone, as any workspace gets it."""

from dataclasses import replace

import numpy as np
import pytest
from PySide6.QtCore import QEvent, QPoint, QPointF, Qt
from PySide6.QtGui import QColor, QKeyEvent, QKeySequence, QWheelEvent
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

from overread.ecg.calipers import Calipers
from overread.ecg.median import MedianBeat
from overread.measure.settings import TANGENT, MeasurementSettings
from overread_app.plots.colours import colours
from overread_app.widgets.caliper_editor import CaliperEditor
from support.window import LEFT, NO_KEY, drag, pixel

TIMES_MS = np.arange(-400.0, 800.0)
WAVE = sum(
    height * np.exp(-(((TIMES_MS - at) / width) ** 2) / 2)
    for at, width, height in ((-150, 20, 120), (0, 12, 1000), (260, 40, 300))
)
BEAT = MedianBeat(np.outer([1, 0.6, -1, np.nan], WAVE), ("I", "II", "V1", "V2"), 1000, -400)
AUTOMATIC = Calipers(-200, -100, -40, 50, 260, 360)


@pytest.fixture
def editor(qtbot):
    made = CaliperEditor()
    qtbot.addWidget(made)
    made.saved = []
    made.corrected.connect(made.saved.append)
    made.resize(900, 560)
    with qtbot.waitActive(made):
        made.show()
    made.show_beat(BEAT, AUTOMATIC, AUTOMATIC, 1000)
    made.setFocus()
    QApplication.processEvents()
    return made


def keys(*sequences):
    for each in sequences:
        QTest.keySequence(QApplication.focusWidget(), QKeySequence(each))


def test_keys_step_by_a_millisecond_and_the_intervals_follow(editor):
    keys("Right", "Right", "Shift+Right", "Left", "Q", "Left", "Up", "Up", "Shift+Left")
    assert editor.saved[-1] == replace(AUTOMATIC, p_onset_ms=-205, qrs_onset_ms=-41, t_end_ms=366)
    assert len(editor.saved) == 6
    now, automatic = (editor.table.row_titled(title) for title in ("This read", "Automatic"))
    assert [now[name] for name in ("pr_ms", "qrs_ms", "qtcf_ms")] == ["164", "91", "407"]
    assert (automatic["qt_ms"], automatic["t_amplitude_uv"]) == ("400", "179")
    assert editor.magnifier.caption() == "P onset: −5 ms from automatic"


def test_a_held_key_is_one_correction_and_survives_a_refresh(editor):
    QTest.keyPress(editor.butterfly, Qt.Key.Key_Right)
    for _ in range(3):
        repeat = QKeyEvent(QEvent.Type.KeyRelease, Qt.Key.Key_Right, NO_KEY, "", True)
        QApplication.sendEvent(editor.butterfly, repeat)
        editor.show_beat(BEAT, AUTOMATIC, AUTOMATIC, 1000)
        QTest.keyPress(editor.butterfly, Qt.Key.Key_Right)
    assert (editor.values["qt_ms"].text(), editor.saved) == ("404", [])
    QTest.keyRelease(editor.butterfly, Qt.Key.Key_Right)
    assert editor.saved == [replace(AUTOMATIC, t_end_ms=364)]


def test_a_drag_shows_live_values_and_stops_at_the_neighbour(editor):
    plot, seen = editor.butterfly, []
    plot.dragged.connect(lambda: seen.append(int(editor.values["qt_ms"].text())))
    drag(plot, pixel(plot, 360), pixel(plot, 160))
    assert seen[0] == pytest.approx(350, abs=2)
    assert editor.saved == [replace(AUTOMATIC, t_end_ms=261)]


def test_a_click_corrects_nothing(editor):
    plot = editor.butterfly
    drag(plot, pixel(plot, 50), pixel(plot, 50) + QPoint(1, 1), steps=1)
    QTest.mouseDClick(plot.viewport(), LEFT, pos=pixel(plot, 450))
    assert (editor.saved, plot.marks.active) == ([], "qrs_end_ms")


def test_the_magnifier_follows_the_caliper_and_drags_finely(editor):
    lens = editor.magnifier
    drag(lens, pixel(lens, 360), pixel(lens, 360) + QPoint(10, 0))
    assert editor.saved == [replace(AUTOMATIC, t_end_ms=364)]
    assert lens.getViewBox().viewRect().center().x() == pytest.approx(364)


def test_a_caliper_is_removed_and_placed_again_but_never_across_another(editor):
    plot = editor.butterfly
    keys("Del")
    assert editor.values["qt_ms"].text() == "–"
    QTest.mouseDClick(plot.viewport(), LEFT, pos=pixel(plot, 400))
    assert editor.saved[-1].t_end_ms == pytest.approx(400, abs=2)
    keys("Shift+T", "Del")
    QTest.mouseDClick(plot.viewport(), LEFT, pos=pixel(plot, 500))
    assert editor.saved[-1].t_peak_ms == editor.saved[-1].t_end_ms - 1
    keys("P", "Del", "I")
    assert editor.saved[-1].p_onset_ms == -200


def test_leads_are_hidden_highlighted_and_separated(editor):
    plot, buttons = editor.butterfly, editor.leads.buttons
    assert not buttons["V2"].isEnabled()
    QTest.mouseClick(buttons["II"], LEFT)
    assert list(plot.traces.waves) == ["I", "V1", "VM"]
    QTest.mouseClick(plot.viewport(), LEFT, pos=pixel(plot, 220, -WAVE[620]))
    assert plot.traces.highlighted == "V1"
    keys("O")
    assert list(plot.traces.waves) == ["V1"]
    keys("Shift+L")
    assert list(plot.traces.waves) == ["II"]
    keys("O", "S")
    rows = [plot.frame().y_of(0, name) for name in ("I", "II", "V1", "VM")]
    assert np.diff(rows).min() > 40
    assert 0 < rows[0] < rows[-1] < plot.frame().rect.bottom()


def test_zoom_keeps_boxes_square_and_the_ruler_true(editor):
    plot = editor.butterfly
    whole, at = plot.frame(), QPointF(pixel(plot, 300, 100))
    phase = Qt.ScrollPhase.NoScrollPhase
    turn = QWheelEvent(at, at, QPoint(), QPoint(0, 480), Qt.MouseButton.NoButton, NO_KEY, phase, 0)
    QApplication.sendEvent(plot.viewport(), turn)
    assert plot.frame().span_ms < whole.span_ms / 2
    assert plot.frame().point_at(at) == pytest.approx((300, 100), abs=6)
    keys("G", "M")
    box = pixel(plot, 340, 0) - pixel(plot, 300, plot.frame().box_uv)
    assert box.x() == pytest.approx(box.y(), abs=1)
    drag(plot, pixel(plot, 260, 100), pixel(plot, 360, 0))
    assert np.diff(plot.ruler, axis=0)[0] == pytest.approx([100, -100], abs=3)
    assert editor.saved == []
    keys("0")
    assert plot.frame() == whole


def test_the_tangent_is_drawn_only_where_the_protocol_uses_it(editor):
    def red_pixels():
        image, at = editor.butterfly.grab().toImage(), pixel(editor.butterfly, 335, 0)
        near = [at + QPoint(x, y) for x in range(-8, 8) for y in range(-8, 8)]
        red = QColor(colours().bad)
        return sum(abs(image.pixelColor(each).green() - red.green()) < 12 for each in near)

    before = red_pixels()
    assert editor.butterfly.marks.tangent is None
    editor.settings = MeasurementSettings("I", TANGENT)
    editor.show_beat(BEAT, AUTOMATIC, AUTOMATIC, 1000)
    # A Gaussian's steepest tangent meets the baseline two SDs from its peak.
    assert editor.butterfly.marks.tangent[1] == pytest.approx((340, 0), abs=1.5)
    assert red_pixels() > before + 5


@pytest.mark.parametrize("median", [None, replace(BEAT, signal_uv=BEAT.signal_uv * np.nan)])
def test_with_no_beat_every_key_is_harmless(editor, median):
    editor.show_beat(median, Calipers(), Calipers(), None)
    for action in editor.actions():
        action.trigger()
        editor.grab()
    assert editor.saved == []


def test_a_right_click_removes_a_caliper_and_places_it_again(editor):
    plot = editor.butterfly
    for text in ("P onset: remove", "P onset: place here"):
        QTest.mouseClick(plot.viewport(), Qt.MouseButton.RightButton, pos=pixel(plot, -240))
        menu = QApplication.activePopupWidget()
        next(each for each in menu.actions() if each.text() == text).trigger()
        menu.close()
    assert [each.p_onset_ms for each in editor.saved] == [None, pytest.approx(-240, abs=2)]
