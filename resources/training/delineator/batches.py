"""Batches of varied beats, as other recorders and other sets of leads would have seen them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from scipy import ndimage

from overread.ecg.arrays import Floats, Ints
from overread.ecg.leads import STANDARD, independent
from overread.measure.averaging import resampled_at
from overread.measure.network import GRID_MS, QRS_END, STEP_MS, T_END, T_PEAK, features
from training.delineator.examples import Example

LEADS_A_BATCH = 80
LATEST_STRETCHED_T_END_MS = 620
"""A T wave that ends later could be stretched off the grid."""
_EIGHT = np.array(independent(STANDARD))


@dataclass(frozen=True, eq=False)
class View:
    """An example through some of its leads."""

    signal_uv: Floats
    lead_marks_ms: Floats
    marks_ms: Floats


@dataclass(frozen=True, eq=False)
class Batch:
    inputs: Floats
    """(lead, time, Feature), with the leads of all ECGs end to end."""
    ecg_of_lead: Ints
    lead_marks_ms: Floats
    """(lead, caliper)"""
    marks_ms: Floats
    """(ECG, caliper)"""


def view(example: Example, rng: Generator) -> View:
    """With a random choice of leads, gain, polarities and bandwidth.

    The global marks stay those of all leads, so that a few leads are read as twelve would be.
    """
    rows = np.arange(len(example.signal_uv))
    draw = rng.random()
    if len(rows) < len(STANDARD):
        rows = rows if draw < 0.85 else rng.choice(rows, 1)
    elif draw < 0.55:
        rows = _EIGHT
    elif draw < 0.63:
        rows = rng.choice(rows, rng.integers(4, 9), replace=False)
    elif draw < 0.71:
        rows = np.array([STANDARD.index("II")])
    else:
        rows = rng.choice(rows, rng.choice([1, 1, 2, 2, 3]), replace=False)
    signal = example.signal_uv[rows] * np.exp(rng.normal(0.15, 0.3))
    signal *= np.where(rng.random((len(rows), 1)) < 0.2, -1, 1)
    if rng.random() < 0.25:
        signal = ndimage.gaussian_filter1d(signal, rng.uniform(0.5, 1.3))
    return View(signal, example.lead_marks_ms[rows], example.marks_ms)


def warped_copy(seen: View, rng: Generator) -> View:
    """The same beat faster, slower or after a drug, which should move its marks just so."""
    j_ms, peak_ms, end_ms = seen.marks_ms[[QRS_END, T_PEAK, T_END]]
    stretch = np.full(len(GRID_MS), np.exp(rng.normal(0, 0.035)))
    gains = np.exp(rng.normal(0, 0.08, (len(seen.signal_uv), 1)))
    if rng.random() < 0.7 and j_ms < peak_ms < end_ms < LATEST_STRETCHED_T_END_MS:
        early, late, height = np.exp(rng.normal(0, [0.1, 0.25, 0.4]).clip(-0.6, 0.6))
        parts = np.searchsorted([j_ms + 10, peak_ms, end_ms + 10], GRID_MS)
        stretch *= ndimage.gaussian_filter1d(np.array([1, early, late, 1])[parts], 2)
        gains = gains * np.interp(GRID_MS, [j_ms, j_ms + 60], [1, height])
    moved_ms = np.cumsum(stretch) * STEP_MS
    moved_ms += rng.uniform(-10, 10) - np.interp(0, GRID_MS, moved_ms)
    taken_ms = np.interp(GRID_MS, moved_ms, GRID_MS) - GRID_MS[0]
    signal = resampled_at(seen.signal_uv * gains, 1000 / STEP_MS, taken_ms)

    def moved(marks_ms: Floats) -> Floats:
        return np.where(np.isfinite(marks_ms), np.interp(marks_ms, GRID_MS, moved_ms), marks_ms)

    return View(signal, moved(seen.lead_marks_ms), moved(seen.marks_ms))


def _noise(ecg_of_lead: Ints, rng: Generator) -> Floats:
    """What a median leaves of muscle noise, movement, wander and hum."""
    leads = len(ecg_of_lead)

    def sizes(usual_uv: float) -> Floats:
        of_ecg = rng.normal(0, 0.9, ecg_of_lead[-1] + 1)[ecg_of_lead]
        loose = 1.8 * (rng.random(leads) < 0.02)
        sizes_uv: Floats = usual_uv * np.exp(of_ecg + rng.normal(0, 0.4, leads) + loose)
        return sizes_uv[:, None]

    muscle, movement = rng.standard_normal((2, leads, len(GRID_MS)), np.float32)
    movement = ndimage.gaussian_filter1d(movement, 3)
    noise: Floats = sizes(1.5) * muscle + sizes(4) * movement
    turns = np.linspace(0, np.pi, len(GRID_MS))
    wander = np.array([np.cos(k * turns) / k for k in range(1, 9)])
    noise += sizes(6) * (rng.normal(size=(leads, len(wander))) @ wander)
    mains = np.sin(2 * np.pi * rng.choice([50, 60]) * GRID_MS / 1000 + rng.uniform(0, 7))
    with_hum: Floats = noise + sizes(0.7) * mains
    return with_hum


def batch(pool: Sequence[Example], rng: Generator, paired: bool) -> Batch:
    """LEADS_A_BATCH noisy leads. If paired, the second half of the ECGs copy the first, warped."""
    views: list[View] = []
    leads_left = LEADS_A_BATCH // 2 if paired else LEADS_A_BATCH
    # One size of batch, because torch compiles its kernels anew for each.
    while leads_left:
        seen = view(pool[int(rng.integers(len(pool)))], rng)
        if len(seen.signal_uv) <= leads_left:
            views.append(seen)
            leads_left -= len(seen.signal_uv)
    if paired:
        views += [warped_copy(seen, rng) for seen in views]
    counts = np.array([len(seen.signal_uv) for seen in views])
    ecg_of_lead = np.repeat(np.arange(len(views)), counts)
    signal = np.concatenate([seen.signal_uv for seen in views]) + _noise(ecg_of_lead, rng)
    return Batch(
        features(signal.astype(np.float32), ecg_of_lead),
        ecg_of_lead,
        np.concatenate([seen.lead_marks_ms for seen in views]),
        np.array([seen.marks_ms for seen in views]),
    )
