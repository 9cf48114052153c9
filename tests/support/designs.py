"""Seeded trials of each design, a row an ECG. The drug's true effect peaks at 10 ms."""

from itertools import permutations

import numpy as np
import pandas as pd

from overread.trial.settings import TrialSettings

PEAK_MS, CONTROL_MS = 10.0, 12.0
SHAPE = {-0.5: 0.0, 1.0: 0.5, 2.0: 1.0, 4.0: 0.6, 8.0: 0.2}
"""The share of the peak effect at each time from a dose."""
TIMES_H, AFTER_H = list(SHAPE), list(SHAPE)[1:]
SHARES = {"Drug": 1.0, "Low": 0.3, "Placebo": 0.0, "Moxifloxacin": CONTROL_MS / PEAK_MS}


def true_effect_ms(treatment, day, time_h):
    """The drug accumulates, so that day 10 has a trough, and day 1 only a third of the peak."""
    share = SHAPE[time_h]
    if day == "10":
        share = 0.6 + 0.4 * share
    if day == "1" and treatment == "Drug":
        share /= 3
    return PEAK_MS * SHARES[treatment] * share


def trial(seed, schedules, *, period_ms=0.0, response_sd=0.0, dropout=0.0):
    """A schedule is one subject's occasions: each a period, a day, a treatment and its times.

    Subjects have their own QTc and course through the day, and each occasion has its own level and
    drift. With `dropout`, the longer a subject's QTc, the likelier that it is their last.
    """
    rng, rows = np.random.default_rng(seed), []
    for number, schedule in enumerate(schedules):
        own_ms, response = rng.normal(400, 15), rng.normal(1, response_sd)
        diurnal_ms = dict(zip(TIMES_H, rng.normal(0, 2, len(TIMES_H)), strict=True))
        has_left = False
        for period, day, treatment, times_h in schedule:
            level_ms, drift_ms = own_ms + rng.normal(0, 3) + period_ms * (period == "2"), 0.0
            for time_h in times_h:
                drift_ms = 0.7 * drift_ms + rng.normal(0, 3)
                qt_ms = level_ms + drift_ms + diurnal_ms[time_h] + rng.normal(0, 3)
                if day != "-1":
                    qt_ms += response * true_effect_ms(treatment, day, time_h)
                if period == "2" and time_h <= 0:
                    qt_ms -= period_ms
                if not has_left:
                    visit = day and f"Day {day}"
                    rows.append((f"S{number:02}", period, visit, treatment, time_h, qt_ms))
                if time_h <= 0:
                    baseline_ms = qt_ms
                elif dropout and qt_ms - baseline_ms > 8 and rng.random() < dropout:
                    has_left = True
    columns = ["subject", "period", "visit", "treatment", "time_h", "qt_ms"]
    return pd.DataFrame(rows, columns=columns).assign(rr_ms=1000.0).round({"qt_ms": 1})


def arms(**sizes):
    return [[("", "", name, TIMES_H)] for name, size in sizes.items() for _ in range(size)]


def crossed(orders, days=("",)):
    return [
        [(str(number + 1), day, name, TIMES_H) for number, name in enumerate(order) for day in days]
        for order in orders
    ]


def on_days(size, days, times_h=TIMES_H):
    return [[("", day, name, times_h) for day in days] for name in ("Drug", "Placebo")] * size


def nested(size):
    days = ("-1", "1", "14", "15")
    orders = [["Drug"] * 4] * 2 + [
        ["Placebo", "Moxifloxacin", "Placebo", "Placebo"],
        ["Placebo", "Placebo", "Placebo", "Moxifloxacin"],
    ]
    schedules = [[("", *each, AFTER_H) for each in zip(days, own, strict=True)] for own in orders]
    return schedules * (size // 2)


TWO_WAY = [("Drug", "Placebo"), ("Placebo", "Drug")]
THREE_WAY = list(permutations(["Drug", "Placebo", "Moxifloxacin"]))
CONTROL = {"positive_control": "Moxifloxacin", "positive_control_times_s": (7200.0,)}
MATCHED = {"baseline_day": "Day -1"}
DESIGNS = {
    "parallel": (arms(Drug=20, Placebo=20), {}, {}),
    "parallel, with dropouts": (arms(Drug=20, Placebo=20), {"dropout": 0.3}, {}),
    "parallel, small": (arms(Drug=4, Placebo=4), {}, {}),
    "pooled placebo": (arms(Drug=6, Low=6, Placebo=12), {}, {}),
    "pooled placebo, uneven response": (arms(Drug=6, Low=6, Placebo=12), {"response_sd": 1.0}, {}),
    "crossover": (crossed(TWO_WAY * 8), {}, {}),
    "crossover, uneven sequences": (crossed(TWO_WAY * 4 + TWO_WAY[:1] * 8), {"period_ms": 8}, {}),
    "crossover, three ways": (crossed(THREE_WAY * 3), {"period_ms": 3}, CONTROL),
    "multiple doses": (on_days(8, ("1", "10")), {}, {}),
    "time-matched": (on_days(16, ("-1", "1", "10"), AFTER_H), {}, MATCHED),
    "nested crossover": (nested(16), {}, MATCHED | CONTROL),
}


def simulated_design(name, seed, **settings):
    """Its table, and the settings that it needs."""
    schedules, options, needed = DESIGNS[name]
    return trial(seed, schedules, **options), TrialSettings(**needed | settings)
