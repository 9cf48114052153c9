"""A read: one reader's whole answer for one ECG, as a frozen value."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from statistics import fmean
from typing import NamedTuple

from overread.ecg.calipers import CALIPER_NAMES, Calipers

AUTOMATIC, ACCEPTED, CORRECTED, UNMEASURABLE = "automatic", "accepted", "corrected", "unmeasurable"
VERDICTS = (ACCEPTED, CORRECTED, UNMEASURABLE)


class Mark(NamedTuple):
    """A caliper that a reader placed, or vouched for."""

    kind: str
    """One of `CALIPER_NAMES`."""
    time_ms: float
    """From its beat's fiducial point."""
    lead: str = ""
    """Empty for all leads."""
    beat_s: float | None = None
    """That point's time in the strip; None for the median beat."""


@dataclass(frozen=True)
class KeptMedian:
    """The median beat that a reader measured, where that is not the machine's on record."""

    left_out: Sequence[int]
    """The beats that they took out of it, by their places in `times_s`."""
    times_s: Sequence[float]
    labels: str
    used: Sequence[int]
    automatic: Mapping[str, float]
    """The machine's calipers on it, in ms."""
    rr_ms: float | None
    signal: str = ""
    """The key of its samples in the project; empty where there was no median."""
    fs: float = 0.0
    first_ms: float = 0.0


@dataclass(frozen=True)
class Preparation:
    """What a reader did to the ECG before measuring it."""

    beats: tuple[tuple[float, str], ...] = ()
    """Those added, removed or relabelled: a time in the strip (s) and a label, `X` for removed."""
    leads_left_out: tuple[str, ...] = ()
    swapped_cables: tuple[tuple[str, str], ...] = ()
    """Pairs of electrodes whose swap is undone."""
    median: KeptMedian | None = None


@dataclass(frozen=True)
class Findings:
    flags: tuple[str, ...] = ()
    """Shapes of T and U."""
    codes: tuple[str, ...] = ()
    abnormal: bool | None = None
    """None where the reader has not said."""
    comment: str = ""


@dataclass(frozen=True)
class Read:
    """`Read()` is no read: it leaves the machine's in force."""

    reader: str = ""
    verdict: str = AUTOMATIC
    reason: str = ""
    preparation: Preparation = Preparation()
    marks: tuple[Mark, ...] | None = None
    """None leaves the automatic calipers in force."""
    values: Mapping[str, float] = field(default_factory=dict)
    """`rr_ms` of the beats kept and the amplitudes (µV) at the marks, as the reader saw them."""
    findings: Findings = Findings()
    accepted: bool = False
    """Whether the reader has accepted it since they last changed a mark."""
    draft: bool = False
    """A draft is on disk, but counts in no result."""

    @property
    def left_out(self) -> tuple[int, ...]:
        """The beats that the reader took out of the median."""
        median = self.preparation.median
        return tuple(median.left_out) if median else ()

    @property
    def is_finished(self) -> bool:
        """Whether its reader went on to another ECG."""
        return not self.draft and (self.accepted or self.verdict in (ACCEPTED, UNMEASURABLE))

    @property
    def calipers(self) -> Calipers | None:
        """Those that follow from the marks. Marks on raw beats outrank the median's."""
        if self.marks is None:
            return None
        by_beat: dict[float | None, list[Mark]] = {}
        for mark in self.marks:
            by_beat.setdefault(mark.beat_s, []).append(mark)
        on_median = _across_leads(by_beat.pop(None, []))
        return Calipers(**(_mean_beat(map(_across_leads, by_beat.values())) or on_median))

    def intervals(
        self, automatic: Calipers | None = None, rr_ms: float | None = None
    ) -> dict[str, float]:
        """By column name, NaN where absent. The machine's values stand in where it has no marks."""
        calipers = None if self.verdict == UNMEASURABLE else self.calipers or automatic
        return (calipers or Calipers()).intervals(self.values.get("rr_ms", rr_ms))


def median_marks(calipers: Calipers) -> tuple[Mark, ...]:
    """Calipers as marks on the median beat, in all leads."""
    return tuple(Mark(kind, time_ms) for kind, time_ms in calipers.placed().items())


def _across_leads(marks: Sequence[Mark]) -> dict[str, float]:
    """Of one beat. A wave runs from its earliest onset in any lead to its latest end."""
    times_ms: dict[str, list[float]] = {}
    for mark in marks:
        times_ms.setdefault(mark.kind, []).append(mark.time_ms)
    placed = {}
    for kind, own in times_ms.items():
        placed[kind] = min(own) if "onset" in kind else max(own) if "end" in kind else fmean(own)
    return placed


def _mean_beat(beats: Iterable[Mapping[str, float]]) -> dict[str, float]:
    """Each mark counts from its own beat's QRS onset, since not every beat need have every mark."""
    marked = [beat for beat in beats if "qrs_onset_ms" in beat]
    placed = {}
    for kind in CALIPER_NAMES:
        if offsets_ms := [beat[kind] - beat["qrs_onset_ms"] for beat in marked if kind in beat]:
            placed[kind] = fmean(beat["qrs_onset_ms"] for beat in marked) + fmean(offsets_ms)
    return placed
