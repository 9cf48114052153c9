"""The marks and lines of the window's plot, and the key that counts and explains them."""

from typing import NamedTuple

from PySide6.QtWidgets import QSizePolicy, QWidget

from overread.ecg.arrays import Labels
from overread.extract.candidates import (
    ADAPTING,
    BARRED,
    ECTOPIC,
    IN_AF,
    NO_SIGNAL,
    STABLE,
    UNSTABLE,
)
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
    ADAPTING: Mark("t", "▼", "Rejected: RRs agrees with RRo but not with RRh, so QT still lags."),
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
_MOST_BESIDE_LONG_NAMES = 4
"""With more verdicts than this, a small screen has room only for the lines' short names."""


def verdict_ink(verdict: str) -> str:
    ink = colours()
    named = {STABLE: ink.accent, UNSTABLE: ink.warning, IN_AF: ink.nth(4)}
    named |= {ADAPTING: ink.nth(7), ECTOPIC: ink.bad, BARRED: ink.bad}
    return named.get(verdict, ink.faint)


def memory_ink() -> str:
    return verdict_ink(ADAPTING)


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
        rro = tipped(label(), "The mean RR over the observation period, and its band.")
        rrh = tipped(
            label(),
            "The RR that QT has adapted to: earlier cycles, weighted over about two minutes.",
        )
        rrh.setStyleSheet(f"color: {memory_ink()}")
        self._lines = {rro: ("━ RRo", " ± threshold"), rrh: ("╍ RRh", ", QT's memory")}
        self.setLayout(layout := row(rrs, *self.counts.values(), None, rro, rrh))
        layout.setSpacing(12)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)

    def count(self, verdicts: Labels) -> None:
        for verdict, count in self.counts.items():
            found = int((verdicts == verdict).sum())
            count.setText(f"{MARKS[verdict].character} {found} {verdict}")
            count.setVisible(bool(found) or verdict == STABLE)
        roomy = len({*verdicts.tolist(), STABLE}) <= _MOST_BESIDE_LONG_NAMES
        for line, (name, more) in self._lines.items():
            line.setText(name + more * roomy)
