"""A button for each wave of a butterfly, which is also its legend."""

from functools import partial

from PySide6.QtCore import Qt, Signal, SignalInstance
from PySide6.QtWidgets import QToolButton, QWidget

from overread_app.plots.beat_traces import MAGNITUDE, Traces, colour_of, waves_of
from overread_app.plots.colours import colours
from overread_app.widgets.controls import row, tipped

_PLAIN = "border: 0; padding: 2px 0; border-bottom: 3px solid"
_LEAST_PX = 20


class LeadBar(QWidget):
    toggled = Signal(str)
    highlighted = Signal(str)

    def __init__(self) -> None:
        super().__init__()
        self.buttons: dict[str, QToolButton] = {}
        self._row = row()
        self._row.setSpacing(2)
        self.setLayout(self._row)

    def show_traces(self, traces: Traces) -> None:
        self.setVisible(traces.median is not None and not traces.only)
        if (median := traces.median) is None or traces.only:
            return
        names, ink = [*median.leads, MAGNITUDE], colours()
        if names != list(self.buttons):
            for old in self.buttons.values():
                self._row.removeWidget(old)
                old.hide()
                old.deleteLater()
            self.buttons = {name: self._button(name) for name in names}
        present = waves_of(median)
        for name, button in self.buttons.items():
            colour = colour_of(name, median, ink)
            look = f"{_PLAIN} {colour}"
            if name not in traces.waves:
                look = f"{_PLAIN} transparent; color: {ink.faint}; text-decoration: line-through"
            elif name == traces.highlighted:
                look += f"; background: {colour}; color: {ink.paper}"
            style = f"QToolButton {{ {look} }}"
            if style != button.styleSheet():
                button.setStyleSheet(style)
            button.setEnabled(name in present)
            button.setChecked(name in traces.waves)

    def _button(self, name: str) -> QToolButton:
        what = "the vector magnitude" if name == MAGNITUDE else f"lead {name}"
        tip = f"Click to show or hide {what}. Right-click to highlight it (L)."
        made = tipped(QToolButton(), tip)
        made.setText(name.replace("&", "&&"))
        made.setCheckable(True)
        made.setMinimumWidth(_LEAST_PX)
        made.setMaximumWidth(max(made.fontMetrics().horizontalAdvance(name) + 12, 26))
        made.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        made.setContextMenuPolicy(Qt.ContextMenuPolicy.CustomContextMenu)
        made.clicked.connect(partial(self._tell, self.toggled, name))
        made.customContextMenuRequested.connect(partial(self._tell, self.highlighted, name))
        self._row.addWidget(made)
        return made

    @staticmethod
    def _tell(signal: SignalInstance, name: str, *_: object) -> None:
        signal.emit(name)
