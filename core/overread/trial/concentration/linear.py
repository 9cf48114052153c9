"""The pre-specified concentration-QTc model (Garnett et al. 2018).

change ~ concentration + treatment + nominal time + centred baseline
         + (1 + concentration | subject)

Without a placebo, time cannot be told from the drug, and the treatment's term is the intercept.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from overread.ecg.arrays import Floats
from overread.trial.concentration import curves
from overread.trial.concentration.curves import EMAX, QUADRATIC, WITH_PERIOD, Curve
from overread.trial.concentration.levels import analytes_of, geometric_mean, mean_peak
from overread.trial.concentration.pooling import Drug
from overread.trial.design.baseline import PERIOD, TIME_POINT
from overread.trial.endpoints import ENDPOINTS
from overread.trial.findings import when_text
from overread.trial.models.estimate import Estimate, NoFit
from overread.trial.models.random_slope import Design, MixedFit
from overread.trial.settings import MIXED, PARALLEL, TrialSettings

MIN_SUBJECTS = 3
"""On the drug: fewer cannot give the variances of an intercept and a slope."""
MOST_CORRELATION = 0.95
"""Between analytes. Beyond it a slope's variance is inflated tenfold, the usual limit."""
LAG_H = 2.0
CONVERGED, SINGULAR = "converged", "converged, with a random effect's variance at its limit"
NO_RANDOM_SLOPE = "converged, with a random intercept alone"
_NO_ESTIMATE = Estimate(np.nan, np.nan, np.nan)


class Exposure(NamedTuple):
    """Where a prediction is made."""

    treatment: str
    levels: tuple[float, ...]
    """For each of the model's analytes."""
    peak_of: int | None = None
    """Which of them is at its geometric mean peak."""
    day: str = ""
    when: str = ""
    """The time point, if these are its mean concentrations."""


@dataclass(frozen=True, eq=False)
class Model:
    """Of one analyte of a drug, or of all together. Without a `line`, `status` says why."""

    treatments: tuple[str, ...]
    endpoint: str
    analytes: tuple[str, ...]
    units: tuple[str, ...]
    is_corrected: bool
    """Whether there is a placebo, so that its effects are ΔΔ and not Δ."""
    points: pd.DataFrame
    """The time points fitted. `adjusted` is the change less what placebo would have given."""
    exposures: list[Exposure]
    status: str = ""
    line: Curve | None = None
    scales: tuple[float, ...] = ()
    """Concentrations are divided by these for the fit."""
    rivals: dict[str, Curve] = field(default_factory=dict)
    no_rivals: dict[str, str] = field(default_factory=dict)
    """Why a form that was tried has no fit."""
    delay_p: float = np.nan
    """Small where the concentration of LAG_H earlier adds to the effect."""

    @property
    def fit(self) -> MixedFit | None:
        return self.line.fit if self.line else None

    @property
    def is_joint(self) -> bool:
        return len(self.analytes) > 1

    @property
    def unit(self) -> str:
        return self.units[0]

    @property
    def title(self) -> str:
        """Such as `ΔΔQTcF`."""
        return f"{'ΔΔ' if self.is_corrected else 'Δ'}{ENDPOINTS[self.endpoint].title}"

    @property
    def peaks(self) -> dict[str, float]:
        """The geometric mean of the subjects' peaks of the first analyte, by treatment."""
        return {each.treatment: each.levels[0] for each in self.exposures if each.peak_of == 0}

    @property
    def highest(self) -> Floats:
        """The highest concentration of each analyte that was fitted."""
        found: Floats = self.points[level_columns(len(self.analytes))].max().to_numpy(float)
        return found

    @property
    def slopes(self) -> list[Estimate]:
        if self.fit is None:
            return [_NO_ESTIMATE] * len(self.analytes)
        rows = np.eye(len(self.scales), len(self.fit.fixed))
        return [self.fit.estimate(row / by) for row, by in zip(rows, self.scales, strict=True)]

    @property
    def slope(self) -> Estimate:
        return self.slopes[0]

    @property
    def quadratic_p(self) -> float:
        curve = self.rivals.get(QUADRATIC)
        return curve.fit.estimate(np.eye(len(curve.fit.fixed))[-1]).p if curve else np.nan

    def fits_better(self, rival: Curve) -> bool:
        return self.line is not None and rival.aic < self.line.aic

    def effect_at(self, *levels: float) -> Estimate:
        """On the line, at a concentration of each analyte."""
        return self.line.effect(np.array(levels, float)) if self.line else _NO_ESTIMATE


def leading_model(models: list[Model], treatment: str) -> Model | None:
    """Of a treatment's models of one analyte, that with the largest effect at the peak."""

    def size(model: Model) -> float:
        return float(np.nan_to_num(abs(model.effect_at(model.peaks[treatment]).value), nan=-1))

    return max((each for each in models if not each.is_joint), key=size, default=None)


def level_columns(count: int) -> list[str]:
    """Of a model's points."""
    return ["concentration", *(f"concentration_{number + 1}" for number in range(1, count))]


def fit_models(
    points: pd.DataFrame, levels: pd.DataFrame, drug: Drug, endpoint: str, settings: TrialSettings
) -> list[Model]:
    """One for each of the drug's analytes, and then one for all of them, if there are several."""
    levels = levels[levels["treatment"].isin(drug.treatments)]
    analytes = analytes_of(levels)
    groups = [(name,) for name in analytes] + ([tuple(analytes)] if len(analytes) > 1 else [])
    models = []
    for group in groups:
        sought = (set(levels["treatment"][levels["analyte"] == name]) for name in group)
        assayed = set.intersection(*sought)
        if treatments := tuple(name for name in drug.treatments if name in assayed):
            models.append(_model(points, levels, treatments, group, endpoint, settings))
    return models


def _model(
    points: pd.DataFrame,
    levels: pd.DataFrame,
    treatments: tuple[str, ...],
    analytes: tuple[str, ...],
    endpoint: str,
    settings: TrialSettings,
) -> Model:
    own = [levels[levels["analyte"] == name] for name in analytes]
    columns, changes = level_columns(len(own)), [f"{endpoint}_change", f"{endpoint}_baseline"]
    rows = points.loc[
        points["treatment"].isin([*treatments, settings.placebo]), TIME_POINT + changes
    ]
    for column, each in zip(columns, own, strict=True):
        level = rows[TIME_POINT].join(each.set_index(TIME_POINT)["concentration"], on=TIME_POINT)
        rows[column] = level["concentration"].mask(rows["treatment"] == settings.placebo, 0.0)
    exposures = [
        _at_peak(rows[rows["treatment"] == name], each[each["treatment"] == name], number, columns)
        for name in treatments
        for number, each in enumerate(own)
    ]
    stated = [sorted(each["concentration_unit"].dropna().unique()) for each in own]
    units = tuple(each[0] if len(each) == 1 else settings.concentration_unit for each in stated)
    rows = rows.dropna(subset=[*columns, changes[0]])
    model = Model(treatments, endpoint, analytes, units, bool(settings.placebo), rows, exposures)
    try:
        if mixed := next((each for each in stated if len(each) > 1), None):
            raise NoFit(f"concentrations are in more than one unit ({', '.join(mixed)})")
        return _fitted(model, settings)
    except NoFit as reason:
        return replace(model, status=str(reason))


def _at_peak(rows: pd.DataFrame, levels: pd.DataFrame, number: int, columns: list[str]) -> Exposure:
    """Any other analyte is taken where this one peaks in each subject."""
    peak, day = mean_peak(levels)
    found = dict.fromkeys(columns, np.nan)
    if len(columns) > 1:
        ranked = rows[rows["day"] == day].dropna(subset=columns).sort_values(columns[number])
        then = ranked.drop_duplicates(["subject", "period"], keep="last").set_index("subject")
        found = {name: _typical(then[name]) for name in columns}
    found[columns[number]] = peak
    return Exposure(levels["treatment"].iloc[0], tuple(found.values()), number, day)


def _typical(by_subject: pd.Series) -> float:
    """A geometric mean would pass over those who had none."""
    return geometric_mean(by_subject) if (by_subject > 0).all() else float(by_subject.mean())


def _fitted(model: Model, settings: TrialSettings) -> Model:
    rows, count, adjusted = model.points, len(model.analytes), settings.model == MIXED
    design, scales = _design(model, settings)
    try:
        line = curves.line(design, scales, adjusted=adjusted)
        status = SINGULAR if line.fit.singular else CONVERGED
    except NoFit:
        design = design._replace(z=design.z[:, :1])
        line, status = curves.line(design, scales, adjusted=adjusted), NO_RANDOM_SLOPE
    tries: dict[str, Callable[..., Curve]] = {}
    is_qtc = ENDPOINTS[model.endpoint].is_qtc
    if is_qtc and not model.is_joint:
        tries[EMAX] = partial(curves.emax, design, scales[0])
    if not model.is_joint:
        tries[QUADRATIC] = partial(curves.quadratic, design, scales[0])
    crossed = rows["period"].groupby(design.subjects).nunique().max() > 1
    if crossed and model.is_corrected and is_qtc:
        periods = pd.get_dummies(rows["period"], drop_first=True).to_numpy(float)
        tries[WITH_PERIOD] = partial(curves.with_period, design, scales, periods)
    rivals, no_rivals = {}, {}
    for form, fit in tries.items():
        try:
            rivals[form] = fit(line, adjusted=adjusted)
        except NoFit as reason:
            no_rivals[form] = str(reason)
    if not model.is_joint:
        with suppress(NoFit):
            delay_p = curves.delay_p(design, _earlier(rows) / scales[0], line, adjusted=adjusted)
            model = replace(model, delay_p=delay_p)
    rows = rows.assign(adjusted=design.y - design.x[:, count + 1 :] @ line.fit.fixed[count + 1 :])
    model = replace(model, points=rows, status=status, line=line, scales=tuple(scales))
    exposures = model.exposures + _between_peaks(model)
    return replace(model, exposures=exposures, rivals=rivals, no_rivals=no_rivals)


def _design(model: Model, settings: TrialSettings) -> tuple[Design, Floats]:
    """With what each analyte's concentrations are divided by."""
    rows = model.points
    levels = rows[level_columns(len(model.analytes))].to_numpy(float)
    active = (rows["treatment"] != settings.placebo).to_numpy()
    if min(rows["subject"][each > 0].nunique() for each in levels.T) < MIN_SUBJECTS:
        raise NoFit(f"fewer than {MIN_SUBJECTS} subjects have a concentration above 0")
    if model.is_corrected and active.all():
        raise NoFit("placebo has no change from baseline")
    if not np.ptp(levels[active], axis=0).all():
        raise NoFit("every concentration is the same")
    if model.is_joint:
        _require_distinct(levels[active])
    scales = levels.std(axis=0, ddof=1)
    x = [levels / scales, active]
    if model.is_corrected:
        x.append(pd.get_dummies(rows.groupby(["day", "time_h"]).ngroup()).to_numpy(float))
    if (baseline := rows[f"{model.endpoint}_baseline"]).round(6).nunique() > 1:
        x.append((baseline - baseline.mean()).to_numpy())
    # Parallel groups that each number their subjects from 1 are still different people.
    people = ["subject", "treatment"] if settings.design == PARALLEL else ["subject"]
    subjects = rows.groupby(people).ngroup().to_numpy()
    y, z = rows[f"{model.endpoint}_change"].to_numpy(), [np.ones(len(rows)), levels / scales]
    return Design(y, np.column_stack(x), np.column_stack(z), subjects), scales


def _earlier(rows: pd.DataFrame) -> Floats:
    """Each row's concentration LAG_H before, between that day's samples; they begin from 0."""
    times_h, levels = rows[["time_h", "concentration"]].to_numpy(float).T
    found = np.zeros(len(rows))
    for own in rows.groupby([*PERIOD, "day"]).indices.values():
        own = own[np.argsort(times_h[own])]
        at_h, level = times_h[own], levels[own]
        if at_h[0] > 0:
            at_h, level = np.r_[0, at_h], np.r_[0, level]
        found[own] = np.interp(times_h[own] - LAG_H, at_h, level)
    return found


def _require_distinct(levels: Floats) -> None:
    correlations = np.atleast_2d(np.corrcoef(levels.T))[np.triu_indices(levels.shape[1], 1)]
    if (closest := np.abs(correlations).max()) > MOST_CORRELATION:
        raise NoFit(f"the analytes cannot be told apart (correlation {closest:.2f})")


def _between_peaks(model: Model) -> list[Exposure]:
    """Analytes that peak at different times may add up to most at neither's peak."""
    found = []
    for treatment in model.treatments if model.is_joint else ():
        rows = model.points[model.points["treatment"] == treatment].set_index("subject")
        columns = level_columns(len(model.analytes))
        by_time = [
            Exposure(treatment, tuple(own[columns].apply(_typical)), None, day, when_text(day, at))
            for (day, at), own in rows.groupby(["day", "time_h"])
        ]
        at_peaks = [each for each in model.exposures if each.treatment == treatment]
        most = max(at_peaks + by_time, key=lambda each: model.effect_at(*each.levels).value)
        if most.when:
            found.append(most)
    return found
