"""The tangent and the baseline that a reader draws, and the T end that follows from them."""

from dataclasses import replace

import numpy as np

from overread.ecg.arrays import Floats
from overread.ecg.calipers import Calipers
from overread.ecg.filters import bridged, gaussian
from overread.ecg.marks import Guides
from overread.measure.tangent import LEAST_SLOPE_UV_MS, LIMB_MS, SMOOTHING_MS

Drawn = tuple[Calipers, Guides]
_LIMB_AFTER_QRS_MS = 150.0
"""From QRS onset: nothing earlier is the T wave's last limb."""


def _smoothed(times_ms: Floats, wave_uv: Floats) -> tuple[Floats, Floats]:
    """The wave and its slope, as the automatic tangent sees them."""
    step_ms = times_ms[1] - times_ms[0]
    smooth = gaussian(bridged(wave_uv[None])[0], SMOOTHING_MS / step_ms)
    return smooth, np.gradient(smooth, times_ms)


def _with_foot(
    times_ms: Floats, calipers: Calipers, guides: Guides, slope_uv_ms: float
) -> Drawn | None:
    """None where the line does not come down to the baseline at a possible T end."""
    if guides.touch is None or abs(slope_uv_ms) < LEAST_SLOPE_UV_MS:
        return None
    at_ms, height_uv = guides.touch
    foot_ms = at_ms + ((guides.baseline_uv or 0.0) - height_uv) / slope_uv_ms
    earliest_ms, _ = calipers.limits("t_end_ms")
    if not max(at_ms, earliest_ms) < foot_ms <= times_ms[-1]:
        return None
    return replace(calipers, t_end_ms=float(foot_ms)), guides


def with_tangent_at(
    times_ms: Floats, wave_uv: Floats, calipers: Calipers, guides: Guides, at_ms: float
) -> Drawn | None:
    """With the tangent touching the wave at this time, and T end at its foot."""
    smooth, slope = _smoothed(times_ms, wave_uv)
    touch = (float(at_ms), float(np.interp(at_ms, times_ms, smooth)))
    guides = replace(guides, touch=touch)
    return _with_foot(times_ms, calipers, guides, float(np.interp(at_ms, times_ms, slope)))


def with_steepest_tangent(
    times_ms: Floats, wave_uv: Floats, calipers: Calipers, guides: Guides
) -> Drawn | None:
    """On the limb before T end; with no T end, on the steepest that heads for the baseline."""
    smooth, slope = _smoothed(times_ms, wave_uv)
    first_ms = max(calipers.qrs_end_ms or 0, (calipers.qrs_onset_ms or 0) + _LIMB_AFTER_QRS_MS)
    first_ms = calipers.t_peak_ms or first_ms
    last_ms = calipers.t_end_ms or first_ms + 2 * LIMB_MS
    if calipers.t_end_ms is not None:
        first_ms = max(first_ms, last_ms - LIMB_MS)
    towards_baseline = -slope * np.sign(smooth - (guides.baseline_uv or 0.0))
    limb = np.flatnonzero((times_ms >= first_ms) & (times_ms <= last_ms))
    if not len(limb):
        return None
    steepest_ms = times_ms[limb[towards_baseline[limb].argmax()]]
    return with_tangent_at(times_ms, wave_uv, calipers, guides, float(steepest_ms))


def with_baseline(
    times_ms: Floats, calipers: Calipers, guides: Guides, level_uv: float | None
) -> Drawn | None:
    """A tangent keeps its slope, so T end slides along it. None is the PR segment's level."""
    moved = replace(guides, baseline_uv=level_uv)
    if guides.touch is None or calipers.t_end_ms is None:
        return calipers, moved
    at_ms, height_uv = guides.touch
    slope_uv_ms = ((guides.baseline_uv or 0.0) - height_uv) / (calipers.t_end_ms - at_ms)
    return _with_foot(times_ms, calipers, moved, slope_uv_ms)


def guides_for(calipers: Calipers, guides: Guides) -> Guides:
    """Less a tangent that T end no longer lies on."""
    has_foot = guides.touch and calipers.t_end_ms and calipers.t_end_ms > guides.touch[0]
    return guides if has_foot else replace(guides, touch=None)
