"""What a model predicts: at each treatment's peak, and at the concentrations that are named."""

import math
from typing import NamedTuple

import numpy as np

from overread.trial.concentration.curves import EMAX, Curve
from overread.trial.concentration.linear import Exposure, Model
from overread.trial.concentration.named import NamedLevel, named_level
from overread.trial.models.estimate import Estimate
from overread.trial.settings import TrialSettings
from overread.trial.table.values import name_key

_POWERS = {"": 0, "d": -1, "m": -3, "u": -6, "μ": -6, "mc": -6, "n": -9, "p": -12}
_IN_GRAMS_A_LITRE = {
    f"{mass}g/{volume}l": 10.0 ** (_POWERS[mass] - _POWERS[volume])
    for mass in _POWERS
    for volume in _POWERS
}


class Prediction(NamedTuple):
    model: Model
    curve: Curve
    exposure: Exposure
    estimate: Estimate

    @property
    def upper(self) -> float:
        return self.estimate.interval[1]

    @property
    def is_linear(self) -> bool:
        return self.curve is self.model.line

    @property
    def counts(self) -> bool:
        """The line always does, and a rival where it fits better."""
        return self.is_linear or self.model.fits_better(self.curve)

    @property
    def is_named(self) -> bool:
        return self.exposure.peak_of is None and not self.exposure.when

    @property
    def extrapolates(self) -> bool:
        """Beyond the highest concentration that has an ECG."""
        levels, highest = np.array(self.exposure.levels), self.model.highest
        return bool(((levels > highest) & ~np.isclose(levels, highest)).any())


def predictions_at(model: Model, exposure: Exposure) -> list[Prediction]:
    """By the line, then by Emax, and then by any other rival that fits better."""
    if model.line is None or not np.isfinite(exposure.levels).all():
        return []
    rivals = [c for c in model.rivals.values() if c.form == EMAX or model.fits_better(c)]
    levels = np.array(exposure.levels)
    return [
        Prediction(model, each, exposure, each.effect(levels)) for each in (model.line, *rivals)
    ]


def peak_predictions(model: Model, treatment: str) -> list[Prediction]:
    own = (each for each in model.exposures if each.treatment == treatment)
    return [each for exposure in own for each in predictions_at(model, exposure)]


def _level_in(model: Model, number: int, named: NamedLevel, settings: TrialSettings) -> float:
    """In the unit of one of the model's analytes; NaN if it is not meant for that."""
    if named.name:
        names = (model.analytes[number], *(() if model.is_joint else model.treatments))
        is_meant = name_key(named.name) in map(name_key, names)
    else:
        is_meant = not model.is_joint and settings.positive_control not in model.treatments
    given, wanted = name_key(named.unit), name_key(model.units[number])
    if not is_meant:
        return math.nan
    if not given or not wanted or given == wanted:
        return named.concentration
    ratio = _IN_GRAMS_A_LITRE.get(given, math.nan) / _IN_GRAMS_A_LITRE.get(wanted, math.nan)
    return named.concentration * ratio


def takes(model: Model, named: NamedLevel, settings: TrialSettings) -> bool:
    """Whether a model of one analyte predicts at it."""
    return not model.is_joint and math.isfinite(_level_in(model, 0, named, settings))


def named_exposures(model: Model, settings: TrialSettings) -> list[Exposure]:
    """A model of several analytes takes the first that is named for each, the second, and so on."""
    named = [named_level(text) for text in dict.fromkeys(settings.predict_at)]
    by_analyte = [
        filter(math.isfinite, [_level_in(model, number, each, settings) for each in named])
        for number in range(len(model.analytes))
    ]
    treatment = ", ".join(model.treatments)
    return [Exposure(treatment, levels) for levels in zip(*by_analyte, strict=False)]


def all_predictions(model: Model, settings: TrialSettings) -> list[Prediction]:
    order = {name: place for place, name in enumerate(model.treatments)}
    exposures = sorted(model.exposures, key=lambda each: order[each.treatment])
    exposures += named_exposures(model, settings)
    return [each for exposure in exposures for each in predictions_at(model, exposure)]
