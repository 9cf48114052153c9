"""The 90 % intervals cover the truth about 90 % of the time. benchmarks.results runs longer."""

import numpy as np
import pandas as pd
import pytest

from overread.trial.analysis import analyse_trial
from overread.trial.models.random_slope import Design, fit_mixed
from overread.trial.settings import TrialSettings


@pytest.mark.parametrize("others", ["S", "P"], ids=["crossover", "parallel"])
def test_by_time(others):
    """With time-matched baselines, each time point is an independent trial of 5 subjects an arm."""
    rng, times_h, true_ms = np.random.default_rng(0), np.arange(1.0, 1501), 8.0
    parts = []
    for number in range(5):
        own_ms = rng.normal(0, 8, len(times_h))
        for treatment, subject, sd in (("Drug", "S", 6), ("Placebo", others, 3)):
            shared_ms = own_ms if subject == "S" else rng.normal(0, 8, len(times_h))
            for visit, change_ms in (("Before", 0), ("Dosed", shared_ms + true_ms * (sd == 6))):
                columns = {"subject": f"{subject}{number}", "treatment": treatment, "visit": visit}
                qt_ms = rng.normal(400 + change_ms, sd, len(times_h))
                parts.append(pd.DataFrame(columns | {"time_h": times_h, "qt_ms": qt_ms}))
    table = pd.concat(parts, ignore_index=True).assign(rr_ms=1000.0)
    rows = analyse_trial(table, TrialSettings(model="simple", baseline_day="Before")).by_time
    rows = rows[rows["endpoint"] == "qtcf"]
    assert 0.88 < ((rows["lower_ms"] < true_ms) & (true_ms < rows["upper_ms"])).mean() < 0.92


def test_the_mixed_models_slope():
    rng, covered = np.random.default_rng(0), []
    subjects, active = np.repeat(np.arange(8), 8), np.tile(np.repeat([0.0, 1], 4), 8)
    for _ in range(100):
        level = active * rng.lognormal(0.5, 0.5, len(active))
        own = rng.normal([0, 5], [4, 2], (8, 2))[subjects]
        y = own[:, 0] + own[:, 1] * level + rng.normal(0, 4, len(level))
        x = np.column_stack([level, active, np.ones(len(level))])
        fit = fit_mixed(Design(y, x, x[:, [2, 0]], subjects), adjusted=True, near=np.eye(2))
        low, high = fit.estimate(np.array([1.0, 0, 0])).interval
        covered.append(low < 5 < high)
    assert 0.84 < np.mean(covered) < 0.96
