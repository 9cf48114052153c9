"""The stages in order, on one block of signal at the analysis rate."""

from dataclasses import dataclass

import numpy as np

from overread.beats import classify, detect
from overread.beats.candidates import find_candidates
from overread.beats.channels import Channels
from overread.beats.classify import BeatClass, Complexes
from overread.beats.network import Networks
from overread.beats.pacing import atrial_spikes, paced_share
from overread.beats.readability import unreadable_spans
from overread.beats.rhythm import after_interpolated
from overread.ecg.arrays import Floats, Ints, Labels

PRIOR = {BeatClass.N: 1, BeatClass.S: 0.7, BeatClass.V: 0.6, BeatClass.F: 0.35, BeatClass.X: 0.3}
"""Factors on the posterior. Training sees far more ectopic beats and noise than recordings hold."""
PACED_SHARE = 0.4
"""The share of the beats of its shape that must start with a spike for a beat to be paced."""

_PRIOR = np.array([PRIOR[each] for each in BeatClass], np.float32)
_LABELS = np.array([each.name for each in BeatClass])


@dataclass(frozen=True, eq=False)
class BlockBeats:
    """Positions are analysis samples of the block."""

    position: Floats
    label: Labels
    confidence: Floats
    unreadable: Ints
    """A row a span: (first, stop)."""


def screen(channels: Channels, networks: Networks) -> detect.Screened | None:
    """The block's candidates that may be beats; None if it has none."""
    candidates = find_candidates(channels)
    if not len(candidates.sample):
        return None
    posterior = networks["screen"](detect.screening_features(channels, candidates))
    return detect.screened(channels, candidates, posterior)


def detected(channels: Channels, networks: Networks) -> tuple[Complexes | None, Ints]:
    """The beats, if any, and the unreadable spans."""
    nothing = np.empty(0)
    candidates = screen(channels, networks)
    if candidates is None:
        return None, unreadable_spans(channels, nothing, nothing, nothing)
    position = candidates.position
    probability = detect.confirmed(candidates, networks["confirm"])
    chosen = detect.choose_beats(position, probability)
    distinct = detect.suppress_non_maxima(position, probability, 0)
    spans = unreadable_spans(channels, position[chosen], position[distinct], probability[distinct])
    readable = np.searchsorted(spans.ravel(), position[chosen], "right") % 2 == 0
    chosen = chosen[readable & channels.whole(position[chosen])]
    if not len(chosen):
        return None, unreadable_spans(channels, nothing, nothing, nothing)
    beats = classify.complexes(
        channels,
        position[chosen],
        candidates.normal_qrs,
        probability[chosen],
        candidates.ventricular[chosen],
    )
    return beats, spans


def _posterior(beats: Complexes, networks: Networks) -> Floats:
    """(beat, BeatClass)"""
    first = networks["classify"](classify.classifying_features(beats))
    revised = networks["revise"](classify.revising_features(beats, first))
    # The first pass still counts, since revision can also spread a mistake among similar beats.
    posterior: Floats = np.sqrt(first * revised) * _PRIOR
    posterior /= posterior.sum(axis=1, keepdims=True)
    return posterior


def analyse_block(channels: Channels, networks: Networks) -> BlockBeats:
    """The block's labelled beats and unreadable spans, in its own analysis samples."""
    beats, unreadable = detected(channels, networks)
    if beats is None:
        return BlockBeats(np.empty(0), np.empty(0, "U1"), np.empty(0, np.float32), unreadable)
    posterior = _posterior(beats, networks)
    label = _LABELS[posterior.argmax(axis=1)]
    confidence = posterior.max(axis=1)

    on_time = (label == "S") & after_interpolated(beats.position, label == "V")
    label[on_time] = "N"
    confidence[on_time] = posterior[on_time, BeatClass.N] + posterior[on_time, BeatClass.S]

    spiked = channels.spikes.precede(np.rint(beats.position).astype(int))
    share = paced_share(spiked, beats.affinity)
    paced = (share > PACED_SHARE) & (label != "X")
    label[paced] = "Q"
    confidence[paced] = (1 + share[paced]) / 2
    label[atrial_spikes(beats.position, label)] = "X"
    return BlockBeats(beats.position, label, confidence, unreadable)
