"""What other settings would buy, and which to choose."""

from collections.abc import Callable
from functools import partial

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QStackedWidget

from overread.ecg.progress import Progress
from overread.study import Study
from overread.study.strips import LEAST_YIELD_PERCENT, SweepResult, Trial, sweep
from overread_app.state.session import Session
from overread_app.widgets.controls import button, choice, column, label, row
from overread_app.widgets.table import FrameTable
from overread_app.workspaces.extraction.sweep_plots import SweepPlots
from overread_app.workspaces.extraction.trial_page import TrialPage

WHOLE_STUDY, THIS_RECORDING = "Whole study", "This recording"
_VIEWS = ("Plots", "Numbers")
_COLUMNS = {
    "title": "With",
    "baseline_sd_ms": "SD (ms)",
    "subjects_needed": "Subjects",
    "qtcf_sd_ms": "Replicate SD",
    "yield_percent": "Yield (%)",
    "noise_uv": "Noise (µV)",
    "distance_s": "From nominal (s)",
    "note": "Note",
}


class Sweep(TrialPage):
    wanted = Signal(object)
    """The settings to preview."""

    def __init__(self, session: Session, study: Study) -> None:
        super().__init__(
            session,
            study,
            "Sweep",
            "Press Sweep to try other windows, thresholds, replicates and rules, and to see which "
            "needs the fewest subjects. It measures no QT after a dose.",
        )
        self.recording_id = ""
        self.scope = choice([WHOLE_STUDY, THIS_RECORDING], "The recordings to try.", lambda _: None)
        self.headline, self.reasons = label("", "heading", wrap=True), label(wrap=True)
        self.basis = label("", "faint", wrap=True)
        self.preview = button(
            "Preview", "Try the recommended setting in Window.", self._preview_best, primary=True
        )
        self.plots = SweepPlots()
        self.plots.clicked.connect(self._preview)
        self.table = FrameTable(
            "SD is of QTcF between drug-free time points, and Replicate SD within them (ms). "
            "Double-click a row to preview it."
        )
        self.table.opened.connect(self._preview)
        self._views = QStackedWidget()
        self._views.addWidget(self.plots)
        self._views.addWidget(self.table)
        self.view = choice(
            _VIEWS, "How to show it.", lambda name: self._views.setCurrentIndex(_VIEWS.index(name))
        )
        verdict = row((column(self.headline, self.reasons), 1), self.preview)
        self.figure.setLayout(column(verdict, (self._views, 1), self.basis))
        self.save_table = self.table_button(
            "Table…",
            "Save these numbers as CSV.",
            "extraction-sweep.csv",
            lambda trial: trial.table,
            first_columns=6,
        )
        tools = (self.view, self.save_table, self.save_figure)
        top = row(self.run, self.scope, (self.summary, 1), *tools)
        self.setLayout(column(top, (self.figure, 1)))

    def work(self) -> Callable[[Progress], Trial]:
        keys = None if self.scope.currentText() == WHOLE_STUDY else [self.recording_id]
        return partial(sweep, self.study, self.settings, keys)

    def draw(self, trial: Trial) -> None:
        assert isinstance(trial, SweepResult)
        advice, table = trial.recommendation, trial.table
        self.headline.setText(advice.headline)
        self.reasons.setText(advice.reasons)
        self.basis.setText(advice.basis)
        self.preview.setVisible(advice.row is not None)
        self.plots.show_sweep(trial)
        low_yield = (table["fault"] == "") & (table["yield_percent"] < LEAST_YIELD_PERCENT)
        note = table["fault"].mask(low_yield, "low yield").mask(table["in_force"], "yours")
        rows = table.assign(
            title=[each.title for each in trial.variants],
            note=note.mask(table.index == advice.row, "recommended"),
        )
        tenths = ("baseline_sd_ms", "qtcf_sd_ms", "yield_percent", "noise_uv")
        self.table.show_frame(rows, _COLUMNS, dict.fromkeys(tenths, 1))
        self.table.resizeColumnsToContents()

    def other_settings(self) -> str:
        if isinstance(trial := self.trial, SweepResult):
            for variant in trial.variants:
                if variant.applied_to(trial.settings) == self.settings:
                    return f"Since this sweep, you have turned to {variant.title}."
        return super().other_settings()

    def _preview_best(self) -> None:
        if isinstance(self.trial, SweepResult) and self.trial.recommendation.row is not None:
            self._preview(self.trial.recommendation.row)

    def _preview(self, number: int) -> None:
        """In place of another of the sweep's own, since each was tried alone."""
        if isinstance(trial := self.trial, SweepResult):
            own = [each.applied_to(trial.settings) for each in trial.variants]
            base = trial.settings if self.settings in own else self.settings
            self.wanted.emit(trial.variants[number].applied_to(base))
