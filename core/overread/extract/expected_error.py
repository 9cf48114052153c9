"""The error to expect of a strip's QTcF, before it is measured.

It knows the noise and the rate, and never the QT: a strip is not chosen for the answer it gives.
Its parts add as variances. `LEAST_ERROR_MS` and `T_NOISE_MS` follow a fit to real Holters, and the
others were set by judgement; see docs/extraction.md.
"""

import numpy as np

from overread.ecg.arrays import Floats, Mask
from overread.extract.noise import SpanNoise

LEAST_ERROR_MS = 1.5
T_NOISE_MS = 24.0
"""In one beat whose noise is as steep as its T wave."""
LAG_MS = 100.0
"""Per unit of log(RRs / hysteresis RR): a strip 1 % off the rate that QT knows is 1 ms off."""
MS_A_NOISE_UV = 0.03
"""Wander moves no caliper by much, but a reader must be able to judge the strip."""
EARLY_BEAT_MS = 40.0
"""Per unit of prematurity. An early beat that is labelled sinus may be an APC all the same."""
_LEAST_SLOPE_UV_MS = 0.01


def sum_of_leads(by_lead: Floats, live: Mask) -> Floats:
    """Lead by lead, so that the order of adding does not depend on how many spans there are."""
    total: Floats = sum(by_lead * live, np.zeros(live.shape[1]))
    return total


def expected_error_ms(
    spans: SpanNoise,
    live: Mask,
    duration_s: float,
    rrs_ms: Floats,
    rrh_ms: Floats,
    prematurity: Floats,
) -> Floats:
    """For each span, from the leads that are `live` in it. `prematurity` is its earliest beat's."""
    noise_power = sum_of_leads(spans.t_noise_uv_ms**2, live)
    t_power = sum_of_leads(spans.t_slope_uv_ms**2, live) + _LEAST_SLOPE_UV_MS**2
    beats = 1000 * duration_s / rrs_ms
    at_t_end_ms = T_NOISE_MS * np.sqrt(noise_power / t_power / beats)
    of_lag_ms = LAG_MS * np.log(rrs_ms / rrh_ms)
    noise_uv = sum_of_leads(spans.global_uv, live) / live.sum(axis=0).clip(1)
    of_wander_ms, of_early_beat_ms = MS_A_NOISE_UV * noise_uv, EARLY_BEAT_MS * prematurity
    parts_ms = (LEAST_ERROR_MS, at_t_end_ms, of_lag_ms, of_wander_ms, of_early_beat_ms)
    error_ms: Floats = np.sqrt(sum(part**2 for part in parts_ms))
    return error_ms
