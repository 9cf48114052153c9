"""Baseline wander, as a cubic spline through the isoelectric point before each QRS."""

import numpy as np
from scipy.interpolate import CubicSpline

from overread.ecg.arrays import Floats

KNOT_WIDTH_S = 0.02
"""One cycle of 50 Hz mains, so that hum averages out."""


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
