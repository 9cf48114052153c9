"""Simulated studies, judged by plain t-tests."""

import numpy as np
from scipy import stats

from overread.trial.settings import CROSSOVER


def correlated(rng, shape, correlation):
    """Standard normal values, equally correlated along the last axis."""
    shared = rng.normal(size=(*shape[:-1], 1))
    return correlation**0.5 * shared + (1 - correlation) ** 0.5 * rng.normal(size=shape)


def shares_passing(plan, effect_ms, draw):
    """Of studies that exclude 10 ms, show sensitivity, and do both.

    `draw` gives errors by study, subject and time: of Δ, or in a crossover of ΔΔ.
    """
    drug, control, placebo = draw(), draw(), draw()
    count = drug.shape[1]

    def bounds(arm, confidence):
        if plan.design == CROSSOVER:
            # Two ΔΔs of a subject share the placebo period, which is half of their variance.
            paired = (arm - placebo) / 2**0.5
            mean, variance, df = paired.mean(1), paired.var(1, ddof=1), count - 1
        else:
            mean, df = arm.mean(1) - placebo.mean(1), 2 * count - 2
            variance = arm.var(1, ddof=1) + placebo.var(1, ddof=1)
        return mean + stats.t.ppf(confidence, df) * np.sqrt(variance / count)

    excludes = (effect_ms + bounds(drug, 0.95) < 10).all(1)
    lower_ms = plan.control_effect_ms + bounds(control, 0.05 / plan.control_times)
    is_sensitive = (lower_ms[:, : plan.control_times] > 5).any(1)
    return excludes.mean(), is_sensitive.mean(), (excludes & is_sensitive).mean()
