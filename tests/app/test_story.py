"""From a real Holter to a corrected QT in a CSV, through the window alone."""

import pandas as pd
import pytest
from PySide6.QtTest import QTest

from overread.study.reading import ecg_table
from support.data import shared
from support.window import LEFT, click_row, drag, drop, pixel, press, settle, show, type_into


@pytest.mark.parametrize("record", ["formats/ishne/ECG_P28.01.ecg", "mitdb/101.hea"])
def test_a_correction_survives_closing_and_reaches_the_export(new_shell, answer, tmp_path, record):
    shell, shares = new_shell(), []
    answer(file_to_save=tmp_path / "study.h5", confirm=True, ask_text="Test")
    shell.session.jobs.changed.connect(lambda: shares.append(shell.job_bar.isVisible()))
    drop(shell, shared(record))
    settle(shell)
    assert any(shares)
    assert not shell.job_bar.isVisible()

    assert shell.tabs.title == "Holter"
    holter = shell.tabs.workspace("Holter")
    assert holter.body.isVisible()
    assert 45 < pd.Series(holter.trends.rate.mean.getData()[1]).median() < 110

    extraction = show(shell, "Extraction")
    type_into(extraction.form.fields["time_points"], "100s")
    QTest.mouseClick(extraction.apply, LEFT)
    settle(shell)
    assert list(ecg_table(shell.session.study)["time_point_s"]) == [100] * 3
    click_row(extraction.strips, 0, double=True)
    settle(shell)

    assert shell.tabs.title == "Review"
    ecg_id = shell.session.selection.ecg_id
    before = ecg_table(shell.session.study).loc[ecg_id]
    editor = shell.tabs.workspace("Review").editor
    plot, t_end = editor.butterfly, editor.butterfly.calipers.t_end_ms
    drag(plot, pixel(plot, t_end), pixel(plot, t_end + 30))
    settle(shell)
    qt_ms = float(editor.values["qt_ms"].text())
    qtcf_ms = qt_ms / (before["rr_ms"] / 1000) ** (1 / 3)
    assert qt_ms == pytest.approx(before["qt_ms"] + 30, abs=4)
    assert float(editor.values["qtcf_ms"].text()) == pytest.approx(qtcf_ms, abs=1.2)
    shell.close()

    shell = new_shell()
    recent = shell.start_page.recent
    QTest.mouseClick(recent.viewport(), LEFT, pos=recent.visualItemRect(recent.item(0)).center())
    settle(shell)
    click_row(show(shell, "Extraction").strips, 0, double=True)
    settle(shell)
    assert float(shell.tabs.workspace("Review").editor.values["qt_ms"].text()) == qt_ms
    press(shell, "1")
    press(shell, "Return")

    answer(file_to_save=tmp_path / "ecgs.csv")
    press(shell, "Ctrl+E")
    exported = pd.read_csv(tmp_path / "ecgs.csv", index_col="ecg_id").loc[ecg_id]
    assert exported["qt_ms"] == pytest.approx(qt_ms, abs=0.5)
    assert exported["status"] == "corrected"
