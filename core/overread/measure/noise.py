"""Noise, as what is left when the heart's own signal is taken away (Vaglio et al.)."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from overread.ecg.arrays import Floats, Mask
from overread.ecg.butterworth import zero_phase
from overread.ecg.frames import Fir
from overread.ecg.median import MedianBeat
from overread.measure.averaging import resampled_at

HF_CUTOFF_HZ = 40.0
HF_ORDER = 4
ARTEFACT_MEANS_S = (0.02, 0.04)
"""The difference of these running means passes about 10 to 35 Hz, and little mains hum."""
ECTOPIC_BEFORE_S, ECTOPIC_AFTER_S = 0.12, 0.45
"""The reach of an ectopic beat's QRST about its mark."""
TAPER_S = 0.04
"""A sudden edge to what is left out would itself be high-frequency noise."""
BEFORE_NEXT_BEAT = 0.35
"""Of RR: the median moves on to the next beat this early, which is before that one's P wave."""


@dataclass(frozen=True, eq=False)
class Noise:
    """Root mean squares, one a lead; NaN for a lead that was not recorded."""

    global_uv: Floats
    hf_uv: Floats
    lf_uv: Floats
    artefact_uv: Floats
    """Of the residual in the band of the QRS complex, which every recorder passes."""


def residual(corrected_uv: Floats, fs: float, median: MedianBeat, times_s: Floats) -> Floats:
    """A (lead, sample) strip without wander, less the median beat at each of these times, in µV."""
    clock_s = np.arange(corrected_uv.shape[1]) / fs
    early_s = np.minimum(BEFORE_NEXT_BEAT * np.diff(times_s), -median.first_ms / 1000)
    beat = np.searchsorted(times_s[1:] - early_s, clock_s)
    into_median_ms = (clock_s - times_s[beat]) * 1000 - median.first_ms
    left: Floats = corrected_uv - resampled_at(median.signal_uv, median.fs, into_median_ms)
    return left


def away_from(ectopic_s: Floats, fs: float, n_samples: int) -> Floats:
    """A weight for each sample: 0 over these beats, which are not noise, rising smoothly to 1."""
    clock_s = np.arange(n_samples) / fs
    weight = np.ones(n_samples, np.float32)
    for at_s in ectopic_s:
        until_onset_s = at_s - ECTOPIC_BEFORE_S - clock_s
        since_end_s = clock_s - at_s - ECTOPIC_AFTER_S
        weight *= (np.maximum(until_onset_s, since_end_s) / TAPER_S).clip(0, 1)
    return weight


@lru_cache(maxsize=8)
def _artefact_filter(fs: float) -> Fir:
    short, long = (max(round(each_s * fs), 1) for each_s in ARTEFACT_MEANS_S)
    kernel = np.zeros(long // 2 * 2 + 1)
    kernel[:long] -= 1 / long
    kernel[long // 2 - short // 2 :][:short] += 1 / short
    return Fir(kernel, mirrored=True)


def noise(residual_uv: Floats, wander_uv: Floats, fs: float, counted: Mask) -> Noise:
    """Each lead's noise in µV, from (lead, sample) arrays at `fs` Hz, where `counted`."""
    count = np.where(counted.any(axis=1), counted.sum(axis=1), np.nan)
    weight = counted.astype(np.float32)

    def rms_about_mean(signal: Floats) -> Floats:
        mean = np.vecdot(signal, weight) / count
        centred = (signal - mean.astype(np.float32)[:, None]) * weight
        rms: Floats = np.sqrt(np.vecdot(centred, centred) / count)
        return rms

    cutoff_hz = min(HF_CUTOFF_HZ, 0.45 * fs)
    high_uv = zero_phase(residual_uv, fs, "highpass", cutoff_hz, HF_ORDER)
    band_uv = _artefact_filter(fs)(residual_uv)
    return Noise(
        global_uv=rms_about_mean(residual_uv + wander_uv),
        hf_uv=rms_about_mean(high_uv),
        lf_uv=rms_about_mean(wander_uv),
        artefact_uv=rms_about_mean(band_uv),
    )
