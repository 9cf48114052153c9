"""The quality metrics of one ECG."""

import numpy as np

from overread.ecg.beats import Beats
from overread.ecg.recording import Recording
from overread.measure.measurement import Measurement

VERSION = "1"
"""Changes when the same ECG would score otherwise; stored metrics are then stale."""


def assess(strip: Recording, beats: Beats, measurement: Measurement) -> dict[str, float | str]:
    """Metrics by column name. One that cannot be had is left out."""
    noise, median, t_peak_ms = measurement.noise, measurement.median, measurement.calipers.t_peak_ms
    if noise is None or median is None or t_peak_ms is None:
        return {"risk": 1.0}
    t_uv = np.interp(t_peak_ms, median.times_ms, median.magnitude_uv)
    noise_uv = float(noise.global_uv.mean())
    return {
        "noise_uv": noise_uv,
        "hf_noise_uv": float(noise.hf_uv.mean()),
        "lf_noise_uv": float(noise.lf_uv.mean()),
        "risk": float(noise_uv / (noise_uv + t_uv)),
    }
