"""What the concentration models and their checks say, in sentences."""

import math
from typing import NamedTuple

from overread.trial.analysis import TrialResults
from overread.trial.concentration import checks
from overread.trial.concentration.linear import SINGULAR, Model
from overread.trial.endpoints import CONCERN_MS, ENDPOINTS
from overread.trial.findings import (
    CLEAR,
    CONCERN,
    DOUBT,
    PLAIN,
    Finding,
    digits_text,
    estimate_text,
    hours_text,
    p_text,
    peak_text,
)
from overread.trial.models.estimate import Estimate

DF_METHOD = (
    "Linear mixed model by REML: change on concentration, treatment, nominal time and centred "
    "baseline, with a correlated random intercept and slope for each subject. Degrees of freedom "
    "are Satterthwaite's. In a singular fit, the random effects' variances lie on a boundary."
)


class ConcentrationVerdict(NamedTuple):
    finding: Finding
    estimate: Estimate | None
    """The prediction that decides, of all the treatment's models; None where none was fitted."""
    where: str
    """What it is of, to follow `at`: `peak concentration`, `peak of M1, by the Emax model`."""


def concentration_verdict(
    results: TrialResults, treatment: str, endpoint: str
) -> ConcentrationVerdict | None:
    """What all of a treatment's models say together. None where it has no concentrations."""
    if (model := results.model_of(endpoint, treatment)) is None:
        return None
    effect = model.effect_at(model.peaks[treatment])
    known = effect if math.isfinite(effect.value) else None
    return ConcentrationVerdict(_model(results, model, treatment), known, "peak concentration")


def model_findings(results: TrialResults, endpoint: str) -> list[Finding]:
    """What the concentration models say of each treatment, or why there are none."""
    if results.join_error:
        return [Finding(DOUBT, f"The concentrations were not used: {results.join_error}")]
    models = results.models(endpoint)
    return [_model(results, each, name) for each in models for name in each.treatments]


def _model(results: TrialResults, model: Model, treatment: str) -> Finding:
    about, peak = ENDPOINTS[model.endpoint], model.peaks[treatment]
    if model.fit is None:
        return Finding(DOUBT, f"{treatment}: no concentration model, since {model.status}.")
    slope, effect = model.slope, model.effect_at(peak)
    low, high = map(digits_text, slope.interval)
    text = (
        f"{treatment}: slope {digits_text(slope.value)} {about.unit} per {model.unit or 'unit'} "
        f"({low} to {high})"
    )
    if not math.isfinite(peak):
        return Finding(DOUBT, f"{text}; it has no concentration above 0 to predict at.")
    text += (
        f"; ΔΔ{about.title} {estimate_text(effect.value, *effect.interval, about.unit)} at the "
        f"geometric mean peak of {digits_text(peak)} {model.unit}"
    )
    text = text.rstrip() + (" (singular fit)." if model.status == SINGULAR else ".")
    if not about.is_qtc or treatment == results.settings.positive_control:
        return Finding(PLAIN, text)
    if effect.interval[1] < CONCERN_MS:
        return Finding(CLEAR, f"{text} The upper bound is under 10 ms.")
    return Finding(CONCERN, f"{text} The upper bound reaches 10 ms.")


def failed_checks(results: TrialResults, endpoint: str, treatment: str) -> list[Finding]:
    found = []
    rates = checks.effects(results, treatment, "hr").dropna(subset="estimate_ms")
    sizes = rates["estimate_ms"].abs()
    if ENDPOINTS[endpoint].is_qtc and (sizes > checks.LARGE_HR_EFFECT_BPM).any():
        peak = peak_text(rates.loc[sizes.idxmax()])
        found.append(f"{treatment} changes heart rate by {peak}: QTc may be miscorrected.")
    if model := results.model_of(endpoint, treatment):
        if delay_h := checks.delay_h(checks.time_course(results, treatment, endpoint)):
            found.append(
                f"{treatment}: the effect peaks {hours_text(delay_h)} after the concentration, "
                "which suggests hysteresis."
            )
        if model.quadratic_p < checks.CURVED_P:
            found.append(
                f"{treatment}: a quadratic term improves the model "
                f"({p_text(model.quadratic_p)}), so a straight line may not fit."
            )
    return [Finding(DOUBT, text) for text in found]


def check_findings(results: TrialResults, endpoint: str, treatment: str) -> list[Finding]:
    """The checks that fail, or else those that were made."""
    if failed := failed_checks(results, endpoint, treatment):
        return failed
    model, rates = results.model_of(endpoint, treatment), checks.effects(results, treatment, "hr")
    levels = set(checks.time_course(results, treatment, endpoint)["concentration"] if model else ())
    made = {
        "heart rate within 10 bpm": ENDPOINTS[endpoint].is_qtc and rates["n"].any(),
        "no large effect that peaks late": len(levels) >= checks.DELAYED_TIME_POINTS,
        "no significant curvature": model is not None and math.isfinite(model.quadratic_p),
    }
    passed = "; ".join(name for name, was_made in made.items() if was_made)
    return [Finding(PLAIN, f"{treatment}: {passed}.")] if passed else []
