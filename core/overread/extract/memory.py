"""The rate that QT has adapted to. QT follows a change of rate over about two minutes."""

from typing import NamedTuple

import numpy as np

from overread.ecg.arrays import Floats, Ints, Mask
from overread.ecg.beats import UNREADABLE, VF, Beats

MEMORY_S = 120.0
TIME_CONSTANT_S = MEMORY_S / 3
"""So that 95 % of a step in rate is followed within the memory."""
LONGEST_RR_S = 3.0
"""A longer interval is a hole in the beats, and is left out of mean RRs."""
LEAST_OBSERVED_SHARE = 0.5
"""A mean RR is absent unless known intervals fill this share of its time."""
_WEIGHT_UNITS = 2**20
"""Whole weights give the same sum, whichever other moments are asked for."""


class Cycles(NamedTuple):
    at: Ints
    """The samples of the real beats."""
    known: Mask
    """Which intervals between them are cycles of the heart."""
    fs: float


def known_cycles(beats: Beats) -> Cycles:
    """The intervals between beats, and which of them count towards a mean RR."""
    at = beats.sample[beats.label != "X"]
    known = np.diff(at) <= LONGEST_RR_S * beats.fs
    known &= ~beats.overlaps(at[:-1] / beats.fs, at[1:] / beats.fs, [UNREADABLE, VF])
    return Cycles(at, known, beats.fs)


def hysteresis_rr_ms(cycles: Cycles, samples: Ints) -> Floats:
    """At each of these samples, the mean of the earlier cycles, each weighted less with its age.

    An ectopic beat's short and long cycles both count, since together they keep the rate.
    """
    at, known, fs = cycles
    ends, lengths = at[1:][known], np.diff(at)[known]
    if not len(ends) or not len(samples):
        return np.full(len(samples), np.nan)
    stop = np.searchsorted(ends, samples, "right")
    count = stop - np.searchsorted(ends, samples - round(MEMORY_S * fs))
    back = np.arange(count.max())
    earlier = (stop[:, None] - 1 - back).clip(0)
    age_s = (samples[:, None] - ends[earlier]).clip(0) / fs
    weights = (_WEIGHT_UNITS * np.exp(-age_s / TIME_CONSTANT_S)).astype(np.int64)
    weights *= back < count[:, None]
    total_s = (weights * lengths[earlier]).sum(axis=1) / fs
    observed = total_s / _WEIGHT_UNITS >= LEAST_OBSERVED_SHARE * TIME_CONSTANT_S
    return np.where(observed, 1000 * total_s / weights.sum(axis=1).clip(1), np.nan)
