"""A linear mixed model with correlated random effects for each subject, as R's lme4 fits it.

Their covariance is searched as a Cholesky factor, so that a variance may come to rest on zero.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy  # Its `optimize` is slow to load, and is loaded on first use.
from scipy.sparse import csr_array

from overread.ecg.arrays import Floats, Ints
from overread.trial.models.estimate import Estimate, NoFit
from overread.trial.models.kenward_roger import kenward_roger
from overread.trial.models.reml import Block, Solution

_STEP = 1e-3
"""Of finite differences, in parameters that are scaled to be near 1."""
_FLAT = 1e-6
"""A curvature of the deviance below this is none."""
_NEAR_OPTIMUM = 1e-3
"""The most deviance that another Newton step may promise to a fit that has converged."""
_SINGULAR = 1e-3
"""A random effect below this, in residual SDs, is zero."""
_START_SDS = (1.0, 0.2)
"""Of the random effects, in residual SDs. A small study's deviance can have two minima."""
_OFF_BOUNDARY = 0.05
"""Added to a start's variances: on a boundary the gradient is zero, and a search would stay."""
_SPARE_ROWS = 4
_NOT_CONVERGED = "the fit did not converge"


class Design(NamedTuple):
    y: Floats
    x: Floats
    """A column for each fixed effect."""
    z: Floats
    """A column for each random effect, scaled to about 1."""
    subjects: Floats
    """Numbered from 0."""


@dataclass(frozen=True, eq=False)
class MixedFit:
    fixed: Floats
    factor: Floats
    """The lower Cholesky factor of the random effects' covariance, in residual SDs."""
    residual_sd: float
    estimate: Callable[[Floats], Estimate]
    """Of a weighted sum of the fixed effects."""

    @property
    def random_sds(self) -> Floats:
        sds: Floats = np.linalg.norm(self.factor, axis=1) * self.residual_sd
        return sds

    @property
    def singular(self) -> bool:
        return bool(np.linalg.svd(self.factor, compute_uv=False).min() < _SINGULAR)


class MostLikely(NamedTuple):
    """A fit by maximum likelihood, which, unlike REML, can compare different fixed effects."""

    aic: float
    fixed: Floats
    factor: Floats


class _Solved(NamedTuple):
    fixed: Floats
    covariance: Floats
    """Of the fixed effects, in residual variances."""
    squares: float
    logs: float
    """The deviance's log determinants."""
    by_logs: Floats
    by_squares: Floats
    """The derivatives of `logs` and `squares` by the factor's numbers."""


class _Deviance:
    """From cross-products, so that its cost does not grow with the rows."""

    def __init__(self, design: Design, *, restricted: bool) -> None:
        y, x, z, subjects = design
        both, count = np.column_stack([x, y]), len(y)
        members = csr_array((np.ones(count), (subjects, np.arange(count))))
        products = z[:, :, None] * np.column_stack([z, both])[:, None, :]
        self._size, self._restricted = z.shape[1], restricted
        self._sums = (members @ products.reshape(count, -1)).reshape(-1, *products.shape[1:])
        self._cross, self.lower = both.T @ both, np.tril_indices(self._size)
        self.df = count - x.shape[1] * restricted

    def factor(self, theta: Floats) -> Floats:
        factor = np.zeros((self._size, self._size))
        factor[self.lower] = theta
        return factor

    def solve(self, theta: Floats) -> _Solved:
        size, factor = self._size, self.factor(theta)
        random = factor @ factor.T
        inner = self._sums[:, :, :size] @ random + np.eye(size)
        weighted = np.linalg.inv(inner) @ self._sums  # Z'V⁻¹ times Z, X and y, for each subject.
        zb = self._sums[:, :, size:].reshape(-1, len(self._cross))
        cross = self._cross - zb.T @ (random @ weighted[:, :, size:]).reshape(zb.shape)
        covariance = np.linalg.inv(cross[:-1, :-1])
        fixed = covariance @ cross[:-1, -1]
        zx = weighted[:, :, size:-1]
        residuals = weighted[:, :, -1] - zx @ fixed
        logs, by_logs = np.linalg.slogdet(inner)[1].sum(), weighted[:, :, :size].sum(axis=0)
        if self._restricted:
            logs -= np.linalg.slogdet(covariance)[1]
            by_logs -= (zx @ covariance @ zx.transpose(0, 2, 1)).sum(axis=0)
        squares = float(cross[-1, -1] - fixed @ cross[:-1, -1])
        slopes = (2 * (each @ factor)[self.lower] for each in (by_logs, -residuals.T @ residuals))
        return _Solved(fixed, covariance, squares, float(logs), *slopes)

    def profiled(self, theta: Floats) -> tuple[float, Floats]:
        """With its gradient, at the best residual variance."""
        at = self.solve(theta)
        if not at.squares > 0:
            return np.inf, np.zeros(len(theta))
        value = at.logs + self.df * (1 + np.log(2 * np.pi * at.squares / self.df))
        return float(value), at.by_logs + self.df / at.squares * at.by_squares

    def gradient(self, parameters: Floats) -> Floats:
        """By the factor's numbers and the log of the residual SD."""
        at, precision = self.solve(parameters[:-1]), np.exp(-2 * parameters[-1])
        by_sd = 2 * self.df - 2 * at.squares * precision
        return np.append(at.by_logs + precision * at.by_squares, by_sd)

    def covariance(self, parameters: Floats) -> Floats:
        scaled: Floats = self.solve(parameters[:-1]).covariance * np.exp(2 * parameters[-1])
        return scaled

    def least(self, near: Floats | None) -> tuple[float, Floats]:
        """Its minimum and where that is. `near` is the factor of much the same model."""
        identity = np.eye(self._size)
        starts: list[np.ndarray]
        if near is None:
            starts = [sd * identity for sd in _START_SDS]
        else:
            starts = [np.linalg.cholesky(near @ near.T + _OFF_BOUNDARY * identity)]
        with np.errstate(all="ignore"):
            tries = [
                scipy.optimize.minimize(self.profiled, at[self.lower], jac=True) for at in starts
            ]
        best = min(tries, key=lambda each: each.fun)
        if not np.isfinite(best.fun):
            raise NoFit(_NOT_CONVERGED)
        return float(best.fun), best.x


def _derivative(function: Callable[[Floats], Floats], at: Floats) -> Floats:
    steps = _STEP * np.maximum(np.abs(at), 0.1)
    return np.array(
        [(function(at + step) - function(at - step)) / (2 * step.sum()) for step in np.diag(steps)]
    )


def most_likely(design: Design, near: Floats | None = None) -> MostLikely:
    """`near` is the `factor` of a fit of much the same model."""
    deviance = _Deviance(design, restricted=False)
    try:
        least, theta = deviance.least(near)
    except np.linalg.LinAlgError:
        raise NoFit(_NOT_CONVERGED) from None
    fixed = deviance.solve(theta).fixed
    return MostLikely(least + 2 * (len(fixed) + len(theta) + 1), fixed, deviance.factor(theta))


def fit_mixed(design: Design, *, adjusted: bool, near: Floats | None = None) -> MixedFit:
    """By REML. Intervals are Kenward and Roger's if `adjusted`, and else Satterthwaite's."""
    _require_estimable(design)
    deviance = _Deviance(design, restricted=True)
    try:
        theta = deviance.least(near)[1]
        at, factor = deviance.solve(theta), deviance.factor(theta)
        sd = float(np.sqrt(at.squares / deviance.df))
        parameters = np.append(theta, np.log(sd))
        uncertainty = _uncertainty(deviance, parameters)
        if adjusted:
            variances = np.append((factor @ factor.T)[deviance.lower], 1) * sd**2
            estimate = kenward_roger(Solution(_blocks(design), variances), observed=False).estimate
            return MixedFit(at.fixed, factor, sd, estimate)
        return MixedFit(at.fixed, factor, sd, _satterthwaite(deviance, parameters, uncertainty))
    except np.linalg.LinAlgError:
        raise NoFit(_NOT_CONVERGED) from None


def _require_estimable(design: Design) -> None:
    y, x, z, subjects = design
    fixed, _, rank, _ = np.linalg.lstsq(x, y)
    if rank < x.shape[1]:
        raise NoFit("concentration cannot be told apart from treatment, time and baseline")
    if len(y) <= max(x.shape[1] + _SPARE_ROWS, z.shape[1] * (subjects.max() + 1)):
        raise NoFit("there are too few time points to give each subject a random effect")
    if np.std(y - x @ fixed) < _FLAT:
        raise NoFit("the changes have no scatter to estimate")


def _uncertainty(deviance: _Deviance, parameters: Floats) -> Floats:
    """The covariance of the variance parameters. Raises NoFit where they are not at a minimum."""
    hessian = _derivative(deviance.gradient, parameters)
    if not np.isfinite(hessian).all():
        raise NoFit(_NOT_CONVERGED)
    curvatures, axes = np.linalg.eigh((hessian + hessian.T) / 2)
    curved = curvatures > _FLAT
    inverse: Floats = (axes[:, curved] / curvatures[curved]) @ axes[:, curved].T
    gradient = deviance.gradient(parameters)
    if gradient @ inverse @ gradient / 2 > _NEAR_OPTIMUM or curvatures.min() < -_NEAR_OPTIMUM:
        raise NoFit(_NOT_CONVERGED)
    return 2 * inverse


def _satterthwaite(
    deviance: _Deviance, parameters: Floats, uncertainty: Floats
) -> Callable[[Floats], Estimate]:
    fixed, covariance = deviance.solve(parameters[:-1]).fixed, deviance.covariance(parameters)
    slopes = _derivative(deviance.covariance, parameters)

    def estimate(weights: Floats) -> Estimate:
        variance, gradient = float(weights @ covariance @ weights), slopes @ weights @ weights
        df = 2 * variance**2 / float(gradient @ uncertainty @ gradient)
        return Estimate(float(weights @ fixed), variance**0.5, df)

    return estimate


class _Subject(Block):
    """Its few terms touch every observation, so a plain array holds them, and is much quicker."""

    @cached_property
    def stacked_terms(self) -> csr_array:
        return self.terms.reshape(-1, self.size)

    @cached_property
    def compact_terms(self) -> list[tuple[int, Ints, Floats]]:
        matrices = self.terms.reshape(-1, self.size, self.size)
        return [(number, np.arange(self.size), each) for number, each in enumerate(matrices)]


def _blocks(design: Design) -> list[Block]:
    """A subject's covariance has a term for each pair of random effects, and the residual's."""
    rows, columns = np.tril_indices(design.z.shape[1])
    halves = np.where(rows == columns, 0.5, 1)[:, None, None]
    blocks = list[Block]()
    for subject in np.unique(design.subjects):
        own = design.subjects == subject
        z = design.z[own].T
        pairs = halves * z[rows, :, None] * z[columns, None, :]
        terms = np.concatenate([pairs + pairs.transpose(0, 2, 1), np.eye(own.sum())[None]])
        flat = terms.reshape(len(terms), -1)
        blocks.append(_Subject(design.y[None, own], design.x[None, own], flat))
    return blocks
