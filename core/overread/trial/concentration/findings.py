"""What the concentration models and their checks say, in sentences."""

import math
from typing import NamedTuple

from overread.ecg.words import listed
from overread.trial.analysis import TrialResults
from overread.trial.concentration import checks, wording
from overread.trial.concentration.curves import EMAX
from overread.trial.concentration.linear import Model
from overread.trial.concentration.named import named_level
from overread.trial.concentration.obstacles import model_obstacles
from overread.trial.concentration.pooling import drugs_in, may_be_one_drug
from overread.trial.concentration.predictions import (
    Prediction,
    named_exposures,
    peak_predictions,
    predictions_at,
    takes,
)
from overread.trial.concentration.tables import df_method
from overread.trial.endpoints import CONCERN_MS, ENDPOINTS
from overread.trial.findings import (
    CLEAR,
    CONCERN,
    DOUBT,
    PLAIN,
    Finding,
    digits_text,
    p_text,
    peak_text,
)
from overread.trial.models.estimate import Estimate

NO_CONCENTRATIONS = "No concentration model: there are no concentrations after a drug's dose."
NO_PLACEBO = (
    "Without a placebo, the concentration model is of the change itself (Δ, not ΔΔ). It cannot "
    "tell the drug from the time of day, meals or rest."
)


class ConcentrationVerdict(NamedTuple):
    finding: Finding
    estimate: Estimate | None
    """The prediction that decides, of all the treatment's models; None where none was fitted."""
    where: str
    """What it is of, to follow `at`: `peak concentration`, `peak of M1, by the Emax model`."""


def model_method(results: TrialResults) -> str:
    terms = "concentration, treatment, time point" if results.settings.placebo else "concentration"
    return (
        f"Mixed model by REML: change on {terms} and centred baseline, with a random intercept "
        f"and slope for each subject, and {df_method(results.settings)} intervals. In a singular "
        "fit, a random effect's variance lies on a boundary. The lower AIC fits better."
    )


def concentration_verdict(
    results: TrialResults, treatment: str, endpoint: str
) -> ConcentrationVerdict | None:
    """What all of a treatment's models say together. None where it has no concentrations.

    The highest upper bound decides: of any analyte, and of any shape that fits better than a line.
    """
    if not (models := results.models_of(endpoint, treatment)):
        return None
    found = [each for model in models for each in peak_predictions(model, treatment) if each.counts]
    if not found:
        return ConcentrationVerdict(_without_prediction(models[0], treatment), None, "")
    is_judged = ENDPOINTS[endpoint].is_qtc and treatment != results.settings.positive_control
    lines = [each for each in found if each.is_linear]
    if not ENDPOINTS[endpoint].is_qtc:
        decides = max(lines, key=lambda each: abs(each.estimate.value))
    else:
        decides = max(lines, key=lambda each: each.upper)
        # The line is the pre-specified model, and gives way only where it would say too little.
        if is_judged and decides.upper < CONCERN_MS <= max(each.upper for each in found):
            decides = max(found, key=lambda each: each.upper)
    where = wording.where_text(decides, of_several=len(models) > 1)
    line = predictions_at(decides.model, decides.exposure)[0]
    text = f"{_whose(results, decides.model, treatment)}: {wording.line_text(line)}"
    finding = _judged(results, text, decides, found) if is_judged else Finding(PLAIN, text)
    return ConcentrationVerdict(finding, decides.estimate, where)


def _whose(results: TrialResults, model: Model, treatment: str) -> str:
    """The treatment, with the analyte where it has several."""
    has_several = len(results.models_of(model.endpoint, model.treatments[-1])) > 1
    return f"{treatment} ({wording.analytes_text(model)})" if has_several else treatment


def _without_prediction(model: Model, treatment: str) -> Finding:
    if model.line is None:
        return Finding(DOUBT, f"{treatment}: no concentration model, since {model.status}.")
    slope = wording.slope_text(model)
    return Finding(DOUBT, f"{treatment}: {slope}; it has no concentration above 0 to predict at.")


def _judged(
    results: TrialResults, text: str, decides: Prediction, found: list[Prediction]
) -> Finding:
    if not decides.is_linear:
        return Finding(
            CONCERN, f"{text} But {wording.rival_text(decides)}: its upper bound reaches 10 ms."
        )
    if decides.upper >= CONCERN_MS:
        text += _extrapolation(decides)
        return Finding(CONCERN, f"{text} The upper bound reaches 10 ms.")
    reasons = model_obstacles(results, decides.exposure.treatment, found)
    if not all(math.isfinite(each.upper) for each in found):
        reasons.append("a model has no interval")
    if reasons:
        return Finding(DOUBT, f"{text} No verdict: {'; '.join(reasons)}.")
    in_all = ", for every analyte" if len({each.model for each in found}) > 1 else ""
    return Finding(CLEAR, f"{text} The upper bound is under 10 ms{in_all}.")


def _extrapolation(prediction: Prediction) -> str:
    highest = " and ".join(map(digits_text, prediction.model.highest))
    return f" This extrapolates: ECGs were taken only up to {highest}." * prediction.extrapolates


def model_findings(results: TrialResults, endpoint: str) -> list[Finding]:
    """Each treatment's verdict and each named prediction, or why there are none."""
    if results.join_error:
        return [Finding(DOUBT, f"The concentrations were not used: {results.join_error}")]
    if not (models := results.models(endpoint)):
        return [Finding(PLAIN, NO_CONCENTRATIONS)]
    modelled = dict.fromkeys(name for model in models for name in model.treatments)
    verdicts = (concentration_verdict(results, name, endpoint) for name in modelled)
    found = [] if results.settings.placebo else [Finding(DOUBT, NO_PLACEBO)]
    found += [*_pooling(results), *(each.finding for each in verdicts if each)]
    if others := [name for name in results.drugs if name not in modelled]:
        found.append(Finding(PLAIN, f"{listed(others)}: no concentrations, and so no model."))
    for model in models:
        if model.is_joint and model.line is None:
            whose = _whose(results, model, listed(model.treatments))
            found.append(Finding(PLAIN, f"{whose}: no joint model, since {model.status}."))
    return found + _named(results, models)


def _pooling(results: TrialResults) -> list[Finding]:
    settings, texts = results.settings, []
    for drug in (drugs := drugs_in(results.levels, settings)):
        if len(drug.treatments) > 1:
            why = "since their names differ only in dose" if drug.is_by_name else "as dose groups"
            texts.append(f"{listed(drug.treatments)} share one concentration model, {why}.")
    named = set(settings.dose_groups) - {settings.positive_control}
    if sum(bool(named & set(drug.treatments)) for drug in drugs) > 1:
        texts.append("The dose groups are not pooled, since they have no analyte in common.")
    if settings.positive_control in settings.dose_groups:
        texts.append(f"{settings.positive_control} is the positive control, and is not pooled.")
    if alike := may_be_one_drug(results.levels, settings):
        texts.append(
            f"{listed(alike)} are not pooled. Doses of one drug should share a concentration "
            "model: name them as dose groups (--dose-group)."
        )
    return [Finding(PLAIN, text) for text in texts]


def _named(results: TrialResults, models: list[Model]) -> list[Finding]:
    settings, fitted = results.settings, [model for model in models if model.line]
    found = [
        _at_named(results, predictions_at(model, exposure))
        for model in fitted
        for exposure in named_exposures(model, settings)
    ]
    for text in settings.predict_at:
        if not any(takes(model, named_level(text), settings) for model in fitted):
            why = "no fitted model has such an analyte, treatment or unit"
            found.append(Finding(DOUBT, f"No prediction at '{text}': {why}."))
    return found


def _at_named(results: TrialResults, predictions: list[Prediction]) -> Finding:
    """It is never called negative: the verdict is of the exposure that was studied."""
    line, *rivals = (each for each in predictions if each.counts)
    model, tone, rivals = line.model, PLAIN, sorted(rivals, key=lambda each: each.upper)[-1:]
    whose = (
        listed(model.treatments)
        if model.is_joint
        else _whose(results, model, listed(model.treatments))
    )
    text = f"{whose}, at {wording.levels_text(line)}: {wording.effect_text(line)}"
    text += "".join(f"; {wording.rival_text(each)}" for each in rivals) + "."
    if line.extrapolates:
        tone, text = DOUBT, text + _extrapolation(line)
    if ENDPOINTS[model.endpoint].is_qtc and max(e.upper for e in (line, *rivals)) >= CONCERN_MS:
        tone, text = CONCERN, f"{text} {'An' if rivals else 'The'} upper bound reaches 10 ms."
    return Finding(tone, text)


def model_details(results: TrialResults, endpoint: str) -> list[Finding]:
    """For a summary without tables: each analyte's line, and Emax, at the highest dose."""
    texts = []
    for model in (each for each in results.models(endpoint) if each.line):
        top = model.treatments[-1]
        whose, found = _whose(results, model, top), peak_predictions(model, top)
        verdict = concentration_verdict(results, top, endpoint)
        said = verdict.finding.text if verdict else ""
        for each in found:
            text = wording.line_text(each) if each.is_linear else wording.rival_text(each)
            if text not in said and (each.is_linear or not model.is_joint):
                texts.append(f"{whose}: {text.removesuffix('.')}.")
        if why := model.no_rivals.get(EMAX):
            texts.append(f"{whose}: no Emax model, since {why}.")
    return [Finding(PLAIN, text) for text in texts]


def failed_checks(results: TrialResults, endpoint: str, treatment: str) -> list[Finding]:
    found = []
    rates = checks.effects(results, treatment, "hr").dropna(subset="estimate_ms")
    sizes = rates["estimate_ms"].abs()
    if ENDPOINTS[endpoint].is_qtc and (sizes > checks.LARGE_HR_EFFECT_BPM).any():
        peak = peak_text(rates.loc[sizes.idxmax()])
        found.append(f"{treatment} changes heart rate by {peak}: QTc may be miscorrected.")
    if lag := checks.hysteresis(results, treatment, endpoint):
        found.append(f"{treatment}: {lag}, which suggests hysteresis.")
    model = results.model_of(endpoint, treatment)
    if model and model.quadratic_p < checks.CURVED_P:
        found.append(
            f"{_whose(results, model, treatment)}: a quadratic term improves the model "
            f"({p_text(model.quadratic_p)}), so a straight line may not fit."
        )
    return [Finding(DOUBT, text) for text in found]


def check_findings(results: TrialResults, endpoint: str, treatment: str) -> list[Finding]:
    """The checks that fail, or else those that were made."""
    if failed := failed_checks(results, endpoint, treatment):
        return failed
    model, rates = results.model_of(endpoint, treatment), checks.effects(results, treatment, "hr")
    course = checks.time_course(results, treatment, endpoint, model.analytes[0]) if model else {}
    levels = set(course.get("concentration", ()))
    made = {
        "heart rate within 10 bpm": ENDPOINTS[endpoint].is_qtc and rates["n"].any(),
        "no sign of hysteresis": len(levels) >= checks.DELAYED_TIME_POINTS,
        "no significant curvature": model is not None and math.isfinite(model.quadratic_p),
    }
    passed = "; ".join(name for name, was_made in made.items() if was_made)
    return [Finding(PLAIN, f"{treatment}: {passed}.")] if passed else []
