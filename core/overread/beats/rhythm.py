"""The timing of each beat, as the classifier sees it.

Intervals here are logarithms of seconds, so a difference of two is their ratio.
"""

from typing import NamedTuple

import numpy as np

from overread.beats.network import columns
from overread.beats.resample import FS
from overread.beats.windows import around, edge_padded, moving_mean, quantile
from overread.ecg.arrays import Floats, Mask

SHORTEST_RR_S, LONGEST_RR_S = 0.15, 3.0
UNDISTURBED = (0.9, 1.25)
"""In usual intervals. An interpolated beat may delay the next one's conduction."""
NEIGHBOURS = 4
"""Intervals a side that the classifier sees one by one."""
NEAR_REACH, FAR_REACH = 5, 24
"""Intervals a side of the two windows in which each interval is ranked."""


class Ratios(NamedTuple):
    """Network features, a value a beat: log ratios of intervals, bounded to ±1.

    `before` and `after` are the beat's own two intervals, and `previous` is the one before them.
    `usual` is the mean NN interval of 6 beats a side, and `long_term` that of 60.
    """

    before_to_usual: Floats
    after_to_usual: Floats
    after_to_before: Floats
    before_to_previous: Floats
    mean_of_both_to_usual: Floats
    before_to_near_short: Floats
    before_to_near_median: Floats
    before_to_near_long: Floats
    before_to_far_short: Floats
    before_to_far_median: Floats
    before_to_far_long: Floats
    before_to_long_term: Floats
    usual_to_long_term: Floats
    before_to_block_long: Floats


class Timing(NamedTuple):
    ratios: Ratios
    features: Floats
    """(beat, feature): the ratios, the neighbouring intervals, and the rhythm's variability."""


def log_intervals(position: Floats) -> Floats:
    """One more than there are beats. The unknown first and last repeat the usual one near them."""
    rr_s = (np.diff(position) / FS).clip(SHORTEST_RR_S, LONGEST_RR_S)
    known = np.log(rr_s).astype(np.float32)
    if not len(known):
        return np.zeros(2, np.float32)
    first, last = quantile(known[:7], 0.5), quantile(known[-7:], 0.5)
    return np.concatenate([[first], known, [last]])


def after_interpolated(position: Floats, ventricular: Mask) -> Mask:
    """The beats that come on time, though a ventricular one fell just before them."""
    rr = log_intervals(position)[:-1]
    two_intervals = np.logaddexp(rr, np.roll(rr, 1))
    usual = quantile(around(rr, 8), 0.6)
    cycle = np.exp(two_intervals - usual)
    on_time: Mask = (cycle > UNDISTURBED[0]) & (cycle < UNDISTURBED[1])
    on_time &= np.append(False, ventricular[:-1])
    return on_time


def _delayed(values: Floats, beats: int) -> Floats:
    """Each beat's value from this many beats earlier."""
    return edge_padded(values, beats, 0)[:-beats]


def _bounded(log_ratios: Floats) -> Floats:
    return np.tanh(2 * log_ratios)


class _Irregularity(NamedTuple):
    """Local quantiles of the change from one interval to the next.

    In fibrillation even the smallest changes are large; among premature beats some are small.
    """

    low: Floats
    median: Floats
    high: Floats
    nearby: Floats
    to_second_last: Floats
    """Small in bigeminy."""


def _irregularity(rr: Floats) -> _Irregularity:
    before = rr[:-1]
    change = np.abs(np.diff(rr))
    ranked = np.sort(around(change, 16), axis=1)
    low, median, high = (ranked[:, rank] for rank in (6, 16, 26))
    nearby = quantile(around(change, 4), 0.4)
    change_over_two = np.abs(before - _delayed(before, 2))
    return _Irregularity(low, median, high, nearby, quantile(around(change_over_two, 12), 0.4))


def timing(position: Floats, sinus: Floats) -> Timing:
    """`position` is in analysis samples. `sinus` weighs each beat as a normal one, from 0 to 1."""
    rr = log_intervals(position)
    before, after = rr[:-1], rr[1:]
    previous = _delayed(before, 1)
    mean_of_both = np.logaddexp(before, after) - np.log(2)
    near = np.sort(around(rr, NEAR_REACH)[:-1], axis=1)
    far = np.sort(around(rr, FAR_REACH)[:-1], axis=1)
    near_short, near_median, near_long = (near[:, rank] for rank in (1, NEAR_REACH, 9))
    far_short, far_median, far_long = (far[:, rank] for rank in (5, FAR_REACH, 43))
    # Above the median, which premature beats pull down.
    far_usual = far[:, 28]
    two_normal = sinus * _delayed(sinus, 1)
    usual = moving_mean(before, 4 * two_normal, 6, prior=far_usual)
    long_term = moving_mean(before, two_normal, 60, prior=quantile(rr, 0.6))

    unbounded = Ratios(
        before_to_usual=before - usual,
        after_to_usual=after - usual,
        after_to_before=after - before,
        before_to_previous=before - previous,
        mean_of_both_to_usual=mean_of_both - usual,
        before_to_near_short=before - near_short,
        before_to_near_median=before - near_median,
        before_to_near_long=before - near_long,
        before_to_far_short=before - far_short,
        before_to_far_median=before - far_median,
        before_to_far_long=before - far_long,
        before_to_long_term=before - long_term,
        usual_to_long_term=usual - long_term,
        before_to_block_long=before - quantile(rr, 0.85),
    )
    ratios = _bounded(columns(*unbounded))
    neighbours = _bounded(around(rr, NEIGHBOURS)[:-1] - usual[:, None])

    irregularity = _irregularity(rr)
    three_normal = two_normal * _delayed(two_normal, 1)
    change = np.abs(unbounded.before_to_previous)
    sinus_variability = moving_mean(change, three_normal, 20, prior=irregularity.median)
    scale = sinus_variability + 0.01
    # Near zero after an interpolated beat, and for a beat with a full compensatory pause.
    from_interpolated = np.abs(np.logaddexp(before, previous) - usual)
    from_compensated = np.abs(unbounded.mean_of_both_to_usual)
    index = np.arange(len(position))
    is_first, is_last = index == 0, index == len(position) - 1
    others = columns(
        np.arcsinh(unbounded.before_to_usual / scale),
        np.arcsinh(unbounded.after_to_before / scale),
        np.arcsinh(unbounded.before_to_previous / scale),
        *(np.log(each + 0.01) for each in irregularity),
        np.log(scale),
        np.log(from_interpolated + 0.03),
        np.log(from_compensated + 0.01),
        before,
        usual,
        is_first,
        is_last,
    )
    return Timing(Ratios(*ratios.T), np.concatenate([ratios, neighbours, others], axis=1))
