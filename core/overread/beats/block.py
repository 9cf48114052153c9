"""The stages in order, on one block of signal at the analysis rate."""

from dataclasses import dataclass

import numpy as np

from overread.beats import classify, detect
from overread.beats.activity import STEP, activity_of, cells_in_doubt
from overread.beats.candidates import Candidates, find_candidates
from overread.beats.channels import Channels
from overread.beats.classify import BeatClass, Complexes
from overread.beats.detect import ScreenClass
from overread.beats.network import Networks
from overread.beats.pacing import atrial_spikes, paced_share
from overread.beats.readability import unreadable_spans
from overread.beats.rhythm import after_interpolated, log_intervals
from overread.beats.states import SURE_VT, States, states_of, steps_of
from overread.beats.windows import around, quantile
from overread.ecg.arrays import Floats, Ints, Labels, runs
from overread.ecg.weights import Weights

PRIOR = {BeatClass.N: 1, BeatClass.S: 0.7, BeatClass.V: 0.6, BeatClass.F: 0.35, BeatClass.X: 0.3}
"""Factors on the posterior. Training sees far more ectopic beats and noise than recordings hold."""
PACED_SHARE = 0.4
"""The share of the beats of its shape that must start with a spike for a beat to be paced."""
VT_RR_S = 0.43
"""Under 140 bpm, shape alone does not tell VT from sinus rhythm with wide complexes."""

_PRIOR = np.array([PRIOR[each] for each in BeatClass], np.float32)
_LABELS = np.array([each.name for each in BeatClass])


@dataclass(frozen=True, eq=False)
class BlockBeats:
    """Positions are analysis samples of the block."""

    position: Floats
    label: Labels
    confidence: Floats
    unreadable: Ints
    fibrillation: Ints
    standstill: Ints
    """Each has a row a span: (first, stop)."""


def screen(channels: Channels, networks: Networks) -> tuple[Candidates, Floats]:
    """The block's candidates, and their posterior as (candidate, ScreenClass)."""
    candidates = find_candidates(channels)
    if not len(candidates.sample):
        return candidates, np.empty((0, len(ScreenClass)), np.float32)
    return candidates, networks["screen"](detect.screening_features(channels, candidates))


def detected(
    channels: Channels, candidates: detect.Screened | None, networks: Networks, states: States
) -> tuple[Complexes | None, Ints]:
    """The beats, if any, and the unreadable spans."""
    nothing = np.empty(0)
    if candidates is None:
        return None, unreadable_spans(channels, states, nothing, nothing, nothing)
    position = candidates.position
    probability = detect.confirmed(candidates, networks["confirm"])
    chosen = detect.choose_beats(position, probability, candidates.ventricular)
    distinct = detect.suppress_non_maxima(position, probability, 0)
    states = states.knowing(channels, position[distinct], probability[distinct])
    spans = unreadable_spans(
        channels, states, position[chosen], position[distinct], probability[distinct]
    )
    readable = np.searchsorted(spans.ravel(), position[chosen], "right") % 2 == 0
    readable &= ~states.beatless[steps_of(position[chosen])]
    chosen = chosen[readable & channels.whole(position[chosen])]
    if not len(chosen):
        return None, unreadable_spans(channels, states, nothing, nothing, nothing)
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


def _labelled(
    channels: Channels, beats: Complexes, networks: Networks, states: States
) -> tuple[Labels, Floats]:
    """Each beat's label and confidence."""
    posterior = _posterior(beats, networks)
    label = _LABELS[posterior.argmax(axis=1)]
    confidence = posterior.max(axis=1)

    on_time = (label == "S") & after_interpolated(beats.position, label == "V")
    label[on_time] = "N"
    confidence[on_time] = posterior[on_time, BeatClass.N] + posterior[on_time, BeatClass.S]

    # The classifier knows only what is unlike this block's usual beat, which may be the VT's own.
    fast = quantile(around(log_intervals(beats.position)[:-1], 3), 0.5) < np.log(VT_RR_S)
    in_vt = states.tachycardia[steps_of(beats.position)] & fast & (label != "V")
    label[in_vt], confidence[in_vt] = "V", SURE_VT

    spiked = channels.spikes.precede(np.rint(beats.position).astype(int))
    share = paced_share(spiked, beats.affinity)
    paced = (share > PACED_SHARE) & (label != "X")
    label[paced] = "Q"
    confidence[paced] = (1 + share[paced]) / 2
    label[atrial_spikes(beats.position, label)] = "X"
    return label, confidence


def analyse_block(channels: Channels, networks: Networks, activity: Weights) -> BlockBeats:
    """The block's labelled beats and its spans without any, in its own analysis samples."""
    candidates, posterior = screen(channels, networks)
    in_doubt = cells_in_doubt(channels, candidates.sample, posterior)
    likely = candidates.sample[posterior[:, ScreenClass.NO_BEAT] < 1 - detect.ACCEPTED]
    states = states_of(channels, activity_of(channels, in_doubt, activity), likely)
    # Ruled out at once, or they would shape the normal beat and the rhythm.
    posterior[states.beatless[steps_of(candidates.sample)], ScreenClass.NO_BEAT] = 1
    screened = detect.screened(channels, candidates, posterior)
    beats, unreadable = detected(channels, screened, networks, states)
    spans = unreadable, runs(states.fibrillation) * STEP, runs(states.standstill) * STEP
    if beats is None:
        return BlockBeats(np.empty(0), np.empty(0, "U1"), np.empty(0, np.float32), *spans)
    return BlockBeats(beats.position, *_labelled(channels, beats, networks, states), *spans)
