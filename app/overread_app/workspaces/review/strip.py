"""The strip on paper, with the calipers on each beat used, and the beats one by one."""

from functools import partial

import numpy as np
from PySide6.QtCore import QLineF, QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QColor, QPainter, QPen

from overread.ecg.arrays import Floats
from overread.ecg.calipers import Calipers
from overread.ecg.leads import STANDARD
from overread.study.ecgs import StoredEcg
from overread.study.reading import single_beats
from overread_app.plots.base import translucent
from overread_app.plots.colours import colours
from overread_app.plots.paper import EcgPaper
from overread_app.plots.sheet import LAYOUT_COLUMNS, Sheet
from overread_app.state.preferences import recall, remember
from overread_app.widgets.commands import tool_button
from overread_app.widgets.controls import choice, tipped
from overread_app.workspaces.review.desk import Desk
from overread_app.workspaces.review.parts import Declare, cycle

_GAINS = {"5 mm/mV": 5.0, "10 mm/mV": 10.0, "20 mm/mV": 20.0}
_LAYOUT = "review/layout"
_PROJECTED = ("p_onset_ms", "qrs_onset_ms", "qrs_end_ms", "t_end_ms")
_BEAT_S = (-0.25, 0.45)
_TICK_MM = 2.5


class Strip(EcgPaper):
    beats_shown = Signal(list, object)
    """The single beats to draw behind the median, and the picked one or None."""

    def __init__(self, desk: Desk, declare: Declare) -> None:
        layout = str(recall(_LAYOUT, ""))
        super().__init__(layout if layout in LAYOUT_COLUMNS else "6×2")
        self._desk, self._calipers = desk, Calipers()
        self._ecg: StoredEcg | None = None
        self._beats: Floats | None = None
        self._left_out: tuple[int, ...] = ()
        self._ecg_id = ""
        self.picked: int | None = None
        help = "Draw the single beats behind the median."
        self._behind = declare("Beats", help, self._show_beats, "B")
        self._behind.setCheckable(True)
        for title, by, key in (("Previous beat", -1, ","), ("Next beat", 1, ".")):
            declare(title, "Pick it, and draw it over the median.", partial(self._turn, by), key)
        help = "Leave the picked beat out of the median, or put it back. Or double-click a beat."
        self._leave = declare("Leave out", help, self._toggle, "X")
        self.layouts = choice(LAYOUT_COLUMNS, "The layout of the leads (Y).", self._set_layout)
        self.layouts.setCurrentText(self.lead_layout)
        self.gains = choice(_GAINS, "The gain of the strip, in mm/mV (Shift+Y).", self._set_gain)
        self.gains.setCurrentText("10 mm/mV")
        declare("Lead layout", "12×1, 6×2 or 3×4.", partial(cycle, self.layouts), "Y")
        declare("Strip gain", "5, 10 or 20 mm/mV.", partial(cycle, self.gains), "Shift+Y")
        self.controls = (*map(tool_button, (self._behind, self._leave)), self.layouts, self.gains)
        self.clicked.connect(self._click)
        self.double_clicked.connect(self._double_click)
        tipped(self, "● in the median, ○ not used, ✕ left out. Click a beat. The wheel zooms.")

    def refresh(self, ecg: StoredEcg, left_out: tuple[int, ...]) -> None:
        if ecg is not self._ecg:
            self.picked = self.picked if ecg.ecg_id == self._ecg_id else None
            self._ecg, self._ecg_id, self._beats, self._left_out = ecg, ecg.ecg_id, None, left_out
            self.layouts.setEnabled(len(ecg.strip.leads) >= len(STANDARD))
            self._show_beats()
            self.show_strip(ecg.strip, partial(self._paint_marks, ecg))

    def project(self, calipers: Calipers) -> None:
        self._calipers = calipers
        self.update()

    def _set_layout(self, layout: str) -> None:
        self.lead_layout = layout
        remember(_LAYOUT, layout)
        self.fit()

    def _set_gain(self, text: str) -> None:
        self.mm_per_mv, self.ruler = _GAINS[text], None
        self.update()

    def _show_beats(self) -> None:
        ecg, picked = self._ecg, self.picked
        self._leave.setIconText("Put back" if picked in self._left_out else "Leave out")
        self.update()
        if ecg is None or ecg.median is None or (picked is None and not self._behind.isChecked()):
            self.beats_shown.emit([], None)
            return
        if self._beats is None:
            self._beats = single_beats(ecg, ecg.median)
        behind = list(self._beats[ecg.used]) if self._behind.isChecked() else []
        self.beats_shown.emit(behind, None if picked is None else self._beats[picked])

    def _pick(self, beat: int | None) -> None:
        self.picked = beat
        self._show_beats()

    def _beat_at(self, time_s: float) -> int | None:
        if self._ecg is None or not len(self._ecg.beat_times_s):
            return None
        return int(np.abs(self._ecg.beat_times_s + np.mean(_BEAT_S) - time_s).argmin())

    def _click(self, time_s: float) -> None:
        beat = self._beat_at(time_s)
        self._pick(None if beat == self.picked else beat)

    def _double_click(self, time_s: float) -> None:
        self._pick(self._beat_at(time_s))
        self._toggle()

    def _turn(self, by: int) -> None:
        beats = [None, *range(len(self._ecg.beat_times_s) if self._ecg else 0)]
        self._pick(beats[(beats.index(self.picked) + by) % len(beats)])

    def _toggle(self) -> None:
        ecg, beat, say = self._ecg, self.picked, self._desk.session.noticed.emit
        if ecg is None or beat is None:
            say("Pick a beat first: click it on the strip, or press the comma or full stop.")
        elif ecg.used[beat] or beat in self._left_out:
            self._desk.save(lambda reading: reading.toggle_beat(beat))
        else:
            say("That beat is not in the median.")

    def _paint_marks(self, ecg: StoredEcg, painter: QPainter, sheet: Sheet) -> None:
        ink, at_ms, reach = colours(), self._calipers.placed(), _TICK_MM * sheet.px_per_mm
        if self.picked is not None:
            left, right = (sheet.x_of(ecg.beat_times_s[self.picked] + each) for each in _BEAT_S)
            painter.fillRect(QRectF(left, 0, right - left, self.height()), translucent(ink.bad, 34))
        offsets_s = np.array([at_ms[name] / 1000 for name in _PROJECTED if name in at_ms])
        times_s = (ecg.beat_times_s[ecg.used, None] + offsets_s).ravel().tolist()
        marks = [(at_s, sheet.x_of(at_s)) for at_s in times_s]
        painter.setPen(QPen(translucent(ink.accent, 190), 0))
        painter.drawLines(
            [
                QLineF(x, panel.zero_y - reach, x, panel.zero_y + reach)
                for panel in sheet.panels
                for at_s, x in marks
                if panel.start_s <= at_s < panel.end_s
            ]
        )
        for beat, (time_s, text) in enumerate(zip(ecg.beat_times_s, ecg.beat_labels, strict=True)):
            out = beat in self._left_out
            sign = "✕" if out else "●" if ecg.used[beat] else "○" if text == "N" else text
            colour = ink.bad if out else ink.accent if ecg.used[beat] else ink.of_label(text)
            painter.setPen(QColor(colour))
            box = QRectF(QPointF(sheet.x_of(time_s) - 15, 0), QPointF(sheet.x_of(time_s) + 15, 16))
            painter.drawText(box, Qt.AlignmentFlag.AlignCenter, sign)
