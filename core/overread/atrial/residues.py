"""Find P waves in what QRST subtraction leaves."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from overread.atrial.matching import Matcher
from overread.ecg.arrays import Floats, Ints, Mask

NOISE_BEATS = 61
NOISE_FLOOR = 0.4
OWN_REACH_S = 0.16
"""How far from a P wave the filter still feels it."""


@dataclass(frozen=True, eq=False)
class Peaks:
    """The most P-like place of each beat's residue."""

    at: Ints
    score: Floats
    """In multiples of the noise of the beats around it."""
    local_noise: Floats
    """The noise just here, in the same unit: above 1 in a burst."""
    power: Floats
    """As (lead, beat): of the peak, in multiples of the usual noise's."""
    elsewhere: Floats
    """As (lead, beat): the same of the rest of the beat, and of its neighbours."""
    misfit: Floats
    """As (lead, beat): what no P wave would explain, over what is usual."""
    rival: Floats
    """The power of the beat's strongest other place, in all leads."""


def _decorrelated(scores: Floats, counted: Floats) -> Floats:
    """Leads share electrodes and so noise, which must not count once for each."""
    usual = (scores.clip(-3, 3) * counted)[..., ::3].reshape(len(scores), -1)
    shared = usual @ usual.T
    size = np.sqrt(shared.diagonal()) + 1e-6
    powers, axes = np.linalg.eigh(shared / np.outer(size, size))
    unmixing = (axes / np.sqrt(powers + 0.1) @ axes.T).astype(np.float32)
    decorrelated: Floats = np.tensordot(unmixing, scores, 1)
    return decorrelated


def strongest(matcher: Matcher, starts: Ints, stops: Ints, clean: Mask) -> Peaks:
    """Each beat is searched from its start to its stop.

    Noise is taken for each lead and each place in the beat, because T waves vary more than the
    line between them.
    """
    scores, fs, first = matcher.scores(), matcher.fs, matcher.first
    leads, count, length = scores.shape
    searched = (np.arange(length) >= first) & (np.arange(length) < stops[:, None])
    counted = (searched & clean[:, None]).astype(np.float32)
    power = _decorrelated(scores, counted) ** 2
    sizes = np.sqrt(power)
    usual = (sizes * counted).sum(axis=(1, 2), keepdims=True) / (counted.sum() + 1)
    # Capped, so that one artefact does not mask its neighbours.
    sizes = np.minimum(sizes, 6 * usual) * counted
    near = ndimage.uniform_filter1d(sizes, NOISE_BEATS, axis=1, mode="constant")
    weight = ndimage.uniform_filter1d(counted, NOISE_BEATS, axis=0, mode="constant")
    # Few beats reach late into a long cycle, so there the lead's usual noise stands in.
    noise = 1.25 * (near + 0.1 * usual) / (weight + 0.1)
    power /= noise**2 + NOISE_FLOOR**2
    total = power.sum(axis=0) * searched
    at = (total * (np.arange(length) >= starts[:, None])).argmax(axis=1)
    beats = np.arange(count)

    # Each lead's noise in this beat away from the peak, and in the quieter of its neighbours.
    away = searched & (np.abs(np.arange(length) - at[:, None]) > OWN_REACH_S * fs)
    whole = np.einsum("lbt,bt->lb", power, searched.astype(np.float32)) / (stops - first).clip(1)
    own = np.einsum("lbt,bt->lb", power, away.astype(np.float32))
    padded = np.pad(whole, ((0, 0), (1, 1)), mode="edge")
    beside = np.sqrt(padded[:, :-2] * padded[:, 2:])
    share = 0.3 * fs
    elsewhere = (own + share * beside) / (away.sum(axis=1) + share)
    # A burst of muscle noise or a step in the baseline has a peak too, but not only that.
    misfit = matcher.misfit(at)
    around = np.array([ndimage.median_filter(lead, NOISE_BEATS) for lead in misfit])
    misfit = misfit / (2 * around + 0.1)
    local, peak = np.maximum(elsewhere, misfit).clip(1), power[:, beats, at]
    score = np.sqrt(((peak / local).sum(axis=0) - 1.5 * (leads - 2)).clip(0))
    rival = (total * away).max(axis=1)
    return Peaks(at, score, np.sqrt(whole.mean(axis=0)), peak, elsewhere, misfit, rival)
