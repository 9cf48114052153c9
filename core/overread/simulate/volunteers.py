"""The demo's crossover, in which subjects, sites and days differ as real ones do."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from overread.simulate.crossover import DOSE_S, DURATION_S, Visit, crossover
from overread.simulate.scenario import Hookup, Physique


@dataclass(frozen=True)
class Volunteer:
    exposure: float
    """Their concentration and effect, against the mean: a slope needs a spread of them."""
    noise: float
    physique: Physique


VOLUNTEERS = (
    Volunteer(0.7, 0.75, Physique(t_forward_uv=110, u_gain=1.5)),
    Volunteer(1.2, 1.0, Physique(0.9, -18, -8, 16, -12, gain=0.8, axis_deg=-8)),
    Volunteer(0.9, 1.2, Physique(1.1, 30, 8, -14, -8, axis_deg=-25, t_forward_uv=200, u_gain=2.5)),
    Volunteer(1.4, 0.9, Physique(1.03, 8, -5, 22, 4, gain=0.85, axis_deg=-15, u_gain=2)),
    Volunteer(0.8, 1.2, Physique(0.92, -8, 0, 6, -16, gain=0.85, axis_deg=-15, t_forward_uv=90)),
    Volunteer(1.0, 1.6, Physique(1.05, 22, 9, 4, -5, axis_deg=-22, t_gain=1.2, t_forward_uv=120)),
)
HOOKUPS = (
    Hookup(lead_spread=0.2, time_spread=0.25, sway_uv=35, mains_uv=0.5),
    Hookup(lead_spread=0.25, time_spread=0.3, sway_uv=30, mains_uv=1.5),
    Hookup(lead_spread=0.35, time_spread=0.3, sway_uv=28, mains_uv=4),
)
"""Of the three sites, which take the subjects in turn."""
AF_SPANS_S = ((540.0, 650.0), (900.0, 945.0), (1380.0, 1560.0), (2330.0, 2460.0))
"""Between the time points."""
EVENTS: dict[tuple[str, int], dict[str, Any]] = {
    ("SIM01", 1): {"af_spans_s": AF_SPANS_S, "atrial_per_hour": 24.0},
    ("SIM04", 1): {"flat_t_spans_s": ((DOSE_S + 42 * 60, DURATION_S),)},
    ("SIM06", 2): {"poor_gain": 3.0},
}
"""By subject and period, beside the crossover's own noisy windows and loose electrodes.

T flattens at the last time point of the subject who has most of the drug.
"""


def _on_its_day(visit: Visit) -> Visit:
    """Electrodes never lie twice in the same place, and rate and QTc differ from week to week."""
    scenario = visit.scenario
    number = scenario.subject_seed
    volunteer, rng = VOLUNTEERS[number], np.random.default_rng([number, visit.period, 3])
    usual, drug = volunteer.physique, scenario.drug
    physique = replace(
        usual,
        rr_gain=usual.rr_gain * rng.normal(1, 0.04),
        pr_longer_ms=usual.pr_longer_ms + rng.normal(0, 4),
        qtcf_longer_ms=usual.qtcf_longer_ms + rng.normal(0, 4),
        gain=usual.gain * rng.normal(1, 0.05),
        axis_deg=usual.axis_deg + rng.normal(0, 4),
    )
    drug = replace(
        drug,
        peak_ng_ml=volunteer.exposure * drug.peak_ng_ml,
        qtcf_at_peak_ms=volunteer.exposure * drug.qtcf_at_peak_ms,
    )
    scenario = replace(
        scenario,
        drug=drug,
        physique=physique,
        noise=volunteer.noise * rng.lognormal(0, 0.15),
        hookup=HOOKUPS[number % len(HOOKUPS)],
        **EVENTS.get((visit.subject, visit.period), {}),
    )
    return replace(visit, scenario=scenario)


def demo_visits() -> list[Visit]:
    return [_on_its_day(visit) for visit in crossover(len(VOLUNTEERS))]
