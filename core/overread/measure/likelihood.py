"""The networks' likelihood of each caliper at each moment, and the places that it points to."""

from collections.abc import Sequence

import numpy as np

from overread.ecg.arrays import Floats
from overread.ecg.filters import bridged, gaussian
from overread.ecg.median import MedianBeat
from overread.measure.averaging import resampled_at
from overread.measure.network import GRID_MS, SMOOTHING_MS, Member, features, logits, together

ROBUST_SCALE_MS = 25.0
"""Of the Cauchy weights by which a caliper's likely places are averaged. Farther ones fade out."""
ROBUST_ROUNDS = 6
LEAST_MASS = 0.05
"""The share of a caliper's probability that must lie where the other calipers allow it."""
LONGEST_SPREAD_MS = 100
"""No place counts as farther from its caliper than this."""


def on_grid(median: MedianBeat) -> Floats:
    """Its leads on GRID_MS."""
    smooth = gaussian(bridged(median.signal_uv), SMOOTHING_MS * median.fs / 1000)
    return resampled_at(smooth, median.fs, GRID_MS - median.first_ms)


def likelihoods(signal_uv: Floats, members: Sequence[Member]) -> tuple[Floats, Floats]:
    """Of each lead, as (lead, caliper, time), and of all together, as (caliper, time).

    What they lack of summing to 1 over time is the probability that there is no such wave.
    """
    inputs = features(signal_uv, np.zeros(len(signal_uv), int))
    by_member = np.concatenate(logits(together(*members), inputs[None]), axis=1).mT.copy()
    odds = np.exp(by_member.clip(-40, 40))
    probabilities = odds / (1 + odds.sum(axis=3, keepdims=True))
    mean = probabilities.mean(axis=0)
    return mean[:-1], mean[-1]


def place(
    probability: Floats, after_ms: float = -np.inf, before_ms: float = np.inf
) -> float | None:
    """A robust mean of the likely places. Unlike their peak, it moves smoothly with the signal."""
    inside = slice(GRID_MS.searchsorted(after_ms, "right"), GRID_MS.searchsorted(before_ms))
    times_ms, mass = GRID_MS[inside], probability[inside].astype(float)
    so_far = mass.cumsum()
    if not len(mass) or not so_far[-1] or so_far[-1] < LEAST_MASS * probability.sum():
        return None
    at_ms = times_ms[so_far.searchsorted(so_far[-1] / 2)]
    moments = np.array([mass * times_ms, mass])
    for _ in range(ROBUST_ROUNDS):
        total_ms, weight = moments.dot(1 / (ROBUST_SCALE_MS**2 + (times_ms - at_ms) ** 2))
        at_ms = total_ms / weight
    return float(at_ms)


def spread_ms(probability: Floats, at_ms: float) -> float:
    """The mean distance of the likely places from a caliper."""
    distance_ms = np.abs(GRID_MS - at_ms).clip(max=LONGEST_SPREAD_MS)
    return float(probability @ distance_ms / probability.sum())
