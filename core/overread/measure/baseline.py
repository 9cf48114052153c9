"""Baseline wander, as a cubic spline through the isoelectric point before each QRS."""

import numpy as np
from scipy import ndimage
from scipy.interpolate import CubicSpline

from overread.ecg.arrays import Floats, runs
from overread.measure.averaging import cut, median_of_beats

KNOT_WIDTH_S = 0.02
"""One cycle of 50 Hz mains, so that hum averages out."""
KNOT_BEFORE_QRS_MS = 15.0
"""So that an onset that is found late does not put a knot on the Q wave."""
QRS_VELOCITY = 0.07
"""The QRS is where the spatial velocity is this share of the way from its floor to its peak."""
FLOOR_PERCENTILE = 15
"""Of the spatial velocity about the QRS: that of the noise."""
_AROUND_QRS_MS = np.arange(-160.0, 100.0, 2.0)
_NOTCH = np.ones(7)
"""A dip in velocity of under 14 ms does not end the QRS."""


def isoelectric_ms(signal_uv: Floats, fs: float, times_s: Floats) -> float:
    """Where the PR segment lies, in ms from the fiducial point of the aligned beats at `times_s`.

    `signal_uv` is (lead, sample) at `fs` Hz.
    """
    beats = cut(signal_uv, fs, times_s, _AROUND_QRS_MS)
    template = median_of_beats(beats - beats.mean(axis=2, keepdims=True))
    slopes = ndimage.gaussian_filter1d(template, 2.0, order=1)
    velocity = np.linalg.norm(slopes, axis=0)
    floor = np.percentile(velocity, FLOOR_PERCENTILE)
    threshold = floor + max(QRS_VELOCITY * (velocity.max() - floor), 0.5 * floor)
    fast_spans = runs(ndimage.binary_closing(velocity > threshold, _NOTCH))
    onset, _ = max(fast_spans, key=lambda span: velocity[slice(*span)].sum(), default=(0, 0))
    return float(_AROUND_QRS_MS[onset]) - KNOT_BEFORE_QRS_MS


def baseline(signal_uv: Floats, fs: float, knots_s: Floats) -> Floats:
    """The wander in µV of a (lead, sample) signal at `fs` Hz, in the same shape.

    It is level beyond the outer knots, where a spline would diverge.
    """
    half = max(round(KNOT_WIDTH_S * fs / 2), 1)
    length = signal_uv.shape[1]
    knots = np.unique(np.rint(knots_s * fs).astype(int))
    knots = knots[(knots >= half) & (knots < length - half)]
    if len(knots) < 2:
        return np.broadcast_to(np.median(signal_uv, axis=1, keepdims=True), signal_uv.shape)
    levels = signal_uv[:, knots[:, None] + np.arange(-half, half)].mean(axis=2)
    spline = CubicSpline(knots, levels, axis=1, bc_type="natural")
    samples = np.arange(length).clip(knots[0], knots[-1])
    wander: Floats = spline(samples).astype(np.float32)
    return wander
