"""Compare QRS shapes, find the patient's own normal one, and align beats to it."""

from dataclasses import dataclass

import numpy as np

from overread.beats.channels import CELL, Channels
from overread.beats.windows import around, cut, dot, quantile, sliding
from overread.ecg.arrays import Floats, Ints

QRS = range(-24, 25, 2)
"""Analysis samples about the fiducial point: 96 ms a side."""
ALIGN_REACH = 14
MOST_COMPARED = 192
"""Beats of a block among which the normal shape is sought."""
ALIKE = 0.8
"""Likeness below which two beats have nothing to say about each other."""


def detrending(count: int) -> Floats:
    """The matrix that takes the best straight line out of `count` samples."""
    line = np.linalg.qr(np.vander(np.arange(count, dtype=float), 2))[0]
    return np.asarray(np.eye(count) - line @ line.T, np.float32)


_TAPER = np.hanning(len(QRS) + 6)[3:-3] ** 0.5
_TO_QRS = (detrending(len(QRS)) * _TAPER).astype(np.float32)


def qrs_shapes(signal_uv: Floats, samples: Ints) -> Floats:
    """(lead, beat, offset), free of baseline."""
    return cut(signal_uv, samples, QRS) @ _TO_QRS


def signatures(channels: Channels, samples: Ints) -> Floats:
    """A vector a beat: its QRS in all leads, each scaled to its level and weighted by priority."""
    weight = np.sqrt(channels.priority_at(samples)) / channels.level_uv[:, samples // CELL]
    shapes = qrs_shapes(channels.signal_uv, samples) * weight[..., None]
    return shapes.transpose(1, 0, 2).reshape(len(samples), len(weight) * len(QRS))


def _direction_and_size(vectors: Floats) -> tuple[Floats, Floats]:
    length = np.sqrt(dot(vectors, vectors) + 1e-6)[:, None]
    return vectors / length, np.log(length)


def likeness(some: Floats, others: Floats, less: float = 0, times: float = 1) -> Floats:
    """Of each pair of vectors: their correlation less half the square of their log size ratio.

    Laid out as a single matrix product, which also takes off `less` and multiplies by `times`.
    """
    (ours, a), (theirs, b) = _direction_and_size(some), _direction_and_size(others)
    left = np.concatenate([ours, a, -a * a / 2 - less, np.ones_like(a)], axis=1)
    right = np.concatenate([theirs, b, np.ones_like(b), -b * b / 2], axis=1)
    product: Floats = left @ (times * right.T)
    return product


def kinship(some: Floats, others: Floats) -> Floats:
    """Likeness as a weight, from 0 at ALIKE to 1."""
    weight = likeness(some, others, ALIKE, 1 / (1 - ALIKE))
    np.maximum(weight, 0, out=weight)
    weight *= weight
    return weight


def thinned(count: int) -> Ints:
    """Indexes of at most MOST_COMPARED beats, in pairs so that bigeminy keeps both its shapes."""
    if count <= MOST_COMPARED:
        return np.arange(count)
    return np.add.outer(np.linspace(0, count - 2, MOST_COMPARED // 2, dtype=int), [0, 1]).ravel()


def normal_qrs(channels: Channels, samples: Ints, supraventricular: Floats) -> Floats:
    """(lead, offset): the shape that is most common, on time and supraventricular to look at."""
    on_time = np.ones(len(samples))
    if len(samples) > 2:
        rr = np.diff(samples).astype(np.float32)
        on_time[1:] = (rr / quantile(around(rr, 4), 0.7)).clip(0.5, 1) ** 3
    some = thinned(len(samples))
    vectors = signatures(channels, samples[some])
    kin = kinship(vectors, vectors)
    merit = (on_time * (0.1 + supraventricular))[some].astype(np.float32)
    members = kin[(kin @ merit * np.sqrt(merit)).argmax()]
    weight = members * channels.priority[:, samples[some] // CELL] + 1e-9
    total = np.einsum("lb,lbt->lt", weight, qrs_shapes(channels.signal_uv, samples[some]))
    template: Floats = total / weight.sum(axis=1, keepdims=True)
    return template


@dataclass(frozen=True, eq=False)
class Match:
    """Where each beat best fits a template."""

    position: Floats
    """In analysis samples, with a fraction."""
    correlation: Floats


def align(channels: Channels, samples: Ints, template: Floats) -> Match:
    lags, reach = 2 * ALIGN_REACH + 1, QRS[-1] + ALIGN_REACH
    spans = cut(channels.signal_uv, samples, range(-reach, reach + 1))
    kernels = np.zeros((len(template), 2 * reach + lags), np.float32)
    unit = template / (np.sqrt(dot(template, template))[:, None] + 1e-3)
    kernels[:, lags - 1 :][:, : 2 * len(QRS) : 2] = unit @ _TO_QRS.T
    shifted = np.ascontiguousarray(sliding(kernels, lags)[..., ::-1])
    weight = channels.priority_at(samples)
    scale = weight / channels.level_uv[:, samples // CELL]
    fit = np.einsum("lb,lbt->bt", scale, spans @ shifted)
    best = fit[:, 1:-1].argmax(axis=1) + 1
    before, peak, after = (fit[np.arange(len(best)), best + step] for step in (-1, 0, 1))
    whole = samples + best - ALIGN_REACH
    shapes = qrs_shapes(channels.signal_uv, whole)
    size = (scale * np.sqrt(dot(shapes, shapes))).sum(axis=0)
    return Match(whole + vertex(before, peak, after), peak / (size + 1e-6))


def vertex(before: Floats, peak: Floats, after: Floats) -> Floats:
    """How far the top of the parabola through three values lies from the middle one."""
    offset: Floats = (after - before) / (2 * np.maximum(2 * peak - before - after, 1e-9))
    return offset.clip(-0.5, 0.5)


def compared(shapes: Floats, reference: Floats) -> list[Floats]:
    """Correlation, log size ratio and log relative difference, along the last axis."""
    own, other, both = (
        dot(shapes, shapes) + 1,
        dot(reference, reference) + 1,
        dot(shapes, reference),
    )
    difference = np.maximum(own + other - 2 * both, 0) / other
    return [both / np.sqrt(own * other), np.log(own / other).clip(-6, 6), np.log(difference + 3e-3)]
