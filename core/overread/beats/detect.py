"""Stage 3b: which candidates are beats. One network screens them by their looks; a second
confirms them against the patient's own beats and rhythm."""

from dataclasses import dataclass

import numpy as np

from overread.beats.candidates import Candidates
from overread.beats.channels import CELL, ENVELOPE_STEP, Channels
from overread.beats.network import Evidence, Network, columns, log_odds, squashed
from overread.beats.resample import FS
from overread.beats.shapes import (
    align,
    compared,
    detrending,
    kinship,
    normal_qrs,
    qrs_shapes,
    signatures,
    thinned,
)
from overread.beats.windows import around, cut, dot, quantile, smoothed
from overread.ecg.arrays import Floats, Ints, Mask

REFRACTORY_S = 0.175
"""Pardey and Jouravleva."""
PLAUSIBLE = 0.01
"""Candidates that the screen gives less are not looked at again."""
ACCEPTED = 0.5
SEARCH_BACK_ACCEPTED = 0.2
SEARCH_BACK_GAP = 1.6
"""In local RR intervals."""
FITS_NORMAL = 0.85
"""The correlation from which a beat takes its fiducial point from the normal shape."""

_REFRACTORY = REFRACTORY_S * FS
_NEAR, _FAR = range(-36, 37, 2), range(-108, 109, 8)
_CONTEXT = range(-56, 57, 4)
_LEVEL_NEAR = detrending(len(_NEAR))


def present_at(channels: Channels, samples: Ints) -> Mask:
    return channels.present[:, samples // ENVELOPE_STEP]


def conditions(channels: Channels, samples: Ints) -> list[Floats]:
    """Each lead's noise and size at these samples, and whether a gap or an end cuts the QRS."""
    cell, at = samples // CELL, samples // ENVELOPE_STEP
    level = channels.level_uv[:, cell]
    return [
        np.log(channels.noise[:, cell]),
        np.log(level / channels.block_level_uv),
        np.log(np.minimum(level, 100)),
        np.log(channels.envelope_uv[:, at] / level + 0.02),
        (~(channels.present[:, at - 4] & channels.present[:, at + 4])).astype(np.float32),
    ]


def screening_evidence(channels: Channels, candidates: Candidates) -> Evidence:
    samples = candidates.sample
    scale = 1 / channels.level_uv[:, samples // CELL, None]
    near = cut(channels.signal_uv, samples, _NEAR)
    far = cut(channels.signal_uv, samples, _FAR) - (near[..., :1] + near[..., -1:]) / 2
    waves = np.concatenate([near @ _LEVEL_NEAR, far], axis=2)
    core = waves[..., 8 : len(_NEAR) - 8]
    # Turned upright, so that polarity cannot matter.
    waves *= np.copysign(0.4 * scale, dot(core * core, core)[..., None])
    context = np.sqrt(cut(channels.envelope_uv, samples // ENVELOPE_STEP, _CONTEXT) * scale)
    by_lead = np.concatenate([waves, context, columns(*conditions(channels, samples))], axis=2)
    return Evidence(
        squashed(by_lead), present_at(channels, samples), columns(np.log(candidates.height))
    )


def winners(position: Floats | Ints, score: Floats, least: float) -> Ints:
    """Indexes of those that reach `least` and have no better winner within the refractory time."""
    index = np.flatnonzero(score >= least)
    index = index[np.argsort(position[index], kind="stable")]
    while (close := np.diff(position[index]) < _REFRACTORY).any():
        next_wins = close & (np.diff(score[index]) > 0)
        to_next, to_last = np.append(next_wins, False), np.append(False, close & ~next_wins)
        beaten = to_next | to_last
        index = index[~(to_next & ~np.roll(beaten, -1) | to_last & ~np.roll(beaten, 1))]
    return index


@dataclass(frozen=True, eq=False)
class Suspects:
    """The candidates that passed the screen, at their fiducial points."""

    position: Floats
    probability: Floats
    ventricular: Floats
    """By its looks alone, given that it is a beat."""
    looks: Evidence
    normal_qrs: Floats


def suspects_among(channels: Channels, candidates: Candidates, screened: Floats) -> Suspects | None:
    """`screened` holds the posteriors of no beat, supraventricular and ventricular."""
    kept = np.flatnonzero(screened[:, 0] < 1 - PLAUSIBLE)
    probability = 1 - screened[kept, 0]
    ventricular = screened[kept, 2] / probability
    peaks = candidates.sample[kept]
    sure = winners(peaks, probability, ACCEPTED)
    if not len(sure):
        return None
    centres = candidates.centres(kept)
    template = normal_qrs(channels, np.rint(centres[sure]).astype(int), 1 - ventricular[sure])
    match = align(channels, np.rint((peaks + centres) / 2).astype(int), template)
    position = np.where(match.correlation > FITS_NORMAL, match.position, centres)
    samples = np.rint(position).astype(int)

    vectors = signatures(channels, samples)
    some = sure[thinned(len(sure))]
    kin = kinship(vectors, vectors[some])
    kin[np.abs(samples[:, None] - samples[some]) < _REFRACTORY] = 0
    shapes = qrs_shapes(channels.signal_uv, np.rint(match.position).astype(int))
    by_lead = columns(*compared(shapes, template[:, None]), *conditions(channels, samples))
    shared = columns(
        log_odds(probability),
        log_odds(ventricular),
        match.correlation,
        np.abs(match.position - peaks) / 10,
        np.log(candidates.height[kept]),
        kin.max(axis=1),
        np.log(kin.mean(axis=1) + 0.003),
        kin @ probability[some] ** 4 / (kin.sum(axis=1) + 0.05),
    )
    looks = Evidence(by_lead, present_at(channels, peaks), shared)
    return Suspects(position, probability, ventricular, looks, template)


def _local_rr(beats: Floats, position: Floats) -> tuple[Floats, Floats]:
    """The usual interval near each position, and how much intervals there stray from it."""
    if len(beats) < 2:
        return np.full(len(position), float(FS)), np.ones(len(position))
    ranked = np.sort(around(np.diff(beats), 8), axis=1)
    ranked = ranked[(np.searchsorted(beats, position) - 1).clip(0, len(ranked) - 1)]
    return ranked[:, 8], (ranked[:, 12] - ranked[:, 4]) / ranked[:, 8]


def confirming_evidence(suspects: Suspects, probability: Floats) -> Evidence:
    """The looks of each suspect, and how it fits among the beats that `probability` implies."""
    position = suspects.position
    sure = winners(position, probability, min(ACCEPTED, float(probability.max())))
    rr, spread = _local_rr(position[sure], position)
    far = 20.0 * FS
    beyond = np.array([far, 2 * far])
    beats = np.concatenate([-beyond[::-1], position[sure], position.max() + beyond])
    belief, ventricular = (np.pad(each[sure], 2) for each in (probability, suspects.ventricular))
    last = np.searchsorted(beats, position - _REFRACTORY) - 1
    following = np.searchsorted(beats, position + _REFRACTORY)
    before, after = position - beats[last], beats[following] - position
    rival = np.where((following - last > 1) & (beats[last + 1] != position), belief[last + 1], 0)
    gaps = [before, after, before + after]
    gaps += [position - beats[last - 1], beats[following + 1] - position]
    order = np.argsort(position, kind="stable")
    doubt = np.empty_like(probability)
    doubt[order] = smoothed((probability * (1 - probability))[order], 6)
    rhythm = columns(
        *(np.log(gap / rr).clip(-2, 1.6) for gap in gaps),
        *(np.log(np.abs(gap / rr - 1).clip(0.02, 1)) for gap in (before, after, gaps[2] / 2)),
        *(np.log(gap / FS).clip(max=1) for gap in (before, after, rr)),
        np.log(spread + 0.02),
        *(log_odds(each) for each in (belief[last], belief[following], rival)),
        ventricular[last],
        ventricular[following],
        np.sqrt(np.abs(doubt)),
    )
    looks = suspects.looks
    return looks._replace(shared=np.concatenate([looks.shared, rhythm], axis=1))


def confirmed(suspects: Suspects, network: Network) -> Floats:
    """Each suspect's probability. The second round sees the rhythm that the first one cleaned."""
    probability = suspects.probability
    for _ in range(2):
        probability = network(confirming_evidence(suspects, probability))[:, 1]
    return probability


def choose_beats(position: Floats, probability: Floats) -> Ints:
    """Indexes in time order, after the refractory period and search-back in long gaps."""
    sure = winners(position, probability, ACCEPTED)
    likely = winners(position, probability, SEARCH_BACK_ACCEPTED)
    if len(sure) < 3 or len(likely) == len(sure):
        return sure
    beats = position[sure]
    rr = np.diff(beats)
    usual = quantile(around(rr, 8), 0.5)
    gap = (np.searchsorted(beats, position[likely]) - 1).clip(0, len(rr) - 1)
    room = np.minimum(position[likely] - beats[gap], beats[gap + 1] - position[likely])
    missed = (rr[gap] > SEARCH_BACK_GAP * usual[gap]) & (room > 0.7 * usual[gap])
    return likely.compress(missed | (probability[likely] >= ACCEPTED))
