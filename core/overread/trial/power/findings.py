"""The size of a next study, in sentences."""

import math
from functools import partial

from overread.ecg.power import fewest_subjects
from overread.ecg.words import counted
from overread.trial.analysis import TrialResults
from overread.trial.endpoints import ENDPOINTS
from overread.trial.findings import DOUBT, PLAIN, Finding
from overread.trial.power.sizes import MOST_SUBJECTS, WANTED_POWERS, Plan, planned_effects_ms
from overread.trial.settings import CROSSOVER

_USUAL_EFFECT_MS = 3.0
"""What a thorough QT study is commonly sized for."""
_FEW_SUBJECTS = 12
"""From fewer, an SD's standard error is over a fifth of it, and a sample size's over two fifths."""


def count_text(subjects: float) -> str:
    return f"{subjects:,.0f}" if math.isfinite(subjects) else f"over {MOST_SUBJECTS:,}"


def size_findings(results: TrialResults, endpoint: str, planned: list[Plan]) -> list[Finding]:
    """One sentence on the subjects needed, and any doubt about the SD."""
    title = ENDPOINTS[endpoint].title
    if not planned:
        why = f"too few subjects have a change in {title} to give its SD"
        return [Finding(PLAIN, f"No sample size for a next study: {why}.")]
    effect_ms = min(planned_effects_ms(results), key=lambda each: abs(each - _USUAL_EFFECT_MS))
    wanted = WANTED_POWERS[-1]
    crossed, each_arm = (
        count_text(fewest_subjects(partial(plan.to_exclude, effect_ms), wanted, MOST_SUBJECTS))
        for plan in planned
    )
    text = (
        f"A next study needs {crossed} subjects in a crossover, or {each_arm} in each parallel "
        f"arm, for {100 * wanted:.0f} % power to rule out a {title} effect of 10 ms at "
        f"{counted(planned[0].time_points, 'time point')}, if the true effect is {effect_ms:g} ms."
    )
    findings = [Finding(PLAIN, text)]
    if (fewest := min(plan.spread.subjects for plan in planned)) < _FEW_SUBJECTS:
        few = f"That rests on the SD of only {counted(fewest, 'subject')}, so it is a rough guide."
        findings.append(Finding(DOUBT, few))
    return findings


def spread_finding(results: TrialResults, endpoint: str, plan: Plan) -> Finding:
    """The SD that a plan rests on, and where it comes from."""
    spread, title = plan.spread, ENDPOINTS[endpoint].title
    value = f"ΔΔ{title}" if plan.design == CROSSOVER else f"Δ{title}"
    source = f"from {counted(spread.subjects, 'subject')} on {', '.join(spread.treatments)}"
    if not spread.is_measured:
        source = f"taken as √2 times that of Δ{title}, for lack of pairs with a small effect"
    elif not results.settings.placebo:
        source += "; without a placebo it includes how the drug's effect varies"
    return Finding(
        PLAIN,
        f"{plan.design.capitalize()}: the SD of {value} is {spread.sd_ms:.1f} ms, {source}. "
        f"Time points correlate by {spread.correlation:.2f}.",
    )
