"""Restricted maximum likelihood, for a covariance that is a weighted sum of known matrices.

The weights are the variances and covariances themselves. Subjects are independent.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
import scipy  # Its `optimize` is slow to load, and is loaded on first use.
from scipy.sparse import csr_array

from overread.ecg.arrays import Floats, Ints
from overread.trial.models.estimate import NoFit

_CHEAP_STEPS, _EXACT_STEPS = 30, 25
_NEAR_OPTIMUM = 1e-6
"""The most deviance that another step may promise to a fit that has converged."""


@dataclass(frozen=True, eq=False)
class Block:
    """Subjects who have the same covariance matrix."""

    y: Floats
    """Subjects by observations."""
    x: Floats
    """Subjects by observations by fixed effects."""
    terms: csr_array
    """A row for each variance parameter: the matrix that it multiplies, flattened."""

    @property
    def size(self) -> int:
        return int(self.y.shape[1])

    @cached_property
    def stacked_terms(self) -> csr_array:
        """The same matrices, each under the one before."""
        return csr_array(self.terms.reshape(-1, self.size))

    @cached_property
    def compact_terms(self) -> list[tuple[int, Ints, Floats]]:
        """Most touch only a few observations: each term's number, those, and its matrix on them."""
        matrices = self.terms.toarray().reshape(-1, self.size, self.size)
        touched = enumerate(map(np.flatnonzero, matrices.any(axis=1)))
        return [(n, rows, matrices[n][rows][:, rows]) for n, rows in touched if len(rows)]


class Solution:
    """Generalised least squares at given variances. Raises LinAlgError at impossible ones."""

    def __init__(self, blocks: Sequence[Block], variances: Floats) -> None:
        self.blocks, self.variances = blocks, variances
        matrices = [(variances @ each.terms).reshape(each.size, -1) for each in blocks]
        logs = sum(len(b.y) * _log_determinant(v) for b, v in zip(blocks, matrices, strict=True))
        self.precisions = [np.linalg.inv(matrix) for matrix in matrices]
        self.weighted_x = [r @ b.x for r, b in zip(self.precisions, blocks, strict=True)]
        weighted = _rows(self.weighted_x)
        information = weighted.T @ _rows([each.x for each in blocks])
        self.covariance: Floats = np.linalg.inv(information)
        """Of the fixed effects, if the variances were known."""
        y = np.concatenate([each.y.ravel() for each in blocks])
        self.fixed: Floats = self.covariance @ (weighted.T @ y)
        self.weighted_residuals = [
            (b.y - b.x @ self.fixed) @ r for b, r in zip(blocks, self.precisions, strict=True)
        ]
        squares = np.concatenate([each.ravel() for each in self.weighted_residuals]) @ y
        self.deviance = float(logs + _log_determinant(information) + squares)

    @cached_property
    def leverages(self) -> list[Floats]:
        """For each block, the part of its subjects' precision that the fixed effects use up."""
        return [np.tensordot(a @ self.covariance, a, ([0, 2], [0, 2])) for a in self.weighted_x]

    @cached_property
    def gradient(self) -> Floats:
        """Of the deviance, by the variances."""
        total = np.zeros(len(self.variances))
        parts = (self.blocks, self.precisions, self.leverages, self.weighted_residuals)
        for block, precision, leverage, residuals in zip(*parts, strict=True):
            unexplained = len(block.y) * precision - leverage - residuals.T @ residuals
            total += block.terms @ unexplained.ravel()
        return total

    @cached_property
    def average_information(self) -> Floats:
        """The mean of the deviance's observed and expected curvature, which is cheap to find."""
        count = len(self.variances)
        total, through_fixed = np.zeros((count, count)), np.zeros((count, len(self.fixed)))
        parts = (self.blocks, self.precisions, self.weighted_x, self.weighted_residuals)
        for block, precision, weighted_x, residuals in zip(*parts, strict=True):
            working = (block.stacked_terms @ residuals.T).reshape(count, block.size, -1)
            working = working.transpose(0, 2, 1)
            flat = working.reshape(count, -1)
            total += (working @ precision).reshape(count, -1) @ flat.T
            through_fixed += flat @ _rows([weighted_x])
        return total - through_fixed @ self.covariance @ through_fixed.T

    @cached_property
    def information_slopes(self) -> Floats:
        """For each variance, minus the derivative of the fixed effects' information."""
        total = np.zeros((len(self.variances), *self.covariance.shape))
        for block, weighted in zip(self.blocks, self.weighted_x, strict=True):
            by_row = weighted.transpose(1, 0, 2)
            for number, rows, term in block.compact_terms:
                own = by_row[rows]
                spread = term @ own.reshape(len(rows), -1)
                total[number] += own.reshape(-1, len(self.fixed)).T @ spread.reshape(
                    -1, len(self.fixed)
                )
        return total

    @cached_property
    def expected_information(self) -> Floats:
        """The deviance's expected curvature, by the variances."""
        products, count = self.covariance @ self.information_slopes, len(self.variances)
        total: Floats = products.reshape(count, -1) @ products.mT.reshape(count, -1).T
        for block, precision, leverage in zip(
            self.blocks, self.precisions, self.leverages, strict=True
        ):
            rest = len(block.y) * precision - 2 * leverage
            right = (block.stacked_terms @ rest).reshape(count, block.size, -1)
            total += block.terms @ (precision @ right).reshape(count, -1).T
        return (total + total.T) / 2

    @cached_property
    def observed_information(self) -> Floats:
        return 2 * self.average_information - self.expected_information


def _rows(arrays: Sequence[Floats]) -> Floats:
    return np.concatenate([each.reshape(-1, each.shape[-1]) for each in arrays])


def _log_determinant(matrix: Floats) -> float:
    return float(2 * np.log(np.diag(np.linalg.cholesky(matrix))).sum())


def fit_reml(blocks: Sequence[Block], start: Floats) -> Solution:
    """The variances of least deviance. Any are allowed that make a possible covariance.

    The average information is enough for most fits. A small study needs the exact curvature.
    """
    try:
        with np.errstate(all="ignore"):
            at = Solution(blocks, start)
            for exact in (False, True):
                at = _descended(at, exact=exact)
                promised = at.gradient @ np.linalg.solve(at.average_information, at.gradient)
                if abs(promised) < _NEAR_OPTIMUM:
                    return at
    except (np.linalg.LinAlgError, ValueError):
        pass
    raise NoFit("the fit did not converge")


def _descended(start: Solution, *, exact: bool) -> Solution:
    # In these coordinates a unit is about one standard error, whatever the data's scale.
    axes = np.linalg.inv(np.linalg.cholesky(start.average_information)).T

    @lru_cache(maxsize=2)
    def solved(step: tuple[float, ...]) -> Solution | None:
        try:
            return Solution(start.blocks, start.variances + axes @ step) if any(step) else start
        except np.linalg.LinAlgError:
            return None

    def deviance(step: Floats) -> tuple[float, Floats]:
        at = solved(tuple(step))
        return (at.deviance, at.gradient @ axes) if at else (np.inf, np.ones(len(step)))

    def curvature(step: Floats, direction: Floats) -> Floats:
        at = solved(tuple(step)) or start
        information = at.observed_information if exact else at.average_information
        product: Floats = axes.T @ (information @ (axes @ direction))
        return product

    first = np.zeros(len(axes))
    options = {
        "maxiter": _EXACT_STEPS if exact else _CHEAP_STEPS,
        "initial_trust_radius": len(axes) ** 0.5,
        "gtol": _NEAR_OPTIMUM**0.5 / 3,
    }
    found = scipy.optimize.minimize(
        deviance, first, jac=True, hessp=curvature, method="trust-ncg", options=options
    )
    return solved(tuple(found.x)) or start
