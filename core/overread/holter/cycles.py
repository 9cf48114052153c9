"""The heartbeats of a recording, and the intervals between them that can be trusted."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from overread.ecg.arrays import Floats, Labels, Mask
from overread.ecg.beats import AF, FLUTTER, UNREADABLE, VF, VT, Beats
from overread.holter import spans

RATE_CYCLES = 8
"""The lowest and highest heart rates are means of this many intervals in a row."""
PAUSE_S = 2.0


@dataclass(frozen=True, eq=False)
class Cycles:
    """An entry a heartbeat: artefacts, and marks inside unreadable spans, are none."""

    time_s: Floats
    label: Labels
    rr_s: Floats
    """From the beat before. NaN in VF, and across what may hide beats: noise or an artefact."""
    gap_s: Floats
    """The same, but known across an artefact."""
    in_af: Mask
    """Or in atrial flutter."""
    in_vt: Mask
    unreadable: Floats
    vf: Floats

    @classmethod
    def of(cls, beats: Beats) -> "Cycles":
        unreadable, af, flutter, vt, vf = (
            spans.of_kind(beats.episodes, kind) for kind in (UNREADABLE, AF, FLUTTER, VT, VF)
        )
        real = np.flatnonzero((beats.label != "X") & ~spans.inside(unreadable, beats.time_s))
        time_s = beats.time_s[real]
        gap_s = np.diff(beats.sample[real], prepend=np.nan) / beats.fs
        spans_before = np.searchsorted(unreadable[:, 0], time_s, "right")
        gap_s[(np.diff(spans_before, prepend=0) > 0) | (gap_s <= 0)] = np.nan
        before_s = time_s - np.nan_to_num(gap_s)
        in_vf = spans.covered_s(vf, before_s, time_s) > 0
        # A person may mark VT where no beats were found, which is no pause either.
        across_vt = spans.covered_s(vt, before_s, time_s) > gap_s / 2
        gap_s[(gap_s >= PAUSE_S) & (in_vf | across_vt)] = np.nan
        rr_s = np.where((np.diff(real, prepend=0) == 1) & ~in_vf, gap_s, np.nan)
        in_af = spans.inside(spans.joined(af, flutter), time_s)
        in_vt = spans.inside(vt, time_s)
        return cls(time_s, beats.label[real], rr_s, gap_s, in_af, in_vt, unreadable, vf)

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
        """Premature beats. In AF or flutter no beat is on time, so none is premature."""
        premature: Mask = (self.label == "S") & ~self.in_af
        return premature
