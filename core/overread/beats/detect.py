"""Stage 3b: which candidates are beats. One network screens them by their shape; a second
confirms them against the patient's own beats and rhythm."""

from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from overread.beats.candidates import Candidates
from overread.beats.channels import CELL, ENVELOPE_STEP, Channels
from overread.beats.network import Features, Network, columns, log_odds, soft_clipped
from overread.beats.resample import FS
from overread.beats.shapes import (
    affinity_matrix,
    align,
    compared,
    detrending,
    normal_qrs,
    qrs_shapes,
    qrs_vectors,
    subsample,
)
from overread.beats.windows import around, cut, dot, quantile, smoothed
from overread.ecg.arrays import Floats, Ints, Mask

REFRACTORY_S = 0.175
"""Pardey and Jouravleva."""
PLAUSIBLE = 0.01
"""Candidates that the screen gives a lower probability are not looked at again."""
ACCEPTED, SEARCH_BACK_ACCEPTED = 0.5, 0.2
"""The probability from which a candidate is a beat: anywhere, and in a long gap."""
SEARCH_BACK_GAP, SEARCH_BACK_MARGIN = 1.6, 0.7
"""In local RR intervals: a long gap, and the least distance of a missed beat from its ends."""
COUPLING, COMPENSATED_GAP = (0.45, 0.75), (1.85, 2.15)
"""In local RR intervals: when a ventricular beat comes, and the gap that it leaves if missed."""
COMPENSATED_ACCEPTED, MAY_BE_VENTRICULAR = 0.1, 0.25
"""With that timing, these probabilities of a beat and of a ventricular shape will do."""
FITS_NORMAL = 0.85
"""The correlation from which a beat takes its fiducial point from the normal shape."""
CONFIRMING_ROUNDS = 2
"""The second round sees the rhythm that the first one cleaned."""

# In analysis samples, but for _ENVELOPE_OFFSETS, which counts the envelope's.
_REFRACTORY = REFRACTORY_S * FS
_NEAR_OFFSETS, _FAR_OFFSETS = range(-36, 37, 2), range(-108, 109, 8)
_ENVELOPE_OFFSETS = range(-56, 57, 4)
_DETREND_NEAR = detrending(len(_NEAR_OFFSETS))
_QRS_OF_NEAR = slice(8, len(_NEAR_OFFSETS) - 8)


class ScreenClass(IntEnum):
    """The outputs of the `screen` network."""

    NO_BEAT = 0
    SUPRAVENTRICULAR = 1
    VENTRICULAR = 2


class ConfirmClass(IntEnum):
    """The outputs of the `confirm` network."""

    NO_BEAT = 0
    BEAT = 1


class LeadQuality(NamedTuple):
    """Features that every network takes, each as (lead, beat)."""

    log_noise: Floats
    log_level_to_block: Floats
    log_level_uv: Floats
    """Capped, so that it tells only of a lead that is too small."""
    log_envelope_to_level: Floats
    truncated: Floats
    """1 where a gap or an end of the signal cuts the QRS."""


def lead_quality(channels: Channels, samples: Ints) -> LeadQuality:
    """Each lead's noise and size at these analysis samples."""
    cell, at = samples // CELL, samples // ENVELOPE_STEP
    level_uv = channels.level_uv[:, cell]
    whole = channels.present[:, at - 4] & channels.present[:, at + 4]
    return LeadQuality(
        log_noise=np.log(channels.noise[:, cell]),
        log_level_to_block=np.log(level_uv / channels.block_level_uv),
        log_level_uv=np.log(np.minimum(level_uv, 100)),
        log_envelope_to_level=np.log(channels.envelope_uv[:, at] / level_uv + 0.02),
        truncated=(~whole).astype(np.float32),
    )


def screening_features(channels: Channels, candidates: Candidates) -> Features:
    """The signal and the envelope about each candidate, in QRS levels."""
    samples = candidates.sample
    scale = 1 / channels.level_uv[:, samples // CELL, None]
    near = cut(channels.signal_uv, samples, _NEAR_OFFSETS)
    baseline = (near[..., :1] + near[..., -1:]) / 2
    far = cut(channels.signal_uv, samples, _FAR_OFFSETS) - baseline
    waves = np.concatenate([near @ _DETREND_NEAR, far], axis=2)
    # Turned upright, so that polarity cannot matter.
    qrs = waves[..., _QRS_OF_NEAR]
    skew = dot(qrs * qrs, qrs)
    waves *= np.copysign(0.4 * scale, skew[..., None])

    envelope_uv = cut(channels.envelope_uv, samples // ENVELOPE_STEP, _ENVELOPE_OFFSETS)
    quality = columns(*lead_quality(channels, samples))
    by_lead = np.concatenate([waves, np.sqrt(envelope_uv * scale), quality], axis=2)
    shared = columns(np.log(candidates.height))
    return Features(soft_clipped(by_lead), channels.present_at(samples), shared)


def suppress_non_maxima(position: Floats | Ints, score: Floats, least: float) -> Ints:
    """Indexes, in time order, of those that reach `least` and are the best kept within the
    refractory period. `position` is in analysis samples."""
    index = np.flatnonzero(score >= least)
    index = index[np.argsort(position[index], kind="stable")]
    while (close := np.diff(position[index]) < _REFRACTORY).any():
        next_is_better = close & (np.diff(score[index]) > 0)
        under_next = np.append(next_is_better, False)
        under_last = np.append(False, close & ~next_is_better)
        # Only a local maximum suppresses: any other may itself go in this round.
        is_maximum = ~(under_next | under_last)
        suppressed = (under_next & np.roll(is_maximum, -1)) | (under_last & np.roll(is_maximum, 1))
        index = index[~suppressed]
    return index


@dataclass(frozen=True, eq=False)
class Screened:
    """The candidates that passed the screen."""

    position: Floats
    """Of the fiducial point, in analysis samples."""
    probability: Floats
    """That it is a beat."""
    ventricular: Floats
    """The probability by its shape alone, given that it is a beat."""
    shape_features: Features
    normal_qrs: Floats
    """The block's template, as (lead, offset)."""


def screened(channels: Channels, candidates: Candidates, posterior: Floats) -> Screened | None:
    """`posterior` is (candidate, ScreenClass). None if no candidate is likely to be a beat."""
    no_beat = posterior[:, ScreenClass.NO_BEAT]
    kept = np.flatnonzero(no_beat < 1 - PLAUSIBLE)
    probability = 1 - no_beat[kept]
    ventricular = posterior[kept, ScreenClass.VENTRICULAR] / probability
    peaks = candidates.sample[kept]
    sure = suppress_non_maxima(peaks, probability, ACCEPTED)
    if not len(sure):
        return None
    centres = candidates.centres(kept)
    template = normal_qrs(channels, np.rint(centres[sure]).astype(int), 1 - ventricular[sure])
    match = align(channels, np.rint((peaks + centres) / 2).astype(int), template)
    position = np.where(match.correlation > FITS_NORMAL, match.position, centres)
    samples = np.rint(position).astype(int)

    vectors = qrs_vectors(channels, samples)
    references = sure[subsample(len(sure))]
    affinity = affinity_matrix(vectors, vectors[references])
    same_beat = np.abs(samples[:, None] - samples[references]) < _REFRACTORY
    affinity[same_beat] = 0
    probability_of_similar = affinity @ probability[references] ** 4 / (affinity.sum(axis=1) + 0.05)

    shapes = qrs_shapes(channels.signal_uv, np.rint(match.position).astype(int))
    by_lead = columns(*compared(shapes, template[:, None]), *lead_quality(channels, samples))
    alignment_shift = np.abs(match.position - peaks) / 10
    shared = columns(
        log_odds(probability),
        log_odds(ventricular),
        match.correlation,
        alignment_shift,
        np.log(candidates.height[kept]),
        affinity.max(axis=1),
        np.log(affinity.mean(axis=1) + 0.003),
        probability_of_similar,
    )
    features = Features(by_lead, channels.present_at(peaks), shared)
    return Screened(position, probability, ventricular, features, template)


def _local_rr(beats: Floats, position: Floats) -> tuple[Floats, Floats]:
    """The median interval near each position, and the interquartile range as a share of it."""
    if len(beats) < 2:
        return np.full(len(position), float(FS)), np.ones(len(position))
    ranked = np.sort(around(np.diff(beats), 8), axis=1)
    interval = (np.searchsorted(beats, position) - 1).clip(0, len(ranked) - 1)
    lower_quartile, median, upper_quartile = (ranked[interval, rank] for rank in (4, 8, 12))
    return median, (upper_quartile - lower_quartile) / median


def confirming_features(candidates: Screened, probability: Floats) -> Features:
    """The shape of each candidate, and how it fits among the beats that `probability` implies."""
    position = candidates.position
    sure = suppress_non_maxima(position, probability, min(ACCEPTED, float(probability.max())))
    rr, spread = _local_rr(position[sure], position)
    # Two distant beats pad each end, so that every candidate has two on either side.
    padding = np.array([20.0, 40.0]) * FS
    beats = np.concatenate([-padding[::-1], position[sure], position.max() + padding])
    beat_probability = np.pad(probability[sure], len(padding))
    ventricular = np.pad(candidates.ventricular[sure], len(padding))

    last = np.searchsorted(beats, position - _REFRACTORY) - 1
    following = np.searchsorted(beats, position + _REFRACTORY)
    before, after = position - beats[last], beats[following] - position
    across = before + after
    to_second_last, to_second_next = position - beats[last - 1], beats[following + 1] - position
    gaps = (before, after, across, to_second_last, to_second_next)
    # Another candidate within the refractory period may have been taken for this beat.
    competing = (following - last > 1) & (beats[last + 1] != position)
    competitor_probability = np.where(competing, beat_probability[last + 1], 0)
    order = np.argsort(position, kind="stable")
    local_uncertainty = np.empty_like(probability)
    local_uncertainty[order] = smoothed((probability * (1 - probability))[order], 6)

    gaps_in_rr = [np.log(gap / rr).clip(-2, 1.6) for gap in gaps]
    off_time = [np.log(np.abs(gap / rr - 1).clip(0.02, 1)) for gap in (before, after, across / 2)]
    gaps_in_seconds = [np.log(gap / FS).clip(max=1) for gap in (before, after, rr)]
    rhythm = columns(
        *gaps_in_rr,
        *off_time,
        *gaps_in_seconds,
        np.log(spread + 0.02),
        log_odds(beat_probability[last]),
        log_odds(beat_probability[following]),
        log_odds(competitor_probability),
        ventricular[last],
        ventricular[following],
        np.sqrt(np.abs(local_uncertainty)),
    )
    shape = candidates.shape_features
    return shape._replace(shared=np.concatenate([shape.shared, rhythm], axis=1))


def confirmed(candidates: Screened, network: Network) -> Floats:
    """Each candidate's probability of being a beat."""
    probability = candidates.probability
    for _ in range(CONFIRMING_ROUNDS):
        posterior = network(confirming_features(candidates, probability))
        probability = posterior[:, ConfirmClass.BEAT]
    return probability


def _between(values: Floats, bounds: tuple[float, float]) -> Mask:
    return (values > bounds[0]) & (values < bounds[1])


def choose_beats(position: Floats, probability: Floats, ventricular: Floats) -> Ints:
    """Indexes in time order, after the refractory period and search-back in long gaps."""
    sure = suppress_non_maxima(position, probability, ACCEPTED)
    likely = suppress_non_maxima(position, probability, COMPENSATED_ACCEPTED)
    if len(sure) < 3 or len(likely) == len(sure):
        return sure
    beats = position[sure]
    rr = np.diff(beats)
    gap = (np.searchsorted(beats, position[likely]) - 1).clip(0, len(rr) - 1)
    usual = quantile(around(rr, 8), 0.5)[gap]
    before = (position[likely] - beats[gap]) / usual
    after = (beats[gap + 1] - position[likely]) / usual
    missed = (before + after > SEARCH_BACK_GAP) & (np.minimum(before, after) > SEARCH_BACK_MARGIN)
    missed &= probability[likely] >= SEARCH_BACK_ACCEPTED
    compensated = _between(before, COUPLING) & _between(before + after, COMPENSATED_GAP)
    compensated &= ventricular[likely] > MAY_BE_VENTRICULAR
    return likely.compress(missed | compensated | (probability[likely] >= ACCEPTED))
