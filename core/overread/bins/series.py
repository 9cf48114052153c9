"""The beat series, smoothed over ectopic beats and pauses so that it gives the sinus rate."""

from dataclasses import dataclass

import numpy as np
import scipy  # Its `interpolate` is slow to load, and is loaded on first use.
from scipy import ndimage

from overread.bins.settings import PAUSES, SHORT, SUPRAVENTRICULAR, VENTRICULAR, BinSettings
from overread.ecg.arrays import Floats, Ints, Labels, Mask, runs

INTERPOLATED = "L"
VALID_EACH_SIDE = 3
LONGEST_SMOOTHED_S = 30.0
"""Across a longer disturbance the rate is unknown, and its history starts afresh."""
PAUSE_RATIO = 1.75
SHORT_RATIO = 0.6
"""Of the RRs around it: a missed or doubled detection, whatever the limits in ms."""


@dataclass(frozen=True, eq=False)
class Series:
    """The beats that count for the rate: real ones, and those inserted in place of events."""

    time_s: Floats
    label: Labels
    source: Ints
    """The index of the real beat; -1 for an inserted one."""
    rr_ms: Floats
    """From the beat before; NaN where that is unknown."""

    def mean_rr_ms(self, from_s: float, to_s: float = 0.0) -> Floats:
        """For each beat, the mean RR between two times before it; NaN without that history."""
        time_s, beat = self.time_s, np.arange(len(self.time_s))
        unbroken_from = np.maximum.accumulate(np.where(np.isnan(self.rr_ms), beat, 0))
        first = np.searchsorted(time_s, time_s - from_s, "right") - 1
        last = np.searchsorted(time_s, time_s - to_s, "right") - 1
        first = np.minimum(first, last - 1)
        known = first >= unbroken_from
        mean_s = (time_s[last] - time_s[first.clip(0)]) / (last - first)
        return np.where(known, 1000 * mean_s, np.nan)

    def remembered_rr_ms(self, memory_s: float) -> Floats:
        """The RR that QT has adapted to, if it follows RR with this time constant."""
        known = np.isfinite(self.rr_ms)
        if not known.any():
            return self.rr_ms
        seconds = np.arange(np.floor(self.time_s[0]), self.time_s[-1] + 2)
        each_second = np.interp(seconds, self.time_s[known], self.rr_ms[known])
        weights = np.exp(-np.arange(6 * memory_s) / memory_s)
        padded = np.r_[np.full(len(weights) - 1, each_second[:30].mean()), each_second]
        remembered_ms: Floats = np.interp(
            self.time_s, seconds, np.convolve(padded, weights / weights.sum(), "valid")
        )
        return remembered_ms


def _disturbed(rr_s: Floats, label: Labels, settings: BinSettings) -> Mask:
    """The intervals that touch one of the chosen events."""
    kinds = [*("VFQ" if VENTRICULAR in settings.smooth else "")]
    kinds += "S" if SUPRAVENTRICULAR in settings.smooth else ""
    event = np.isin(label, kinds)
    disturbed: Mask = event[:-1] | event[1:]
    usual_s = ndimage.median_filter(rr_s, 9, mode="mirror")
    if PAUSES in settings.smooth:
        disturbed |= rr_s > np.minimum(settings.pause_ms / 1000, PAUSE_RATIO * usual_s)
    if SHORT in settings.smooth:
        short = rr_s < np.maximum(settings.short_ms / 1000, SHORT_RATIO * usual_s)
        short &= (label[:-1] == "N") & (label[1:] == "N")
        # One of its two beats is false or early, and which is not known.
        disturbed |= ndimage.binary_dilation(short)
    return disturbed


def _even_beats(start_s: float, end_s: float, at_s: Floats, rr_s: Floats) -> Floats:
    """Times between two real beats, spaced as a spline through these RRs says."""
    count = max(round((end_s - start_s) / rr_s.mean()), 1)
    ends_s = np.linspace(start_s, end_s, count + 1)[1:]
    spline = scipy.interpolate.CubicSpline(at_s, rr_s, bc_type="natural")
    spaced_s = spline(ends_s).clip(rr_s.min(), rr_s.max())
    times_s: Floats = start_s + np.cumsum(spaced_s)[:-1] * (end_s - start_s) / spaced_s.sum()
    return times_s


def smoothed(time_s: Floats, label: Labels, unknown: Mask, settings: BinSettings) -> Series:
    """`unknown` marks the intervals, one fewer than the beats, that cross AF or a gap."""
    count = len(time_s)
    if count < 2:
        return Series(time_s, label, np.arange(count), np.full(count, np.nan))
    rr_s = np.diff(time_s)
    unknown = unknown | (rr_s > LONGEST_SMOOTHED_S) | (rr_s <= 0)
    disturbed = _disturbed(rr_s, label, settings) | unknown
    valid = np.flatnonzero(~disturbed)
    shown = np.where(np.r_[False, label[:-1] != "N"] & (label == "N"), INTERPOLATED, label)
    kept, has_rr = np.ones(count, bool), np.r_[False, ~disturbed]
    inserted: list[Floats] = [np.zeros(0)]
    for first, last in runs(disturbed).tolist():
        split = int(np.searchsorted(valid, first))
        around = valid[max(split - VALID_EACH_SIDE, 0) : split + VALID_EACH_SIDE]
        if label[last] == "N":
            shown[last] = INTERPOLATED
        if (
            len(around) == 2 * VALID_EACH_SIDE
            and time_s[last] - time_s[first] <= LONGEST_SMOOTHED_S
            and not unknown[first:last].any()
        ):
            kept[first + 1 : last], has_rr[last] = False, True
            inserted += [_even_beats(time_s[first], time_s[last], time_s[around + 1], rr_s[around])]
    added_s = np.concatenate(inserted)
    times_s = np.r_[time_s[kept], added_s]
    order = np.argsort(times_s, kind="stable")
    has_rr = np.r_[has_rr[kept], np.ones(len(added_s), bool)][order]
    return Series(
        times_s[order],
        np.r_[shown[kept], np.full(len(added_s), INTERPOLATED)][order],
        np.r_[np.flatnonzero(kept), np.full(len(added_s), -1)][order],
        np.where(has_rr, 1000 * np.diff(times_s[order], prepend=np.nan), np.nan),
    )
