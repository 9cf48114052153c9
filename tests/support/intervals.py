"""Seeded interval tables whose true drug effect is known."""

import numpy as np
import pandas as pd

TIMES_H = np.array([-0.5, 1, 2, 3, 4, 8])
LEVELS = np.array([0, 60, 100, 85, 60, 25.0])
"""The mean concentration at each time."""
SLOPE = 0.1
"""The mean change in QTcF, in ms, for a unit of concentration."""
_EXPOSURE_SD = 0.3


def simulated_table(seed: int, subjects: int = 12, *, parallel: bool = False) -> pd.DataFrame:
    """Triplicates, with subjects' own QTc, exposure and slope, and a drift through the day."""
    rng, parts = np.random.default_rng(seed), []
    time_h, level = np.repeat(TIMES_H, 3), np.repeat(LEVELS, 3)
    for number in range(subjects * (1 + parallel)):
        own_ms, slope = rng.normal(400, 15), rng.normal(SLOPE, 0.03)
        exposure = rng.lognormal(-(_EXPOSURE_SD**2) / 2, _EXPOSURE_SD)
        for period in [number % 2] if parallel else [0, 1]:
            concentration = level * exposure * period
            qtcf_ms = own_ms + rng.normal(0, 3) - 3 * np.sin(time_h) + slope * concentration
            qtcf_ms += np.repeat(rng.normal(0, 4, len(TIMES_H)), 3) + rng.normal(0, 4, len(time_h))
            rr_ms = rng.normal(950, 70, len(time_h))
            columns = {"subject": f"S{number}", "period": str(period + 1), "time_h": time_h}
            columns |= {"treatment": ("Placebo", "Drug")[period], "concentration": concentration}
            columns |= {"rr_ms": rr_ms, "qt_ms": qtcf_ms * np.cbrt(rr_ms / 1000)}
            parts.append(pd.DataFrame(columns))
    return pd.concat(parts, ignore_index=True)
