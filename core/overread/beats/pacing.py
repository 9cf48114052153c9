"""Find and remove pacemaker spikes, and tell which beats they paced."""

from dataclasses import dataclass

import numpy as np

from overread.beats.resample import FS
from overread.beats.windows import sliding
from overread.ecg.arrays import Floats, Ints, Labels, Mask

LEAST_BEND_UV = 150.0
"""Of the second difference at the analysis rate."""
ISOLATION = 4.0
"""A spike bends this many times more than the signal beside it; muscle noise does not."""
SMEARED, NARROW = 0.45, 0.9
"""Bend over height. Tape smears spikes to the first; no QRS complex reaches the second."""
SPIKE_REACH = 4
LEADS_QRS_S = (0.14, 0.024)
"""How long a ventricular spike comes before the middle of its QRS. Atrial ones come earlier."""
OFTEN_PACED = 0.25
LONGEST_AV_S = 0.33
"""From an atrial spike to the middle of the paced QRS."""
_BEFORE, _AFTER = 12, 30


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
        smeared = any_within(self.smeared, LEADS_QRS_S[0], -0.01)
        return smeared | any_within(self.narrow, *LEADS_QRS_S)


def remove_spikes(signal: Floats) -> Spikes:
    """Draw a line over each narrow spike, in place. Smeared ones are only reported."""
    narrow, smeared = zip(*map(_remove_from_lead, signal), strict=True)
    return Spikes(np.sort(np.concatenate(narrow)), np.sort(np.concatenate(smeared)))


def _remove_from_lead(lead: Floats) -> tuple[Ints, Ints]:
    bend = np.diff(lead, 2)
    np.abs(bend, out=bend)
    at = np.flatnonzero(bend[_BEFORE:-_AFTER] > LEAST_BEND_UV) + _BEFORE
    at = at[(bend[at] >= bend[at - 1]) & (bend[at] > bend[at + 1])]
    at = at[bend[at] > ISOLATION * np.maximum(bend[at - 5], bend[at - 6])]
    # Transposed, because numpy reduces fastest over the first axis.
    bends, waves = (sliding(each, _BEFORE + _AFTER)[at - _BEFORE].T.copy() for each in (bend, lead))
    peak, height = bend[at], np.ptp(waves[_BEFORE - 4 : _BEFORE + 7], axis=0)
    sudden = peak > ISOLATION * bends[: _BEFORE - SPIKE_REACH].max(axis=0)
    sudden &= peak >= bends[: 2 * _BEFORE].max(axis=0)
    after = bends[_BEFORE + SPIKE_REACH :]
    narrow = sudden & (peak > NARROW * height) & (peak > 2 * after[:8].max(axis=0))
    # Unlike a sharp QRS, a smeared spike leads into a wave that is both larger and smoother.
    swing = np.abs(waves[2 * _BEFORE :] - waves[_BEFORE - SPIKE_REACH]).max(axis=0)
    smeared = sudden & (peak > SMEARED * height) & (swing > height)
    smeared &= peak > 3 * after[1:16].max(axis=0)

    centres = at[narrow, None] + 1
    offsets = np.arange(-SPIKE_REACH, SPIKE_REACH + 1)
    start, end = lead[centres - SPIKE_REACH], lead[centres + SPIKE_REACH]
    lead[centres + offsets] = start + (end - start) * (offsets / SPIKE_REACH + 1) / 2
    return centres[:, 0], at[smeared & ~narrow] + 1


def atrial_spikes(position: Floats, label: Labels) -> Mask:
    """Smeared ones that passed for narrow beats. No pacemaker fires so soon after a real one."""
    soon = np.append((np.diff(position) < LONGEST_AV_S * FS) & (label[1:] == "Q"), False)
    false: Mask = soon & np.isin(label, ["N", "S"])
    return false


def paced(spiked: Mask, kin: Floats) -> Floats:
    """The belief that each beat is paced, from its own spike and those of its look-alikes."""
    # One spike may be noise, unless this heart is often paced.
    own = spiked * np.float32(spiked.sum() > 2 and spiked.mean() > OFTEN_PACED)
    share: Floats = (kin @ spiked.astype(np.float32) + own / 2) / (kin.sum(axis=1) + 0.5)
    return share
