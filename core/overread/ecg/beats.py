"""The labelled beats of a recording, and its episodes."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace

import numpy as np

from overread.ecg.arrays import Floats, Ints, Labels, Mask

LABEL_TITLES = {
    "N": "Normal",
    "S": "Supraventricular premature",
    "V": "Ventricular",
    "F": "Fusion",
    "Q": "Paced or unknown",
    "X": "Artefact",
}
AF, FLUTTER, VT = "AF", "AFL", "VT"
VF = "VF"
"""Ventricular flutter, fibrillation and polymorphic tachycardia."""
ASYSTOLE = "asystole"
"""No ventricular beat for a long time, in a recorder that is attached."""
UNREADABLE = "unreadable"
RHYTHM_TITLES = {VF: "VF", VT: "VT", ASYSTOLE: "asystole", AF: "AF", FLUTTER: "atrial flutter"}
"""Every kind of episode but the unreadable, the gravest first, as a sentence names it."""
ATRIAL_KINDS, VENTRICULAR_KINDS = (AF, FLUTTER), (VT, VF, ASYSTOLE)
BEFORE_FIRST_BEAT_S, AFTER_LAST_BEAT_S = 0.05, 0.2
"""How far an episode reaches beyond the beats that it is made of."""
NO_FAMILY = -1


@dataclass(frozen=True, order=True)
class Episode:
    """A span of one kind, such as `AF` or `unreadable`, in seconds from the recording's start."""

    start_s: float
    end_s: float
    kind: str


@dataclass(frozen=True, eq=False)
class Beats:
    """Beats in time order. Positions are samples at the recording's own rate."""

    fs: float
    sample: Ints
    label: Labels
    confidence: Floats
    """That the label is right, 0 to 1."""
    family: Ints
    """Beats of like shape share a number; -1 is none."""
    episodes: tuple[Episode, ...] = ()

    @classmethod
    def given(
        cls, fs: float, sample: Ints, label: Iterable[str], episodes: Iterable[Episode] = ()
    ) -> "Beats":
        """Beats that are taken as true, such as validated annotations."""
        count = len(sample)
        return cls(
            fs,
            np.asarray(sample, np.int64),
            np.array(list(label), "U1"),
            np.ones(count, np.float32),
            np.full(count, NO_FAMILY, np.int32),
            tuple(episodes),
        )

    def __len__(self) -> int:
        return len(self.sample)

    @property
    def time_s(self) -> Floats:
        return self.sample / self.fs

    def select(self, which: Mask | Ints | slice) -> "Beats":
        return replace(
            self,
            sample=self.sample[which],
            label=self.label[which],
            confidence=self.confidence[which],
            family=self.family[which],
        )

    def in_strip(self, start_s: float, duration_s: float) -> "Beats":
        """The beats and episodes of `Recording.strip`, on the strip's own clock."""
        first = round(start_s * self.fs)
        low, high = np.searchsorted(self.sample, [first, first + round(duration_s * self.fs)])
        inside = self.select(slice(low, high))
        episodes = tuple(
            Episode(
                max(each.start_s - start_s, 0), min(each.end_s - start_s, duration_s), each.kind
            )
            for each in self.episodes
            if each.start_s < start_s + duration_s and each.end_s > start_s
        )
        return replace(inside, sample=inside.sample - first, episodes=episodes)

    def without_s_in_af(self) -> "Beats":
        """In AF or flutter no beat is on time, so none is premature either."""
        if not any(each.kind in ATRIAL_KINDS for each in self.episodes):
            return self
        inside = self.overlaps(self.time_s, self.time_s, ATRIAL_KINDS)
        return replace(self, label=np.where(inside & (self.label == "S"), "N", self.label))

    def overlaps(self, start_s: Floats, end_s: Floats, kinds: Collection[str]) -> Mask:
        """Which of these spans touch an episode of one of these kinds."""
        starts = np.sort([each.start_s for each in self.episodes if each.kind in kinds])
        ends = np.sort([each.end_s for each in self.episodes if each.kind in kinds])
        return np.searchsorted(starts, end_s, "right") > np.searchsorted(ends, start_s, "right")
