"""The one editor of calipers: for ECGs and for RR-bin templates."""

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QGridLayout, QWidget

from overread.ecg.calipers import Calipers
from overread.ecg.median import MedianBeat
from overread_app.plots.butterfly import Butterfly
from overread_app.widgets.controls import column, label, number_text, row

_INTERVALS = {"hr_bpm": "HR", "pr_ms": "PR", "qrs_ms": "QRS", "qt_ms": "QT", "qtcf_ms": "QTcF"}


class CaliperEditor(QWidget):
    corrected = Signal(object)
    """The Calipers, once for each finished gesture."""

    def __init__(self) -> None:
        super().__init__()
        self.butterfly = Butterfly(editable=True)
        self.butterfly.dragged.connect(self._show_intervals)
        self.butterfly.dropped.connect(self.corrected)
        self.values = {name: label("", "heading") for name in _INTERVALS}
        self._automatic = {name: label("", "faint") for name in _INTERVALS}
        self._rr_ms: float | None = None
        self._median: MedianBeat | None = None
        grid = QGridLayout()
        grid.addWidget(label("Automatic", "faint"), 0, 2)
        for number, (name, title) in enumerate(_INTERVALS.items(), 1):
            for place, cell in enumerate((label(title), self.values[name], self._automatic[name])):
                grid.addWidget(cell, number, place)
        self.setLayout(row((self.butterfly, 1), column(grid, None)))

    def show_beat(
        self, median: MedianBeat | None, automatic: Calipers, final: Calipers, rr_ms: float | None
    ) -> None:
        """Given the same median again, it keeps the user's zoom."""
        self._rr_ms = rr_ms
        if median is self._median:
            self.butterfly.show_calipers(final)
        else:
            self.butterfly.show_beat(median, final)
        self._median = median
        self._show_intervals(final)
        for name, cell in self._automatic.items():
            cell.setText(number_text(automatic.intervals(rr_ms)[name]))

    def _show_intervals(self, calipers: Calipers) -> None:
        for name, cell in self.values.items():
            cell.setText(number_text(calipers.intervals(self._rr_ms)[name]))
