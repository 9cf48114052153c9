"""How often the concentration model's intervals cover the truth, and how often its verdict errs.

From tests/: python -m benchmarks.concentration [TRIALS]
"""

import sys
import time

import numpy as np
import pandas as pd

from overread.study.results import INTERVAL_TABLE, read_table_file
from overread.trial.analysis import analyse_trial
from overread.trial.concentration.curves import EMAX
from overread.trial.concentration.findings import concentration_verdict
from overread.trial.endpoints import CONCERN_MS
from overread.trial.findings import CLEAR
from overread.trial.settings import TrialSettings
from support import exposure
from support.data import shared
from support.exposure import (
    CROSSOVER,
    DESIGNS,
    NO_PLACEBO,
    PEAK,
    SAD,
    models_alone,
    simulated_trial,
)

HARMLESS_MS = 2.0
MISSPECIFIED = [
    (SAD, exposure.EMAX),
    (CROSSOVER, exposure.DELAYED),
    (CROSSOVER, exposure.METABOLITE),
]


def is_negative(ecgs, samples, settings, treatment):
    results = analyse_trial(ecgs, settings, samples)
    return concentration_verdict(results, treatment, "qtcf").finding.tone == CLEAR


def covers(estimate, truth):
    low, high = estimate.interval
    return low <= truth <= high if np.isfinite(low) else np.nan


def at_the_limit(seed, design, shape):
    """One trial whose true effect at the peak is 10 ms."""
    settings = TrialSettings(placebo="" if design == NO_PLACEBO else "Placebo")
    ecgs, samples = simulated_trial(seed, design, CONCERN_MS, shape)
    model = models_alone(ecgs, samples, settings)[0]
    top = model.treatments[-1]
    effect, emax = model.effect_at(model.peaks[top]), model.rivals.get(EMAX)
    is_under = effect.interval[1] < CONCERN_MS
    return {
        "fitted": model.line is not None,
        "slope covered": covers(model.slope, CONCERN_MS / PEAK),
        "peak covered": covers(effect, CONCERN_MS),
        "by Emax": covers(emax.effect(np.array([model.peaks[top]])), CONCERN_MS)
        if emax
        else np.nan,
        "line under 10": is_under,
        "called negative": is_under and is_negative(ecgs, samples, settings, top),
    }


def harmless(seed, design):
    top = "300 mg" if design == SAD else "Drug"
    return is_negative(*simulated_trial(seed, design, HARMLESS_MS), TrialSettings(), top)


def fda_seconds():
    file = read_table_file(shared("trials/SCR-002.Clinical.Data.csv"), INTERVAL_TABLE)
    results = analyse_trial(file.mapped(file.columns({"period": "VISIT"})), TrialSettings())
    start = time.process_time()
    results.all_models()
    return time.process_time() - start


if __name__ == "__main__":
    trials = int(sys.argv[1]) if sys.argv[1:] else 300
    plans = [(design, exposure.LINEAR, trials) for design in DESIGNS]
    for design, shape, count in plans + [(*each, trials // 3) for each in MISSPECIFIED]:
        found = pd.DataFrame(
            [at_the_limit(seed, design, shape) for seed in range(count)], dtype=float
        )
        shares = ", ".join(f"{name} {100 * share:.1f} %" for name, share in found.mean().items())
        print(f"{design}, {shape}, {count} trials: {shares}", flush=True)
    for design in (each for each in DESIGNS if each != NO_PLACEBO):
        found = [harmless(seed, design) for seed in range(trials // 10)]
        print(f"{design}, {HARMLESS_MS:g} ms: {sum(found)} of {len(found)} negative", flush=True)
    print(f"ECGRDVQ, every model of every endpoint: {fda_seconds():.1f} s of CPU")
