"""The shapes that are fitted to the same time points: a line, and rivals that test it.

Each design's fixed effects begin with the concentrations, and then the treatment's intercept.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import scipy  # Its `optimize` is slow to load, and is loaded on first use.

from overread.ecg.arrays import Floats
from overread.trial.models.estimate import Estimate
from overread.trial.models.random_slope import Design, MixedFit, MostLikely, fit_mixed, most_likely

LINEAR, EMAX, QUADRATIC, WITH_PERIOD = "linear", "Emax", "quadratic", "period-adjusted"
_EC50_REACH = 10.0
"""EC50 is sought this many times below the low concentrations, and above the highest."""
_LOW_PERCENTILE = 5
_EC50_GRID = 6
_EC50_TOLERANCE = 0.01
"""Of its logarithm."""


@dataclass(frozen=True, eq=False)
class Curve:
    form: str
    aic: float
    """By maximum likelihood, so that it can be compared between forms."""
    effect: Callable[[Floats], Estimate]
    """At a concentration of each analyte."""
    fit: MixedFit
    emax: float = np.nan
    ec50: float = np.nan
    """These two are absent where the data do not place EC50."""


def _weights(fit: MixedFit, first: Floats, last: Floats | list[float]) -> Floats:
    """For the concentrations, the treatment's intercept and the terms at the end."""
    between = np.zeros(len(fit.fixed) - len(first) - 1 - len(last))
    return np.concatenate([first, [1.0], between, last])


def line(design: Design, scales: Floats, *, adjusted: bool) -> Curve:
    """The design's concentrations were divided by `scales`."""
    return _straight(LINEAR, design, scales, fit_mixed(design, adjusted=adjusted))


def with_period(
    design: Design, scales: Floats, periods: Floats, near: Curve, *, adjusted: bool
) -> Curve:
    design = design._replace(x=np.column_stack([design.x, periods]))
    fit = fit_mixed(design, adjusted=adjusted, near=near.fit.factor)
    return _straight(WITH_PERIOD, design, scales, fit)


def _straight(form: str, design: Design, scales: Floats, fit: MixedFit) -> Curve:
    def effect(levels: Floats) -> Estimate:
        return fit.estimate(_weights(fit, levels / scales, []))

    return Curve(form, most_likely(design, fit.factor).aic, effect, fit)


def quadratic(design: Design, scale: float, near: Curve, *, adjusted: bool) -> Curve:
    design = design._replace(x=np.column_stack([design.x, design.x[:, 0] ** 2]))
    fit = fit_mixed(design, adjusted=adjusted, near=near.fit.factor)

    def effect(levels: Floats) -> Estimate:
        return fit.estimate(_weights(fit, levels / scale, (levels / scale) ** 2))

    return Curve(QUADRATIC, most_likely(design, fit.factor).aic, effect, fit)


def delay_p(design: Design, earlier: Floats, near: Curve, *, adjusted: bool) -> float:
    """One-sided: whether the effect also rises with the `earlier` concentration."""
    design = design._replace(x=np.column_stack([design.x, earlier]))
    fit = fit_mixed(design, adjusted=adjusted, near=near.fit.factor)
    term = fit.estimate(np.eye(len(fit.fixed))[-1])
    return term.p / 2 if term.value > 0 else 1 - term.p / 2


def emax(design: Design, scale: float, near: Curve, *, adjusted: bool) -> Curve:
    """Emax · C / (EC50 + C), with a random Emax in place of the random slope.

    At a given EC50 this is a linear model, so the likelihood is profiled over EC50. The interval
    is that of the model linearised in EC50, which allows for its having been estimated.
    """
    levels = design.x[:, 0] * scale
    ec50, best, is_placed = _likeliest_ec50(design, levels, near.fit.factor)
    saturating, spread = _saturating(design, levels, ec50)
    # The derivative by EC50 lies in the span of the share and its square.
    linearised = saturating._replace(x=np.column_stack([saturating.x, saturating.x[:, 0] ** 2]))
    fit = fit_mixed(linearised, adjusted=adjusted, near=best.factor)

    def effect(at: Floats) -> Estimate:
        share = at / (ec50 + at) / spread
        value = float(best.fixed[0] * share[0] + best.fixed[1])
        return fit.estimate(_weights(fit, share, share**2))._replace(value=value)

    placed = (float(best.fixed[0] / spread), ec50) if is_placed else ()
    return Curve(EMAX, best.aic + 2, effect, fit, *placed)


def _saturating(design: Design, levels: Floats, ec50: float) -> tuple[Design, float]:
    """With the share of Emax for the concentration, and what that was divided by."""
    share = levels / (ec50 + levels)
    x, z, spread = design.x.copy(), design.z.copy(), float(share.std())
    x[:, 0] = share / spread
    z[:, 1:] = x[:, :1]
    return design._replace(x=x, z=z), spread


def _likeliest_ec50(design: Design, levels: Floats, near: Floats) -> tuple[float, MostLikely, bool]:
    """With its fit, and whether it lies inside the range that was searched."""
    tried: dict[float, MostLikely] = {}

    def aic(log_ec50: float) -> float:
        nearest = min(tried, key=lambda each: abs(each - log_ec50), default=None)
        start = near if nearest is None else tried[nearest].factor
        tried[log_ec50] = most_likely(_saturating(design, levels, np.exp(log_ec50))[0], start)
        return tried[log_ec50].aic

    lowest = np.percentile(levels[levels > 0], _LOW_PERCENTILE) / _EC50_REACH
    grid = np.linspace(np.log(levels.max() * _EC50_REACH), np.log(lowest), _EC50_GRID)
    at = int(np.argmin([aic(each) for each in grid]))
    bounds = grid[min(at + 1, _EC50_GRID - 1)], grid[max(at - 1, 0)]
    # At an end of the range, one step inwards tells whether there is a minimum to look for.
    inwards = {0: -1, _EC50_GRID - 1: 1}.get(at, 0) * _EC50_TOLERANCE
    if not inwards or aic(grid[at] + inwards) < tried[grid[at]].aic:
        scipy.optimize.minimize_scalar(aic, bounds=bounds, options={"xatol": _EC50_TOLERANCE})
    best = min(tried, key=lambda each: tried[each].aic)
    return float(np.exp(best)), tried[best], bool(grid[-1] < best < grid[0])
