"""Place the calipers on a median beat, by thresholds on its spatial velocity."""

import numpy as np
from scipy import ndimage

from overread.ecg.arrays import Floats, runs
from overread.ecg.calipers import Calipers
from overread.ecg.leads import independent
from overread.ecg.median import MedianBeat
from overread.measure.settings import MeasurementSettings


def _velocity(signal: Floats, sigma: float) -> Floats:
    velocity: Floats = np.linalg.norm(ndimage.gaussian_filter1d(signal, sigma, order=1), axis=0)
    return velocity


def delineate(
    median: MedianBeat, rr_ms: float | None, settings: MeasurementSettings
) -> tuple[Calipers, list[str]]:
    """The calipers, and the reason for each wave that was not found."""
    rows = [median.leads.index(settings.lead)] if settings.lead else independent(median.leads)
    signal, times, rr = np.nan_to_num(median.signal_uv[rows]), median.times_ms, rr_ms or 1000.0
    fast, slow = _velocity(signal, 0.003 * median.fs), _velocity(signal, 0.01 * median.fs)
    near = np.abs(times) < 130
    active = ndimage.binary_closing(near & (fast > 0.07 * fast[near].max()), np.ones(15))
    if not active.any():
        return Calipers(), ["no QRS complex"]
    onset, end = max(runs(active), key=lambda run: fast[run[0] : run[1]].sum())
    at = {"qrs_onset_ms": times[onset], "qrs_end_ms": times[end]}
    size, reasons = np.linalg.norm(signal - signal[:, [onset]], axis=0), []

    t_zone = np.flatnonzero((times > times[end] + 60) & (times < min(0.65 * rr, 650)))
    if len(t_zone) and size[t_zone].max() > 30:
        peak = t_zone[size[t_zone].argmax()]
        steepest = peak + slow[peak : peak + round(0.1 * median.fs)].argmax()
        settled = steepest + np.argmax(slow[steepest:] < 0.3 * slow[steepest])
        at |= {"t_peak_ms": times[peak], "t_end_ms": times[max(settled, peak + 1)]}
    else:
        reasons.append("no T wave")

    p_zone = (times < times[onset] - 30) & (times > times[onset] - min(0.3 * rr, 280))
    p_wave = np.flatnonzero(p_zone & (slow > 0.35 * slow[p_zone].max(initial=0)))
    if len(p_wave) > 1 and size[p_wave].max() > 25:
        at |= {"p_onset_ms": times[p_wave[0]], "p_end_ms": times[p_wave[-1]]}
    else:
        reasons.append("no P wave")
    return Calipers(**{name: float(value) for name, value in at.items()}), reasons
