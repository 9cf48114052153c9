"""Whether the waves between a few beats are those of AF or flutter, by a small network.

It sees the slope of each lead before and after each QRS. P waves are the same before every beat;
f waves are what is left of a cycle when the mean of its neighbours has been taken away.
"""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from overread.atrial.p_waves import atrial_rows
from overread.ecg.arrays import Floats, Mask
from overread.ecg.recording import Recording
from overread.ecg.weights import Weights, shipped_weights

WEIGHTS_FILE = "atrial_waves.npz"
GROUP = 8
"""Beats that are judged together."""
STEP_S, STEPS = 0.0125, 48
BEFORE_S = -0.05 - STEP_S * np.arange(STEPS)[::-1]
AFTER_S = 0.0875 + STEP_S * np.arange(STEPS)
"""These two windows are from a beat's fiducial point."""
SLOPE_S = 0.02
"""A slope is the step between two means of this length, in which mains hum all but cancels."""
WIDE_FROM_S, WIDE_UNTIL_S = 0.11, 0.45
"""A ventricular beat hides the atria from this long before it until this long after."""
QT_AT_60_BPM_S, WEIGHT_ON_T = 0.42, 0.15
LEAST_SLOPE_UV = 4.0
CHANNELS, SIGNED_CHANNELS = 7, 4
_BEFORE_CHANNEL, _SEEN_CHANNEL = 0, 5
TAPS, STRIDE, LAYERS = 4, 2, 3
FLUTTER_CYCLES_S = (0.16, 0.36)
"""From the fastest flutter to one that a drug has slowed."""
LEAST_RECURRENCE, ODDS_OF_RECURRENCE = 0.15, 15.0
"""Flutter's log-odds are at most this many times what its recurrence has above the least."""
_LEAST_POWER = 10.0
"""So that a few samples cannot give a high correlation."""
_MOST_GROUPS_AT_ONCE = 48


class Groups(NamedTuple):
    """As (group, beat): `GROUP` beats and one on each side. A beat that is lacking has no time."""

    time_s: Floats
    wide: Mask
    """Ventricular or paced."""

    @classmethod
    def of(cls, time_s: Floats, wide: Mask, firsts: np.ndarray) -> "Groups":
        """Those that begin at these beats."""
        index = firsts[:, None] + np.arange(-1, GROUP + 1)
        there = (index >= 0) & (index < len(time_s))
        index = index.clip(0, len(time_s) - 1)
        return cls(np.where(there, time_s[index], np.nan), wide[index] & there)


class Inputs(NamedTuple):
    windows: Floats
    """As (group, lead, beat, step, channel)."""
    size: Floats
    """The logarithm of each lead's usual slope, as (group, lead)."""
    counted: Mask
    """The beats that can show the atria, as (group, beat)."""


def _slopes(recording: Recording, rows: list[int], time_s: Floats) -> Floats:
    """In both windows of one group's beats, as (lead, beat, step). NaN where there is no signal."""
    fs, width = recording.fs, max(round(SLOPE_S * recording.fs), 1)
    known_s = np.where(np.isnan(time_s), np.nanmin(time_s), time_s)
    position = (known_s[:, None] + np.r_[BEFORE_S, AFTER_S]) * fs + 0.5 - width
    first = int(np.floor(position.min()))
    signal_uv = recording.read(first, int(position.max()) + 2 * width + 3, rows)
    steps = signal_uv[:, width:] - signal_uv[:, :-width]
    index = (position - first).astype(int)
    sums = np.zeros((len(rows), steps.shape[1] + 1))
    np.cumsum(np.nan_to_num(steps), axis=1, out=sums[:, 1:])
    slopes = np.where(np.isnan(steps[:, : 1 - width or None]), np.nan, 1 / width)
    slopes *= sums[:, width:] - sums[:, :-width]
    low, high = slopes[:, index], slopes[:, index + 1]
    between: Floats = (low + (position - first - index) * (high - low)).astype(np.float32)
    return between


def _mean_of_others(values: Floats, weights: Floats) -> Floats:
    """For each beat, the weighted mean of the group's other beats."""
    total = (values * weights).sum(axis=2, keepdims=True) - values * weights
    mean: Floats = total / (weights.sum(axis=2, keepdims=True) - weights + np.float32(0.1))
    return mean


def inputs_of(recording: Recording, rows: list[int], groups: Groups) -> Inputs:
    """What the network sees of these leads. Every group must have a beat of its own."""
    time_s, wide = groups
    slopes = np.array([_slopes(recording, rows, each) for each in time_s[:, 1:-1]])
    counted = ~np.isnan(time_s[:, 1:-1]) & ~wide[:, 1:-1]
    # With no neighbour, only the PR interval and the T wave are sure to hold no other QRS.
    rr_s = np.nan_to_num(np.diff(time_s), nan=0.4)[:, None, :, None]
    wide = wide[:, None, :, None]
    since_s, until_s = rr_s[:, :, :-1] + BEFORE_S, rr_s[:, :, 1:] - AFTER_S
    clear_before = since_s >= np.where(wide[:, :, :-2], WIDE_UNTIL_S, AFTER_S[0])
    clear_after = until_s >= np.where(wide[:, :, 2:], WIDE_FROM_S, -BEFORE_S[-1] + SLOPE_S)
    seen = np.concatenate([clear_before, clear_after], axis=3) & counted[:, None, :, None]
    seen = seen & ~np.isnan(slopes)
    slopes = np.where(seen, slopes, 0)
    seen_before, seen_after = np.split(seen.astype(np.float32), 2, axis=3)
    before, after = np.split(slopes, 2, axis=3)

    usual_uv = np.abs(before).sum(axis=(2, 3)) / (seen_before.sum(axis=(2, 3)) + 1)
    usual_uv += LEAST_SLOPE_UV
    unit_uv = usual_uv[:, :, None, None]
    before = np.arcsinh(before / unit_uv)
    # The last T wave is alike in any rhythm, so it counts for little in the mean P wave.
    qt_s = QT_AT_60_BPM_S * np.sqrt(np.median(rr_s, axis=2, keepdims=True).clip(max=1.2))
    weights = seen_before * np.where(since_s < qt_s, WEIGHT_ON_T, 1).astype(np.float32)
    mean_before, mean_after = _mean_of_others(before, weights), _mean_of_others(after, seen_after)
    channels = (
        before,
        mean_before,
        np.arcsinh((after - mean_after) / unit_uv) * seen_after,
        np.arcsinh(mean_after / unit_uv),
        before * mean_before,
        seen_before,
        seen_after,
    )
    return Inputs(np.stack(channels, axis=4), np.log(usual_uv / (3 * LEAST_SLOPE_UV)), counted)


def trained() -> Weights:
    return shipped_weights(WEIGHTS_FILE)


def forward(inputs: Inputs, weights: Weights) -> Floats:
    """As (group, 2): the log-odds of AF or flutter, and that if so it is flutter."""

    def dense(name: str, values: Floats) -> Floats:
        rows = values.reshape(-1, values.shape[-1]) @ weights[f"{name}.weight"].T
        rows += weights[f"{name}.bias"]
        return rows.reshape(*values.shape[:-1], -1)

    state = inputs.windows
    for layer in range(LAYERS):
        width = state.shape[-1]
        flat = state.reshape(*state.shape[:3], -1)
        patches = sliding_window_view(flat, TAPS * width, axis=3)[..., :: STRIDE * width, :]
        state = dense(f"layers.{layer}", patches).clip(0)
    beats = dense("beat", state.reshape(*state.shape[:3], -1)).clip(0)
    counted = inputs.counted[:, None, :, None].astype(np.float32)
    mean = (beats * counted).sum(axis=2) / (counted.sum(axis=2) + 1)
    leads = dense("lead", np.concatenate([mean, inputs.size[..., None]], axis=2)).clip(0)
    both = np.concatenate([leads.mean(axis=1), leads.max(axis=1)], axis=1)
    return dense("last", dense("group", both).clip(0))


def recurrence(windows: Floats) -> Floats:
    """For each group, how well the signal before its beats repeats at some cycle of flutter.

    It is taken in the best lead. A wave must also be unlike itself half a cycle later, as a slope
    is not; a sine wave gives 1.
    """
    slopes, seen = windows[..., _BEFORE_CHANNEL], windows[..., _SEEN_CHANNEL]

    def likeness(lag: int) -> Floats:
        earlier, later = slopes[..., :-lag] * seen[..., lag:], slopes[..., lag:] * seen[..., :-lag]
        power = (earlier**2 + later**2).sum(axis=(2, 3)) + _LEAST_POWER
        correlation: Floats = 2 * (earlier * later).sum(axis=(2, 3)) / power
        return correlation

    lags = np.arange(*(round(each / STEP_S) for each in FLUTTER_CYCLES_S))
    whole, half = (np.array([likeness(lag) for lag in each.tolist()]) for each in (lags, lags // 2))
    best: Floats = np.minimum(whole, (whole - half) / 2).max(axis=(0, 2))
    return best


def log_odds(recording: Recording, groups: Groups, weights: Weights) -> Floats:
    """As (group, 2): that it is AF or flutter, and that it is flutter.

    The first is 0, for no evidence, where no beat shows the atria.
    """
    rows, found = atrial_rows(recording.leads), np.zeros((len(groups.time_s), 2))
    for first in range(0, len(groups.time_s), _MOST_GROUPS_AT_ONCE):
        own = slice(first, first + _MOST_GROUPS_AT_ONCE)
        inputs = inputs_of(recording, rows, Groups(groups.time_s[own], groups.wide[own]))
        either, flutter = forward(inputs, weights).T
        either *= (inputs.counted.sum(axis=1) / (GROUP / 2)).clip(max=1)
        flutter = np.minimum(either, flutter)
        # Alone, the network takes a regular rhythm with no waves at all for flutter.
        if (likely := flutter > 0).any():
            by_waves = ODDS_OF_RECURRENCE * (recurrence(inputs.windows[likely]) - LEAST_RECURRENCE)
            flutter[likely] = np.minimum(flutter[likely], by_waves)
        found[own] = np.column_stack([either, flutter])
    return found
