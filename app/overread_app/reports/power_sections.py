"""The power and the size of a next study."""

import numpy as np
import pandas as pd

from overread.ecg.power import FEWEST_SUBJECTS
from overread.ecg.words import counted
from overread.trial.analysis import TrialResults
from overread.trial.endpoints import ENDPOINTS
from overread.trial.findings import PLAIN, Finding
from overread.trial.power.findings import count_text, size_findings, spread_finding
from overread.trial.power.sizes import (
    BOTH,
    EXCLUDE,
    MOST_SUBJECTS,
    SENSITIVITY,
    WANTED_POWERS,
    Plan,
    planned_effects_ms,
    plans,
    power_rows,
)
from overread.trial.settings import CROSSOVER, PARALLEL
from overread_app.plots.chart import Chart, Series, Style
from overread_app.reports.sections import Listing, Section, tenths

_DESIGNS = {CROSSOVER: "Crossover", PARALLEL: "Parallel, each arm"}
_CURVE_POINTS = 16
_PAST_THE_NEEDED = 1.2
_NEEDED = ["subjects_80", "subjects_90"]


def _percent(power: float) -> str:
    """An estimate is never certain, however it rounds."""
    return "> 99 %" if power > 0.99 else "< 1 %" if power < 0.01 else f"{100 * power:.0f} %"


def _chart(plan: Plan, effects_ms: list[float], rows: pd.DataFrame) -> Chart:
    needed = rows["subjects_90"][rows["design"] == plan.design].fillna(MOST_SUBJECTS).max()
    counts = np.linspace(FEWEST_SUBJECTS, _PAST_THE_NEEDED * needed, _CURVE_POINTS).round()
    counts = np.unique(counts)
    series = [
        Series(
            f"True effect {effect_ms:g} ms".replace("-", "−"),
            counts,
            np.array([100 * plan.to_exclude(effect_ms, int(each)) for each in counts]),
            Style.JOINED,
            shade,
        )
        for shade, effect_ms in enumerate(effects_ms)
    ]
    is_crossover = plan.design == CROSSOVER
    return Chart(
        f"{'Crossover' if is_crossover else 'Parallel groups'}: power to exclude 10 ms",
        "Subjects" if is_crossover else "Subjects in each arm",
        "Power (%)",
        series,
        y_limits=[0, *(100 * each for each in WANTED_POWERS)],
    )


def _listing(rows: pd.DataFrame) -> Listing:
    place = ["design", "true_effect_ms"]
    with_control = rows[rows["aim"] == BOTH].set_index(place)[_NEEDED].add_suffix("_both")
    frame = rows[rows["aim"] == EXCLUDE].join(with_control, on=place)
    titles = {"design": "Design", "true_effect_ms": "True effect (ms)"}
    titles |= {"power": f"Power with {counted(int(rows['subjects'].iloc[0]), 'subject')}"}
    titles |= {"subjects_80": "Subjects for 80 %", "subjects_90": "For 90 %"}
    titles |= {"subjects_80_both": "With a control, for 80 %", "subjects_90_both": "For 90 %"}
    titles = {name: title.replace(" %", "\u00a0%") for name, title in titles.items()}
    formats = {name: count_text for name in titles if name.startswith("subjects")}
    frame = frame.assign(design=frame["design"].map(_DESIGNS))
    return Listing(
        "Subjects needed", frame, titles, {**formats, "true_effect_ms": tenths, "power": _percent}
    )


def _control_finding(plan: Plan, rows: pd.DataFrame) -> Finding:
    crossed, each_arm = map(count_text, rows["subjects_90"][rows["aim"] == SENSITIVITY])
    return Finding(
        PLAIN,
        f"A positive control of {plan.control_effect_ms:g} ms, tested at "
        f"{counted(plan.control_times, 'time')}, needs {crossed} subjects in a crossover, or "
        f"{each_arm} in each arm, for 90 % power. “With a control” is for passing both tests.",
    )


def power(results: TrialResults, endpoint: str) -> Section:
    """`endpoint` is a QTc."""
    planned = plans(results, endpoint)
    findings = size_findings(results, endpoint, planned)
    if not planned:
        return Section(findings)
    rows = power_rows(results, endpoint, planned)
    findings += [_control_finding(planned[0], rows)]
    findings += [spread_finding(results, endpoint, plan) for plan in planned]
    return Section(
        findings,
        [_chart(plan, planned_effects_ms(results), rows) for plan in planned],
        [_listing(rows)],
        f"For the analysis by time: one-sided 5 % t-tests of {ENDPOINTS[endpoint].title} that must "
        f"all pass, with the true effect at every time point. The SD is this study's under the "
        f"{results.settings.model} model, and holds for as many replicates. "
        "Add subjects for those who will drop out.",
    )
