"""The layers over an ECG: another of the subject's, and the calipers that came in its file."""

import math
from collections.abc import Callable
from functools import partial

from overread.ecg.calipers import Calipers
from overread.measure.amplitudes import amplitudes
from overread.study.reading import (
    BASELINE,
    FROM_FILE,
    OTHER,
    PREVIOUS,
    Reading,
    comparison,
    comparison_id,
    file_calipers,
    file_intervals,
    starting_read,
)
from overread_app.plots.beat_traces import Layer
from overread_app.widgets.commands import tool_button
from overread_app.widgets.controls import choice
from overread_app.workspaces.review.desk import Desk
from overread_app.workspaces.review.parts import Declare, cycle

FILE, _NONE = "File", "No overlay"
_BY_ONSET = "The file has no median like ours, so its calipers are laid from our QRS onset."


class Comparisons:
    def __init__(self, desk: Desk, declare: Declare, changed: Callable[[], object]) -> None:
        self._desk = desk
        kinds = (OTHER,) if desk.study.blinded else (BASELINE, PREVIOUS)
        tip = "Lay another ECG of this subject over this one, with its calipers (V)."
        self.overlay = choice((_NONE, *kinds), tip, lambda _: changed())
        declare("Overlay", "Another ECG of this subject.", partial(cycle, self.overlay), "V")
        help = "Show the calipers that came in the ECG's file."
        self._shown = declare("File's calipers", help, changed, "D")
        self._shown.setCheckable(True)
        self._shown.setChecked(True)
        help = "Start from the calipers that came in the ECG's file."
        take = declare("Take the file's calipers", help, self._take, "K")
        self._shown.setIconText("File's calipers")
        take.setIconText("Take them")
        self.file_buttons = [tool_button(self._shown), tool_button(take)]

    def layers(self, reading: Reading) -> list[Layer]:
        ecg, layers = reading.ecg, []
        stored = file_calipers(ecg)
        for each in self.file_buttons:
            each.setVisible(stored is not None)
        values = file_intervals(ecg)
        if stored or any(math.isfinite(value) for value in values.values()):
            calipers = stored.calipers if stored and self._shown.isChecked() else Calipers()
            layers.append(Layer(FILE, calipers, values))
        if (kind := self.overlay.currentText()) != _NONE:
            layers.append(_other_ecg(reading, kind))
        return layers

    def _take(self) -> None:
        desk = self._desk
        if not desk.reading or not (stored := file_calipers(desk.reading.ecg)):
            desk.session.noticed.emit("This ECG's file holds no calipers.")
            return
        calipers = starting_read(stored.calipers, desk.reading.ecg.automatic)
        saved = desk.save(
            lambda each: each.correct(calipers, FROM_FILE, "Take the file's calipers")
        )
        if saved and not stored.by_waveform:
            desk.session.noticed.emit(_BY_ONSET)


def _other_ecg(reading: Reading, kind: str) -> Layer:
    study, onset_ms = reading.study, reading.calipers.qrs_onset_ms
    other_id = comparison_id(study, reading.ecg_id, kind)
    found = other_id and comparison(study, other_id, onset_ms, with_read=not reading.sample)
    if not found:
        return Layer(f"No {'other ECG' if kind == OTHER else kind.lower()}", Calipers(), {})
    median, calipers, rr_ms = found
    values = calipers.intervals(rr_ms) | amplitudes(median, calipers, study.protocol.measurement)
    return Layer(kind, calipers, values, median)
