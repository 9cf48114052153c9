"""For each design: how often the 90 % intervals by time cover the truth, and how often a drug whose
true effect is 10 ms is called negative.

From tests/: python -m benchmarks.results [TRIALS] [DESIGN...]
"""

import sys
from dataclasses import replace

import numpy as np

from overread.trial.analysis import analyse_trial
from overread.trial.by_time import effects
from overread.trial.endpoints import CONCERN_MS
from overread.trial.findings import CLEAR
from overread.trial.models.repeated import UNSTRUCTURED
from overread.trial.values import Omissions
from overread.trial.verdicts import by_time_verdict
from support.designs import DESIGNS, simulated_design, true_effect_ms


def judged(results):
    """The share of intervals that cover, and whether the verdict is negative."""
    rows = results.by_time.query("endpoint == 'qtcf'")
    truth = [true_effect_ms(row.treatment, row.day, row.time_h) for row in rows.itertuples()]
    covered = ((rows["lower_ms"] <= truth) & (truth <= rows["upper_ms"])).mean()
    is_under = rows.loc[rows["treatment"] == "Drug", "upper_ms"].max() < CONCERN_MS
    return covered, is_under and by_time_verdict(results, "Drug", "qtcf").tone == CLEAR


def one_trial(name, seed):
    simple = analyse_trial(*simulated_design(name, seed, model="simple"))
    settings = replace(simple.settings, model="mixed")
    # Only QTcF is judged, so only its mixed model is fitted.
    found = effects(simple.points.drop(columns=["qtcb", "hr"]), settings, Omissions())
    simple.fits.update(found.fits)
    mixed = replace(simple, settings=settings, by_time=found.by_time)
    fit = mixed.mixed_fits("qtcf").get("Drug")
    return *judged(mixed), *judged(simple), bool(fit) and fit.covariance == UNSTRUCTURED, not fit


if __name__ == "__main__":
    trials = int(sys.argv[1]) if sys.argv[1:] else 1000
    print(
        "design | mixed: covered, negative | simple: covered, negative | unstructured | no fit (%)"
    )
    for name in sys.argv[2:] or DESIGNS:
        shares = 100 * np.mean([one_trial(name, seed) for seed in range(trials)], axis=0)
        print(name, *(f"{each:.1f}" for each in shares), sep=" | ", flush=True)
