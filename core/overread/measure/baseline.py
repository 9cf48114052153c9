"""Baseline wander, as a cubic spline through the isoelectric point before each QRS."""

from itertools import pairwise

import numpy as np
from scipy import ndimage

from overread.ecg import ranks
from overread.ecg.arrays import Floats, Ints, runs
from overread.ecg.filters import gaussian
from overread.measure.averaging import cut, median_of_beats

KNOT_WIDTH_S = 0.02
"""One cycle of 50 Hz mains, so that hum averages out."""
KNOT_BEFORE_QRS_MS = 15.0
"""So that an onset that is found late does not put a knot on the Q wave."""
QRS_VELOCITY = 0.07
"""The QRS is where the spatial velocity is this share of the way from its floor to its peak."""
FLOOR_QUANTILE = 0.15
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
    slopes = gaussian(template, 2.0, order=1)
    velocity = np.linalg.norm(slopes, axis=0)
    (floor,) = ranks.quantiles(velocity, [FLOOR_QUANTILE])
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
    return _natural_spline(knots, levels.astype(float), length)


def _natural_spline(knots: Ints, levels: Floats, length: int) -> Floats:
    """At every sample, of (lead, knot). scipy's takes five times as long, and is slow to load."""
    widths = np.diff(knots)
    slopes, bends = np.diff(levels) / widths, np.zeros_like(levels)
    if len(knots) > 2:
        beside = np.diag(widths[1:-1], 1)
        coupling = np.diag(2 * (widths[:-1] + widths[1:])) + beside + beside.T
        bends[:, 1:-1] = np.linalg.solve(coupling, 6 * np.diff(slopes).T).T
    first, last = bends[:, :-1] * widths**2 / 6, bends[:, 1:] * widths**2 / 6
    # As (piece, lead, power), of the share of the piece that has passed.
    rise = np.diff(levels) - 2 * first - last
    cubics = np.array([levels[:, :-1], rise, 3 * first, last - first]).T.copy()
    passed = np.concatenate([np.arange(width) / width for width in widths.tolist()])
    powers = np.array([np.ones_like(passed), passed, passed**2, passed**2 * passed])
    wander = np.empty((len(levels), length), np.float32)
    wander[:, : knots[0]], wander[:, knots[-1] :] = levels[:, :1], levels[:, -1:]
    for cubic, (start, stop) in zip(cubics, pairwise(knots.tolist()), strict=True):
        wander[:, start:stop] = cubic @ powers[:, start - knots[0] : stop - knots[0]]
    return wander
