"""A read's intervals and amplitudes, above those that it is compared with."""

from collections.abc import Mapping, Sequence

from PySide6.QtCore import QSize, Qt
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QGridLayout, QLabel, QSizePolicy, QWidget

from overread_app.widgets.controls import ABSENT, label, number_text, tipped

_AMPLITUDE = "amplitude above the PR segment, in the measured lead or lead II"
_COLUMNS = {
    "rr_ms": ("RR", "ms", "Mean of the cycles that count"),
    "hr_bpm": ("HR", "bpm", "Heart rate"),
    "pr_ms": ("PR", "ms", "P onset to QRS onset"),
    "qrs_ms": ("QRS", "ms", "QRS onset to QRS end"),
    "qt_ms": ("QT", "ms", "QRS onset to T end"),
    "qtcf_ms": ("QTcF", "ms", "QT by Fridericia's correction"),
    "qtcb_ms": ("QTcB", "ms", "QT by Bazett's correction"),
    "qtc_framingham_ms": ("Fram.", "ms", "QT by the Framingham correction"),
    "jtpeak_ms": ("J-Tp", "ms", "QRS end to T peak"),
    "tpeak_tend_ms": ("Tp-Te", "ms", "T peak to T end"),
    "p_amplitude_uv": ("P", "µV", f"P {_AMPLITUDE}"),
    "r_amplitude_uv": ("R", "µV", f"R {_AMPLITUDE}"),
    "t_amplitude_uv": ("T", "µV", f"T {_AMPLITUDE}"),
}
_ALWAYS = ("rr_ms", "pr_ms", "qrs_ms", "qt_ms", "qtcf_ms")
Values = Mapping[str, float]


class IntervalTable(QWidget):
    """Where it is narrow, the less used columns give way, and `rest` has the read's values."""

    def __init__(self) -> None:
        super().__init__()
        self._grid = QGridLayout(self)
        self._grid.setContentsMargins(0, 0, 0, 0)
        self._grid.setSpacing(0)
        self._grid.setSizeConstraint(QGridLayout.SizeConstraint.SetNoConstraint)
        self._title_px = self.fontMetrics().horizontalAdvance("Same subject ")
        self._column_px = self.fontMetrics().horizontalAdvance("−0000 ")
        self._grid.setColumnMinimumWidth(0, self._title_px)
        self._rows: list[tuple[QLabel, dict[str, QLabel]]] = []
        self._names, self._used = set(_COLUMNS), 2
        for name, cell in self._add_row("faint").items():
            cell.setText("\n".join(_COLUMNS[name][:2]))
        self.values = self._add_row("heading")
        self.rest = label("", "faint", wrap=True)
        self.rest.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
        self.rest.setAlignment(Qt.AlignmentFlag.AlignBottom)

    def minimumSizeHint(self) -> QSize:
        width = self._title_px + len(_ALWAYS) * self._column_px
        return QSize(width, self._grid.minimumSize().height())

    def _add_row(self, role: str) -> dict[str, QLabel]:
        number, title, cells = len(self._rows), label(), {}
        self._grid.addWidget(title, number, 0)
        for place, (name, (_, unit, meaning)) in enumerate(_COLUMNS.items(), 1):
            cell = cells[name] = tipped(label("", role), f"{meaning} ({unit})")
            cell.setAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
            cell.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
            self._grid.addWidget(cell, number, place)
        self._rows.append((title, cells))
        return cells

    def show_rows(self, rows: Sequence[tuple[str, Values]]) -> None:
        """The first is the read."""
        while len(self._rows) <= len(rows):
            self._add_row("")
        for (title, cells), (text, values) in zip(self._rows[1:], rows, strict=False):
            title.setText(text)
            for name, cell in cells.items():
                cell.setText(number_text(values.get(name)))
        if self._used != len(rows) + 1:
            self._used = len(rows) + 1
            self._show_what_fits()
        self._show_rest()

    def _show_rest(self) -> None:
        parts = (
            f"{title}\N{NO-BREAK SPACE}{self.values[name].text()}\N{NO-BREAK SPACE}{unit}"
            for name, (title, unit, _) in _COLUMNS.items()
            if name not in self._names and self.values[name].text() != ABSENT
        )
        self.rest.setText("   ".join(parts))

    def row_titled(self, text: str) -> dict[str, str]:
        """What a row on show says, by column; empty where there is no such row."""
        rows = (cells for title, cells in self._rows[: self._used] if title.text() == text)
        return {name: cell.text() for name, cell in next(rows, {}).items()}

    def resizeEvent(self, event: QResizeEvent) -> None:
        count = max((self.width() - self._title_px) // self._column_px, len(_ALWAYS))
        self._names = set(list(dict.fromkeys([*_ALWAYS, *_COLUMNS]))[:count])
        self._show_what_fits()
        self._show_rest()

    def _show_what_fits(self) -> None:
        for place, name in enumerate(_COLUMNS, 1):
            self._grid.setColumnStretch(place, name in self._names)
        for number, (title, cells) in enumerate(self._rows):
            title.setVisible(number < self._used)
            for name, cell in cells.items():
                cell.setVisible(number < self._used and name in self._names)
