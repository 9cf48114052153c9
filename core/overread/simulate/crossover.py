"""The plan of a small placebo-controlled crossover."""

from dataclasses import dataclass
from datetime import datetime, timedelta

from overread.simulate.scenario import Drug, Scenario

PLACEBO = "Placebo"
ACTIVE = "Simulated drug"
TIME_POINTS = ("-15m", "15m", "30m", "45m")
DOSE_S = 19 * 60.0
DURATION_S = 67 * 60.0
DRUG = Drug(DOSE_S, peak_after_s=30 * 60.0, qtcf_at_peak_ms=15.0)


@dataclass(frozen=True)
class Visit:
    subject: str
    period: int
    treatment: str
    site: str
    start: datetime
    scenario: Scenario


def crossover(subjects: int = 6) -> list[Visit]:
    """The visits of a trial in which each subject has both treatments, a week apart.

    One site's recordings are poor at times.
    """
    visits = []
    for number in range(subjects):
        careless = number % 3 == 2
        for period in (1, 2):
            active = (number + period) % 2 == 0
            trouble_s = DOSE_S + 900 * (1 + (number // 3 + period) % 3)
            trouble = ((trouble_s - 200, trouble_s + 200),)
            scenario = Scenario(
                subject_seed=number,
                seed=period,
                duration_s=DURATION_S,
                drug=DRUG if active else Drug(DOSE_S, peak_ng_ml=0.0),
                noise=1.8 if careless else 1.0,
                poor_spans_s=trouble if careless or (number, period) == (0, 1) else (),
                loose_electrode_s=trouble if (number % 3, period) == (1, 2) else (),
            )
            visits.append(
                Visit(
                    f"SIM{number + 1:02}",
                    period,
                    ACTIVE if active else PLACEBO,
                    f"Simulated site {'ABC'[number % 3]}",
                    datetime(2025, 3, 3, 7, 41) + timedelta(weeks=period - 1, days=number % 3),
                    scenario,
                )
            )
    return visits
