"""Find and remove pacemaker spikes, and tell which beats they paced."""

from dataclasses import dataclass

import numpy as np

from overread.beats.resample import FS
from overread.beats.windows import sliding
from overread.ecg.arrays import Floats, Ints, Mask

LEAST_BEND_UV = 150.0
"""Of the second difference at the analysis rate."""
ISOLATION = 4.0
"""A spike bends this many times more than the signal beside it; muscle noise does not."""
SMEARED, NARROW = 0.45, 0.9
"""Bend over height. Tape smears spikes to the first; no QRS complex reaches the second."""
SPIKE_REACH = 4
LEADS_QRS_S = (0.036, 0.14)
"""How long a ventricular spike comes before the middle of its QRS. Atrial ones come earlier."""
_REACH = 12


@dataclass(frozen=True, eq=False)
class Spikes:
    """In time order, once for each lead that shows one."""

    sample: Ints
    bend_uv: Floats

    def _strongest(self, first: Ints, stop: Ints) -> Floats:
        low, high = np.searchsorted(self.sample, first), np.searchsorted(self.sample, stop)
        peaks = np.maximum.reduceat(np.append(self.bend_uv, 0), np.stack([low, high], 1).ravel())
        return np.where(high > low, peaks[::2], 0)

    def precede(self, beats: Ints) -> Mask:
        """Which beats start with a spike that is sharper than anything in their QRS."""
        if not (len(self.sample) and len(beats)):
            return np.zeros(len(beats), bool)
        near, far = (round(each * FS) for each in LEADS_QRS_S)
        return self._strongest(beats - far, beats - near) > self._strongest(
            beats - near, beats + near
        )


def remove_spikes(signal: Floats) -> Spikes:
    """Draw a line over each narrow spike, in place. Smeared ones are only reported."""
    samples, bends = [], []
    for lead in signal:
        slope = np.diff(lead)
        bend = np.diff(slope)
        np.abs(bend, out=bend)
        at = np.flatnonzero(bend[_REACH:-_REACH] > LEAST_BEND_UV) + _REACH
        at = at[(bend[at] >= bend[at - 1]) & (bend[at] > bend[at + 1])]
        at = at[bend[at] > ISOLATION * np.maximum(bend[at - 5], bend[at - 6])]
        # Transposed, because numpy reduces fastest over the first axis.
        beside = sliding(bend, 2 * _REACH + 1)[at - _REACH].T.copy()
        height = np.ptp(sliding(lead, 11)[at - 4].T.copy(), axis=0)
        peak = bend[at]
        spike = (peak > ISOLATION * beside[: _REACH - SPIKE_REACH].max(axis=0)) & (
            peak >= beside.max(axis=0)
        )
        narrow = (peak > NARROW * height) & (peak > 2 * beside[_REACH + SPIKE_REACH :].max(axis=0))
        centres = at[spike & narrow, None] + 1
        offsets = np.arange(-SPIKE_REACH, SPIKE_REACH + 1)
        start, end = lead[centres - SPIKE_REACH], lead[centres + SPIKE_REACH]
        lead[centres + offsets] = start + (end - start) * (offsets / SPIKE_REACH + 1) / 2
        spike &= peak > SMEARED * height
        samples.append(at[spike] + 1)
        bends.append(peak[spike])
    order = np.argsort(np.concatenate(samples), kind="stable")
    return Spikes(np.concatenate(samples)[order], np.concatenate(bends)[order])
