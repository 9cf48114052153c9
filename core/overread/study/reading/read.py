"""A read: one reader's whole answer for one ECG, as a frozen value."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from overread.ecg.cables import Swap, swap_in_words
from overread.ecg.calipers import Calipers
from overread.ecg.marks import MarkedBeat, mean_calipers
from overread.ecg.words import counted
from overread.study.reading.interpretation import Interpretation

AUTOMATIC, ACCEPTED, CORRECTED, UNMEASURABLE = "automatic", "accepted", "corrected", "unmeasurable"
VERDICTS = (ACCEPTED, CORRECTED, UNMEASURABLE)
ON_MEDIAN, THREE_BEATS, SINGLE_BEATS = "median", "three beats", "single beats"
ON_MEAN_BEAT = "mean beat"
"""What stands in the median's place where the protocol measures consecutive beats."""
ON_ALL_BEATS = "all beats"
"""A read that is shown on the median, where the protocol takes the mean of every good beat."""
ADDED, TAKEN_OUT, MOVED, RELABELLED = "added", "deleted", "moved", "relabelled"
FOUND_AGAIN = "found again"


class Approach(NamedTuple):
    """How an ECG was measured."""

    method: str
    lead: str
    """Empty for all leads at once. Several have commas between."""
    by_tangent: bool = False
    """Whether the reader drew one, where the protocol finds T end otherwise."""

    @property
    def method_in_words(self) -> str:
        return f"{self.method} by tangent" if self.by_tangent else self.method

    def __str__(self) -> str:
        return f"{self.method_in_words}, {self.lead or 'all leads'}"


class BeatEdit(NamedTuple):
    kind: str
    time_s: float
    """Where the beat then stood in the strip."""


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
    lead: str | None = None
    """See `StoredEcg.lead`."""


@dataclass(frozen=True)
class Preparation:
    """What a reader did to the ECG before measuring it. The stored samples never change."""

    beats: tuple[BeatEdit, ...] = ()
    leads_left_out: tuple[str, ...] = ()
    spans_left_out_s: tuple[tuple[float, float], ...] = ()
    swapped_cables: tuple[Swap, ...] = ()
    """Pairs of electrodes whose swap is undone, in that order."""
    rr_of_all_beats: bool = False
    """Otherwise only the cycles between two beats of the dominant rhythm count."""
    median: KeptMedian | None = None
    """The beats and the median that follow from all this."""

    def in_words(self) -> list[str]:
        counts = Counter(each.kind for each in self.beats)
        found_again = counts.pop(FOUND_AGAIN, 0)
        counts["left out"] = len(self.median.left_out) if self.median else 0
        leads = ", ".join(self.leads_left_out)
        parts = [
            *(f"swap of {swap_in_words(each)} undone" for each in self.swapped_cables),
            leads and f"{leads} left out",
            *(f"{first:.1f} to {last:.1f} s left out" for first, last in self.spans_left_out_s),
            "beats found again" if found_again else "",
            *(f"{counted(count, 'beat')} {kind}" for kind, count in counts.items() if count),
            "RR of all beats" if self.rr_of_all_beats else "",
        ]
        return [each for each in parts if each]


@dataclass(frozen=True)
class Findings:
    flags: tuple[str, ...] = ()
    """Shapes of T and U."""
    comment: str = ""
    confirmed: Interpretation | None = None
    """None leaves the machine's statement in force, unconfirmed."""
    draft: Interpretation | None = None
    """A list that was changed and not yet confirmed. It counts in no result."""

    def confirming(self, interpretation: Interpretation, reader: str) -> "Findings":
        return replace(self, confirmed=replace(interpretation, reader=reader), draft=None)

    def uninterpreted(self) -> "Findings":
        return replace(self, confirmed=None, draft=None)


@dataclass(frozen=True)
class Read:
    """`Read()` is no read: it leaves the machine's in force."""

    reader: str = ""
    verdict: str = AUTOMATIC
    reason: str = ""
    preparation: Preparation = Preparation()
    marks: tuple[MarkedBeat, ...] | None = None
    """The median alone, or raw beats in time order. None leaves the automatic calipers in force."""
    values: Mapping[str, float] = field(default_factory=dict)
    """`rr_ms` of the beats kept and the amplitudes (µV) at the marks, as the reader saw them."""
    findings: Findings = Findings()
    accepted: bool = False
    """False for a correction of release 1.0.0 that its reader never pressed Accept on."""
    approach: Approach | None = None
    """None where it is the protocol's: release 1.0.0 had no other."""
    filters: tuple[str, ...] = ()
    """The display filters that were on at any of its steps."""

    @property
    def left_out(self) -> tuple[int, ...]:
        """The beats that the reader took out of the median."""
        median = self.preparation.median
        return tuple(median.left_out) if median else ()

    @property
    def is_finished(self) -> bool:
        """Whether its reader went on to another ECG."""
        has_verdict = self.accepted or self.verdict in (ACCEPTED, UNMEASURABLE)
        return has_verdict and self.findings.draft is None

    @property
    def raw_beats(self) -> tuple[MarkedBeat, ...]:
        """Empty for a read of the median."""
        return tuple(each for each in self.marks or () if each.beat_s is not None)

    @property
    def calipers(self) -> Calipers | None:
        """Those that follow from the marks."""
        return None if self.marks is None else mean_calipers(self.marks)

    @property
    def has_own_rr(self) -> bool:
        """Whether the machine's RR must not stand in, even where the read has none."""
        preparation = self.preparation
        other_beats = preparation.beats or preparation.spans_left_out_s
        if other_beats or preparation.rr_of_all_beats:
            return True
        return self.marks is not None and self.verdict != UNMEASURABLE

    def intervals(
        self, automatic: Calipers | None = None, rr_ms: float | None = None
    ) -> dict[str, float]:
        """By column name, NaN where absent. The machine's values stand in where it has no marks."""
        calipers = None if self.verdict == UNMEASURABLE else self.calipers or automatic
        if self.has_own_rr or rr_ms is None:
            rr_ms = self.values.get("rr_ms")
        return (calipers or Calipers()).intervals(rr_ms)

    def remarks(self) -> list[str]:
        """All that stands between the stored samples and its numbers, besides its calipers."""
        filters = [f"seen through filters for {', '.join(self.filters)}"] if self.filters else []
        has_tangent = any(each.guides.touch for each in self.marks or ())
        has_u_wave = any(each.guides.u_peak_ms is not None for each in self.marks or ())
        guides = ["T end by the reader's tangent"] * has_tangent + ["U wave marked"] * has_u_wave
        return [*self.preparation.in_words(), *guides, *filters]
