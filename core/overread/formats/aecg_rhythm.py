"""The beats that an aECG marks on its rhythm.

The FDA's indexer takes RR from each R peak to the next, and QTcF from each QT on the rhythm and the
RR before it. So the R peaks must follow one another with none left out.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from overread.ecg.arrays import Floats, Labels, Mask, runs
from overread.ecg.calipers import Calipers
from overread.ecg.marks import MarkedBeat

_MISSED_BEAT = 1.75
"""A cycle this many times the ECG's RR holds a pause, or a beat that was not seen."""
_SAME_BEAT_MS = 150.0


@dataclass(frozen=True, eq=False)
class StripBeats:
    """Every beat of a strip, artefacts too."""

    times_s: Floats
    labels: Labels
    used: Mask
    """Those that went into the median beat."""

    def _without_artefacts(self) -> tuple[Floats, Labels, Mask]:
        real = self.labels != "X"
        return 1000 * self.times_s[real], self.labels[real], self.used[real]

    def r_peaks_ms(self, rr_ms: float | None) -> list[float]:
        """All beats, or else the unbroken run of like or measured ones that is nearest this RR."""
        times_ms, labels, used = self._without_artefacts()
        if rr_ms is None or len(times_ms) < 2:
            return []
        cycles_ms = np.diff(times_ms)
        alike = np.isin(labels, labels[used] if used.any() else "N")
        regular = alike[1:] & alike[:-1] & (cycles_ms < _MISSED_BEAT * rr_ms)
        spans = [(0, len(cycles_ms)), *runs(regular).tolist(), *runs(regular & used[1:]).tolist()]
        first, stop = min(spans, key=lambda at: round(abs(cycles_ms[slice(*at)].mean() - rr_ms), 1))
        return list(times_ms[first : stop + 1].tolist())

    def with_calipers(self, calipers: Calipers, r_peaks_ms: Sequence[float]) -> list[float]:
        """The R peaks of the median's beats on which its calipers fit, before the next QRS."""
        times_ms, _, used = self._without_artefacts()
        placed_ms = calipers.placed().values()
        if not placed_ms:
            return []
        room_ms = np.diff(times_ms, append=np.inf) + (calipers.qrs_onset_ms or 0)
        fits = used & (times_ms + min(placed_ms) >= 0) & (max(placed_ms) < room_ms)
        return list(times_ms[fits & np.isin(times_ms, r_peaks_ms)].tolist())


def r_peaks_of_marks(marks: Sequence[MarkedBeat], beats: StripBeats | None) -> list[float]:
    """In ms: both ends of each marked beat's cycle, and every beat that lies between two such."""
    ends_ms = [1000 * (each.beat_s or 0) for each in marks]
    starts_ms = [end - each.rr_ms for end, each in zip(ends_ms, marks, strict=True) if each.rr_ms]
    others_ms = [] if beats is None else (1000 * beats.times_s[beats.labels != "X"]).tolist()
    between_ms = [at for at in others_ms if min(ends_ms) < at < max(ends_ms)]
    peaks_ms: list[float] = []
    for at_ms in (*ends_ms, *starts_ms, *between_ms):
        if all(abs(at_ms - known) > _SAME_BEAT_MS for known in peaks_ms):
            peaks_ms.append(at_ms)
    return sorted(peaks_ms)
