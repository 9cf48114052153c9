"""The questions that the Results tab asks: the analysis settings, and a table's columns."""

from collections.abc import Callable

import pandas as pd
from PySide6.QtCore import Qt
from PySide6.QtWidgets import (
    QDialog,
    QDialogButtonBox,
    QWidget,
)

from overread.trial.table.days import day_ranks, day_text, days_in
from overread.trial.table.places import places
from overread_app.state.session import Session
from overread_app.widgets.amending import amend_section
from overread_app.widgets.controls import Part, column
from overread_app.widgets.settings_form import SettingsForm
from overread_app.workspaces.results.column_choices import ColumnChoices

_Button = QDialogButtonBox.StandardButton
_NONE = "(none)"
_WITHOUT_A_DAY = {
    "baseline_day": "(found from the data)",
    "analysis_day": "(all days)",
    "predose_day": "(that of the first dose)",
}


def _names_in(table: pd.DataFrame) -> dict[str, dict[str, str]]:
    """For each setting that names a treatment or a day: those of the table, with their texts."""
    found = places(table)
    treatments = {name: name for name in sorted(set(found["treatment"]) - {""})}
    ordered = days_in(found.assign(day_rank=day_ranks(found["day"])))
    days = {day_text(day).replace("−", "-"): day_text(day) for day in ordered if day}
    names = {name: {"": _NONE} | treatments for name in ("placebo", "positive_control")}
    names |= dict.fromkeys(("pooled_placebos", "dose_groups"), treatments)
    names |= {name: {"": text} | days for name, text in _WITHOUT_A_DAY.items()}
    if not days:
        # The baseline day may then be typed as a period or as a treatment.
        periods = {name: f"Period: {name}" for name in sorted(set(found["period"]) - {""})}
        names["baseline_day"] |= periods | {name: f"Treatment: {name}" for name in treatments}
    return names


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
        self._session = session
        self.form = SettingsForm(session.proposed.trial, names=_names_in(table))
        self._lay_out(self.form)
        self.form.more.toggled.connect(self.adjustSize, Qt.ConnectionType.QueuedConnection)

    def accept(self) -> None:
        self.buttons.setFocus()  # A field gives up its text when it loses the focus.
        if self.form.is_valid and (parent := self.parentWidget()):
            super().accept()
            self._session.propose("trial", self.form.settings)
            amend_section(parent, self._session, "trial")


class ColumnsForm(_Form):
    """Shows how a table was understood, and lets the user choose other columns."""

    def __init__(
        self, parent: QWidget, choices: ColumnChoices, chosen: Callable[[dict[str, str]], object]
    ) -> None:
        super().__init__(parent, f"Columns of {choices.file.path.name}")
        self.choices, self._chosen = choices, chosen
        self._lay_out(choices)
        ok = self.buttons.button(_Button.Ok)
        ok.setEnabled(choices.is_usable)
        choices.judged.connect(ok.setEnabled)

    def accept(self) -> None:
        self._chosen(self.choices.columns())
        super().accept()
