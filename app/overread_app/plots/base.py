"""The pyqtgraph plot that all others start from."""

import html
from collections.abc import Sequence
from datetime import datetime
from typing import Any, Protocol

import pyqtgraph as pg
from PySide6.QtGui import QColor

from overread.ecg.times import clock_text
from overread_app.plots.colours import colours

CLOCK_STEPS_S = (1, 2, 5, 10, 30, 60, 120, 300, 600, 1800, 3600, 7200, 14400, 21600, 43200, 86400)
_PIXELS_A_CLOCK_LABEL = 80


class Zoomable(Protocol):
    """A view of an ECG, as the keys for zoom and gain see it."""

    def zoom(self, factor: float) -> None: ...

    def amplify(self, steps: int) -> None: ...

    def fit(self) -> None: ...


def translucent(colour: str, alpha: int) -> QColor:
    faded = QColor(colour)
    faded.setAlpha(alpha)
    return faded


class Plot(pg.PlotWidget):
    """Themed, with no context menu. Titles are plain text, though pyqtgraph would read markup."""

    def __init__(self, x_title: str = "", y_title: str = "", **options: Any) -> None:
        super().__init__(background=colours().surface, enableMenu=False, **options)
        self.hideButtons()
        for side in ("bottom", "left"):
            axis = self.getAxis(side)
            axis.setPen(colours().border)
            axis.setTextPen(colours().faint)
            axis.enableAutoSIPrefix(False)
        self.set_titles(x_title, y_title)

    def set_titles(self, x_title: str, y_title: str) -> None:
        for side, title in (("bottom", x_title), ("left", y_title)):
            self.getAxis(side).setLabel(html.escape(title), color=colours().faint)
            self.getAxis(side).showLabel(bool(title))

    def show_legend(self, entries: Sequence[tuple[Any, str]]) -> None:
        """Items and their names, in the top right corner."""
        ground = translucent(colours().surface, 200)
        legend = self.addLegend(offset=(-4, 4), labelTextColor=colours().text, brush=ground)
        legend.clear()
        for item, name in entries:
            legend.addItem(item, html.escape(name))
        legend.setVisible(bool(entries))


class ClockAxis(pg.AxisItem):
    """Seconds into a recording, shown as clock time with ticks on round minutes and hours."""

    def __init__(self) -> None:
        super().__init__("bottom")
        self._start: datetime | None = None

    def set_start(self, start: datetime | None) -> None:
        self._start, self.picture = start, None
        self.update()

    def tickSpacing(self, low: float, high: float, size: float) -> list[tuple[float, float]]:
        wanted_s = (high - low) * _PIXELS_A_CLOCK_LABEL / max(size, 1)
        step_s = next((step for step in CLOCK_STEPS_S if step >= wanted_s), CLOCK_STEPS_S[-1])
        start = self._start
        past_midnight_s = start.hour * 3600 + start.minute * 60 + start.second if start else 0
        return [(step_s, -past_midnight_s % step_s)]

    def tickStrings(self, values: Sequence[float], scale: float, spacing: float) -> list[str]:
        texts = [clock_text(self._start, round(value)) for value in values]
        return [text[:-3] for text in texts] if spacing >= 60 else texts
