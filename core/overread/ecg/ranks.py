"""Medians and quantiles of small arrays. They equal numpy's, which take ten times as long."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from overread.ecg.arrays import Floats, Ints


def _ranked(values: Floats | Ints) -> Floats:
    """With the ranks on the first axis. A row that is empty or has a NaN is NaN throughout."""
    ranked = np.sort(values if values.dtype.kind == "f" else values.astype(float))
    if not ranked.shape[-1]:
        return np.full((1, *ranked.shape[:-1]), np.nan)
    if ranked.ndim > 1:
        ranked[np.isnan(ranked[..., -1])] = np.nan
    elif ranked[-1] != ranked[-1]:
        ranked[:] = np.nan
    return ranked.transpose(-1, *range(ranked.ndim - 1))


def median(values: Floats | Ints) -> Any:
    """Along the last axis."""
    ranked = _ranked(values)
    return (ranked[(len(ranked) - 1) // 2] + ranked[len(ranked) // 2]) / 2


def quantiles(values: Floats, shares: Sequence[float]) -> Floats:
    """Along the last axis, between the two nearest ranks. The shares are the first axis."""
    ranked = _ranked(values)
    place = np.multiply(shares, len(ranked) - 1)
    below = place.astype(int)
    lower, upper = ranked[below], ranked[np.minimum(below + 1, len(ranked) - 1)]
    beyond = (place - below).reshape(-1, *[1] * (ranked.ndim - 1))
    between: Floats = lower + (upper - lower) * beyond.astype(ranked.dtype)
    return between
