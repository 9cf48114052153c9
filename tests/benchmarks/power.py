"""How near the power of a next study comes to the share of simulated studies that pass.

python -m benchmarks.power
"""

import itertools
from functools import partial

import numpy as np
import pandas as pd

from overread.ecg.power import fewest_subjects
from overread.study.results import INTERVAL_TABLE, read_table_file
from overread.trial.analysis import analyse_trial
from overread.trial.power.sizes import WANTED_POWERS, Plan, plans
from overread.trial.power.variability import Spread
from overread.trial.settings import CROSSOVER, PARALLEL, TrialSettings
from support.data import shared
from support.power import correlated, shares_passing

STUDIES, EFFECT_MS = 20_000, 3.0


def normal_errors(rng):
    grid = itertools.product((CROSSOVER, PARALLEL), (0.1, 0.5, 0.8), (3, 8, 15), WANTED_POWERS)
    rows = []
    for design, correlation, times, wanted in grid:
        plan = Plan(design, Spread(9.0, correlation, 0, ()), times, 12.0, 3)
        count = fewest_subjects(partial(plan.to_exclude, EFFECT_MS), wanted, 5000)
        draw = partial(correlated, rng, (STUDIES, count, times), correlation)
        found = shares_passing(plan, EFFECT_MS, lambda draw=draw: 9 * draw())
        said = plan.to_exclude(EFFECT_MS, count), plan.for_sensitivity(count)
        rows.append(100 * np.subtract((*said, plan.for_both(EFFECT_MS, count)), found))
    print("Stated less simulated power, in points")
    print(pd.DataFrame(rows, columns=["exclude", "control", "both"]).agg(["min", "max"]).round(1))


def real_subjects(rng):
    """Studies drawn from ECGRDVQ's own subjects, whose SD and correlation differ by time."""
    file = read_table_file(shared("trials/SCR-002.Clinical.Data.csv"), INTERVAL_TABLE)
    results = analyse_trial(file.mapped(file.columns()), TrialSettings(model="simple"))
    changes = results.points.pivot_table("qtcf_change", ["treatment", "subject"], "time_h")
    for plan in plans(results, "qtcf"):
        arms = [changes.loc[name] for name in plan.spread.treatments]
        if plan.design == CROSSOVER:
            arms = [each - changes.loc["Placebo"] for each in arms]
        arms = [(each - each.mean()) * (len(each) / (len(each) - 1)) ** 0.5 for each in arms]
        errors_ms = pd.concat(arms).dropna().to_numpy()
        for wanted in WANTED_POWERS:
            count = fewest_subjects(partial(plan.to_exclude, EFFECT_MS), wanted, 5000)
            draw = partial(rng.choice, errors_ms, (STUDIES // 4, count))
            found, said = (
                shares_passing(plan, EFFECT_MS, draw)[0],
                plan.to_exclude(EFFECT_MS, count),
            )
            print(f"ECGRDVQ, {plan.design}, {count} subjects: said {said:.1%}, found {found:.1%}")


if __name__ == "__main__":
    normal_errors(np.random.default_rng(0))
    real_subjects(np.random.default_rng(0))
