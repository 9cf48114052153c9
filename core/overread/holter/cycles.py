"""The heartbeats of a recording, and the intervals between them that can be trusted."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from overread.ecg.arrays import Floats, Labels, Mask
from overread.ecg.beats import AF, UNREADABLE, Beats
from overread.holter import spans

RATE_CYCLES = 8
"""The lowest and highest heart rates are means of this many intervals in a row."""
PAUSE_S = 2.0
VF = "VF"
"""The kind of an episode of ventricular flutter or fibrillation, which only annotations give."""


@dataclass(frozen=True, eq=False)
class Cycles:
    """An entry a heartbeat: artefacts, and marks inside unreadable spans, are none."""

    time_s: Floats
    label: Labels
    rr_s: Floats
    """From the beat before. NaN across an unreadable span or an artefact, which may hide beats."""
    gap_s: Floats
    """The same, but known across an artefact."""
    in_af: Mask
    unreadable: Floats
    af: Floats

    @classmethod
    def of(cls, beats: Beats) -> "Cycles":
        unreadable, af = (spans.of_kind(beats.episodes, kind) for kind in (UNREADABLE, AF))
        real = np.flatnonzero((beats.label != "X") & ~spans.inside(unreadable, beats.time_s))
        time_s = beats.time_s[real]
        gap_s = np.diff(beats.sample[real], prepend=np.nan) / beats.fs
        spans_before = np.searchsorted(unreadable[:, 0], time_s, "right")
        gap_s[(np.diff(spans_before, prepend=0) > 0) | (gap_s <= 0)] = np.nan
        gap_s[(gap_s >= PAUSE_S) & beats.overlaps(time_s - gap_s, time_s, [VF])] = np.nan
        rr_s = np.where(np.diff(real, prepend=0) == 1, gap_s, np.nan)
        return cls(time_s, beats.label[real], rr_s, gap_s, spans.inside(af, time_s), unreadable, af)

    @cached_property
    def running_bpm(self) -> Floats:
        """The rate over the intervals around each beat; NaN where one of them is unknown."""
        if len(self.rr_s) < RATE_CYCLES:
            return np.full(len(self.rr_s), np.nan)
        sums_s = np.convolve(self.rr_s, np.ones(RATE_CYCLES), "valid")
        before = RATE_CYCLES // 2 - 1
        edges = (before, RATE_CYCLES - 1 - before)
        return np.pad(60 * RATE_CYCLES / sums_s, edges, constant_values=np.nan)

    @cached_property
    def ventricular(self) -> Mask:
        """Fusion beats too, so that one does not split a run in two."""
        return np.isin(self.label, ["V", "F"])

    @cached_property
    def supraventricular(self) -> Mask:
        """Premature beats. In AF no beat is on time, so none is premature."""
        premature: Mask = (self.label == "S") & ~self.in_af
        return premature
