"""The risk that an ECG's automatic QT is wrong.

Each sign is turned into the milliseconds of error that it leads one to expect. They add as
variances do, and the risk is the chance that an error of that scale passes WRONG_MS. The weights
are learnt by `training.delineator.risk`, from errors on subjects left out of the delineator.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy import special

from overread.ecg.arrays import Floats
from overread.ecg.weights import shipped_weights
from overread.measure.lobes import DOUBTFUL_SHARE
from overread.measure.measurement import Measurement
from overread.quality.signs import Sign, signs_of

WEIGHTS = "risk.npz"
WRONG_MS = 20.0
NAMED_MS = 6.0
"""A sign that adds less is put into words only if it is unusual."""
EXPLAINED_RISK = 0.05
"""A smaller one has no causes."""
DEGREES = 4
"""Errors follow Student's t with these degrees of freedom: a wrong lobe is far from rare.
With four, the mean size of an error is just its scale."""


@dataclass(frozen=True)
class Risk:
    value: float
    """The chance that QT is more than WRONG_MS from a cardiologist's; 1 where there is no QT."""
    causes: tuple[str, ...] = ()
    """Short phrases, the largest error first."""


@dataclass(frozen=True, eq=False)
class RiskModel:
    """Arrays have a place for each Sign."""

    floor_ms: Floats
    """The scale of the error in the plainest ECG."""
    harmless: Floats
    """A sign adds no error up to this."""
    ms_per_unit: Floats
    usual: Floats
    """Nine in ten ECGs stay within this. A larger sign says why T end is indistinct."""

    def errors_ms(self, signs: Floats) -> Floats:
        errors: Floats = self.ms_per_unit * (signs - self.harmless).clip(0)
        return errors

    def scale_ms(self, signs: Floats) -> Floats:
        """From (..., Sign)."""
        scale: Floats = np.sqrt(self.floor_ms**2 + (self.errors_ms(signs) ** 2).sum(axis=-1))
        return scale

    def risk(self, signs: Floats) -> Floats:
        risk: Floats = 2 * special.stdtr(DEGREES, -WRONG_MS / self.scale_ms(signs))
        return risk


@cache
def risk_model() -> RiskModel:
    """The shipped one."""
    return RiskModel(**shipped_weights(WEIGHTS))


def expected_error_ms(risk: Floats) -> Floats:
    """The mean size of the error that goes with each risk. A risk over 0.9 counts as that."""
    scale_ms: Floats = -WRONG_MS / special.stdtrit(DEGREES, risk.clip(1e-9, 0.9) / 2)
    return scale_ms


def risk_of(measurement: Measurement) -> Risk:
    if measurement.evidence is None or measurement.calipers.t_end_ms is None:
        return Risk(1.0, ("QT not measured",))
    model, signs = risk_model(), signs_of(measurement)
    values = np.array([signs[sign] for sign in Sign])
    risk, errors_ms = float(model.risk(values)), model.errors_ms(values)
    telling = ((errors_ms > NAMED_MS) | (values > model.usual)) & (risk >= EXPLAINED_RISK)
    named = [list(Sign)[at] for at in np.argsort(-errors_ms, kind="stable") if telling[at]]
    if measurement.evidence.delineation.other_share >= DOUBTFUL_SHARE:
        named.insert(0, Sign.LOBE)
    elif Sign.LOBE in named:
        named.remove(Sign.LOBE)
    return Risk(risk, tuple(sign.value.format(signs[sign]) for sign in dict.fromkeys(named)))
