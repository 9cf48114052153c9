"""One strip: its ECG, its butterfly and its numbers."""

from PySide6.QtWidgets import QBoxLayout, QSizePolicy, QWidget

from overread.ecg.calipers import Calipers
from overread.ecg.recording import Recording
from overread.study.ecgs import Ecg
from overread.study.strips import measures_of
from overread_app.plots.butterfly import Butterfly
from overread_app.plots.paper import EcgPaper
from overread_app.widgets.controls import column, label, number_text, row, tipped

ALL_LEADS = "All leads"
_NUMBERS = {
    "hr_bpm": ("HR", "bpm", 0),
    "qt_ms": ("QT", "ms", 0),
    "qtcf_ms": ("QTcF", "ms", 0),
    "qtcb_ms": ("QTcB", "ms", 0),
    "noise_uv": ("Noise", "µV", 1),
}


def one_lead(strip: Recording, lead: str) -> Recording:
    """The whole strip, where it has no such lead."""
    if lead not in strip.leads:
        return strip
    return Recording.from_array(strip.read(rows=[strip.leads.index(lead)]), strip.fs, [lead])


def match_gains(*butterflies: Butterfly) -> None:
    """Beats that are compared by eye need the same scale."""
    for each in butterflies:
        each.fit()
    shown = [each for each in butterflies if each.traces.median is not None]
    for each in shown:
        while each.frame().box_uv < max(other.frame().box_uv for other in shown):
            each.amplify(-1)


class StripPane(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.ecg: Ecg | None = None
        self._lead = ""
        self.title, self.note = label(), label("", "faint", wrap=True)
        self.title.setStyleSheet("font-weight: 600")
        self.title.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self.paper, self.butterfly = EcgPaper("3×4"), Butterfly()
        self.paper.setMinimumSize(200, 70)
        self.butterfly.setMinimumHeight(100)
        for side in ("left", "bottom"):
            self.butterfly.hideAxis(side)
        self.values = {name: label() for name in _NUMBERS}
        for name, (title, unit, _) in _NUMBERS.items():
            tipped(self.values[name], f"{title} ({unit}), as measured automatically.")
        self._numbers = column(*self.values.values(), self.note, None)
        self.note.setFixedWidth(112)
        below = row((self.butterfly, 1), self._numbers)
        self._column = column(self.title, (self.paper, 2), (below, 3))
        self._column.setSpacing(3)
        self.setLayout(self._column)

    def show_ecg(self, title: str, ecg: Ecg | None) -> None:
        self.title.setText(title)
        tipped(self.title, title)
        if ecg is self.ecg and ecg is not None:
            return
        self.ecg = ecg
        values = measures_of(ecg) if ecg else {}
        for name, (word, unit, decimals) in _NUMBERS.items():
            self.values[name].setText(f"{word} {number_text(values.get(name), decimals)} {unit}")
        reason = ecg.row["reason"] if ecg else ""
        self.note.setText(reason if len(reason) < 40 else f"{reason[:38]}…")
        tipped(self.note, reason)
        found = ecg.measurement if ecg else None
        placed = found.calipers if found else Calipers()
        # There is room to name only the two calipers of QT.
        qt = Calipers(qrs_onset_ms=placed.qrs_onset_ms, t_end_ms=placed.t_end_ms)
        self.butterfly.show_beat(found.median if found else None, qt)
        self.show_lead(self._lead)

    def show_lead(self, lead: str) -> None:
        """All leads need the butterfly's room."""
        self._lead, strip = lead, self.ecg.strip if self.ecg else None
        every, way = lead == ALL_LEADS, QBoxLayout.Direction
        for part in (self.butterfly, self.note):
            part.setVisible(not every)
        self._column.setStretch(2, 0 if every else 3)
        self._numbers.setDirection(way.LeftToRight if every else way.TopToBottom)
        self._numbers.setSpacing(8 if every else 1)
        self.paper.show_strip(one_lead(strip, lead) if strip else None)
