"""The questions that the Results tab asks: the analysis settings, and a table's columns."""

from collections.abc import Callable

import pandas as pd
from PySide6.QtCore import Qt
from PySide6.QtWidgets import (
    QComboBox,
    QCompleter,
    QDialog,
    QDialogButtonBox,
    QFormLayout,
    QLineEdit,
    QWidget,
)

from overread.study.results import TableFile
from overread.trial.columns import COLUMNS
from overread_app.state.session import Session
from overread_app.widgets.amending import amend_section
from overread_app.widgets.controls import Part, choice, column, label
from overread_app.widgets.settings_form import SettingsForm

_Button = QDialogButtonBox.StandardButton
_NONE = "(none)"
_MOST_NAMES = 12
_NAMED_FROM = {
    "treatment": ("placebo", "positive_control"),
    "visit": ("baseline_day", "analysis_day", "predose_day"),
}


class _Form(QDialog):
    def __init__(self, parent: QWidget, title: str) -> None:
        super().__init__(parent)
        self.setWindowTitle(title)
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.setMinimumWidth(480)
        self.buttons = QDialogButtonBox(_Button.Ok | _Button.Cancel)
        self.buttons.accepted.connect(self.accept)
        self.buttons.rejected.connect(self.reject)

    def _lay_out(self, *parts: Part) -> None:
        self.setLayout(layout := column(*parts, self.buttons))
        layout.setContentsMargins(12, 12, 12, 12)


class AnalysisForm(_Form):
    """Amends the protocol's `[trial]` section."""

    def __init__(self, parent: QWidget, session: Session, table: pd.DataFrame) -> None:
        super().__init__(parent, "Analysis settings")
        self._session, self.form = session, SettingsForm(session.proposed.trial)
        known = []
        for heading, fields in _NAMED_FROM.items():
            names = sorted(set(table.get(heading, ())) - {""})
            for field in (self.form.fields[name] for name in fields):
                if isinstance(field, QLineEdit):
                    field.setCompleter(completer := QCompleter(names, field))
                    completer.setCaseSensitivity(Qt.CaseSensitivity.CaseInsensitive)
            if names:
                more = ", …" if len(names) > _MOST_NAMES else ""
                known.append(f"{heading.capitalize()}s: {', '.join(names[:_MOST_NAMES])}{more}")
        self._lay_out(label("\n".join(known), "faint", wrap=True), self.form)

    def accept(self) -> None:
        self.buttons.setFocus()  # A field gives up its text when it loses the focus.
        if self.form.is_valid and (parent := self.parentWidget()):
            super().accept()
            self._session.propose("trial", self.form.settings)
            amend_section(parent, self._session, "trial")


class ColumnsForm(_Form):
    """Shows which heading was taken for each column, and lets the user choose another."""

    def __init__(
        self, parent: QWidget, file: TableFile, chosen: Callable[[dict[str, str]], object]
    ) -> None:
        super().__init__(parent, f"Columns of {file.path.name}")
        self._required, self._chosen = file.layout.required, chosen
        self.boxes: dict[str, QComboBox] = {}
        form, guessed = QFormLayout(), file.columns()
        form.setVerticalSpacing(3)
        for name in file.layout.names:
            title = COLUMNS[name].title
            box = choice([_NONE, *file.cells], f"The heading of: {title}", lambda _: self._check())
            box.setCurrentText(guessed.get(name, _NONE))
            form.addRow(label(f"{title} *" if name in self._required else title), box)
            self.boxes[name] = box
        notes = [f"{len(file.cells):,} rows. * is required.", *file.cells.attrs["warnings"]]
        self._lay_out(label(" ".join(notes), "faint", wrap=True), form)
        self._check()

    def _columns(self) -> dict[str, str]:
        return {name: box.currentText() for name, box in self.boxes.items() if box.currentIndex()}

    def _check(self) -> None:
        self.buttons.button(_Button.Ok).setEnabled(set(self._required) <= set(self._columns()))

    def accept(self) -> None:
        self._chosen(self._columns())
        super().accept()
