"""The heights of the P, R and T waves above the PR segment."""

from dataclasses import replace

import numpy as np

from overread.ecg.arrays import Floats
from overread.ecg.calipers import Calipers
from overread.ecg.filters import gaussian
from overread.ecg.median import MedianBeat
from overread.measure.delineation import FLAT_LEAD_UV
from overread.measure.settings import RHYTHM_LEAD, MeasurementSettings

AMPLITUDE_NAMES = ("p_amplitude_uv", "r_amplitude_uv", "t_amplitude_uv")
ISOELECTRIC_FROM_MS, ISOELECTRIC_TO_MS = 20.0, 4.0
"""The isoelectric level is the mean over this span before QRS onset."""
SMOOTHING_MS = 3.0
"""For P and T alone: it takes noise off their peaks, and would blunt an R wave."""


def lead_amplitudes(median: MedianBeat, calipers: Calipers) -> dict[str, Floats]:
    """For each of AMPLITUDE_NAMES, a value a lead in µV; NaN where the wave has no calipers.

    P and T keep their sign. A QS complex has R = 0.
    """
    times_ms, at = median.times_ms, calipers.placed()
    found: dict[str, Floats] = {
        name: np.full(len(median.leads), np.nan) for name in AMPLITUDE_NAMES
    }

    def span(signal: Floats, first_ms: float, last_ms: float) -> Floats:
        return signal[:, (times_ms >= first_ms) & (times_ms <= last_ms)]

    onset_ms = at.get("qrs_onset_ms", np.nan)
    level = span(median.signal_uv, onset_ms - ISOELECTRIC_FROM_MS, onset_ms - ISOELECTRIC_TO_MS)
    if not level.size:
        return found
    signal = median.signal_uv - level.mean(axis=1, keepdims=True)
    smooth = gaussian(signal, SMOOTHING_MS * median.fs / 1000)
    j_ms, end_ms = at.get("qrs_end_ms", np.nan), at.get("t_end_ms", np.nan)
    if (qrs := span(signal, onset_ms, j_ms)).size:
        found["r_amplitude_uv"] = qrs.max(axis=1).clip(0)
    # The first quarter of J to T end is ST segment, whose shift is not the T wave's height.
    t_onset_ms = min(j_ms + (end_ms - j_ms) / 4, at.get("t_peak_ms", np.inf))
    waves = {
        "p_amplitude_uv": span(smooth, at.get("p_onset_ms", np.nan), at.get("p_end_ms", np.nan)),
        "t_amplitude_uv": span(smooth, t_onset_ms, end_ms),
    }
    for name, wave in waves.items():
        if wave.size:
            peak = np.abs(wave).argmax(axis=1)
            found[name] = wave[np.arange(len(wave)), peak]
    return found


def amplitudes(
    median: MedianBeat | None, calipers: Calipers, settings: MeasurementSettings
) -> dict[str, float]:
    """Each of AMPLITUDE_NAMES in µV; NaN where it cannot be had, as in a flat lead.

    They are of the measured lead, or else of lead II (the first lead, if there is no II).
    """
    if median is None or (settings.lead and settings.lead not in median.leads):
        return dict.fromkeys(AMPLITUDE_NAMES, np.nan)
    wanted = (settings.lead, RHYTHM_LEAD, "MLII")
    row = next((median.leads.index(lead) for lead in wanted if lead in median.leads), 0)
    if np.ptp(median.signal_uv[row]) < FLAT_LEAD_UV:
        return dict.fromkeys(AMPLITUDE_NAMES, np.nan)
    own = replace(median, signal_uv=median.signal_uv[[row]], leads=(median.leads[row],))
    return {name: float(each[0]) for name, each in lead_amplitudes(own, calipers).items()}
