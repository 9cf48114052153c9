"""A model's slope and its predictions, in words."""

from overread.trial.concentration.curves import LINEAR
from overread.trial.concentration.linear import NO_RANDOM_SLOPE, SINGULAR, Model
from overread.trial.concentration.predictions import Prediction
from overread.trial.endpoints import ENDPOINTS
from overread.trial.findings import digits_text, estimate_text
from overread.trial.table.days import day_text

FIT_NOTES = {SINGULAR: "singular fit", NO_RANDOM_SLOPE: "no random slope"}


def analytes_text(model: Model) -> str:
    return " + ".join(name or "unnamed analyte" for name in model.analytes)


def slope_text(model: Model) -> str:
    """Such as `slope 0.102 ms per ng/mL (0.0811 to 0.123)`."""
    parts = []
    for name, unit, slope in zip(model.analytes, model.units, model.slopes, strict=True):
        low, high = map(digits_text, slope.interval)
        per = f"{ENDPOINTS[model.endpoint].unit} per {unit or 'unit'}"
        of = f" of {name}" if model.is_joint else ""
        parts.append(f"{digits_text(slope.value)} {per}{of} ({low} to {high})")
    return f"slope{'s' * model.is_joint} {' and '.join(parts)}"


def levels_text(prediction: Prediction) -> str:
    """Such as `120 ng/mL`, or `120 ng/mL parent and 40.0 ng/mL M1`."""
    model = prediction.model
    names = model.analytes if model.is_joint else ("",)
    parts = zip(map(digits_text, prediction.exposure.levels), model.units, names, strict=True)
    return " and ".join(" ".join(filter(None, each)) for each in parts)


def effect_text(prediction: Prediction) -> str:
    """Such as `ΔΔQTcF 7.3 ms (90 % CI 4.9 to 9.6)`."""
    model, _, _, estimate = prediction
    figures = estimate_text(estimate.value, *estimate.interval, ENDPOINTS[model.endpoint].unit)
    return f"{model.title} {figures}"


def line_text(prediction: Prediction) -> str:
    """The slope, and the line's prediction at a peak."""
    model, _, exposure, _ = prediction
    on_day = f" on {day_text(exposure.day)}" if exposure.day else ""
    place = f"the geometric mean peak of {levels_text(prediction)}{on_day}"
    if exposure.peak_of is None:
        place = f"{exposure.when}, with {levels_text(prediction)}"
    elif model.is_joint:
        peak = f"the peak of {model.analytes[exposure.peak_of]}{on_day}"
        place = f"{peak}, with {levels_text(prediction)}"
    note = f" ({FIT_NOTES[model.status]})" if model.status in FIT_NOTES else ""
    return f"{slope_text(model)}; {effect_text(prediction)} at {place}{note}."


def rival_text(prediction: Prediction) -> str:
    """How a rival fares against the line, and what it predicts in the same place."""
    model, curve, _, _ = prediction
    assert model.line is not None
    name = f"the {curve.form} model"
    better = f"{name} fits better than the line"
    if not prediction.counts:
        better = f"{name} fits no better than the line"
    aics = f"AIC {curve.aic:.1f} against {model.line.aic:.1f}"
    return f"{better} ({aics}), and gives {effect_text(prediction)}"


def where_text(prediction: Prediction, *, of_several: bool) -> str:
    """To follow `at`. `of_several` is whether the drug has several analytes."""
    model, curve, exposure, _ = prediction
    where = exposure.when or "peak concentration"
    if of_several and exposure.peak_of is not None:
        where = f"peak of {model.analytes[exposure.peak_of]}"
    form = f"{'joint ' * model.is_joint}{curve.form}"
    return where if form == LINEAR else f"{where}, by the {form} model"
