"""The pre-specified concentration-QTc model, and its prediction at the peak concentration.

change ~ concentration + treatment + nominal time + centred baseline
         + (1 + concentration | subject)
"""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from overread.ecg.arrays import Floats
from overread.trial.by_time import designs
from overread.trial.endpoints import ENDPOINTS
from overread.trial.models.estimate import Estimate, NoFit
from overread.trial.models.random_slope import MixedFit, fit_mixed
from overread.trial.settings import PARALLEL, TrialSettings
from overread.trial.values import MISSING, Omissions

MIN_SUBJECTS = 3
"""On the drug: fewer cannot give the variances of an intercept and a slope."""
CONVERGED, SINGULAR = "converged", "converged, with a random effect's variance at its limit"
CONCENTRATION_COLUMNS = [
    *("treatment", "endpoint", "subjects", "observations", "slope", "slope_lower", "slope_upper"),
    *("cmax", "estimate_ms", "lower_ms", "upper_ms", "converged", "status", "unit"),
    *("concentration_unit", "slope_se", "slope_df", "slope_p", "se_ms", "df", "df_method"),
    *("treatment_effect_ms", "treatment_effect_p", "quadratic_p"),
    *("intercept_sd_ms", "slope_sd", "residual_sd_ms"),
]
_CONCENTRATION, _ACTIVE = 0, 1


@dataclass(frozen=True, eq=False)
class Model:
    """One drug against placebo. Without a `fit`, `status` says why."""

    treatments: tuple[str, ...]
    endpoint: str
    unit: str
    status: str
    points: pd.DataFrame
    """The time points fitted. `adjusted` is the change less what placebo would have given."""
    peaks: dict[str, float] = field(default_factory=dict)
    """The geometric mean of the subjects' peak concentrations, by treatment."""
    fit: MixedFit | None = None
    scale: float = 1.0
    """Concentrations are divided by this for the fit."""
    quadratic_p: float = np.nan

    def _estimate(self, concentration: float, active: float) -> Estimate:
        if self.fit is None:
            return Estimate(np.nan, np.nan, np.nan)
        weights = np.zeros(len(self.fit.fixed))
        weights[[_CONCENTRATION, _ACTIVE]] = concentration / self.scale, active
        return self.fit.estimate(weights)

    @property
    def slope(self) -> Estimate:
        return self._estimate(1, 0)

    def effect_at(self, concentration: float) -> Estimate:
        """The placebo-corrected change."""
        return self._estimate(concentration, 1)


def with_placebo_at_zero(
    points: pd.DataFrame, settings: TrialSettings, omissions: Omissions
) -> pd.DataFrame:
    if "concentration" not in points:
        return points
    level, placebo = points["concentration"], points["treatment"] == settings.placebo
    assayed = level.notna().groupby(points["treatment"]).transform("any")
    dosed = placebo & (level > 0)
    shown = level[dosed].map("{:g}".format)
    omissions.add(points[dosed], "concentration", "above 0 on placebo", "taken as 0", shown)
    lacking = points[~placebo & assayed & level.isna()]
    omissions.add(lacking, "concentration", MISSING, "time point left out of the model")
    return points.assign(concentration=level.mask(placebo, 0.0))


def drugs(points: pd.DataFrame, settings: TrialSettings) -> list[tuple[str, ...]]:
    """The treatments of each model: those that have concentrations, with dose groups together."""
    if "concentration" not in points:
        return []
    assayed = set(points["treatment"][points["concentration"].notna()])
    names = [name for name in designs(points, settings) if name in assayed]
    pooled = tuple(name for name in names if name in settings.dose_groups)
    return [*([pooled] if pooled else []), *((name,) for name in names if name not in pooled)]


def fit_model(
    points: pd.DataFrame,
    treatments: tuple[str, ...],
    endpoint: str,
    settings: TrialSettings,
    units: list[str],
) -> Model:
    """`units` are those that the table gives these treatments' concentrations in."""
    rows = points[points["treatment"].isin([*treatments, settings.placebo])]
    peaks = {name: _mean_peak(rows[rows["treatment"] == name]) for name in treatments}
    rows = rows.dropna(subset=["concentration", f"{endpoint}_change"])
    unit = units[0] if len(units) == 1 else settings.concentration_unit
    active = rows["treatment"] != settings.placebo
    scale = float(rows["concentration"].std())
    try:
        if len(units) > 1:
            raise NoFit(f"concentrations are in more than one unit ({', '.join(units)})")
        if rows["subject"][active & (rows["concentration"] > 0)].nunique() < MIN_SUBJECTS:
            raise NoFit(f"fewer than {MIN_SUBJECTS} subjects have a concentration above 0")
        y, level = rows[f"{endpoint}_change"].to_numpy(), rows["concentration"].to_numpy() / scale
        x = np.column_stack([level, active, _covariates(rows, endpoint)])
        # Parallel groups that each number their subjects from 1 are still different people.
        people = ["subject", "treatment"] if settings.design == PARALLEL else ["subject"]
        subjects = rows.groupby(people).ngroup().to_numpy()
        fit = fit_mixed(y, x, level, subjects)
    except NoFit as reason:
        return Model(treatments, endpoint, unit, str(reason), rows, peaks)
    rows = rows.assign(adjusted=y - x[:, 2:] @ fit.fixed[2:])
    status = SINGULAR if fit.singular else CONVERGED
    curved_p = _quadratic_p(y, x, subjects, fit)
    return Model(treatments, endpoint, unit, status, rows, peaks, fit, scale, curved_p)


def _mean_peak(rows: pd.DataFrame) -> float:
    peaks = rows.groupby(["subject", "period"])["peak_concentration"].max()
    return float(np.exp(np.log(peaks[peaks > 0]).groupby("subject").mean().mean()))


def _covariates(rows: pd.DataFrame, endpoint: str) -> Floats:
    """A mean for each nominal time, and the baseline less its mean, where it varies."""
    baseline = rows[f"{endpoint}_baseline"]
    columns = [pd.get_dummies(rows["time_h"]).to_numpy(float)]
    if baseline.round(6).nunique() > 1:
        columns.append((baseline - baseline.mean()).to_numpy())
    return np.column_stack(columns)


def _quadratic_p(y: Floats, x: Floats, subjects: Floats, linear: MixedFit) -> float:
    level = x[:, _CONCENTRATION]
    try:
        fit = fit_mixed(y, np.column_stack([x, level**2]), level, subjects, linear)
    except NoFit:
        return np.nan
    return fit.estimate(np.eye(len(fit.fixed))[-1]).p


def concentration_table(models: list[Model]) -> pd.DataFrame:
    """A row a treatment and endpoint. Slopes are in the endpoint's unit per concentration unit."""
    rows = [_row(model, treatment) for model in models for treatment in model.treatments]
    return pd.DataFrame(rows, columns=CONCENTRATION_COLUMNS)


def _row(model: Model, treatment: str) -> dict[str, object]:
    row: dict[str, object] = {
        "treatment": treatment,
        "endpoint": model.endpoint,
        "subjects": model.points["subject"][model.points["treatment"] == treatment].nunique(),
        "observations": len(model.points),
        "cmax": model.peaks[treatment],
        "converged": model.fit is not None,
        "status": model.status,
        "unit": ENDPOINTS[model.endpoint].unit,
        "concentration_unit": model.unit,
    }
    if model.fit is None:
        return row
    slope, offset = model.slope, model.effect_at(0)
    effect = model.effect_at(model.peaks[treatment])
    intercept_sd, slope_sd = np.sqrt(np.diag(model.fit.random_covariance))
    row["slope"], row["slope_se"], row["slope_df"] = slope
    row["slope_lower"], row["slope_upper"] = slope.interval
    row["estimate_ms"], row["se_ms"], row["df"] = effect
    row["lower_ms"], row["upper_ms"] = effect.interval
    return row | {
        "slope_p": slope.p,
        "df_method": "Satterthwaite",
        "treatment_effect_ms": offset.value,
        "treatment_effect_p": offset.p,
        "quadratic_p": model.quadratic_p,
        "intercept_sd_ms": intercept_sd,
        "slope_sd": slope_sd / model.scale,
        "residual_sd_ms": model.fit.residual_sd,
    }
