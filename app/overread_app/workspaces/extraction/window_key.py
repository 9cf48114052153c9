"""The marks and lines of the window's plot, and the key that counts and explains them."""

from typing import NamedTuple

from PySide6.QtWidgets import QSizePolicy, QWidget

from overread.ecg.arrays import Labels
from overread.extract.candidates import BARRED, ECTOPIC, IN_AF, NO_SIGNAL, STABLE, UNSTABLE
from overread_app.plots.colours import colours
from overread_app.widgets.controls import label, row, tipped


class Mark(NamedTuple):
    symbol: str
    """pyqtgraph's."""
    character: str
    """One that looks like it."""
    meaning: str


MARKS = {
    STABLE: Mark("o", "●", "Its rate is stable. Those lowest in the lower lane are chosen."),
    UNSTABLE: Mark(
        "t1",
        "▲",
        "Rejected: RRs is too far from RRo, or too little was recorded before it for RRo.",
    ),
    ECTOPIC: Mark(
        "x", "✕", "Rejected: holds an ectopic or doubtful early beat, an artefact or a pause."
    ),
    IN_AF: Mark("d", "◆", "Rejected: touches an episode of atrial fibrillation."),
    BARRED: Mark(
        "star", "★", "Rejected: touches VT, VF, asystole or atrial flutter. It cannot be picked."
    ),
    NO_SIGNAL: Mark(
        "s", "■", "Rejected: touches a gap or an unreadable span, or has no live lead."
    ),
}


def verdict_ink(verdict: str) -> str:
    ink = colours()
    named = {STABLE: ink.accent, UNSTABLE: ink.warning, IN_AF: ink.nth(4)}
    named |= {ECTOPIC: ink.bad, BARRED: ink.bad}
    return named.get(verdict, ink.faint)


def memory_ink() -> str:
    return colours().nth(7)


class WindowKey(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.counts = {verdict: tipped(label(), mark.meaning) for verdict, mark in MARKS.items()}
        for verdict, count in self.counts.items():
            count.setStyleSheet(f"color: {verdict_ink(verdict)}")
        rrs = tipped(
            label("RRs:"),
            "Each mark is a candidate's own mean RR. Hover to see it, and click to measure it.",
        )
        rro = tipped(
            label("━ RRo ± threshold"), "The mean RR over the observation period, and its band."
        )
        rrh = tipped(
            label("╍ RRh, QT's memory"),
            "The RR that QT has adapted to: earlier cycles, weighted over about two minutes.",
        )
        rrh.setStyleSheet(f"color: {memory_ink()}")
        self.setLayout(layout := row(rrs, *self.counts.values(), None, rro, rrh))
        layout.setSpacing(12)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)

    def count(self, verdicts: Labels) -> None:
        for verdict, count in self.counts.items():
            found = int((verdicts == verdict).sum())
            count.setText(f"{MARKS[verdict].character} {found} {verdict}")
            count.setVisible(bool(found) or verdict == STABLE)
