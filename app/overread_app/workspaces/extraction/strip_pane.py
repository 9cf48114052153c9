"""The strip on show beside the fixed-time strip: their ECGs, numbers and median beats."""

from dataclasses import replace

import numpy as np
from PySide6.QtCore import Signal
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QBoxLayout, QSizePolicy, QWidget

from overread.ecg.calipers import Calipers
from overread.ecg.recording import Recording
from overread.study.ecgs import Ecg
from overread.study.strips import measures_of
from overread_app.plots.beat_traces import Layer, Traces
from overread_app.plots.butterfly import Butterfly
from overread_app.plots.colours import Colours, colours
from overread_app.plots.paper import EcgPaper
from overread_app.widgets.controls import column, label, number_text, row, tipped

ALL_LEADS = "All leads"
_HEADING_GAP_PX = 10
_GAINS_MM_PER_MV = (10.0, 5.0)


def one_lead(strip: Recording, lead: str) -> Recording:
    """The whole strip, where it has no such lead."""
    if lead not in strip.leads:
        return strip
    return Recording.from_array(strip.read(rows=[strip.leads.index(lead)]), strip.fs, [lead])


def _numbers(ecg: Ecg) -> tuple[str, str]:
    """In short, and in full."""
    values = measures_of(ecg)
    hr, qt, qtcf, qtcb = (
        number_text(values[name]) for name in ("hr_bpm", "qt_ms", "qtcf_ms", "qtcb_ms")
    )
    noise, reason = number_text(values["noise_uv"], 1), ecg.row["reason"]
    short = f"HR {hr} · QT {qt} · QTcF {qtcf} ms · noise {noise} µV"
    if reason and qtcf == number_text(None):
        short = f"HR {hr} · {reason}"
    full = f"HR {hr} bpm, QT {qt} ms, QTcF {qtcf} ms, QTcB {qtcb} ms, noise {noise} µV"
    return short, f"Measured automatically: {full}. {reason}".strip()


class StripPane(QWidget):
    resized = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.ecg: Ecg | None = None
        self._lead, self.peak_mv = "", 0.0
        self.title, self.numbers = label(), label()
        self.title.setStyleSheet("font-weight: 600")
        self.numbers.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self.paper = EcgPaper("3×4")
        self.paper.setMinimumSize(200, 48)
        self._heading = row(self.title, (self.numbers, 1))
        self.setLayout(layout := column(self._heading, (self.paper, 1)))
        layout.setSpacing(1)
        self._heading.setSpacing(_HEADING_GAP_PX)

    def resizeEvent(self, event: QResizeEvent) -> None:
        self.resized.emit()

    def show_ecg(self, title: str, ecg: Ecg | None) -> None:
        self.title.setText(title)
        if ecg is self.ecg and ecg is not None:
            return
        self.ecg = ecg
        short, full = _numbers(ecg) if ecg else ("", "")
        tipped(self.numbers, full).setText(short)
        self.show_lead(self._lead)

    def show_lead(self, lead: str) -> None:
        self._lead, strip = lead, self.ecg.strip if self.ecg else None
        # With all leads, two panes stand side by side, and are too narrow for one line.
        every, way = lead == ALL_LEADS, QBoxLayout.Direction
        self._heading.setDirection(way.TopToBottom if every else way.LeftToRight)
        self._heading.setSpacing(0 if every else _HEADING_GAP_PX)
        shown = one_lead(strip, lead) if strip else None
        self.paper.show_strip(shown)
        self.peak_mv = 0.0
        if shown and not every:
            signal_uv = (every_uv := shown.read()[0])[np.isfinite(every_uv)]
            if len(signal_uv):
                self.peak_mv = float(np.abs(signal_uv - np.median(signal_uv)).max()) / 1000


def match_gains(*panes: StripPane) -> None:
    """Half the usual gain for all, where any strip would be cut off."""
    paper = panes[0].paper
    paper.fit()
    room_mm = paper.height() / 2 / paper.sheet().px_per_mm
    usual, half = _GAINS_MM_PER_MV
    fits = max(pane.peak_mv for pane in panes) * usual <= room_mm
    for pane in panes:
        pane.paper.mm_per_mv = usual if fits else half
        pane.paper.update()


class _FixedLayer(Layer):
    def colour(self, ink: Colours) -> str:
        return ink.bad


def _qt_calipers(ecg: Ecg | None) -> Calipers:
    placed = ecg.measurement.calipers if ecg and ecg.measurement else Calipers()
    return Calipers(qrs_onset_ms=placed.qrs_onset_ms, t_end_ms=placed.t_end_ms)


class BeatOverlay(QWidget):
    """One butterfly, with the fixed-time beat dashed over it from the same QRS onset."""

    def __init__(self) -> None:
        super().__init__()
        self.butterfly = Butterfly()
        self.butterfly.setMinimumSize(200, 100)
        tipped(self.butterfly, "Median beats. The wheel zooms, and with Ctrl it sets the gain.")
        for side in ("left", "bottom"):
            self.butterfly.hideAxis(side)
        self.key, self.fixed_key = label(), label()
        self.fixed_key.setStyleSheet(f"color: {colours().bad}")
        self.setLayout(layout := column((self.butterfly, 1), row(self.key, None, self.fixed_key)))
        layout.setSpacing(1)

    def show_ecgs(self, name: str, own: Ecg | None, fixed: Ecg | None) -> None:
        """`name` is that of `own`. Where it has no beat, the fixed-time one is drawn in full."""
        median, other = (
            each.measurement.median if each and each.measurement else None for each in (own, fixed)
        )
        calipers, others = _qt_calipers(own), _qt_calipers(fixed)
        if median is None:
            name, median, calipers, other = "Fixed time", other, others, None
        layers = []
        if other is not None and other is not median:
            own_ms, other_ms = calipers.qrs_onset_ms, others.qrs_onset_ms
            by_ms = 0.0 if own_ms is None or other_ms is None else own_ms - other_ms
            moved = replace(other, first_ms=other.first_ms + by_ms)
            layers.append(_FixedLayer("Fixed time", others.shifted(by_ms), {}, moved))
        self.key.setText(f"━ {name}" if median else "")
        self.fixed_key.setText("╍ Fixed time" if layers else "")
        self.butterfly.show_calipers(calipers)
        self.butterfly.show_traces(Traces(median, layers=tuple(layers)))
