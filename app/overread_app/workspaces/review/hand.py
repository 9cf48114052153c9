"""The lead and the moment of the strip that a reader has in hand."""

import numpy as np
from PySide6.QtCore import QObject, Signal

from overread.study.reading import Reading
from overread_app.workspaces.review.desk import Desk

BEAT_SPAN_S = (-0.25, 0.45)
"""About its fiducial point: what is tinted, and what a click picks."""
PICK_A_BEAT = "Pick a beat first: click it on the strip, or press the comma or full stop."


def usual_lead(reading: Reading) -> str:
    """The first of the protocol's that shows a beat."""
    marker, median = reading.marker, reading.ecg.median
    leads = [*marker.named_leads, *marker.leads]
    return next((each for each in leads if median and each in median.live_leads), leads[0])


class Hand(QObject):
    changed = Signal()

    def __init__(self, desk: Desk) -> None:
        super().__init__()
        self._desk = desk
        self.wave = ""
        """The butterfly's highlighted wave, if any."""
        self.is_alone = False
        """Whether its lead fills the window."""
        self.cursor_s: float | None = None
        self.span_from_s: float | None = None
        """Where a span to leave out begins, until its other end is given."""

    def clear(self) -> None:
        self.cursor_s = self.span_from_s = None

    def take(self, *, wave: str | None = None, time_s: float | None = None) -> None:
        self.wave = self.wave if wave is None else wave
        if time_s is not None and (reading := self._desk.reading):
            self.cursor_s = min(max(time_s, 0.0), reading.ecg.strip.duration_s)
        self.changed.emit()

    @property
    def lead(self) -> str:
        """The highlighted one, or else the usual."""
        if (reading := self._desk.reading) is None:
            return ""
        return self.wave if self.wave in reading.ecg.strip.leads else usual_lead(reading)

    @property
    def beat(self) -> int | None:
        """The one under the cursor."""
        reading = self._desk.reading
        if reading is None or self.cursor_s is None or not len(reading.ecg.beat_times_s):
            return None
        after_s = self.cursor_s - reading.ecg.beat_times_s
        # The P wave before a beat is shorter than the T wave after it.
        away = np.maximum(after_s / BEAT_SPAN_S[0], after_s / BEAT_SPAN_S[1])
        return int(away.argmin()) if away.min() <= 1 else None
