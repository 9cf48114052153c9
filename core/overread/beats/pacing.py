"""Find and remove pacemaker spikes, and tell which beats they paced."""

from dataclasses import dataclass

import numpy as np

from overread.beats.resample import FS
from overread.ecg.arrays import Floats, Ints, Labels, Mask
from overread.ecg.frames import sliding

LEAST_CURVATURE_UV = 150.0
"""Of the second difference at the analysis rate."""
ISOLATION = 4.0
"""A spike has this many times the curvature of the signal beside it; muscle noise has not."""
SMEARED, NARROW = 0.45, 0.9
"""Curvature over height. Tape smears spikes to the first; no QRS complex reaches the second."""
SPIKE_REACH = 4
"""Analysis samples a side that are bridged."""
EARLIEST_SPIKE_S, LATEST_SPIKE_S = 0.14, 0.024
"""How long a ventricular spike comes before the middle of its QRS. Atrial ones come earlier."""
OFTEN_PACED = 0.25
"""A share of the block's beats."""
LONGEST_AV_S = 0.33
"""From an atrial spike to the middle of the paced QRS."""
_BEFORE, _AFTER = 12, 30
"""Analysis samples about a peak by which it is judged."""


@dataclass(frozen=True, eq=False)
class Spikes:
    """Analysis samples in time order, once for each lead that shows one."""

    narrow: Ints
    smeared: Ints

    def precede(self, beats: Ints) -> Mask:
        """Which beats start with a spike."""

        def any_within(spikes: Ints, most_s: float, least_s: float) -> Mask:
            first, last = (np.searchsorted(spikes, beats - each * FS) for each in (most_s, least_s))
            return last > first

        # A smeared spike stays in the signal, and may draw the fiducial point onto itself.
        smeared = any_within(self.smeared, EARLIEST_SPIKE_S, -0.01)
        return smeared | any_within(self.narrow, EARLIEST_SPIKE_S, LATEST_SPIKE_S)


def remove_spikes(signal: Floats) -> Spikes:
    """Draw a line over each narrow spike, in place. Smeared ones are only reported."""
    slope = signal[:, 1:] - signal[:, :-1]
    curvature = slope[:, 1:] - slope[:, :-1]
    np.abs(curvature, out=curvature)
    is_sharp = curvature > LEAST_CURVATURE_UV
    is_sharp[:, :_BEFORE] = is_sharp[:, -_AFTER:] = False
    # The leads lie end to end here.
    at, line = np.flatnonzero(is_sharp), curvature.ravel()
    at = at[(line[at] >= line[at - 1]) & (line[at] > line[at + 1])]
    # A cheap form of the test for isolation, which most QRS complexes fail.
    at = at[line[at] > ISOLATION * np.maximum(line[at - 5], line[at - 6])]
    if not len(at):
        return Spikes(at, at)
    lead, at = np.divmod(at, curvature.shape[1])
    # As (offset, peak), because numpy reduces fastest over the first axis.
    curvatures = sliding(curvature, _BEFORE + _AFTER)[lead, at - _BEFORE].T.copy()
    waves = sliding(signal, _BEFORE + _AFTER)[lead, at - _BEFORE].T.copy()
    before, after = curvatures[: _BEFORE - SPIKE_REACH], curvatures[_BEFORE + SPIKE_REACH :]
    peak = curvature[lead, at]
    height = np.ptp(waves[_BEFORE - 4 : _BEFORE + 7], axis=0)
    isolated = peak > ISOLATION * before.max(axis=0)
    isolated &= peak >= curvatures[: 2 * _BEFORE].max(axis=0)
    narrow = isolated & (peak > NARROW * height) & (peak > 2 * after[:8].max(axis=0))
    # Unlike a sharp QRS, a smeared spike leads into a wave that is both larger and smoother.
    next_height = np.abs(waves[2 * _BEFORE :] - waves[_BEFORE - SPIKE_REACH]).max(axis=0)
    smeared = isolated & (peak > SMEARED * height) & (next_height > height)
    smeared &= peak > 3 * after[1:16].max(axis=0)

    rows, centres = lead[narrow, None], at[narrow, None] + 1
    offsets = np.arange(-SPIKE_REACH, SPIKE_REACH + 1)
    start, end = signal[rows, centres - SPIKE_REACH], signal[rows, centres + SPIKE_REACH]
    signal[rows, centres + offsets] = start + (end - start) * (offsets / SPIKE_REACH + 1) / 2
    return Spikes(np.sort(centres[:, 0]), np.sort(at[smeared & ~narrow] + 1))


def atrial_spikes(position: Floats, label: Labels) -> Mask:
    """Smeared ones that passed for narrow beats. No pacemaker fires so soon after a real one."""
    paced_soon_after = (np.diff(position) < LONGEST_AV_S * FS) & (label[1:] == "Q")
    spikes: Mask = np.append(paced_soon_after, False) & np.isin(label, ["N", "S"])
    return spikes


def paced_share(spiked: Mask, affinity: Floats) -> Floats:
    """For each beat, the share of the beats of its shape that start with a spike."""
    # A beat's own spike may be noise, unless this heart is often paced.
    often_paced = spiked.sum() > 2 and spiked.mean() > OFTEN_PACED
    own = spiked * np.float32(often_paced)
    of_similar = affinity @ spiked.astype(np.float32)
    share: Floats = (of_similar + own / 2) / (affinity.sum(axis=1) + 0.5)
    return share
