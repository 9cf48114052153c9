"""Opening a submission's data sets in the window."""

from PySide6.QtCore import Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QDialogButtonBox

from overread.study.results import trial_results
from overread_app.workspaces.results.forms import ColumnsForm
from support.cdisc import adsl, plain_ecgs, sdtm_eg, sdtm_pc
from support.window import LEFT, drop, press, settle


def form_on_show(shell):
    settle(shell)
    (form,) = (each for each in shell.findChildren(ColumnsForm) if each.isVisible())
    return form, form.buttons.button(QDialogButtonBox.StandardButton.Ok)


def agree(shell):
    QTest.mouseClick(form_on_show(shell)[1], LEFT)
    shell.activateWindow()
    settle(shell)


def test_eg_waits_for_its_subjects_and_dropped_tables_are_shown_in_turn(shell, answer, tmp_path):
    for name, make in (("eg", sdtm_eg), ("adsl", adsl), ("pc", sdtm_pc)):
        make(plain_ecgs()).to_csv(tmp_path / f"{name}.csv.gz", index=False)
    answer(file_to_save=tmp_path / "study.h5")
    drop(shell, tmp_path / "eg.csv.gz")
    form, ok = form_on_show(shell)
    assert "of 72 ECGs" in form.choices.notes.text()
    QTest.keyClick(form.choices.boxes["qt_ms"], Qt.Key.Key_Up)
    settle(shell)
    assert not ok.isEnabled() and "QT" in form.choices.problem.text()
    QTest.keyClick(form.choices.boxes["qt_ms"], Qt.Key.Key_Down)
    agree(shell)
    results = shell.tabs.workspace("Results")
    assert "Data > Add subjects" in results.page.findings.shown[0].text

    drop(shell, tmp_path / "adsl.csv.gz", tmp_path / "pc.csv.gz")
    agree(shell)
    agree(shell)
    assert results.source.text() == "Subjects: adsl.csv.gz; Concentrations: pc.csv.gz"
    assert trial_results(shell.session.study).treatments == ["Drug", "Placebo"]
    assert "urine" in results.status.toolTip()
    press(shell, "Ctrl+Z")
    press(shell, "Ctrl+Z")
    assert "Data > Add subjects" in results.page.findings.shown[0].text
