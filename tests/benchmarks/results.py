"""How often the 90 % intervals cover the truth, from simulated tables to the results.

From tests/: python -m benchmarks.results [TABLES]
"""

import sys

import numpy as np

from overread.trial.analysis import analyse_trial
from overread.trial.settings import TrialSettings
from support.intervals import LEVELS, SLOPE, simulated_table


def covered(seed: int, parallel: bool) -> list[float]:
    """By time, the slope, and the effect at the peak; NaN where the model has no fit."""
    results = analyse_trial(simulated_table(seed, parallel=parallel), TrialSettings())
    rows, truth = results.by_time.query("endpoint == 'qtcf'"), SLOPE * LEVELS[1:]
    by_time = ((rows["lower_ms"] <= truth) & (truth <= rows["upper_ms"])).mean()
    (model,) = results.models("qtcf")
    if model.fit is None:
        return [by_time, np.nan, np.nan]
    peak = model.peaks["Drug"]
    pairs = ((model.slope.interval, SLOPE), (model.effect_at(peak).interval, SLOPE * peak))
    return [by_time, *(low <= true <= high for (low, high), true in pairs)]


if __name__ == "__main__":
    tables = int(sys.argv[1]) if sys.argv[1:] else 400
    for design in ("crossover", "parallel"):
        found = np.array([covered(seed, design == "parallel") for seed in range(tables)], float)
        by_time, slope, peak = 100 * np.nanmean(found, axis=0)
        print(
            f"{design}, {tables} tables: by time {by_time:.1f} %, slope {slope:.1f} %, "
            f"effect at the peak {peak:.1f} %; {np.isnan(found[:, 1]).sum()} without a fit"
        )
