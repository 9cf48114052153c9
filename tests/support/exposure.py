"""Seeded trials of each design, with concentrations whose true effect on QTcF is known."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from overread.trial.concentration.linear import fit_models
from overread.trial.concentration.pooling import drugs_in

CROSSOVER, PARALLEL, SAD, MAD, NO_PLACEBO = DESIGNS = (
    *("crossover", "parallel", "single ascending doses", "multiple doses", "no placebo"),
)
LINEAR, EMAX, DELAYED, METABOLITE = "linear", "Emax", "delayed", "metabolite"
TIMES_H = np.array([0.5, 1, 2, 3, 4, 6, 8, 12, 24])
PEAK, EC50 = 100.0, 25.0
"""The first is the highest dose's typical peak, on its last day."""
_FINE_H = np.linspace(0, 24, 241)
_FIRST_DAY_SHARE = 0.5


class Course(NamedTuple):
    subject: str
    period: int
    treatment: str
    dose: float
    """As a share of the highest."""


def _courses(design, subjects):
    if design == CROSSOVER:
        order = (("Placebo", 0.0), ("Drug", 1.0))
        pairs = ((n, period) for n in range(subjects) for period in (1, 2))
        return [Course(f"S{n:02}", period, *order[(n + period) % 2]) for n, period in pairs]
    if design == SAD:
        cohort = [
            [(f"{mg} mg", mg / 300)] * 6 + [("Placebo", 0.0)] * 2 for mg in (10, 30, 100, 300)
        ]
        arms = [each for arm in cohort for each in arm]
    else:
        arms = [("Drug", 1.0)] * subjects + [("Placebo", 0.0)] * subjects * (design != NO_PLACEBO)
    return [Course(f"S{n:02}", 1, *arm) for n, arm in enumerate(arms)]


def _following(levels, half_life_h):
    """What a first-order link makes of a profile, scaled to peak at 1."""
    linked = np.convolve(levels, 0.5 ** (_FINE_H / half_life_h))[: len(levels)]
    return linked / np.interp(TIMES_H, _FINE_H, linked).max()


def _profiles(delay_h):
    """The drug's, which peaks at 2 h, and that of what follows it."""
    drug = np.exp(-0.2 * _FINE_H) - np.exp(-1.0 * _FINE_H)
    drug /= np.interp(TIMES_H, _FINE_H, drug).max()
    return [np.interp(TIMES_H, _FINE_H, each) for each in (drug, _following(drug, delay_h))]


def true_effect(level, effect_ms, shape=LINEAR):
    if shape == EMAX:
        return effect_ms * level / (EC50 + level) * (EC50 + PEAK) / PEAK
    return effect_ms * level / PEAK


def simulated_trial(seed, design, effect_ms, shape=LINEAR, subjects=12, delay_h=2.0):
    """The ECGs and the samples. A row is a mean of replicates, and RR is 1000 ms.

    The mean effect is `effect_ms` at the highest dose's geometric mean peak in this very trial.
    Subjects differ in QTc, exposure and sensitivity, and all share a drift through the day, except
    where there is no placebo.
    """
    rng, (drug, later) = np.random.default_rng(seed), _profiles(delay_h)
    courses = _courses(design, subjects)
    people = {each.subject: rng.normal([400, 1], [15, 0.3]) for each in courses}
    exposures = rng.normal(0, 0.3, (len(courses), 2))
    exposures -= exposures[[each.dose == 1 for each in courses]].mean(axis=0)
    drift_ms = 3 * np.sin(TIMES_H / 3) * (design != NO_PLACEBO)
    days = {1: _FIRST_DAY_SHARE, 10: 1.0} if design == MAD else {1: 1.0}
    rows = []
    for course, (of_drug, of_later) in zip(courses, np.exp(exposures), strict=True):
        own_ms, sensitivity = people[course.subject]
        own_ms += rng.normal(0, 3)
        rows.append((*course[:3], 1, -0.5, own_ms + rng.normal(0, 3), 0.0, 0.0))
        for day, share in days.items():
            level = PEAK * course.dose * share * of_drug * drug
            second = (
                PEAK * course.dose * share * (of_later if shape == METABOLITE else of_drug) * later
            )
            acting = second if shape in (DELAYED, METABOLITE) else level
            qt_ms = own_ms + drift_ms + sensitivity * true_effect(acting, effect_ms, shape)
            qt_ms += rng.normal(0, 5, len(TIMES_H))
            rows += [
                (*course[:3], day, *each)
                for each in zip(TIMES_H, qt_ms, level, second, strict=True)
            ]
    place = ["subject", "period", "treatment", "day", "time_h"]
    table = pd.DataFrame(rows, columns=[*place, "qt_ms", "parent", "M1"])
    analytes = ["parent", "M1"] if shape == METABOLITE else ["parent"]
    samples = table.melt(place, analytes, "analyte", "concentration")
    tables = (
        table[[*place, "qt_ms"]].assign(rr_ms=1000.0),
        samples[samples["treatment"] != "Placebo"],
    )
    return tuple(each.drop(columns=[] if design == MAD else "day") for each in tables)


def models_alone(ecgs, samples, settings):
    """A simulated trial's models, without the slow analysis by time."""
    ecgs, samples = (each.assign(day=each.get("day", "")) for each in (ecgs, samples))
    baselines = ecgs[ecgs["time_h"] < 0].set_index(["subject", "period"])["qt_ms"]
    points = ecgs[ecgs["time_h"] > 0].join(
        baselines.rename("qtcf_baseline"), on=baselines.index.names
    )
    points["qtcf_change"] = points["qt_ms"] - points["qtcf_baseline"]
    levels = samples[samples["time_h"] > 0].assign(concentration_unit=None)
    levels["peak_concentration"] = levels["concentration"]
    (drug,) = drugs_in(levels, settings)
    return fit_models(points, levels, drug, "qtcf", settings)
