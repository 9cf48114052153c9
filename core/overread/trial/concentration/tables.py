"""The concentration models and their predictions, as tables."""

import numpy as np
import pandas as pd

from overread.trial.concentration.curves import EMAX, LINEAR
from overread.trial.concentration.linear import Exposure, Model
from overread.trial.concentration.predictions import Prediction, all_predictions
from overread.trial.endpoints import ENDPOINTS
from overread.trial.models.estimate import Estimate
from overread.trial.settings import MIXED, TrialSettings

JOINT = "joint linear"
_EFFECT = ("estimate_ms", "lower_ms", "upper_ms")
CONCENTRATION_COLUMNS = [
    *("treatment", "endpoint", "subjects", "observations", "slope", "slope_lower", "slope_upper"),
    *("cmax", *_EFFECT, "converged", "status", "unit"),
    *("concentration_unit", "slope_se", "slope_df", "slope_p", "se_ms", "df", "df_method"),
    *("treatment_effect_ms", "treatment_effect_p", "quadratic_p"),
    *("intercept_sd_ms", "slope_sd", "residual_sd_ms"),
    *("analyte", "model", "placebo_corrected", "dose_groups", "day", "aic"),
    *("emax_aic", "emax_ms", "ec50", *(f"emax_{name}" for name in _EFFECT)),
]
PREDICTION_COLUMNS = [
    *("treatment", "endpoint", "analyte", "model", "aic", "at", "day", "concentration"),
    *("concentration_unit", "other_analytes", *_EFFECT, "unit", "se_ms", "df"),
    *("placebo_corrected", "extrapolates"),
]


def df_method(settings: TrialSettings) -> str:
    return "Kenward-Roger" if settings.model == MIXED else "Satterthwaite"


def concentration_table(models: list[Model], settings: TrialSettings) -> pd.DataFrame:
    """A row a treatment, endpoint and analyte, and another for that analyte in a joint model.

    Slopes are in the endpoint's unit per concentration unit.
    """
    rows = [
        _row(model, exposure, exposure.peak_of, settings)
        for model in models
        for exposure in model.exposures
        if exposure.peak_of is not None
    ]
    return pd.DataFrame(rows, columns=CONCENTRATION_COLUMNS)


def _effect(estimate: Estimate, prefix: str = "") -> dict[str, object]:
    values = (estimate.value, *estimate.interval)
    return {prefix + name: value for name, value in zip(_EFFECT, values, strict=True)}


def _about(model: Model, exposure: Exposure, number: int) -> dict[str, object]:
    return {
        "treatment": exposure.treatment,
        "endpoint": model.endpoint,
        "analyte": model.analytes[number],
        "model": JOINT if model.is_joint else LINEAR,
        "day": exposure.day,
        "unit": ENDPOINTS[model.endpoint].unit,
        "concentration_unit": model.units[number],
        "placebo_corrected": model.is_corrected,
    }


def _row(
    model: Model, exposure: Exposure, number: int, settings: TrialSettings
) -> dict[str, object]:
    points, line = model.points, model.line
    row = _about(model, exposure, number) | {
        "subjects": points["subject"][points["treatment"] == exposure.treatment].nunique(),
        "observations": len(points),
        "cmax": exposure.levels[number],
        "converged": line is not None,
        "status": model.status,
        "dose_groups": "; ".join(model.treatments) if len(model.treatments) > 1 else "",
    }
    if line is None:
        return row
    slope, effect = model.slopes[number], model.effect_at(*exposure.levels)
    offset, sds = line.effect(np.zeros(len(model.analytes))), line.fit.random_sds
    row["slope"], row["slope_se"], row["slope_df"] = slope
    row["slope_lower"], row["slope_upper"] = slope.interval
    if emax := model.rivals.get(EMAX):
        row |= {"emax_aic": emax.aic, "emax_ms": emax.emax, "ec50": emax.ec50}
        row |= _effect(emax.effect(np.array(exposure.levels)), "emax_")
    return row | {
        **_effect(effect),
        "se_ms": effect.se,
        "df": effect.df,
        "slope_p": slope.p,
        "df_method": df_method(settings),
        "treatment_effect_ms": offset.value,
        "treatment_effect_p": offset.p,
        "quadratic_p": model.quadratic_p,
        "intercept_sd_ms": sds[0],
        "slope_sd": sds[number + 1] / model.scales[number] if len(sds) > 1 else np.nan,
        "residual_sd_ms": line.fit.residual_sd,
        "aic": line.aic,
    }


def prediction_table(models: list[Model], settings: TrialSettings) -> pd.DataFrame:
    """A row for each form of each model, at each peak and each named concentration."""
    rows = [_predicted(each) for model in models for each in all_predictions(model, settings)]
    return pd.DataFrame(rows, columns=PREDICTION_COLUMNS)


def form_of(prediction: Prediction) -> str:
    """Such as `linear`, `Emax` or `joint linear`."""
    return f"{'joint ' if prediction.model.is_joint else ''}{prediction.curve.form}"


def _predicted(prediction: Prediction) -> dict[str, object]:
    model, curve, exposure, estimate = prediction
    number = exposure.peak_of or 0
    levels = enumerate(zip(model.analytes, exposure.levels, strict=True))
    return _about(model, exposure, number) | {
        **_effect(estimate),
        "model": form_of(prediction),
        "aic": curve.aic,
        "at": "named" if prediction.is_named else exposure.when or "peak",
        "concentration": exposure.levels[number],
        "other_analytes": "; ".join(f"{name}={at:.5g}" for n, (name, at) in levels if n != number),
        "se_ms": estimate.se,
        "df": estimate.df,
        "extrapolates": prediction.extrapolates,
    }
