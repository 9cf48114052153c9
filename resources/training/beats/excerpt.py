"""A labelled piece of a record, which augmentation alters."""

from dataclasses import dataclass, replace

import numpy as np

from overread.beats.resample import FS
from overread.ecg.arrays import Floats, Ints, Labels

Rng = np.random.Generator


@dataclass(frozen=True, eq=False)
class Excerpt:
    """Positions are analysis samples."""

    signal_uv: Floats
    beat: Ints
    label: Labels
    unmarked: Floats

    def only(self, beats: Ints) -> "Excerpt":
        return replace(self, beat=self.beat[beats], label=self.label[beats])

    def inner(self, labels: str) -> Ints:
        """Indexes of the beats with these labels that lie clear of the ends."""
        room = (self.beat > FS // 2) & (self.beat < self.signal_uv.shape[1] - FS // 2)
        return np.flatnonzero(room & np.isin(self.label, list(labels)))

    def qrs_size(self) -> Floats:
        """Of each lead, from peak to peak."""
        index = self.beat[:200, None] + np.arange(-15, 16)
        spans = self.signal_uv.take(index, axis=1, mode="clip")
        return np.median(np.ptp(spans, axis=2), axis=1) if len(index) else np.full(2, 1000.0)


def bump(offsets: Ints, centre: float, width: float) -> Floats:
    heights: Floats = np.exp(-0.5 * ((offsets - centre) / width) ** 2)
    return heights


def log_uniform(rng: Rng, low: float, high: float) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))
