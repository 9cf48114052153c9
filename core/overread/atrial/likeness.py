"""How alike APCs are: lead by lead, within and between groups, and in families."""

import numpy as np
import pandas as pd

from overread.ecg.arrays import Floats, Ints, Mask

NO_FAMILY = 0
ALL_LEADS = "All leads"
PAIRS = ("Among triggering", "Among non-triggering", "Between the groups")
LAGS = range(-6, 7)
"""In steps of a waveform, which is 24 ms either way: a wave's middle is known no better."""
MOST_SEEDS = 100
MOST_COMPARED = 150
"""Of each group. Pairs grow with the square, and more would not move their mean."""


def _tapered(waves_uv: Floats) -> Floats:
    from_end = 1 - np.abs(np.linspace(-1, 1, waves_uv.shape[-1], dtype=np.float32))
    level = waves_uv * np.sin(np.pi * from_end.clip(max=0.5)) ** 2
    centred: Floats = level - level.mean(axis=-1, keepdims=True)
    return centred


def _unit(shapes: Floats, axis: int | tuple[int, int]) -> Floats:
    unit: Floats = shapes / (np.sqrt((shapes**2).sum(axis=axis, keepdims=True)) + 1e-9)
    return unit


def _by_lag(shapes: Floats, others: Floats) -> Floats:
    """As (lag, shape, other), with the leads end to end."""
    size = shapes.shape[1] * shapes.shape[2]
    moved = (np.roll(others, lag, axis=2).reshape(-1, size) for lag in LAGS)
    return np.array([shapes.reshape(-1, size) @ each.T for each in moved])


def correlations(waves_uv: Floats) -> Floats:
    """From (APC, lead, time) waveforms, their correlations as (1 + lead, APC, APC).

    All leads together come first, then each, at the lag that suits all.
    """
    shapes = _tapered(waves_uv)
    together = _by_lag(*[_unit(shapes, (1, 2))] * 2)
    best, alone = together.argmax(axis=0)[None], _unit(shapes, 2).transpose(1, 0, 2)[:, :, None]
    each = [np.take_along_axis(_by_lag(lead, lead), best, 0)[0] for lead in alone]
    return np.array([together.max(axis=0), *each]).clip(-1, 1)


def families(waves_uv: Floats, score: Floats, sure: Mask, least_correlation: float) -> Ints:
    """Numbered from 1, the largest first. An APC like no other has `NO_FAMILY`.

    Only the `sure` make a family, so that noise has none; the rest may join one.
    """
    shapes = _unit(_tapered(waves_uv), (1, 2))
    free, tried = np.ones(len(shapes), bool), ~sure
    found: list[Ints] = []
    for _ in range(MOST_SEEDS):
        if not (free & ~tried).any():
            break
        # The clearest wave that is left starts a family, whose mean then takes its place.
        seed = int(np.where(free & ~tried, score, -np.inf).argmax())
        tried[seed], typical, own = True, shapes[seed][None], np.flatnonzero(free)
        for _ in range(3):
            by_lag = _by_lag(shapes[own], typical)[..., 0]
            alike, lags = by_lag.max(axis=0) >= least_correlation, by_lag.argmax(axis=0)
            moved = (
                np.roll(shapes[own[alike & sure[own] & (lags == number)]].sum(axis=0), -lag, axis=1)
                for number, lag in enumerate(LAGS)
            )
            typical = _unit(np.sum(list(moved), axis=0)[None], (1, 2))
        if sure[own[alike]].sum() > 1:
            found.append(own[alike])
            free[own[alike]] = False
    family = np.full(len(shapes), NO_FAMILY)
    for number, members in enumerate(sorted(found, key=lambda each: -sure[each].sum()), 1):
        family[members] = number
    return family


def spread_over(rows: Ints, most: int) -> Ints:
    """At most `most` of `rows`, evenly spaced from first to last."""
    picked: Ints = rows[np.linspace(0, len(rows) - 1, min(len(rows), most)).round().astype(int)]
    return picked


def compared_rows(triggering: Mask) -> Ints:
    """Indexes of the APCs to compare: up to MOST_COMPARED triggering, then as many others."""
    groups = (np.flatnonzero(each) for each in (triggering, ~triggering))
    return np.concatenate([spread_over(rows, MOST_COMPARED) for rows in groups])


def pairs_by_group(triggering: Mask) -> dict[str, Mask]:
    """For each of PAIRS, an (APC, APC) mask that holds each such pair once."""
    once = np.triu(np.ones((len(triggering),) * 2, bool), 1)
    count = triggering[:, None].astype(int) + triggering
    return {name: once & (count == n) for name, n in zip(PAIRS, (2, 0, 1), strict=True)}


def group_correlations(matrices: Floats, triggering: Mask, leads: tuple[str, ...]) -> pd.DataFrame:
    """A row for each kind of pair: how many there are, and their mean correlation in each lead.

    `matrices` is what `correlations` gives.
    """
    rows = {
        name: [pairs.sum(), *(each[pairs].mean() if pairs.any() else np.nan for each in matrices)]
        for name, pairs in pairs_by_group(triggering).items()
    }
    return pd.DataFrame.from_dict(rows, "index", columns=["pairs", ALL_LEADS, *leads])
