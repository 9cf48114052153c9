"""Fetch the public databases and write a validation report, as the two commands do."""

from functools import partial
from pathlib import Path
from typing import NamedTuple

from PySide6.QtCore import QUrl
from PySide6.QtGui import QDesktopServices
from PySide6.QtWidgets import QLineEdit, QWidget

from overread.ecg.errors import OverreadError
from overread.ecg.progress import Progress, part
from overread.ecg.words import counted
from overread.validation import fetching, report
from overread.validation.catalogue import DATABASES
from overread.validation.download import root_of
from overread.validation.parts import PARTS
from overread_app.state.preferences import recall, remember
from overread_app.state.session import Session
from overread_app.widgets import dialogs
from overread_app.widgets.controls import button, choice, label, row, tipped
from overread_app.widgets.form_dialog import FormDialog

JOB = "validation"
NOTHING, EVERY_DATABASE, EVERY_PART = "Nothing", "All that the folder lacks", "Everything"
_PART_OF_TITLE = {each.title: name for name, each in PARTS.items()}
_ABOUT = (
    "Score this release on public ECG databases, and write a validation report. Fetching needs the "
    "internet. The work shows in the status bar, where you can cancel it."
)


class _Asked(NamedTuple):
    data: Path
    databases: list[str] | None
    """Empty for all, and None for none. So are the parts."""
    mirror: str
    parts: list[str] | None
    out: Path


class _Outcome(NamedTuple):
    page: Path | None
    lines: list[str]
    errors: list[OverreadError]


class ValidationDialog(FormDialog):
    def __init__(self, window: QWidget, session: Session) -> None:
        super().__init__(window, "Validate Overread", "Start", _ABOUT)
        self._window, self._session = window, session
        self.data = self._folder_row("Data folder", "Where the databases are, or are to go.")
        fetches = (NOTHING, EVERY_DATABASE, *DATABASES)
        self.fetch = choice(fetches, "A database that is there is left as it is.", self._show)
        self.terms = label("", "faint", wrap=True)
        self.mirror = tipped(QLineEdit(), "The address or folder of a copy of PhysioNet's files.")
        self.mirror.setPlaceholderText("None: fetch from PhysioNet")
        self.score = choice((EVERY_PART, *_PART_OF_TITLE, NOTHING), "What to score.", self._show)
        self.form.addRow("Fetch", self.fetch)
        self.form.addRow("", self.terms)
        self.form.addRow("Mirror", self.mirror)
        self.form.addRow("Score", self.score)
        self.out = self._folder_row("Report folder", "Where the report and its tables go.")
        for field in (self.data, self.out):
            field.textChanged.connect(self.check)
        self._show()

    def _folder_row(self, title: str, tip: str) -> QLineEdit:
        field = tipped(QLineEdit(str(recall(f"{JOB}/{title}", ""))), tip)
        field.setObjectName(title)

        def browse() -> None:
            if folder := dialogs.folder(self, title):
                field.setText(str(folder))

        self.form.addRow(title, row((field, 1), button("Choose…", tip, browse)))
        return field

    def _show(self, _: str = "") -> None:
        chosen = self.fetch.currentText()
        if each := DATABASES.get(chosen):
            size = f"About {each.size_mb} MB." if each.sources else ""
            self.terms.setText(
                " ".join(filter(None, (f"{each.title}.", each.terms, size, each.limit)))
            )
        else:
            size_mb = sum(each.size_mb for each in DATABASES.values())
            self.terms.setText(f"Up to about {size_mb} MB. Choose one database to see its licence.")
        for each_row in (self.terms, self.mirror):
            self.form.setRowVisible(each_row, chosen != NOTHING)
        self.out.setEnabled(self.score.currentText() != NOTHING)
        self.resize(self.width(), self.heightForWidth(self.width()))
        self.check()

    def is_complete(self) -> bool:
        if self.score.currentText() == NOTHING:
            return bool(self.data.text().strip()) and self.fetch.currentText() != NOTHING
        return bool(self.data.text().strip() and self.out.text().strip())

    def finish(self) -> None:
        if self._session.jobs.is_running(JOB):
            raise OverreadError("A validation is under way", remedy="Wait for it, or cancel it.")
        fetch, score = self.fetch.currentText(), self.score.currentText()
        data, out = (Path(each.text().strip()).expanduser() for each in (self.data, self.out))
        databases = None if fetch == NOTHING else [fetch] * (fetch in DATABASES)
        parts = None if score == NOTHING else [n for t, n in _PART_OF_TITLE.items() if t == score]
        if databases is not None:
            root_of(self.mirror.text())
        elif not data.is_dir():
            raise OverreadError("is no folder", data, "Choose another, or something to fetch.")
        for field in (self.data, self.out):
            remember(f"{JOB}/{field.objectName()}", field.text())
        asked = _Asked(data.absolute(), databases, self.mirror.text(), parts, out.absolute())
        done = partial(_tell, self._window)
        self._session.jobs.start(partial(_work, asked), done, key=JOB, title="Validating")


def _work(asked: _Asked, progress: Progress) -> _Outcome:
    fetched, share = fetching.Fetched(), 0.0
    if asked.databases is not None:
        share = 1 if asked.parts is None else 0.5
        fetched = fetching.fetch(
            asked.data, asked.databases, asked.mirror, part(progress, 0, share)
        )
    if asked.parts is None or fetched.errors:
        return _Outcome(None, fetched.lines, fetched.errors)
    scores = report.validate(asked.data, asked.out, asked.parts, part(progress, share, 1))
    lines = [*fetched.lines, report.not_scored(scores)]
    return _Outcome(asked.out / report.PAGE, lines, scores.errors)


def _tell(window: QWidget, outcome: _Outcome) -> None:
    page, lines, errors = outcome
    details = "\n".join([*map(str, errors), *lines]).strip()
    if page is not None:
        QDesktopServices.openUrl(QUrl.fromLocalFile(str(page)))
        text = f"The validation report is in {page}."
        text += f" It lists {counted(len(errors), 'failure')}." if errors else ""
    else:
        text = f"Not all was fetched. {errors[0]}" if errors else "The fetching is done."
    (dialogs.tell if errors else dialogs.inform)(window, text, details)
