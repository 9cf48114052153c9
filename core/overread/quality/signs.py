"""The signs in a measurement that its QT may be wrong. Each is a number, and a phrase."""

import math
from enum import StrEnum

import numpy as np

from overread.ecg import ranks
from overread.ecg.arrays import SD_A_MEDIAN_DEVIATION, Floats
from overread.ecg.filters import gaussian
from overread.measure.measurement import Evidence, Measurement
from overread.measure.settings import TANGENT, MeasurementSettings
from overread.measure.tangent import constructed_t_end_ms

NOISE_FLOOR_UV = 5.0
"""About what remains of the baseline's unevenness in a noiseless median."""
RIPPLE_MS = 12.0
"""A lone beat has no residual. What this smoothing takes from it stands for its noise."""
LARGEST_MS = 80.0
"""No distance counts for more, and one that cannot be had counts as this."""


class Sign(StrEnum):
    """In the order of the learnt weights. Each value is its phrase, about its number."""

    T_END = "T end is indistinct"
    QRS_ONSET = "QRS onset is indistinct"
    LOBE = "a second lobe may be T or U"
    LEADS = "leads disagree on T end by {:.0f} ms"
    NOISE = "T wave small against the noise"
    RESAMPLING = "QT moves {:.0f} ms or more when the beats are resampled"
    TANGENT_GAP = "T ends in a slow tail, {:.0f} ms or more from its tangent"
    NEXT_BEAT = "T runs into the next beat"
    NO_P = "atrial waves may lie on the T wave"
    POST_ECTOPIC = "only beats after ectopic ones could be measured"


def signs_of(measurement: Measurement) -> dict[Sign, float]:
    """Of a measurement that has a QT. Larger is worse."""
    evidence = measurement.evidence
    assert evidence is not None
    found = evidence.delineation
    qt_ms = found.calipers.intervals(None)["qt_ms"]
    other_qt_ms = found.other.intervals(None)["qt_ms"] if found.other else qt_ms
    return {
        Sign.T_END: found.t_end_spread_ms,
        Sign.QRS_ONSET: found.onset_spread_ms,
        Sign.LOBE: math.sqrt(found.other_share) * _capped(other_qt_ms - qt_ms),
        Sign.LEADS: _capped(found.lead_scatter_ms),
        Sign.NOISE: min(_noise_to_t_wave(measurement, evidence), 1),
        Sign.RESAMPLING: _capped(float(np.ptp(evidence.resampled_qt_ms or 0))),
        Sign.TANGENT_GAP: _capped(_from_tangent_ms(measurement, evidence)),
        Sign.NEXT_BEAT: min(qt_ms / (measurement.rr_ms or math.inf), 1),
        Sign.NO_P: float(measurement.calipers.p_onset_ms is None),
        Sign.POST_ECTOPIC: float(evidence.post_ectopic),
    }


def _capped(distance_ms: float) -> float:
    return LARGEST_MS if math.isnan(distance_ms) else min(abs(distance_ms), LARGEST_MS)


def _noise_to_t_wave(measurement: Measurement, evidence: Evidence) -> float:
    """The noise that is left in the median beat, as a share of the T wave."""
    assert measurement.median is not None
    seen = list(evidence.delineation.rows_by_t_wave)
    rows = [measurement.median.leads.index(evidence.lead)] if evidence.lead else seen
    left_uv = math.sqrt(_left_power(measurement, rows) + NOISE_FLOOR_UV**2)
    return left_uv / evidence.delineation.t_wave_uv


def _left_power(measurement: Measurement, rows: list[int]) -> float:
    """Of the noise in these leads of the median, in µV²."""
    assert measurement.median is not None
    if measurement.residual_uv is None:
        beat_uv = measurement.median.signal_uv[rows]
        ripple_uv = beat_uv - gaussian(beat_uv, RIPPLE_MS)
        return float((_spread_uv(ripple_uv) ** 2).mean())
    residual_uv = measurement.residual_uv[rows, ::5]
    if measurement.own_beats is None:
        return float((_spread_uv(residual_uv) ** 2).mean() / measurement.used.sum())
    counts = measurement.own_beats[rows].sum(axis=1).clip(1)
    noise_uv = np.array([_spread_uv(each[each != 0]) if each.any() else 0 for each in residual_uv])
    return float((noise_uv**2 / counts).mean())


def _spread_uv(noise_uv: Floats) -> Floats:
    spread_uv: Floats = SD_A_MEDIAN_DEVIATION * ranks.median(np.abs(noise_uv))
    return spread_uv


def _from_tangent_ms(measurement: Measurement, evidence: Evidence) -> float:
    calipers = evidence.delineation.calipers
    assert measurement.median is not None and calipers.t_end_ms is not None
    settings = MeasurementSettings(evidence.lead, TANGENT)
    tangent_ms = constructed_t_end_ms(measurement.median, calipers, settings)
    return math.nan if tangent_ms is None else calipers.t_end_ms - tangent_ms
