"""The risk that an ECG's automatic QT is wrong.

Each cause is turned into the milliseconds of error that it leads one to expect. They add as
variances do, and the risk is the chance that a normal error of that size passes WRONG_MS. The
weights were set on LUDB and the QT Database, with subjects left out of the delineator.
"""

import math
from dataclasses import dataclass

import numpy as np

from overread.ecg.beats import Beats
from overread.ecg.recording import Recording
from overread.measure.measurement import Evidence, Measurement
from overread.measure.settings import TANGENT, MeasurementSettings
from overread.measure.tangent import constructed_t_end_ms

WRONG_MS = 20.0
READERS_MS = 8.0
"""The scatter of cardiologists' own marks on the plainest ECG."""
NAMED_MS = 6.0
"""A cause that adds less is not put into words."""
PLAIN_T_END_SPREAD_MS, PLAIN_ONSET_SPREAD_MS = 6.0, 3.5
"""What the delineator gives even for a sharp wave."""
TANGENT_EARLIER_MS = (-10.0, 30.0)
"""How far the tangent usually falls before the multi-lead T end."""
NOISE_FLOOR_UV = 5.0
"""About what remains of the baseline's unevenness in a noiseless median."""
SD_PER_MEDIAN = 1.48


@dataclass(frozen=True)
class Risk:
    value: float
    """The chance that QT is more than WRONG_MS from a cardiologist's; 1 where there is no QT."""
    causes: tuple[str, ...] = ()
    """Short phrases, the largest error first."""


def risk_of(strip: Recording, beats: Beats, measurement: Measurement) -> Risk:
    evidence = measurement.evidence
    if evidence is None or measurement.calipers.t_end_ms is None:
        return Risk(1.0, ("QT not measured",))
    found = evidence.delineation
    scatter_ms = found.lead_scatter_ms
    errors_ms = {
        "T end is indistinct": 1.4 * (found.t_end_spread_ms - PLAIN_T_END_SPREAD_MS),
        "QRS onset is indistinct": 3 * (found.onset_spread_ms - PLAIN_ONSET_SPREAD_MS),
        f"leads disagree on T end by {scatter_ms:.0f} ms": 0.6 * scatter_ms,
        "T wave small against the noise": 60 * _noise_to_t_wave(strip, measurement, evidence),
        "only beats after ectopic ones could be measured": 10.0 * evidence.post_ectopic,
        **_from_resampling(evidence),
        **_from_methods(measurement, evidence),
    }
    sd_ms = math.hypot(READERS_MS, *(max(each, 0) for each in errors_ms.values()))
    largest_first = sorted(errors_ms, key=lambda cause: -errors_ms[cause])
    return Risk(
        math.erfc(WRONG_MS / sd_ms / math.sqrt(2)),
        tuple(cause for cause in largest_first if errors_ms[cause] > NAMED_MS),
    )


def _noise_to_t_wave(strip: Recording, measurement: Measurement, evidence: Evidence) -> float:
    """The noise that is left in the median beat, as a share of the T wave."""
    assert measurement.residual_uv is not None
    seen = list(evidence.delineation.rows_by_t_wave)
    rows = [strip.leads.index(evidence.lead)] if evidence.lead else seen
    noise_uv = SD_PER_MEDIAN * np.median(np.abs(measurement.residual_uv[rows, ::5]), axis=1)
    left_uv = math.sqrt((noise_uv**2).mean() / measurement.used.sum() + NOISE_FLOOR_UV**2)
    return left_uv / evidence.delineation.t_wave_uv


def _from_resampling(evidence: Evidence) -> dict[str, float]:
    moved_ms = float(np.ptp(evidence.resampled_qt_ms))
    if math.isnan(moved_ms):
        return {"T end is lost when the beats are resampled": WRONG_MS}
    return {f"QT moves {moved_ms:.0f} ms when the beats are resampled": 0.35 * moved_ms}


def _from_methods(measurement: Measurement, evidence: Evidence) -> dict[str, float]:
    calipers = evidence.delineation.calipers
    assert measurement.median is not None and calipers.t_end_ms is not None
    settings = MeasurementSettings(evidence.lead, TANGENT)
    tangent_ms = constructed_t_end_ms(measurement.median, calipers, settings)
    if tangent_ms is None:
        return {"the T wave has no limb for a tangent": WRONG_MS / 2}
    gap_ms = calipers.t_end_ms - tangent_ms
    unusual_ms = max(TANGENT_EARLIER_MS[0] - gap_ms, gap_ms - TANGENT_EARLIER_MS[1])
    return {f"tangent and multi-lead T end differ by {abs(gap_ms):.0f} ms": 0.2 * unusual_ms}
