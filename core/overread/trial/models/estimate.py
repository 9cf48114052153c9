"""An estimate with its interval, or the reason for having none."""

from typing import NamedTuple

from scipy.special import stdtr, stdtrit

from overread.trial.endpoints import CONFIDENCE


class NoFit(Exception):
    """Why the model has no estimates."""


class Estimate(NamedTuple):
    value: float
    se: float
    df: float

    @property
    def interval(self) -> tuple[float, float]:
        half = float(stdtrit(self.df, (1 + CONFIDENCE) / 2)) * self.se
        return self.value - half, self.value + half

    @property
    def p(self) -> float:
        return float(2 * stdtr(self.df, -abs(self.value) / self.se))
