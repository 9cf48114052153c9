"""The metrics that depend on where the calipers stand, a value a lead."""

import numpy as np

from overread.ecg.arrays import Floats
from overread.ecg.butterworth import zero_phase
from overread.ecg.calipers import CALIPER_NAMES, Calipers
from overread.ecg.filters import gaussian
from overread.ecg.median import MedianBeat
from overread.measure.amplitudes import AMPLITUDE_NAMES, lead_amplitudes
from overread.quality.catalogue import hf_noise_near

HF_CUTOFF_HZ = 40.0
HF_ORDER = 4
NEAR_CALIPER_MS = 50.0
"""These three are from Vaglio et al."""
SETTLING_MS = 40.0
"""Read beyond each window, for the filter's edges."""
LEVEL_MS = 20.0
"""One cycle of 50 Hz mains, so that hum averages out."""
T_SMOOTHING_MS = 8.0
"""A Gaussian's SD: a low-pass at 17 Hz."""
AFTER_QRS_MS = 40.0
"""Left out of the T wave, so that the QRS's last slope is no turning point."""
SLOPE_FLOOR = 0.1
"""Slopes below this share of the T wave's steepest are ripple, and have no sign."""
WAVE_METRICS = (
    *map(hf_noise_near, CALIPER_NAMES),
    *("lf_slope_uv_s", "t_complexity", *AMPLITUDE_NAMES),
)


def wave_metrics(
    signal_uv: Floats, fs: float, times_s: Floats, median: MedianBeat, calipers: Calipers
) -> dict[str, Floats]:
    """From a strip without gaps and the times of the beats in its median.

    A metric whose calipers are not placed is left out.
    """
    if not calipers.placed() or not len(times_s):
        return {}
    found = _hf_noise_near_calipers(signal_uv, fs, times_s, median, calipers)
    if calipers.qrs_onset_ms is not None and calipers.t_end_ms is not None:
        onset_uv = _levels_uv(signal_uv, fs, times_s + (calipers.qrs_onset_ms - LEVEL_MS) / 1000)
        end_uv = _levels_uv(signal_uv, fs, times_s + calipers.t_end_ms / 1000)
        qt_s = (calipers.t_end_ms - calipers.qrs_onset_ms + LEVEL_MS) / 1000
        found["lf_slope_uv_s"] = np.abs(end_uv - onset_uv).mean(axis=1) / qt_s
        if calipers.qrs_end_ms is not None:
            t_onset_ms = calipers.qrs_end_ms + AFTER_QRS_MS
            t_wave = median.signal_uv[:, _span(median, t_onset_ms, calipers.t_end_ms)]
            found["t_complexity"] = turning_points(t_wave, median.fs)
    return found | lead_amplitudes(median, calipers)


def _levels_uv(signal_uv: Floats, fs: float, starts_s: Floats) -> Floats:
    index = np.rint(starts_s * fs).astype(int)[:, None] + np.arange(
        round(LEVEL_MS * fs / 1000) or 1
    )
    levels: Floats = signal_uv.take(index, axis=1, mode="clip").mean(axis=2)
    return levels


def _hf_noise_near_calipers(
    signal_uv: Floats, fs: float, times_s: Floats, median: MedianBeat, calipers: Calipers
) -> dict[str, Floats]:
    placed, reach_ms = calipers.placed(), NEAR_CALIPER_MS + SETTLING_MS
    first_ms = max(min(placed.values()) - reach_ms, median.first_ms)
    last_ms = min(max(placed.values()) + reach_ms, median.times_ms[-1])
    steps = np.arange(int((last_ms - first_ms) * fs / 1000))
    if len(steps) < 2 or fs <= 2 * HF_CUTOFF_HZ:
        return {}
    index = np.ceil((times_s + first_ms / 1000) * fs).astype(int)[:, None] + steps
    offsets_ms = (index / fs - times_s[:, None]) * 1000
    # The median is moved to the strip's samples, since interpolating the strip would smooth noise.
    position = (offsets_ms - median.first_ms) * median.fs / 1000
    before, share = position.astype(int), (position % 1).astype(np.float32)
    earlier, later = (median.signal_uv.take(before + step, axis=1, mode="clip") for step in (0, 1))
    residual = signal_uv.take(index, axis=1, mode="clip") - earlier - share * (later - earlier)
    power = (zero_phase(residual, fs, "highpass", HF_CUTOFF_HZ, HF_ORDER) ** 2).mean(axis=1)
    near = {
        name: np.abs(offsets_ms.mean(axis=0) - at_ms) <= NEAR_CALIPER_MS
        for name, at_ms in placed.items()
    }
    return {
        hf_noise_near(name): np.sqrt(power[:, window].mean(axis=1))
        for name, window in near.items()
        if window.any()
    }


def _span(median: MedianBeat, first_ms: float, last_ms: float) -> slice:
    first, last = np.searchsorted(median.times_ms, [first_ms, last_ms])
    first = min(first, median.signal_uv.shape[1] - 1)
    return slice(first, max(last, first) + 1)


def wave_uv(median: MedianBeat, first_ms: float, last_ms: float, zero_ms: float) -> Floats:
    """A span of the median beat, from its level just before `zero_ms`."""
    zero_uv = median.signal_uv[:, _span(median, zero_ms - LEVEL_MS / 2, zero_ms)].mean(axis=1)
    wave: Floats = median.signal_uv[:, _span(median, first_ms, last_ms)] - zero_uv[:, None]
    return wave


def turning_points(wave: Floats, fs: float) -> Floats:
    """How often the low-passed slope of each row crosses zero."""
    slope = gaussian(wave, T_SMOOTHING_MS * fs / 1000, order=1, mode="nearest")
    clear = np.abs(slope) > SLOPE_FLOOR * np.abs(slope).max(axis=1, keepdims=True)
    rising = [row[kept] > 0 for row, kept in zip(slope, clear, strict=True)]
    return np.array([(row[1:] != row[:-1]).sum() if len(row) else np.nan for row in rising], float)
