"""Stage 4: label each beat against the patient's own normal beat, then revise each label in the
light of its neighbours and of all beats of similar shape."""

from dataclasses import dataclass
from enum import IntEnum
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from overread.beats.channels import CELL, Channels
from overread.beats.detect import lead_quality
from overread.beats.network import Features, columns, log_odds
from overread.beats.resample import FS
from overread.beats.rhythm import log_intervals, timing
from overread.beats.shapes import (
    affinity_matrix,
    compared,
    detrending,
    qrs_shapes,
    qrs_vectors,
    subsample,
)
from overread.beats.windows import around, cut, dot, edge_padded, moving_mean, quantile, smoothed
from overread.ecg.arrays import Floats, Ints
from overread.ecg.frames import band_matrix, sliding

FEW_BEATS = 50
"""The networks are told of a strip this short, in which rhythm says less."""
NORMAL_REACH = 16
"""Beats a side that make up the local normal beat."""
OWN_AFFINITY = 0.2
"""A beat's own weight in a mean over the beats of similar shape."""


class BeatClass(IntEnum):
    """The outputs of the `classify` and `revise` networks. Each name is the beat's label."""

    N = 0
    S = 1
    V = 2
    F = 3
    X = 4


_BEAT_OFFSETS = range(-76, 101, 2)
"""Analysis samples about the fiducial point."""
_BEAT_MS = np.array(_BEAT_OFFSETS) * (1000 // FS)


def _segment(first_ms: int, last_ms: int, every: int = 1) -> Floats:
    """The matrix that picks these samples from a beat."""
    inside = (first_ms <= _BEAT_MS) & (last_ms >= _BEAT_MS)
    picks: Floats = np.eye(len(_BEAT_MS), dtype=np.float32)[:, inside]
    return picks[:, ::every]


def _detrended(picks: Floats) -> Floats:
    return picks @ detrending(picks.shape[1])


# One matrix product cuts a beat into these segments, end to end; the slices find them again.
_ISOELECTRIC = _segment(-112, -72).mean(axis=1, keepdims=True)
_SEGMENTS = {
    "qrs": _segment(-88, 120) - _ISOELECTRIC,
    "t": _segment(144, 400, 4) - _ISOELECTRIC,
    "p": _detrended(_segment(-296, -72, 2)),
    "slope": np.diff(_segment(-96, 96), axis=1),
}
_TO_SEGMENTS = np.concatenate(list(_SEGMENTS.values()), axis=1)
_ENDS = np.cumsum([each.shape[1] for each in _SEGMENTS.values()])
_QRS, _T, _P, _SLOPE = (slice(first, stop) for first, stop in pairwise([0, *_ENDS]))
_P_LESS_T = slice(_SLOPE.stop, None)
"""The P wave less the T wave of the beat before, on which an early one is superimposed."""
_P_OFFSETS = np.arange(-74, -17, 4)
"""The analysis samples of the P segment."""
_DETREND_P = detrending(len(_P_OFFSETS))
_T_WAVE_REACH, _P_WAVE_REACH = 140, 55
"""Analysis samples for which a T wave may last after its beat, and a P wave start before."""
_SLOPE_MS = np.abs(np.arange(-92, 93, 8, dtype=np.float32))
"""How far each sample of the slope segment lies from the fiducial point."""
_NEIGHBOURS = band_matrix(1.0 * (np.arange(2 * NORMAL_REACH) != NORMAL_REACH), 2 * NORMAL_REACH).T
"""Sums the neighbours of each of a frame of beats, far faster than a running sum does."""


@dataclass(frozen=True, eq=False)
class Complexes:
    """The beats of a block, with all that does not depend on their labels."""

    position: Floats
    """In analysis samples."""
    waves: Floats
    """(lead, beat, sample of a segment), in µV."""
    priority: Floats
    """(lead, beat)"""
    affinity: Floats
    """(beat, beat), with a zero diagonal."""
    fixed: Features
    like_normal: Floats
    """How like the block's normal QRS each is, from 0 to 1."""


class _Width(NamedTuple):
    """Two measures of QRS width that need no onset or end, as logarithms."""

    spread: Floats
    """The mean distance of the slopes from the fiducial point."""
    duration: Floats
    """Their L1 norm over their L2 norm, which grows with the count of steep samples."""


def _width(slope: Floats) -> _Width:
    size = np.abs(slope)
    total = size @ np.ones_like(_SLOPE_MS) + 1
    spread_ms = size @ _SLOPE_MS / total
    return _Width(np.log(spread_ms + 5), np.log(total / np.sqrt(dot(size, size) + 1)))


def _mean_of_similar(affinity: Floats, values: Floats) -> Floats:
    """The mean of (beat, feature) over the beats similar to each; its own where none is."""
    sums = affinity @ np.column_stack([values, np.ones(len(values), np.float32)])
    total, weight = sums[:, :-1], sums[:, -1:]
    mean: Floats = (total + OWN_AFFINITY * values) / (weight + OWN_AFFINITY)
    return mean


def _last_t_waves(channels: Channels, samples: Ints, like_normal: Floats) -> Floats:
    """What a normal beat before each would leave where its P wave is sought."""
    rr_after = np.diff(samples, append=samples[-1] + 1)
    some = subsample(len(samples))
    # Long cycles show the most of the T wave, clear of the next P wave.
    long_rr = quantile(rr_after, 0.8)
    weight = like_normal[some] * np.minimum(rr_after[some] / long_rr, 1) ** 6 + 1e-9
    spans = cut(channels.signal_uv, samples[some], range(_T_WAVE_REACH))
    template = (weight / weight.sum()).astype(np.float32) @ spans

    last_lag = np.clip(long_rr - _P_WAVE_REACH, 0, _T_WAVE_REACH - 1)
    lag = (np.roll(rr_after, 1)[:, None] + _P_OFFSETS).clip(0, last_lag)
    follows_normal = np.append(0, like_normal[:-1]).astype(np.float32)
    t_waves: Floats = template[:, lag] @ _DETREND_P * follows_normal[:, None]
    return t_waves


def _to_neighbours(waves: Floats) -> tuple[Floats, Floats]:
    """Each wave's correlation with that of the last beat, and with that of the next."""
    leads, count, _ = waves.shape
    if count > 1:
        pairs = edge_padded(compared(waves[:, 1:], waves[:, :-1]).correlation, 1, 1)
    else:
        pairs = np.ones((leads, 2), np.float32)
    return pairs[:, :-1], pairs[:, 1:]


def _fixed_by_lead(waves: Floats, affinity: Floats, normal_share: Floats) -> list[Floats]:
    """How each beat's waves repeat, in its neighbours and in the beats of similar shape."""
    slope_to_last, slope_to_next = _to_neighbours(waves[..., _SLOPE])
    p_to_last, p_to_next = _to_neighbours(waves[..., _P_LESS_T])
    # Low in fibrillation.
    p_repeatability = smoothed(p_to_next, 8)

    # Averaged over similar beats, a P wave that leads them stands out and a chance one fades.
    p_waves = waves[..., _P]
    leads, count, width = p_waves.shape
    by_beat = p_waves.transpose(1, 0, 2).reshape(count, leads * width)
    mean_p = _mean_of_similar(affinity, by_beat).reshape(count, leads, width).transpose(1, 0, 2)
    normal_p = (normal_share @ p_waves)[:, None]
    mean_p_to_normal = compared(mean_p, normal_p)
    return [
        slope_to_last,
        slope_to_next,
        p_to_last,
        p_to_next,
        p_repeatability,
        mean_p_to_normal.correlation,
        mean_p_to_normal.log_energy_ratio,
        compared(p_waves, mean_p).correlation,
    ]


def _of_similar_beats(
    affinity: Floats, position: Floats, ventricular: Floats, widths: list[Floats]
) -> list[Floats]:
    """How common each beat's shape is, and what the beats of that shape are like."""
    log_prevalence = np.log(affinity.sum(axis=1) / len(position) + 0.002)
    rr = log_intervals(position)[:-1]
    own = columns(log_odds(ventricular), *widths, rr, rr * rr)
    mean_ventricular, *mean_widths, coupling, mean_square = _mean_of_similar(affinity, own).T
    # One focus fires at a fixed interval.
    coupling_variance = np.abs(mean_square - coupling**2)
    return [
        log_prevalence,
        affinity.max(axis=1),
        mean_ventricular,
        *mean_widths,
        np.log(coupling_variance + 1e-3),
        np.abs(rr - coupling),
    ]


def complexes(
    channels: Channels, position: Floats, normal_qrs: Floats, beat: Floats, ventricular: Floats
) -> Complexes:
    """`beat` and `ventricular` are the detector's probabilities."""
    samples: Ints = np.rint(position).astype(int)
    count = len(samples)
    lead_share = channels.priority_at(samples)
    to_normal = compared(qrs_shapes(channels.signal_uv, samples), normal_qrs[:, None])
    log_residual = (lead_share * to_normal.log_residual).sum(axis=0)
    # Noise raises every beat's residual, so the limit follows the best fifth of them.
    limit = max(np.sort(log_residual)[count // 5] + 1, -1.6)
    like_normal = 1 / (1 + np.exp(3 * (log_residual - limit)))
    normal_share = (like_normal / (like_normal.sum() + 1e-6)).astype(np.float32)

    waves = cut(channels.signal_uv, samples, _BEAT_OFFSETS) @ _TO_SEGMENTS
    p_less_t = waves[..., _P] - _last_t_waves(channels, samples, like_normal)
    waves = np.concatenate([waves, p_less_t], axis=2)
    vectors = qrs_vectors(channels, samples)
    affinity = affinity_matrix(vectors, vectors)
    np.fill_diagonal(affinity, 0)

    by_lead = columns(
        *to_normal, *_fixed_by_lead(waves, affinity, normal_share), *lead_quality(channels, samples)
    )
    excess_widths = []
    for width in _width(waves[..., _SLOPE]):
        excess = width - (width @ normal_share)[:, None]
        excess_widths.append((lead_share * excess).sum(axis=0))
    # High in bundle branch block, where the normal beat itself looks ventricular.
    normal_is_ventricular = normal_share @ ventricular
    shared = columns(
        log_odds(beat),
        log_odds(ventricular),
        np.full(count, log_odds(normal_is_ventricular)),
        like_normal,
        *_of_similar_beats(affinity, position, ventricular, excess_widths),
        np.full(count, count < FEW_BEATS),
    )
    present = channels.present_at(samples)
    priority = channels.priority[:, samples // CELL] * present
    fixed = Features(by_lead, present, shared)
    return Complexes(position, waves, priority, affinity, fixed, like_normal)


def _local_normal(waves: Floats, weight: Floats) -> Floats:
    """The weighted mean of each beat's neighbours. The block's mean counts as one more."""
    leads, count, width = waves.shape
    # The weight is summed as one more sample. Zeros pad the ends, and fill the last frame.
    frames = -(-count // len(_NEIGHBOURS))
    padded = np.zeros((leads, (frames + 1) * len(_NEIGHBOURS), width + 1), np.float32)
    weighted = padded[:, NORMAL_REACH : NORMAL_REACH + count]
    np.multiply(waves, weight[..., None], out=weighted[..., :-1])
    weighted[..., -1] = weight
    by_frame = sliding(padded.transpose(0, 2, 1), _NEIGHBOURS.shape[1])[:, :, :: len(_NEIGHBOURS)]
    near = (_NEIGHBOURS @ by_frame.transpose(0, 2, 3, 1)).reshape(leads, -1, width + 1)[:, :count]
    whole = np.ones((1, count), np.float32) @ weighted
    near += whole / whole[..., -1:]
    normal: Floats = near[..., :-1] / near[..., -1:]
    return normal


class _Deviation(NamedTuple):
    """Features of one segment against the local normal beat's, each as (lead, beat)."""

    correlation: Floats
    log_energy_ratio: Floats
    log_residual: Floats
    excess_residual: Floats
    """Over that of the normal beats nearby, which is noise."""


def _deviation(waves: Floats, normal: Floats, weight: Floats) -> _Deviation:
    comparison = compared(waves, normal)
    residual = comparison.log_residual
    usual = moving_mean(residual, weight, 12, prior=quantile(residual, 0.5)[:, None])
    return _Deviation(*comparison, excess_residual=residual - usual)


def _size(waves: Floats) -> Floats:
    return np.sqrt(dot(waves, waves) + 100)


def _features(beats: Complexes, sinus: Floats, *context: Floats) -> Features:
    """`sinus` weighs each beat as a normal one. `context` is more of (beat, feature)."""
    waves, priority = beats.waves, beats.priority
    weight = sinus * priority / (priority.mean(axis=1, keepdims=True) + 1e-6) + 1e-4
    normal = _local_normal(waves, weight)
    qrs, t_wave, p_less_t, slope, p_wave = (
        _deviation(waves[..., segment], normal[..., segment], weight)
        for segment in (_QRS, _T, _P_LESS_T, _SLOPE, _P)
    )
    width, normal_width = _width(waves[..., _SLOPE]), _width(normal[..., _SLOPE])
    log_p_to_qrs = np.log(_size(normal[..., _P]) / _size(normal[..., _QRS]))
    to_local_normal = columns(
        *qrs,
        *t_wave,
        *p_less_t,
        *slope,
        *p_wave,
        *width,
        width.spread - normal_width.spread,
        width.duration - normal_width.duration,
        log_p_to_qrs,
    )
    by_lead = np.concatenate([beats.fixed.by_lead, to_local_normal], axis=2)

    ratios, timing_features = timing(beats.position, sinus)
    prematurity = columns(ratios.before_to_usual, ratios.after_to_usual, ratios.after_to_before)
    lead_share = priority / (priority.sum(axis=0) + 1e-6)
    by_lead_signs = (p_less_t.correlation, p_less_t.excess_residual, slope.excess_residual)
    morphology = columns(*((lead_share * each).sum(axis=0) for each in by_lead_signs))
    of_similar = _mean_of_similar(beats.affinity, np.concatenate([prematurity, morphology], axis=1))
    of_last, _, of_next = around(morphology.T, 1).T
    shared = [beats.fixed.shared, timing_features, of_similar, of_last, of_next, *context]
    return Features(by_lead, beats.fixed.present, np.concatenate(shared, axis=1, dtype=np.float32))


def classifying_features(beats: Complexes) -> Features:
    """The normal beat and the normal interval are drawn from the beats of the normal shape."""
    return _features(beats, beats.like_normal)


def revising_features(beats: Complexes, posterior: Floats) -> Features:
    """They are now drawn from the beats first labelled N. `posterior` is (beat, BeatClass)."""
    sinus = posterior[:, BeatClass.N] ** 2 * (0.2 + 0.8 * beats.like_normal)
    ectopic = posterior.T[[BeatClass.S, BeatClass.V]]
    two_a_side = np.delete(around(ectopic, 2), 2, axis=2)
    ectopic_neighbours = two_a_side.transpose(1, 0, 2).reshape(len(posterior), -1)
    ectopic_burden = np.sqrt(np.abs(smoothed(ectopic, 20).T))
    of_similar = _mean_of_similar(beats.affinity, posterior)
    return _features(
        beats, sinus, log_odds(posterior), log_odds(of_similar), ectopic_neighbours, ectopic_burden
    )
