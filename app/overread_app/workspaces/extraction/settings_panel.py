"""The settings being tried, what they are for, and the buttons that store or drop them."""

from collections.abc import Callable

from PySide6.QtWidgets import QScrollArea, QWidget

from overread.extract.settings import ExtractionSettings
from overread_app.widgets.controls import button, choice, column, label, row
from overread_app.widgets.settings_form import SettingsForm

FOR_ALL, ONLY_HERE = "All recordings", "This time point only"


class SettingsPanel(QWidget):
    def __init__(
        self,
        settings: ExtractionSettings,
        set_scope: Callable[[str], object],
        apply: Callable[[], object],
        revert: Callable[[], object],
    ) -> None:
        super().__init__()
        self.form, self.state = SettingsForm(settings), label(wrap=True)
        self.scope = choice(
            [FOR_ALL, ONLY_HERE], "What these settings are for. An override is audited.", set_scope
        )
        self.apply = button("Apply", "Store these settings and extract again.", apply, primary=True)
        self.revert = button("Revert", "Go back to the stored settings.", revert)
        scroller = QScrollArea(widgetResizable=True)
        scroller.setFrameShape(QScrollArea.Shape.NoFrame)
        scroller.setWidget(self.form)
        top, bottom = row(label("Settings for"), (self.scope, 1)), row((self.apply, 1), self.revert)
        self.setLayout(column(top, (scroller, 1), self.state, bottom))
        self.setFixedWidth(self.fontMetrics().height() * 15)

    def show_settings(self, settings: ExtractionSettings, *, only_here: bool) -> None:
        if settings != self.form.settings:
            self.form.show_settings(settings)
        self.scope.setCurrentText(ONLY_HERE if only_here else FOR_ALL)
        for name in ("time_points", "duration_s"):
            self.form.fields[name].setEnabled(not only_here)

    def show_state(self, *, trying: bool, stale: bool, working: bool, writable: bool) -> None:
        if not writable:
            state = "This project is read-only: preview only."
        elif trying:
            state = "Preview: nothing is stored until you apply."
        elif stale:
            state = "Extracting…" if working else "The stored strips are out of date: apply."
        else:
            state = "These are the stored settings. Change one, or drag the window's edges."
        self.state.setText(state)
        self.apply.setEnabled(writable and (trying or stale))
        self.revert.setEnabled(trying or not self.form.is_valid)
