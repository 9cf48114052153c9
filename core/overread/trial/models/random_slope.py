"""A linear mixed model with a correlated random intercept and slope for each subject.

statsmodels fits it by REML. It gives no degrees of freedom, and stops short when a variance lies
near zero, so its estimate is finished here on the REML deviance, whose curvature then gives
Satterthwaite's degrees of freedom.
"""

import warnings
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize

from overread.ecg.arrays import Floats
from overread.trial.models.estimate import Estimate, NoFit

_STEP = 1e-3
"""Of finite differences, in parameters that are scaled to be near 1."""
_FLAT = 1e-6
"""A curvature of the deviance below this is none."""
_NEAR_OPTIMUM = 1e-3
"""The most deviance that another Newton step may promise to a fit that has converged."""
_SINGULAR = 1e-3
"""A diagonal of the random effects' Cholesky factor below this, in residual SDs, is zero."""
_ROUGH_ITERATIONS = 30
_IDENTITY = (1.0, 0.0, 1.0)


@dataclass(frozen=True, eq=False)
class MixedFit:
    fixed: Floats
    covariance: Floats
    factor: Floats
    """The lower Cholesky factor of the random effects' covariance, in residual SDs."""
    residual_sd: float
    _slopes: Floats
    """The derivative of `covariance` by each variance parameter."""
    _variance_covariance: Floats

    @property
    def random_covariance(self) -> Floats:
        return self.factor @ self.factor.T * self.residual_sd**2

    @property
    def singular(self) -> bool:
        return bool(np.abs(np.diag(self.factor)).min() < _SINGULAR)

    def estimate(self, weights: Floats) -> Estimate:
        """A weighted sum of the fixed effects."""
        variance = float(weights @ self.covariance @ weights)
        gradient = self._slopes @ weights @ weights
        df = 2 * variance**2 / float(gradient @ self._variance_covariance @ gradient)
        return Estimate(float(weights @ self.fixed), variance**0.5, df)


def _factor(theta: Floats) -> Floats:
    return np.array([[theta[0], 0], [theta[1], theta[2]]])


class _Deviance:
    """From cross-products, so that its cost does not grow with the rows."""

    def __init__(self, y: Floats, x: Floats, z: Floats, subjects: Floats) -> None:
        both = np.column_stack([x, y])
        members = [subjects == each for each in np.unique(subjects)]
        self.df = len(y) - x.shape[1]
        self._cross = both.T @ both
        self._zz = np.array([z[own].T @ z[own] for own in members])
        self._zb = np.array([z[own].T @ both[own] for own in members])

    def solve(self, theta: Floats) -> tuple[Floats, Floats, float, float]:
        """Fixed effects, their information, the residual sum of squares, the log determinants."""
        factor = _factor(theta)
        inner = np.linalg.cholesky(factor.T @ self._zz @ factor + np.eye(2))
        taken = np.linalg.solve(inner, factor.T @ self._zb).reshape(-1, len(self._cross))
        cross = self._cross - taken.T @ taken
        information = cross[:-1, :-1]
        fixed = np.linalg.solve(information, cross[:-1, -1])
        logs = 2 * np.log(inner[:, [0, 1], [0, 1]]).sum() + np.linalg.slogdet(information)[1]
        return fixed, information, float(cross[-1, -1] - fixed @ cross[:-1, -1]), float(logs)

    def profiled(self, theta: Floats) -> float:
        _, _, squares, logs = self.solve(theta)
        return float(logs + self.df * np.log(squares)) if squares > 0 else np.inf

    def full(self, parameters: Floats) -> Floats:
        """Of the factor's three numbers and the log of the residual SD."""
        _, _, squares, logs = self.solve(parameters[:3])
        return np.array(logs + 2 * self.df * parameters[3] + squares * np.exp(-2 * parameters[3]))

    def covariance(self, parameters: Floats) -> Floats:
        inverse: Floats = np.linalg.inv(self.solve(parameters[:3])[1]) * np.exp(2 * parameters[3])
        return inverse


def _derivative(function: Callable[[Floats], Floats], at: Floats) -> Floats:
    steps = _STEP * np.maximum(np.abs(at), 0.1)
    return np.array(
        [(function(at + step) - function(at - step)) / (2 * step.sum()) for step in np.diag(steps)]
    )


def _statsmodels_factor(y: Floats, x: Floats, z: Floats, subjects: Floats) -> Floats | None:
    from statsmodels.regression.mixed_linear_model import MixedLM

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # Convergence is judged afterwards, on the deviance.
        try:
            found = MixedLM(y, x, subjects, z).fit(method="bfgs", maxiter=_ROUGH_ITERATIONS)
            relative = np.asarray(found.cov_re) / found.scale
            factor: Floats = np.linalg.cholesky(relative + _SINGULAR * np.eye(2))
        except (np.linalg.LinAlgError, ValueError):
            return None
    return factor if np.isfinite(factor).all() else None


def fit_mixed(
    y: Floats, x: Floats, slope_on: Floats, subjects: Floats, near: MixedFit | None = None
) -> MixedFit:
    """`slope_on` should be scaled to about 1. `near` is a fit of much the same model."""
    z = np.column_stack([np.ones(len(y)), slope_on])
    if np.linalg.matrix_rank(x) < x.shape[1]:
        raise NoFit("concentration cannot be told apart from treatment, time and baseline")
    if len(y) <= max(x.shape[1] + 4, 2 * len(np.unique(subjects))):
        raise NoFit("there are too few time points for a random intercept and slope")
    if np.std(y - x @ np.linalg.lstsq(x, y)[0]) < _FLAT:
        raise NoFit("the changes have no scatter to estimate")
    deviance = _Deviance(y, x, z, subjects)
    first = near.factor if near else _statsmodels_factor(y, x, z, subjects)
    starts = [np.array(_IDENTITY), *([] if first is None else [first[np.tril_indices(2)]])]
    try:
        with np.errstate(all="ignore"):
            tries = [minimize(deviance.profiled, at, method="BFGS", jac="3-point") for at in starts]
            return _at_optimum(deviance, min(tries, key=lambda each: each.fun).x)
    except np.linalg.LinAlgError:
        raise NoFit("the fit did not converge") from None


def _at_optimum(deviance: _Deviance, theta: Floats) -> MixedFit:
    fixed, _, squares, _ = deviance.solve(theta)
    parameters = np.r_[theta, np.log(squares / deviance.df) / 2]
    hessian = _derivative(lambda at: _derivative(deviance.full, at), parameters)
    if not np.isfinite(hessian).all():
        raise NoFit("the fit did not converge")
    curvatures, axes = np.linalg.eigh((hessian + hessian.T) / 2)
    curved = curvatures > _FLAT
    inverse = (axes[:, curved] / curvatures[curved]) @ axes[:, curved].T
    gradient = _derivative(deviance.full, parameters)
    if gradient @ inverse @ gradient / 2 > _NEAR_OPTIMUM or curvatures.min() < -_NEAR_OPTIMUM:
        raise NoFit("the fit did not converge")
    return MixedFit(
        fixed,
        deviance.covariance(parameters),
        _factor(theta),
        float(np.exp(parameters[3])),
        _derivative(deviance.covariance, parameters),
        2 * inverse,
    )
