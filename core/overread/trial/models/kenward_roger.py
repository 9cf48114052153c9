"""Intervals that allow for the variances having been estimated (Kenward and Roger, 1997)."""

from dataclasses import dataclass

import numpy as np

from overread.ecg.arrays import Floats
from overread.trial.models.estimate import Estimate, NoFit
from overread.trial.models.reml import Solution

_FLAT = 1e-10
"""A curvature of the deviance below this share of the greatest is none."""


@dataclass(frozen=True, eq=False)
class Inference:
    fixed: Floats
    covariance: Floats
    """Of the fixed effects, adjusted."""
    _unadjusted: Floats
    _slopes: Floats
    """The derivative of `_unadjusted` by each variance."""
    _variance_covariance: Floats

    def estimate(self, weights: Floats) -> Estimate:
        """A weighted sum of the fixed effects."""
        used = np.flatnonzero(weights)
        gradient = self._slopes[:, used[:, None], used] @ weights[used] @ weights[used]
        unadjusted = weights @ self._unadjusted @ weights
        df = 2 * unadjusted**2 / (gradient @ self._variance_covariance @ gradient)
        se = np.sqrt(weights @ self.covariance @ weights)
        return Estimate(float(weights @ self.fixed), float(se), float(df))


def kenward_roger(at: Solution, *, observed: bool) -> Inference:
    """`at` holds the REML estimates of the variances.

    Their uncertainty comes from the `observed` information in SAS and R's mmrm, and from the
    expected in R's pbkrtest.
    """
    covariance, information_slopes = at.covariance, at.information_slopes
    products = covariance @ information_slopes
    curvature = at.observed_information if observed else at.expected_information
    uncertainty = 2 * _inverse(curvature)
    mixed = np.tensordot(uncertainty, products, 1)
    bias = _second_moments(at, uncertainty) - (information_slopes @ mixed).sum(axis=0)
    adjusted = covariance + 2 * covariance @ bias @ covariance
    return Inference(at.fixed, adjusted, covariance, products @ covariance, uncertainty)


def _second_moments(at: Solution, uncertainty: Floats) -> Floats:
    """The paper's matrices Q, each weighted by the covariance of its two variances."""
    total = np.zeros_like(at.covariance)
    for block, precision, weighted in zip(at.blocks, at.precisions, at.weighted_x, strict=True):
        mixed = (uncertainty @ block.terms).reshape(-1, block.size, block.size)
        middle = block.stacked_terms.T @ (precision @ mixed).reshape(-1, block.size)
        total += np.tensordot(weighted, middle @ weighted, ([0, 1], [0, 1]))
    return total


def _inverse(curvature: Floats) -> Floats:
    """A direction in which the deviance is flat changes no covariance, and is left out."""
    if (np.diag(curvature) <= 0).any():
        raise NoFit("the fit did not converge")
    scales = np.outer(*[np.diag(curvature) ** -0.5] * 2)
    values, axes = np.linalg.eigh(curvature * scales)
    if values[0] < -(_FLAT**0.5) * values[-1]:
        raise NoFit("the fit did not converge")
    kept = values > _FLAT * values[-1]
    inverse: Floats = (axes[:, kept] / values[kept]) @ axes[:, kept].T * scales
    return inverse
