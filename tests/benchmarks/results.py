"""For each design: how often the 90 % intervals by time cover the truth, and how often a drug whose
true effect is 10 ms is called negative.

From tests/: python -m benchmarks.results [TRIALS] [DESIGN...]
"""

import sys
from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd

from overread.trial.analysis import analyse_trial
from overread.trial.by_time.effects import effects
from overread.trial.by_time.verdicts import by_time_verdict
from overread.trial.endpoints import CONCERN_MS
from overread.trial.findings import CLEAR
from overread.trial.models.repeated import UNSTRUCTURED
from overread.trial.settings import TrialSettings
from overread.trial.table.values import Omissions
from support.data import shared
from support.designs import DESIGNS, PEAK_MS, simulated_design, true_effect_ms

REAL = "real placebo, parallel"


@cache
def real_placebo():
    """The 22 placebo periods of the FDA's ECGRDVQ trial, with 15 time points each."""
    table = pd.read_csv(shared("trials/SCR-002.Clinical.Data.csv")).query("EXTRT == 'Placebo'")
    qtcf_ms = table["QT"] / np.cbrt(table["RR"] / 1000)
    columns = {"subject": table["RANDID"], "time_h": table["TPT"], "qt_ms": qtcf_ms}
    return pd.DataFrame(columns).assign(rr_ms=1000.0)


def real_trial(seed):
    """Half of the subjects, drawn at random, are given the effect."""
    table = real_placebo()
    chosen = np.random.default_rng(seed).permutation(table["subject"].unique())[:11]
    is_drug = table["subject"].isin(chosen)
    qt_ms = table["qt_ms"] + is_drug * PEAK_MS * (table["time_h"] == 2)
    table = table.assign(treatment=np.where(is_drug, "Drug", "Placebo"), qt_ms=qt_ms)
    return table, TrialSettings(model="simple")


def judged(results, name):
    """The share of intervals that cover, and whether the verdict is negative."""
    rows = results.by_time.query("endpoint == 'qtcf'")
    if name == REAL:
        truth = PEAK_MS * (rows["time_h"] == 2)
    else:
        truth = [true_effect_ms(row.treatment, row.day, row.time_h) for row in rows.itertuples()]
    covered = ((rows["lower_ms"] <= truth) & (truth <= rows["upper_ms"])).mean()
    is_under = rows.loc[rows["treatment"] == "Drug", "upper_ms"].max() < CONCERN_MS
    return covered, is_under and by_time_verdict(results, "Drug", "qtcf").tone == CLEAR


def one_trial(name, seed):
    trial = real_trial(seed) if name == REAL else simulated_design(name, seed, model="simple")
    simple = analyse_trial(*trial)
    settings = replace(simple.settings, model="mixed")
    # Only QTcF is judged, so only its mixed model is fitted.
    found = effects(simple.points.drop(columns=["qtcb", "hr"]), settings, Omissions())
    simple.fits.update(found.fits)
    mixed = replace(simple, settings=settings, by_time=found.by_time)
    fit = mixed.mixed_fits("qtcf").get("Drug")
    return (
        *judged(mixed, name),
        *judged(simple, name),
        bool(fit) and fit.covariance == UNSTRUCTURED,
        not fit,
    )


if __name__ == "__main__":
    trials = int(sys.argv[1]) if sys.argv[1:] else 1000
    print(
        "design | mixed: covered, negative | simple: covered, negative | unstructured | no fit (%)"
    )
    for name in sys.argv[2:] or [*DESIGNS, REAL]:
        shares = 100 * np.mean([one_trial(name, seed) for seed in range(trials)], axis=0)
        print(name, *(f"{each:.1f}" for each in shares), sep=" | ", flush=True)
