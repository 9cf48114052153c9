"""Reads of ECGs that extraction no longer chooses."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QWidget

from overread.ecg.calipers import Calipers
from overread.ecg.times import clock_text
from overread.study import Study
from overread.study.reading import UNMEASURABLE, final_calipers, reviewed_ecg
from overread.study.recordings import recording_titles, start_of
from overread.study.results import replaced_reads
from overread_app.plots.butterfly import Butterfly
from overread_app.plots.paper import EcgPaper
from overread_app.widgets.controls import column, label, row
from overread_app.widgets.table import FrameTable

_COLUMNS = {
    "recording": "Recording",
    "time_point": "Time point",
    "start": "Start",
    "verdict": "Read",
    "qt_ms": "QT (ms)",
    "qtcf_ms": "QTcF (ms)",
    "reader": "Reader",
    "read_utc": "When (UTC)",
}


class ReplacedReads(QWidget):
    def __init__(self, study: Study) -> None:
        super().__init__()
        self.study, self.summary = study, label(wrap=True)
        self.table = FrameTable("Select a read to see its ECG and the reader's calipers.")
        self.table.picked.connect(self._show)
        self.cause = label(wrap=True)
        self.paper, self.butterfly = EcgPaper("3×4"), Butterfly()
        pictures = row((self.paper, 3), (self.butterfly, 2))
        self.summary.setAlignment(Qt.AlignmentFlag.AlignTop)
        self.setLayout(column(self.summary, (self.table, 2), self.cause, (pictures, 3)))

    def refresh(self) -> None:
        reads = replaced_reads(self.study)
        self.summary.setText(
            "These reads are on record but not in the results. Each counts again if its strip is "
            "chosen again, as after undoing the amendment."
            if len(reads)
            else "No read has been replaced. If new settings replace an ECG that a person has "
            "read, Apply warns first, and the read is kept here."
        )
        for part in (self.table, self.cause, self.paper, self.butterfly):
            part.setVisible(bool(len(reads)))
        if len(reads):
            places = zip(reads["recording_id"], reads["start_s"], strict=True)
            reads = reads.assign(
                recording=reads["recording_id"].map(recording_titles(self.study)),
                start=[clock_text(start_of(self.study, key), at_s) for key, at_s in places],
            )
        self.table.show_frame(reads.reindex(columns=list(_COLUMNS)), _COLUMNS)
        self.table.select_keys(keys := self.table.selected_keys() or list(reads.index[:1]))
        self._show(keys)

    def _show(self, keys: list[str]) -> None:
        ecg = reviewed_ecg(self.study, keys[0]) if keys else None
        causes = [replaced_reads(self.study).at[key, "replaced_by"] for key in keys[:1]]
        self.cause.setText("".join(f"Replaced by: {cause}" for cause in causes))
        self.paper.show_strip(ecg.strip if ecg else None)
        measured = ecg and replaced_reads(self.study).at[ecg.ecg_id, "verdict"] != UNMEASURABLE
        calipers = final_calipers(self.study, ecg) if ecg and measured else Calipers()
        self.butterfly.show_beat(ecg.median if ecg else None, calipers)
