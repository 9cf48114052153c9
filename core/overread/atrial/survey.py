"""What the atrial waves say of every beat, from as few groups of beats as will tell."""

import numpy as np
from scipy import ndimage

from overread.atrial import waves
from overread.atrial.waves import GROUP, Groups
from overread.ecg.arrays import Floats, Ints, Mask
from overread.ecg.progress import Progress
from overread.ecg.recording import Recording
from overread.ecg.weights import Weights

DOUBT_FROM, SURE_FROM = -2.0, 2.0
"""In log-odds of AF by the RR pattern. Between these, every group is read."""
STRIDE_IN_AF, STRIDE_WHEN_FAST, STRIDE = 3, 6, 32
"""Otherwise one group in this many is. The last is about four minutes."""
FAST_RR_S = 0.5
"""Flutter with 2:1 conduction is faster."""
RATE_STEP = 0.2
"""In the logarithm of RR, from one group to the next. Flutter begins and ends abruptly."""
_GROUPS_A_STEP = 480


def _first_round(rr_s: Floats, rr_odds: Floats, count: int) -> Mask:
    def by_group(values: Floats) -> Floats:
        return np.pad(values, (1, count * GROUP - len(values) - 1), "edge").reshape(count, GROUP)

    odds, usual_s = by_group(rr_odds).mean(axis=1), np.median(by_group(rr_s), axis=1)
    suspect = ndimage.maximum_filter1d(odds, 3) > DOUBT_FROM
    sure = ndimage.minimum_filter1d(odds, 3) > SURE_FROM
    stepped = np.zeros(count, bool)
    stepped[2:] = np.abs(np.log(usual_s[2:] / usual_s[:-2])) > RATE_STEP
    strides = np.select(
        [sure, suspect | stepped, usual_s < FAST_RR_S], [STRIDE_IN_AF, 1, STRIDE_WHEN_FAST], STRIDE
    )
    wanted: Mask = np.arange(count) % strides == 0
    wanted[-1] = True
    return wanted


def _between_unlike(read: Ints, odds: Floats) -> Ints:
    """The group half way between each two that were read and do not agree."""
    verdict = np.where(odds[:, 0] > 0, 1 + (odds[:, 1] > 0), 0)
    unlike = (np.diff(verdict) != 0) & (np.diff(read) > 1)
    middles: Ints = ((read[:-1] + read[1:]) // 2)[unlike]
    return middles


def wave_odds(
    recording: Recording,
    time_s: Floats,
    wide: Mask,
    rr_odds: Floats,
    weights: Weights,
    progress: Progress,
) -> tuple[Floats, Floats]:
    """For each interval, the log-odds of AF or flutter, and those of flutter."""
    count = -(-len(time_s) // GROUP)
    odds = np.full((count, 2), np.nan)
    wanted: Ints = np.flatnonzero(_first_round(np.diff(time_s), rr_odds, count))
    while len(wanted):
        for first in range(0, len(wanted), _GROUPS_A_STEP):
            progress(float(np.isfinite(odds[:, 0]).mean()), "Looking for AF")
            own = wanted[first : first + _GROUPS_A_STEP]
            odds[own] = waves.log_odds(recording, Groups.of(time_s, wide, own * GROUP), weights)
        read = np.flatnonzero(np.isfinite(odds[:, 0]))
        wanted = _between_unlike(read, odds[read])
    beats, middles = np.arange(1, len(time_s)), read * GROUP + (GROUP - 1) / 2
    return np.interp(beats, middles, odds[read, 0]), np.interp(beats, middles, odds[read, 1])
