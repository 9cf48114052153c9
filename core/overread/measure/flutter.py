"""Tell a flutter wave before the QRS from a P wave: it comes again within the same cycle."""

import numpy as np

from overread.ecg.arrays import Floats
from overread.ecg.filters import gaussian
from overread.measure.network import GRID_MS, STEP_MS

SHORTEST_CYCLE_MS, LONGEST_CYCLE_MS = 160.0, 360.0
"""Of the atria, from the fastest flutter to one that a drug has slowed."""
WAVES_PER_BEAT = range(2, 6)
SMOOTHING_MS = 8.0
QRS_MARGIN_MS = 15.0


def recurrence(
    signal_uv: Floats, wave_ms: tuple[float, float], qrs_ms: tuple[float, float], rr_ms: float
) -> float:
    """How well a wave is matched a whole number of atrial cycles later. An exact copy gives 1.

    `signal_uv` is on the grid. Curvatures are compared, which the ST segment and T hardly have.
    """
    curvature = gaussian(signal_uv, SMOOTHING_MS / STEP_MS, order=2)
    wave = np.flatnonzero((wave_ms[0] <= GRID_MS) & (wave_ms[1] >= GRID_MS))
    hidden = (qrs_ms[0] - QRS_MARGIN_MS <= GRID_MS) & (qrs_ms[1] + QRS_MARGIN_MS >= GRID_MS)
    visible = np.flatnonzero(~hidden)
    lags_ms = [
        later * rr_ms / waves
        for waves in WAVES_PER_BEAT
        if SHORTEST_CYCLE_MS <= rr_ms / waves <= LONGEST_CYCLE_MS
        for later in range(1, waves)
    ]
    best = 0.0
    for lag_ms in lags_ms:
        lag = round(lag_ms / STEP_MS)
        seen = wave[np.isin(wave + lag, visible)]
        if 2 * len(seen) > len(wave):
            own, copy = curvature[:, seen], curvature[:, seen + lag]
            best = max(best, float(2 * (own * copy).sum() / ((own**2 + copy**2).sum() + 1e-9)))
    return best
