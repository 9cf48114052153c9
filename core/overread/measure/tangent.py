"""T end by the two classical constructions on the T wave's last limb: tangent and threshold.

They are drawn on the measured lead, or on the vector magnitude for global intervals.
"""

from typing import NamedTuple

import numpy as np

from overread.ecg.arrays import Floats
from overread.ecg.calipers import Calipers
from overread.ecg.filters import gaussian
from overread.ecg.median import MedianBeat
from overread.measure.settings import TANGENT, MeasurementSettings

SMOOTHING_MS = 6.0
LIMB_MS = 130.0
"""The last limb is steepest within this of T end."""
OVERRUN_MS = 40.0
"""How far past the multi-lead T end the limb is followed."""
LEAST_SLOPE_UV_MS = 0.1
"""A flatter wave has no limb."""


class Point(NamedTuple):
    time_ms: float
    height_uv: float


class Tangent(NamedTuple):
    top: Point
    foot: Point
    """Where it meets the baseline."""


class _Limb(NamedTuple):
    """The wave turned so that its last limb falls, and that limb's steepest sample."""

    times_ms: Floats
    height_uv: Floats
    slope_uv_ms: Floats
    sign: float
    steepest: int


def _last_limb(median: MedianBeat, calipers: Calipers, lead: str) -> _Limb | None:
    peak_ms, end_ms, times_ms = calipers.t_peak_ms, calipers.t_end_ms, median.times_ms
    if peak_ms is None or end_ms is None or (lead and lead not in median.leads):
        return None
    trace = median.signal_uv[median.leads.index(lead)] if lead else median.magnitude_uv
    zone = np.flatnonzero((times_ms >= max(peak_ms, end_ms - LIMB_MS)) & (times_ms <= end_ms))
    if len(zone) < 3 or not np.isfinite(trace).all():
        return None
    smooth = gaussian(trace.astype(float), SMOOTHING_MS * median.fs / 1000)
    slope = np.gradient(smooth, times_ms)
    # Of a biphasic wave, the last limb is the one that heads for the level at T end.
    above_end = smooth[zone] - smooth[zone[-1]]
    late = above_end[len(zone) // 2 :]
    sign = 1.0 if not lead or late.sum() >= 0 else -1.0
    slope_on_limb = np.where(sign * above_end >= 0, sign * slope[zone], np.inf)
    steepest = int(zone[slope_on_limb.argmin()])
    if sign * slope[steepest] > -LEAST_SLOPE_UV_MS:
        return None
    return _Limb(times_ms, sign * smooth, sign * slope, sign, steepest)


def _tangent(limb: _Limb) -> Tangent | None:
    at_ms, height_uv = limb.times_ms[limb.steepest], limb.height_uv[limb.steepest]
    slope = limb.slope_uv_ms[limb.steepest]
    if not 0 < height_uv < -slope * (LIMB_MS + OVERRUN_MS):
        return None
    to_baseline_ms = -height_uv / slope
    top = Point(float(at_ms - to_baseline_ms), float(limb.sign * 2 * height_uv))
    foot = Point(float(at_ms + to_baseline_ms), 0.0)
    return Tangent(top, foot)


def tangent_line(
    median: MedianBeat, calipers: Calipers, settings: MeasurementSettings
) -> Tangent | None:
    """The tangent to the T wave's last limb, as two points to draw it through.

    None where the protocol uses another method, or no limb heads for the baseline.
    """
    if settings.t_end != TANGENT:
        return None
    limb = _last_limb(median, calipers, settings.lead_among(median.leads))
    return _tangent(limb) if limb else None


def constructed_t_end_ms(
    median: MedianBeat, calipers: Calipers, settings: MeasurementSettings
) -> float | None:
    """T end in ms from the fiducial point, by the protocol's tangent or threshold.

    It is on the limb that these calipers enclose; None if no limb there suits the method.
    """
    limb = _last_limb(median, calipers, settings.lead_among(median.leads))
    if limb is None or calipers.t_end_ms is None or calipers.t_peak_ms is None:
        return None
    if settings.t_end == TANGENT:
        line = _tangent(limb)
        return line.foot.time_ms if line else None
    first = np.searchsorted(limb.times_ms, calipers.t_peak_ms)
    stop = np.searchsorted(limb.times_ms, calipers.t_end_ms + OVERRUN_MS)
    top_uv = limb.height_uv[first : limb.steepest + 1].max()
    tail = limb.height_uv[limb.steepest : stop]
    tail = np.minimum.accumulate(tail[: tail.argmin() + 1])
    # The floor is the nadir before a U or P wave, where the trace stays off the baseline.
    level_uv = tail[-1] + settings.threshold_percent / 100 * (top_uv - tail[-1])
    tail_ms = limb.times_ms[limb.steepest : limb.steepest + len(tail)]
    return float(np.interp(-level_uv, -tail, tail_ms))
