"""The timing of each beat, as the classifier sees it."""

import numpy as np

from overread.beats.network import columns
from overread.beats.resample import FS
from overread.beats.windows import around, held, moving_mean, quantile
from overread.ecg.arrays import Floats, Mask

LONGEST_RR_S = 3.0
UNDISTURBED = (0.9, 1.25)
"""In usual intervals. An interpolated beat may delay the next one's conduction."""
NEIGHBOURS = 4
"""Intervals a side that the classifier sees one by one."""


def log_intervals(position: Floats) -> Floats:
    """One more than there are beats. The unknown first and last repeat the usual one near them."""
    known = np.log((np.diff(position) / FS).clip(0.15, LONGEST_RR_S)).astype(np.float32)
    if not len(known):
        return np.zeros(2, np.float32)
    return np.concatenate([[quantile(known[:7], 0.5)], known, [quantile(known[-7:], 0.5)]])


def after_interpolated(position: Floats, ventricular: Mask) -> Mask:
    """The beats that come on time, though a ventricular one slipped in just before them."""
    rr = log_intervals(position)[:-1]
    cycle = np.exp(np.logaddexp(rr, np.roll(rr, 1)) - quantile(around(rr, 8), 0.6))
    on_time: Mask = (cycle > UNDISTURBED[0]) & (cycle < UNDISTURBED[1])
    on_time &= np.append(False, ventricular[:-1])
    return on_time


def timing(position: Floats, sinus: Floats) -> Floats:
    """(beat, feature). `sinus` is the present belief that each beat is a normal one.

    The first three features are the intervals before and after, and their ratio.
    """
    rr = log_intervals(position)
    before, after = rr[:-1], rr[1:]
    near, far = np.sort(around(rr, 5)[:-1], axis=1), np.sort(around(rr, 24)[:-1], axis=1)
    both_normal = sinus * held(sinus, 1, 0)[:-1]
    usual = moving_mean(before, 4 * both_normal, 6, far[:, 28])
    lasting = moving_mean(before, both_normal, 60, quantile(rr, 0.6))
    change = np.abs(np.diff(rr))
    changes = np.sort(around(change, 16), axis=1)
    # In fibrillation even the calmest intervals differ; among premature beats some are steady.
    unrest = [changes[:, 6], changes[:, 16], changes[:, 26], quantile(around(change, 4), 0.4)]
    unrest.append(quantile(around(np.abs(before - held(before, 2, 0)[:-2]), 12), 0.4))
    three_normal = both_normal * held(both_normal, 1, 0)[:-1]
    sway = moving_mean(np.abs(before - held(before, 1, 0)[:-1]), three_normal, 20, unrest[1])
    neighbours = around(rr, NEIGHBOURS)[:-1] - usual[:, None]
    earlier = held(before, 1, 0)[:-1]
    index = np.arange(len(position))
    relative = columns(
        before - usual,
        after - usual,
        after - before,
        before - earlier,
        np.logaddexp(before, after) - np.log(2) - usual,
        *(before - near[:, rank] for rank in (1, 5, 9)),
        *(before - far[:, rank] for rank in (5, 24, 43)),
        before - lasting,
        usual - lasting,
        before - quantile(rr, 0.85),
    )
    others = columns(
        *(np.arcsinh(each / (sway + 0.01)) for each in (before - usual, after - before)),
        np.arcsinh((before - earlier) / (sway + 0.01)),
        *(np.log(each + 0.01) for each in (*unrest, sway)),
        # Near zero after an interpolated beat, and for one that leaves the sinus node undisturbed.
        np.log(np.abs(np.logaddexp(before, earlier) - usual) + 0.03),
        np.log(np.abs(np.logaddexp(before, after) - np.log(2) - usual) + 0.01),
        before,
        usual,
        index == 0,
        index == len(position) - 1,
    )
    return np.concatenate([np.tanh(2 * relative), np.tanh(2 * neighbours), others], axis=1)
