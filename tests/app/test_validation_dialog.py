from PySide6.QtGui import QDesktopServices

from overread_app.window.validation import ValidationDialog
from support.publisher import publish, wave_marks, write_ecg, write_marks
from support.window import click, messages, settle


def test_the_window_fetches_validates_and_opens_the_report(shell, tmp_path, monkeypatch):
    write_ecg(header := tmp_path / "mirror/qtdb/1.0.0/sel33.hea", 40.0, leads=2)
    write_marks(header.with_suffix(".q1c"), wave_marks([5, 6]))
    publish(header.parent)
    opened = []
    monkeypatch.setattr(QDesktopServices, "openUrl", lambda url: opened.append(url.fileName()))
    (dialog := ValidationDialog(shell, shell.session)).show()
    assert not dialog.go.isEnabled()
    dialog.data.setText(str(tmp_path / "data"))
    dialog.out.setText(str(tmp_path / "report"))
    dialog.go.click()
    assert "is no folder" in dialog.problem.text()
    dialog.fetch.setCurrentText("qtdb")
    dialog.mirror.setText(str(tmp_path / "mirror"))
    click(shell, dialog.go)
    settle(shell)
    page = tmp_path / "report/validation.html"
    assert messages(shell) == [f"The validation report is in {page}."]
    assert opened == ["validation.html"]
    assert "intervals,qtdb,unseen,1,0,QT" in (tmp_path / "report/figures.csv").read_text()
