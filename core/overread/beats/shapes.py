"""Compare QRS shapes, find the patient's own normal one, and align beats to it."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from overread.beats.channels import CELL, Channels
from overread.beats.windows import around, cut, dot, quantile, rectified
from overread.ecg.arrays import Floats, Ints
from overread.ecg.frames import sliding

QRS = range(-24, 25, 2)
"""Analysis samples about the fiducial point: 96 ms a side."""
ALIGN_REACH = 14
"""Analysis samples by which alignment may move a beat: 56 ms."""
MOST_COMPARED = 192
"""Beats of a block among which the normal shape is sought."""
LEAST_SIMILARITY = 0.8
"""Two beats that are less similar have no affinity."""


def detrending(count: int) -> Floats:
    """The matrix that takes the best straight line out of `count` samples."""
    line_basis, _ = np.linalg.qr(np.vander(np.arange(count, dtype=float), 2))
    return np.asarray(np.eye(count) - line_basis @ line_basis.T, np.float32)


_TAPER = np.hanning(len(QRS) + 6)[3:-3] ** 0.5
_TO_QRS = (detrending(len(QRS)) * _TAPER).astype(np.float32)


def qrs_shapes(signal_uv: Floats, samples: Ints) -> Floats:
    """(lead, beat, offset), free of baseline."""
    return cut(signal_uv, samples, QRS) @ _TO_QRS


def qrs_vectors(channels: Channels, samples: Ints) -> Floats:
    """A row a beat: its QRS in all leads, each scaled to its level and weighted by priority."""
    weight = np.sqrt(channels.priority_at(samples)) / channels.level_uv[:, samples // CELL]
    shapes = qrs_shapes(channels.signal_uv, samples) * weight[..., None]
    return shapes.transpose(1, 0, 2).reshape(len(samples), len(weight) * len(QRS))


def _direction_and_log_size(vectors: Floats) -> tuple[Floats, Floats]:
    length = np.sqrt(dot(vectors, vectors) + 1e-6)[:, None]
    return vectors / length, np.log(length)


def similarity(some: Floats, others: Floats, offset: float = 0, gain: float = 1) -> Floats:
    """Of each pair of vectors: their correlation less half the square of their log size ratio.

    Laid out as a single matrix product, which also takes off `offset` and multiplies by `gain`.
    """
    directions, a = _direction_and_log_size(some)
    other_directions, b = (directions, a) if others is some else _direction_and_log_size(others)
    left = np.concatenate([directions, a, -a * a / 2 - offset, np.ones_like(a)], axis=1)
    right = np.concatenate([other_directions, b, np.ones_like(b), -b * b / 2], axis=1)
    product: Floats = left @ (gain * right.T)
    return product


def affinity_matrix(some: Floats, others: Floats) -> Floats:
    """Similarity as a weight, from 0 at LEAST_SIMILARITY to 1."""
    weight = rectified(similarity(some, others, LEAST_SIMILARITY, 1 / (1 - LEAST_SIMILARITY)))
    weight *= weight
    return weight


def subsample(count: int) -> Ints:
    """Indexes of at most MOST_COMPARED beats, in pairs so that bigeminy keeps both its shapes."""
    if count <= MOST_COMPARED:
        return np.arange(count)
    first_of_pair = np.arange(MOST_COMPARED // 2) * (count - 2) // (MOST_COMPARED // 2 - 1)
    return np.add.outer(first_of_pair, [0, 1]).ravel()


def normal_qrs(channels: Channels, samples: Ints, supraventricular: Floats) -> Floats:
    """(lead, offset): the template of the commonest on-time, supraventricular shape.

    `supraventricular` is each beat's probability of that, by its shape alone.
    """
    on_time = np.ones(len(samples))
    if len(samples) > 2:
        rr = np.diff(samples).astype(np.float32)
        usual_rr = quantile(around(rr, 4), 0.7)
        on_time[1:] = (rr / usual_rr).clip(0.5, 1) ** 3
    some = subsample(len(samples))
    vectors = qrs_vectors(channels, samples[some])
    affinity = affinity_matrix(vectors, vectors)
    normality = (on_time * (0.1 + supraventricular))[some].astype(np.float32)
    medoid = (affinity @ normality * np.sqrt(normality)).argmax()
    weight = affinity[medoid] * channels.priority[:, samples[some] // CELL] + 1e-9
    total = np.einsum("lb,lbt->lt", weight, qrs_shapes(channels.signal_uv, samples[some]))
    template: Floats = total / weight.sum(axis=1, keepdims=True)
    return template


@dataclass(frozen=True, eq=False)
class Match:
    """Where each beat best fits a template."""

    position: Floats
    """In analysis samples, with a fraction."""
    correlation: Floats


def _matched_filters(template: Floats) -> Floats:
    """(lead, sample, lag): the template at unit size, at each lag within ALIGN_REACH."""
    lags, reach = 2 * ALIGN_REACH + 1, QRS[-1] + ALIGN_REACH
    unit = template / (np.sqrt(dot(template, template))[:, None] + 1e-3)
    kernels = np.zeros((len(template), 2 * reach + lags), np.float32)
    first = lags - 1
    kernels[:, first : first + QRS.step * len(QRS) : QRS.step] = unit @ _TO_QRS.T
    return np.ascontiguousarray(sliding(kernels, lags)[..., ::-1])


def align(channels: Channels, samples: Ints, template: Floats) -> Match:
    """By cross-correlation with a (lead, offset) template, over all leads by their priority."""
    reach = QRS[-1] + ALIGN_REACH
    spans = cut(channels.signal_uv, samples, range(-reach, reach + 1))
    scale = channels.priority_at(samples) / channels.level_uv[:, samples // CELL]
    fit = np.einsum("lb,lbt->bt", scale, spans @ _matched_filters(template))
    best = fit[:, 1:-1].argmax(axis=1) + 1
    before, peak, after = (fit[np.arange(len(best)), best + step] for step in (-1, 0, 1))
    aligned = samples + best - ALIGN_REACH
    shapes = qrs_shapes(channels.signal_uv, aligned)
    size = (scale * np.sqrt(dot(shapes, shapes))).sum(axis=0)
    return Match(aligned + parabolic_offset(before, peak, after), peak / (size + 1e-6))


def parabolic_offset(before: Floats, peak: Floats, after: Floats) -> Floats:
    """How far the top of the parabola through three values lies from the middle one."""
    curvature = np.maximum(2 * peak - before - after, 1e-9)
    offset: Floats = (after - before) / (2 * curvature)
    return offset.clip(-0.5, 0.5)


class Comparison(NamedTuple):
    """Network features of a wave against a reference."""

    correlation: Floats
    log_energy_ratio: Floats
    log_residual: Floats
    """The energy of their difference, over that of the reference."""


def compared(shapes: Floats, reference: Floats) -> Comparison:
    """Along the last axis."""
    energy = dot(shapes, shapes) + 1
    reference_energy = dot(reference, reference) + 1
    product = dot(shapes, reference)
    residual = np.maximum(energy + reference_energy - 2 * product, 0) / reference_energy
    return Comparison(
        correlation=product / np.sqrt(energy * reference_energy),
        log_energy_ratio=np.log(energy / reference_energy).clip(-6, 6),
        log_residual=np.log(residual + 3e-3),
    )
