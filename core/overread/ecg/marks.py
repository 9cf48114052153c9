"""Calipers on a beat in a lead, and the one set that several such beats give together."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from statistics import fmean

from overread.ecg.calipers import CALIPER_NAMES, Calipers


@dataclass(frozen=True)
class Guides:
    """What a reader draws on a beat besides its calipers. Times are on the calipers' clock."""

    u_peak_ms: float | None = None
    wave: str = ""
    """The lead, or the vector magnitude, that the tangent and the baseline are drawn on."""
    baseline_uv: float | None = None
    """None leaves it at the PR segment."""
    touch: tuple[float, float] | None = None
    """In ms and µV. The tangent runs from here to T end, on the baseline."""

    def shifted(self, by_ms: float) -> "Guides":
        """The same guides on another clock."""
        u_peak_ms = None if self.u_peak_ms is None else self.u_peak_ms + by_ms
        touch = self.touch and (self.touch[0] + by_ms, self.touch[1])
        return replace(self, u_peak_ms=u_peak_ms, touch=touch)


@dataclass(frozen=True)
class MarkedBeat:
    """The median beat or a raw one, in one lead or in all, with its calipers."""

    calipers: Calipers
    """From its fiducial point."""
    lead: str = ""
    """Empty for all leads."""
    beat_s: float | None = None
    """That point's time in the strip; None for the median beat."""
    rr_ms: float | None = None
    """Of a raw beat: the cycle that it ends."""
    proposed: Calipers | None = None
    """The machine's calipers on it. None where they are the ECG's automatic ones."""
    guides: Guides = field(default_factory=Guides)

    @property
    def site(self) -> tuple[float | None, str]:
        """What tells it from the other beats of a read."""
        return self.beat_s, self.lead

    def intervals(self) -> dict[str, float]:
        return self.calipers.intervals(self.rr_ms)


def across_leads(marks: Iterable[MarkedBeat]) -> list[MarkedBeat]:
    """One for each beat. A wave runs from its earliest onset in any lead to its latest end."""
    by_beat: dict[float | None, list[MarkedBeat]] = {}
    for each in marks:
        by_beat.setdefault(each.beat_s, []).append(each)
    return [own[0] if len(own) == 1 else _joined(own) for own in by_beat.values()]


def _joined(marks: Sequence[MarkedBeat]) -> MarkedBeat:
    placed = {}
    for name in CALIPER_NAMES:
        times_ms = [at for each in marks if (at := getattr(each.calipers, name)) is not None]
        if times_ms:
            combine = min if "onset" in name else max if "end" in name else fmean
            placed[name] = combine(times_ms)
    return MarkedBeat(Calipers(**placed), "", marks[0].beat_s, marks[0].rr_ms)


def mean_calipers(marks: Iterable[MarkedBeat]) -> Calipers:
    """Each counts from its own beat's QRS onset, since not every beat need have every caliper."""
    beats = [each.calipers for each in across_leads(marks)]
    if len(beats) == 1:
        return beats[0]
    marked = [beat.placed() for beat in beats if beat.qrs_onset_ms is not None]
    placed = {}
    for name in CALIPER_NAMES:
        if offsets_ms := [beat[name] - beat["qrs_onset_ms"] for beat in marked if name in beat]:
            placed[name] = fmean(beat["qrs_onset_ms"] for beat in marked) + fmean(offsets_ms)
    return Calipers(**placed)


def mean_rr_ms(marks: Iterable[MarkedBeat]) -> float | None:
    """Over the beats that give a QT, so that QT is corrected by its own cycles; or else all."""
    beats = across_leads(marks)
    with_qt = [each for each in beats if math.isfinite(each.intervals()["qt_ms"])]
    cycles_ms = [each.rr_ms for each in with_qt or beats if each.rr_ms is not None]
    return fmean(cycles_ms) if cycles_ms else None
