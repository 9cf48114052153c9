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
    """(lead, sample)"""
    beat: Ints
    label: Labels
    unmarked: Floats
    """A row a span in which beats are not marked: (start, end)."""

    def only(self, beats: Ints) -> "Excerpt":
        """With the marks of these beats alone. The signal is shared."""
        return replace(self, beat=self.beat[beats], label=self.label[beats])

    def inner(self, labels: str) -> Ints:
        """Indexes of the beats with these labels that lie clear of the ends."""
        inside = (self.beat > FS // 2) & (self.beat < self.signal_uv.shape[1] - FS // 2)
        return np.flatnonzero(inside & np.isin(self.label, list(labels)))

    def qrs_size(self) -> Floats:
        """Of each lead, in µV from peak to peak."""
        index = self.beat[:200, None] + np.arange(-15, 16)
        spans = self.signal_uv.take(index, axis=1, mode="clip")
        return np.median(np.ptp(spans, axis=2), axis=1) if len(index) else np.full(2, 1000.0)


def bump(offsets: Ints, centre: float, width: float) -> Floats:
    """A Gaussian of height 1 at these offsets. `width` is its SD, in their unit."""
    heights: Floats = np.exp(-0.5 * ((offsets - centre) / width) ** 2)
    return heights


def detrended(waves: Floats) -> Floats:
    """Less the line from the first sample to the last, along the last axis."""
    line = np.linspace(waves[..., 0], waves[..., -1], waves.shape[-1], axis=-1)
    rest: Floats = waves - line
    return rest


def log_uniform(rng: Rng, low: float, high: float) -> float:
    """A number between the two, whose logarithm is uniform."""
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))
