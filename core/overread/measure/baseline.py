"""Baseline wander, as a cubic spline through the isoelectric point before each QRS."""

import numpy as np
from scipy import ndimage
from scipy.interpolate import CubicSpline

from overread.ecg.arrays import Floats, runs
from overread.measure.averaging import cut, middle

KNOT_WIDTH_S = 0.02
"""One cycle of 50 Hz mains, so that hum averages out."""
KNOT_BEFORE_QRS_MS = 15.0
QRS_SPEED = 0.07
"""The QRS is where the spatial velocity is this share of the way from its floor to its peak."""
_AROUND_QRS_MS = np.arange(-160.0, 100.0, 2.0)


def isoelectric_ms(signal_uv: Floats, fs: float, times_s: Floats) -> float:
    """Where the PR segment lies, from the fiducial point of these aligned beats."""
    beats = cut(signal_uv, fs, times_s, _AROUND_QRS_MS)
    template = middle(beats - beats.mean(axis=2, keepdims=True))
    speed = np.linalg.norm(ndimage.gaussian_filter1d(template, 2.0, order=1), axis=0)
    floor = np.percentile(speed, 15)
    fast = speed > floor + max(QRS_SPEED * (speed.max() - floor), 0.5 * floor)
    spans = runs(ndimage.binary_closing(fast, np.ones(7)))
    onset = max(spans, key=lambda span: speed[span[0] : span[1]].sum())[0] if len(spans) else 0
    return float(_AROUND_QRS_MS[onset]) - KNOT_BEFORE_QRS_MS


def baseline(signal_uv: Floats, fs: float, knots_s: Floats) -> Floats:
    """The wander of each lead: level beyond the outer knots, where a spline would stray."""
    half, length = max(round(KNOT_WIDTH_S * fs / 2), 1), signal_uv.shape[1]
    knots = np.unique(np.rint(knots_s * fs).astype(int))
    knots = knots[(knots >= half) & (knots < length - half)]
    if len(knots) < 2:
        return np.broadcast_to(np.median(signal_uv, axis=1, keepdims=True), signal_uv.shape)
    levels = signal_uv[:, knots[:, None] + np.arange(-half, half)].mean(axis=2)
    spline = CubicSpline(knots, levels, axis=1, bc_type="natural")
    wander: Floats = spline(np.arange(length).clip(knots[0], knots[-1])).astype(np.float32)
    return wander
