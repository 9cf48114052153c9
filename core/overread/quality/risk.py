"""The risk that an ECG's automatic QT is wrong."""

from dataclasses import dataclass

import numpy as np

from overread.ecg.beats import Beats
from overread.ecg.recording import Recording
from overread.measure.measurement import Measurement


@dataclass(frozen=True)
class Risk:
    value: float
    """From 0 to 1; 1 where there is no QT."""
    causes: tuple[str, ...] = ()
    """Short phrases, the weightiest first."""


def risk_of(strip: Recording, beats: Beats, measurement: Measurement) -> Risk:
    noise, median, t_peak_ms = measurement.noise, measurement.median, measurement.calipers.t_peak_ms
    if noise is None or median is None or t_peak_ms is None:
        return Risk(1.0, ("QT not measured",))
    t_uv = np.interp(t_peak_ms, median.times_ms, median.magnitude_uv)
    noise_uv = float(np.nanmean(noise.global_uv))
    value = float(noise_uv / (noise_uv + t_uv))
    return Risk(value, ("T wave small against the noise",) if value > 0.2 else ())
