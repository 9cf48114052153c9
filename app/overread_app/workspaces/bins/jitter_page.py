"""A period before and after the correction of jitter: a strip, and the templates."""

import numpy as np

from overread.bins.correction import Correction, Template
from overread.ecg.times import clock_text
from overread.holter.trends import Landmarks
from overread_app.widgets.controls import column, number_text, row
from overread_app.workspaces.bins.on_demand import OnDemandPage, difference_text
from overread_app.workspaces.bins.paper import QRS, WHOLE_BEAT, Drawn, MarkedPaper, Overlay

_NOT_IN_USE = "▲ Correct jitter is off, so the study's templates are made as marked."


def _marks_text(found: Correction) -> str:
    jitter_ms = found.jitter_ms
    side = "after" if found.usual_ms > 0 else "before"
    unmatched = f" QRS not found again: {found.unmatched:,} beats." if found.unmatched else ""
    return (
        f"Jitter: SD {jitter_ms.std(ddof=1):.1f} ms and at most {np.abs(jitter_ms).max():.0f} ms, "
        f"in {len(jitter_ms):,} beats. Rounding to samples alone gives an SD of "
        f"{found.rounding_ms:.1f} ms.\n"
        f"The median mark lies {abs(found.usual_ms):.0f} ms {side} the apex.{unmatched}"
    )


def _templates_text(before: Template | None, after: Template) -> str:
    if before is None:
        return "As marked, too few beats are under the noise limit to make a template."
    old, new = (each.calipers.intervals(None) for each in (before, after))
    changes = [
        f"{title} {number_text(old[name], 1)} → {number_text(new[name], 1)} ms "
        f"({difference_text(new[name], old[name])})"
        for title, name in (("QRS", "qrs_ms"), ("QT", "qt_ms"))
    ]
    return f"Templates of all RRs together, as marked → corrected: {', '.join(changes)}."


class JitterPage(OnDemandPage):
    def __init__(self) -> None:
        super().__init__(
            ("More jitter", "Show a strip whose marks stray more."),
            ("Less jitter", "Show a strip whose marks stray less."),
        )
        self.marked, self.corrected = MarkedPaper(corrected=False), MarkedPaper(corrected=True)
        self.overlays = [Overlay(WHOLE_BEAT), Overlay(QRS)]
        self._shown: tuple[Correction, Landmarks, str] | None = None
        self._rank = 0
        overlays = row((self.overlays[0], 3), (self.overlays[1], 2))
        self.lay_out(column((self.marked, 1), (self.corrected, 1), (overlays, 2)))
        self.stepped.connect(self._step)

    def say(self, message: str) -> None:
        super().say(message)
        if message:
            self._shown = None
            self.heading.setText("")

    def show_correction(self, found: Correction, marks: Landmarks, lead: str, in_use: bool) -> None:
        if self._shown is None or self._shown[0] is not found:
            self._rank = 0
        self._shown = (found, marks, lead)
        drawn = [
            Drawn(f"{name}, {each.beats:,} beats", each.waveform, each.calipers) if each else None
            for name, each in (("As marked", found.before), ("Corrected", found.after))
        ]
        for overlay in self.overlays:
            overlay.show_templates(drawn, lead)
        lines = [_marks_text(found), _templates_text(found.before, found.after)]
        self.facts.setText("\n".join(lines if in_use else [*lines, _NOT_IN_USE]))
        self._step(0)

    def _step(self, by: int) -> None:
        if self._shown is None:
            return
        found, marks, lead = self._shown
        last = len(found.strips) - 1
        self._rank = min(max(self._rank + by, 0), last)
        strip = found.strips[self._rank]
        names = {last / 2: "typical jitter", last: "the least jitter", 0: "the most jitter"}
        usual = "more jitter than most" if self._rank < last / 2 else "less jitter than most"
        at = clock_text(marks.start, strip.start_s)
        self.heading.setText(f"Strip at {at}: {names.get(self._rank, usual)}")
        for paper in (self.marked, self.corrected):
            paper.show_strip(strip, lead if lead in strip.signal.leads else found.lead)
