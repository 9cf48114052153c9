"""The list of what a study lacks."""

from collections import Counter
from collections.abc import Mapping, Sequence

import pandas as pd
from PySide6.QtWidgets import QWidget

from overread.ecg.errors import OverreadError
from overread.study.intake import DOSE_OUTSIDE, DOSE_UNPLACED, MISSPELLED, Gap
from overread_app.plots.colours import colours
from overread_app.state.session import Session
from overread_app.widgets.controls import column, label, row
from overread_app.widgets.table import FrameTable

FILE_GONE, FILE_CHANGED = "File not found", "File changed or unreadable"
_ANY_HEIGHT_PX = 2**24 - 1
"""Qt's own limit. With nothing to list, the recordings get the room."""
_GRAVE = (FILE_GONE, FILE_CHANGED, "Not analysed", DOSE_OUTSIDE, DOSE_UNPLACED, MISSPELLED)


def file_gaps(problems: Mapping[str, OverreadError]) -> list[Gap]:
    return [
        Gap(FILE_GONE if "no longer there" in error.cause else FILE_CHANGED, key, str(error))
        for key, error in problems.items()
    ]


class MissingList(QWidget):
    def __init__(self, session: Session, remedy: QWidget) -> None:
        super().__init__()
        self._session, self._gaps = session, list[Gap]()
        self.summary = label("", "faint", wrap=True)
        self.table = FrameTable("Click a row to find its recording; double-click to open it.")
        self.table.picked.connect(self._pick)
        self.table.opened.connect(self._open)
        top = row(label("What is missing", "heading"), (self.summary, 1), remedy)
        self.setLayout(column(top, (self.table, 1)))

    def show_gaps(self, gaps: Sequence[Gap], names: pd.Series, waiting: int) -> None:
        counts = [f"{what}: {n:,}" for what, n in Counter(gap.what for gap in gaps).items()]
        counts += [f"Still to analyse (F5): {waiting:,}"] * bool(waiting)
        self.summary.setText(
            "  ·  ".join(counts) or "Nothing: files, doses and time points are whole."
        )
        self.table.setVisible(bool(gaps))
        self.setMaximumHeight(_ANY_HEIGHT_PX if gaps else self.minimumSizeHint().height())
        if list(gaps) == self._gaps and self.table.frames.names:
            return
        self._gaps = list(gaps)
        frame = pd.DataFrame(self._gaps, columns=Gap._fields, dtype=str)
        self.table.show_frame(
            frame.assign(name=frame["recording_id"].map(names)),
            {"what": "What", "name": "Recording", "detail": "Details"},
            inks={"what": lambda what: colours().bad if what in _GRAVE else None},
        )
        for number in (0, 1):
            self.table.resizeColumnToContents(number)
        self.table.setColumnWidth(2, 10)  # It stretches to fit.

    def _pick(self, keys: list[int]) -> None:
        if keys:
            self._session.select(recording_id=self._gaps[keys[0]].recording_id)

    def _open(self, key: int) -> None:
        gap = self._gaps[key]
        if gap.ecg_id:
            alike = [each.ecg_id for each in self._gaps if each.ecg_id]
            self._session.review(alike, "ECGs without annotations", gap.ecg_id)
        else:
            self._session.show_recording(gap.recording_id)
