"""A gallery of the shape families."""

from collections.abc import Sequence

import numpy as np
from PySide6.QtCore import QPointF, QSize, Qt, Signal
from PySide6.QtGui import QColor, QIcon, QPainter, QPixmap, QShowEvent
from PySide6.QtWidgets import QListWidget, QListWidgetItem

from overread.ecg.arrays import Floats
from overread.ecg.recording import Recording
from overread.holter.shapes import EXAMPLES, Family, shapes_uv
from overread_app.plots.base import translucent
from overread_app.plots.colours import colours
from overread_app.plots.rhythm_marks import rhythm_leads
from overread_app.state.jobs import Jobs
from overread_app.widgets.controls import tipped

_PICTURE = QSize(120, 52)
_A_BATCH = 8
_JOB = "holter family shapes"


def family_title(number: int) -> str:
    return f"Family {number + 1}"


class FamilyList(QListWidget):
    """Shapes are read in the background, and only while the list shows."""

    chosen = Signal(object)

    def __init__(self, jobs: Jobs) -> None:
        super().__init__()
        self._jobs = jobs
        self._recording: Recording | None = None
        self._families: list[Family] = []
        self._icons: dict[tuple[int, ...], QIcon] = {}
        self.setIconSize(_PICTURE)
        self.setUniformItemSizes(True)
        self.setWordWrap(True)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        tipped(
            self,
            f"Beats of like shape: the median of {EXAMPLES}, over those beats, scaled to fit. "
            "Click a family to step through it; Shift and a label's key relabels all of it.",
        )
        self.currentRowChanged.connect(lambda row: self.chosen.emit(self._families[row]))

    def show_families(self, families: Sequence[Family], recording: Recording | None) -> None:
        if recording is not self._recording:
            self._recording, self._icons = recording, {}
        scrolled, blank = self.verticalScrollBar().value(), QPixmap(_PICTURE)
        blank.fill(QColor(colours().paper))
        self._families = list(families)
        self.blockSignals(True)
        self.clear()
        for family in families:
            labels = ", ".join(f"{count:,}\u00a0{name}" for name, count in family.labels.items())
            icon = self._icons.get(family.examples, QIcon(blank))
            self.addItem(QListWidgetItem(icon, f"{family_title(family.number)}\n{labels}"))
        self.blockSignals(False)
        self.doItemsLayout()
        self.verticalScrollBar().setValue(scrolled)
        self._fetch()

    def show_family(self, number: int | None) -> None:
        numbers = [each.number for each in self._families]
        self.blockSignals(True)
        self.setCurrentRow(numbers.index(number) if number in numbers else -1)
        self.blockSignals(False)

    def showEvent(self, event: QShowEvent) -> None:
        super().showEvent(event)
        self._fetch()

    def _fetch(self) -> None:
        recording = self._recording
        batch = [each for each in self._families if each.examples not in self._icons][:_A_BATCH]
        if recording is None or not batch or not self.isVisible():
            self._jobs.cancel(_JOB)
            return
        rows = rhythm_leads(recording.leads)[:2]
        self._jobs.start(
            lambda _: {each.examples: shapes_uv(recording, each, rows) for each in batch},
            self._show_shapes,
            key=_JOB,
        )

    def _show_shapes(self, shapes: dict[tuple[int, ...], Floats]) -> None:
        self._icons |= {examples: self._icon(each) for examples, each in shapes.items()}
        for row, family in enumerate(self._families):
            if family.examples in shapes:
                self.item(row).setIcon(self._icons[family.examples])
        self._fetch()

    def _icon(self, shapes_uv: Floats) -> QIcon:
        """The leads stand side by side."""
        ink, ratio, median = colours(), self.devicePixelRatioF(), np.median(shapes_uv, axis=0)
        picture = QPixmap(_PICTURE * ratio)
        picture.setDevicePixelRatio(ratio)
        picture.fill(QColor(ink.paper))
        px_per_uv = (_PICTURE.height() - 8) / max(float(np.ptp(median)), 500)
        zero_y = _PICTURE.height() / 2 + float(median.max() + median.min()) / 2 * px_per_uv
        width = _PICTURE.width() / len(median)
        x = np.linspace(2, width - 2, median.shape[1])
        with QPainter(picture) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            for beats, alpha in ((shapes_uv, 45), (median[None], 255)):
                painter.setPen(translucent(ink.trace, alpha))
                for beat in beats:
                    for lead, signal_uv in enumerate(beat):
                        y = zero_y - signal_uv * px_per_uv
                        painter.drawPolyline(list(map(QPointF, x + lead * width, y.tolist())))
        icon = QIcon(picture)
        icon.addPixmap(picture, QIcon.Mode.Selected)
        return icon
