"""Stage 4: label each beat against the patient's own normal beat, then revise each label in the
light of its neighbours and of all beats that look like it."""

from dataclasses import dataclass

import numpy as np

from overread.beats.channels import CELL, Channels
from overread.beats.detect import conditions, present_at
from overread.beats.network import Evidence, columns, log_odds
from overread.beats.rhythm import log_intervals, timing
from overread.beats.shapes import (
    compared,
    detrending,
    kinship,
    qrs_shapes,
    signatures,
    thinned,
)
from overread.beats.windows import around, cut, dot, held, moving_mean, quantile, smoothed
from overread.ecg.arrays import Floats, Ints

CLASSES = "NSVFX"
FEW_BEATS = 50
"""The networks are told of a strip this short, in which rhythm says less."""
NORMAL_REACH = 16
"""Beats a side that make up the local normal beat."""

_SPAN = range(-76, 101, 2)
_MS = np.array(_SPAN) * 4


def _segment(first_ms: int, last_ms: int, every: int = 1) -> Floats:
    picks: Floats = np.eye(len(_MS), dtype=np.float32)[:, (first_ms <= _MS) & (last_ms >= _MS)]
    return picks[:, ::every]


def _level(picks: Floats) -> Floats:
    return picks @ detrending(picks.shape[1])


_ISOELECTRIC = _segment(-112, -72).mean(axis=1, keepdims=True)
_PARTS = {
    "qrs": _segment(-88, 120) - _ISOELECTRIC,
    "t": _segment(144, 400, 4) - _ISOELECTRIC,
    "p": _level(_segment(-296, -72, 2)),
    "slope": np.diff(_segment(-96, 96), axis=1),
}
_TO_PARTS = np.concatenate(list(_PARTS.values()), axis=1)
_ENDS = np.cumsum([each.shape[1] for each in _PARTS.values()])
_QRS, _T, _P, _SLOPE = (slice(a, b) for a, b in zip([0, *_ENDS], _ENDS, strict=False))
_BARE_P = slice(_SLOPE.stop, None)
"""The P wave less the T wave of the beat before, on which an early one rides."""
_P_OFFSETS = np.arange(-74, -17, 4)
_LEVEL_P = detrending(len(_P_OFFSETS))
_AFTERMATH = 140
"""Analysis samples for which a beat's T wave may last."""
_SLOPE_MS = np.abs(np.arange(-92, 93, 8, dtype=np.float32))


@dataclass(frozen=True, eq=False)
class Complexes:
    """The beats of a block, with all that does not depend on their labels."""

    position: Floats
    waves: Floats
    """(lead, beat, sample of a part)"""
    priority: Floats
    kin: Floats
    """(beat, beat), with a zero diagonal."""
    fixed: Evidence
    like_normal: Floats
    """How like the block's normal QRS each is, from 0 to 1."""


def _width(slope: Floats) -> list[Floats]:
    size = np.abs(slope)
    total = size @ np.ones_like(_SLOPE_MS) + 1
    return [np.log(size @ _SLOPE_MS / total + 5), np.log(total / np.sqrt(dot(size, size) + 1))]


def _last_t_waves(channels: Channels, samples: Ints, like_normal: Floats) -> Floats:
    """What a normal beat before each would leave where its P wave is sought."""
    rr = np.diff(samples, append=samples[-1] + 1)
    some = thinned(len(samples))
    # Long cycles show the most of the T wave, clear of the next P wave.
    long = quantile(rr, 0.8)
    weight = like_normal[some] * np.minimum(rr[some] / long, 1) ** 6 + 1e-9
    spans = cut(channels.signal_uv, samples[some], range(_AFTERMATH))
    usual = (weight / weight.sum()).astype(np.float32) @ spans
    lag = (np.roll(rr, 1)[:, None] + _P_OFFSETS).clip(0, np.clip(long - 55, 0, _AFTERMATH - 1))
    left: Floats = (
        usual[:, lag] @ _LEVEL_P * np.append(0, like_normal[:-1]).astype(np.float32)[:, None]
    )
    return left


def _kin_p_waves(p_waves: Floats, kin: Floats, normal_share: Floats) -> list[Floats]:
    """Averaged over look-alikes, a P wave that leads them stands out and a chance one fades."""
    leads, count, width = p_waves.shape
    mean = _among(kin, p_waves.transpose(1, 0, 2).reshape(count, leads * width))
    mean = mean.reshape(count, leads, width).transpose(1, 0, 2)
    return [*compared(mean, (normal_share @ p_waves)[:, None])[:2], compared(p_waves, mean)[0]]


def complexes(
    channels: Channels, position: Floats, normal_qrs: Floats, beat: Floats, ventricular: Floats
) -> Complexes:
    """`beat` and `ventricular` are the detector's probabilities."""
    samples: Ints = np.rint(position).astype(int)
    waves = cut(channels.signal_uv, samples, _SPAN) @ _TO_PARTS
    to_normal = compared(qrs_shapes(channels.signal_uv, samples), normal_qrs[:, None])
    share = channels.priority_at(samples)
    difference = (share * to_normal[2]).sum(axis=0)
    typical = np.sort(difference)[len(difference) // 5]
    like_normal = 1 / (1 + np.exp(3 * (difference - max(typical + 1, -1.6))))
    last_t = _last_t_waves(channels, samples, like_normal)
    waves = np.concatenate([waves, waves[..., _P] - last_t], axis=2)
    vectors = signatures(channels, samples)
    kin = kinship(vectors, vectors)
    np.fill_diagonal(kin, 0)
    beside = []
    for part in (_SLOPE, _BARE_P):
        pairs = compared(waves[:, 1:, part], waves[:, :-1, part])[0]
        pairs = held(pairs, 1, 1) if len(samples) > 1 else np.ones((len(waves), 2), np.float32)
        beside += [pairs[:, :-1], pairs[:, 1:]]
    # Whether the P waves repeat, which in fibrillation they do not.
    beside.append(smoothed(beside[-1], 8))
    normal_share = (like_normal / (like_normal.sum() + 1e-6)).astype(np.float32)
    p_waves = _kin_p_waves(waves[..., _P], kin, normal_share)
    by_lead = columns(*to_normal, *beside, *p_waves, *conditions(channels, samples))
    widths = [
        (share * (w - (w @ normal_share)[:, None])).sum(0) for w in _width(waves[..., _SLOPE])
    ]
    rr = log_intervals(position)[:-1]
    *looks, coupling, square = _among(kin, columns(log_odds(ventricular), *widths, rr, rr * rr)).T
    shared = columns(
        log_odds(beat),
        log_odds(ventricular),
        np.full(len(samples), log_odds(normal_share @ ventricular)),
        like_normal,
        np.log(kin.sum(axis=1) / len(samples) + 0.002),
        kin.max(axis=1),
        *looks,
        # One focus fires at a fixed interval.
        np.log(np.abs(square - coupling**2) + 1e-3),
        np.abs(rr - coupling),
        np.full(len(samples), len(samples) < FEW_BEATS),
    )
    present = present_at(channels, samples)
    priority = channels.priority[:, samples // CELL] * present
    return Complexes(
        position, waves, priority, kin, Evidence(by_lead, present, shared), like_normal
    )


def _local_normal(waves: Floats, weight: Floats) -> Floats:
    """The weighted mean of each beat's neighbours, leaning on the block's where they are few."""
    count = waves.shape[1]
    weighted = waves * weight[..., None]
    total = np.zeros((len(waves), count + 1, waves.shape[2]), np.float32)
    np.cumsum(weighted, axis=1, out=total[:, 1:])
    low, high = ((np.arange(count) + step).clip(0, count) for step in (-NORMAL_REACH, NORMAL_REACH))
    mass = np.zeros((len(waves), count + 1), np.float32)
    np.cumsum(weight, axis=1, out=mass[:, 1:])
    block = total[:, -1:] / mass[:, -1:, None]
    near = total[:, high] - total[:, low] - weighted + block
    normal: Floats = near / (mass[:, high] - mass[:, low] - weight + 1)[..., None]
    return normal


def _evidence(beats: Complexes, sinus: Floats, *context: Floats) -> Evidence:
    waves = beats.waves
    weight = sinus * beats.priority / (beats.priority.mean(axis=1, keepdims=True) + 1e-6) + 1e-4
    normal = _local_normal(waves, weight)
    features = []
    for part in (_QRS, _T, _BARE_P, _SLOPE, _P):
        measures = compared(waves[..., part], normal[..., part])
        usual = moving_mean(measures[2], weight, 12, quantile(measures[2], 0.5)[:, None])
        features += [*measures, measures[2] - usual]
    own, usual_width = _width(waves[..., _SLOPE]), _width(normal[..., _SLOPE])
    qrs_size, p_size = (np.sqrt(dot(normal[..., p], normal[..., p]) + 100) for p in (_QRS, _P))
    features += [*own, own[0] - usual_width[0], own[1] - usual_width[1], np.log(p_size / qrs_size)]
    by_lead = np.concatenate([beats.fixed.by_lead, columns(*features)], axis=2)

    times = timing(beats.position, sinus)
    share = beats.priority / (beats.priority.sum(axis=0) + 1e-6)
    p_likeness, p_oddness, oddness = ((share * features[i]).sum(axis=0) for i in (8, 11, 15))
    traits = np.concatenate([times[:, :3], columns(p_likeness, p_oddness, oddness)], axis=1)
    beside = around(traits[:, 3:].T, 1)
    shared = [beats.fixed.shared, times, _among(beats.kin, traits), beside[..., 0].T]
    shared += [beside[..., 2].T, *context]
    return Evidence(by_lead, beats.fixed.present, np.concatenate(shared, axis=1, dtype=np.float32))


def _among(kin: Floats, values: Floats) -> Floats:
    """The mean of (beat, feature) over the beats that look like each; its own where none does."""
    sums = kin @ np.column_stack([values, np.ones(len(values), np.float32)])
    mean: Floats = (sums[:, :-1] + 0.2 * values) / (sums[:, -1:] + 0.2)
    return mean


def first_evidence(beats: Complexes) -> Evidence:
    return _evidence(beats, beats.like_normal)


def revising_evidence(beats: Complexes, posterior: Floats) -> Evidence:
    """The normal beat and the normal interval are now drawn from the beats first labelled N."""
    ectopic = posterior[:, 1:3].T
    beside = around(ectopic, 2)[..., [0, 1, 3, 4]].transpose(1, 0, 2).reshape(len(posterior), -1)
    return _evidence(
        beats,
        posterior[:, 0] ** 2 * (0.2 + 0.8 * beats.like_normal),
        log_odds(posterior),
        log_odds(_among(beats.kin, posterior)),
        beside,
        np.sqrt(np.abs(smoothed(ectopic, 20).T)),
    )
