"""The stages in order, on one block of signal at the analysis rate."""

from dataclasses import dataclass

import numpy as np

from overread.beats import classify, detect
from overread.beats.candidates import find_candidates
from overread.beats.channels import Channels
from overread.beats.network import Networks
from overread.beats.pacing import atrial_spikes, paced
from overread.beats.readability import unreadable_spans
from overread.beats.rhythm import after_interpolated
from overread.ecg.arrays import Floats, Ints, Labels

PRIOR = np.array([1, 0.7, 0.6, 0.35, 0.3], np.float32)
"""For each class. Training sees far more ectopic beats and noise than recordings hold."""
PACED_KIN = 0.4
"""The share of a beat's look-alikes that must start with a spike for it to count as paced."""


@dataclass(frozen=True, eq=False)
class Findings:
    """Positions are analysis samples of the block."""

    position: Floats
    label: Labels
    confidence: Floats
    unreadable: Ints


def screen(channels: Channels, networks: Networks) -> detect.Suspects | None:
    candidates = find_candidates(channels)
    if not len(candidates.sample):
        return None
    screened = networks["screen"](detect.screening_evidence(channels, candidates))
    return detect.suspects_among(channels, candidates, screened)


def detected(channels: Channels, networks: Networks) -> tuple[classify.Complexes | None, Ints]:
    """The beats, if any, and the unreadable spans."""
    nothing = np.empty(0)
    suspects = screen(channels, networks)
    if suspects is None:
        return None, unreadable_spans(channels, nothing, nothing, nothing)
    position, belief = suspects.position, detect.confirmed(suspects, networks["confirm"])
    chosen, distinct = detect.choose_beats(position, belief), detect.winners(position, belief, 0)
    spans = unreadable_spans(channels, position[chosen], position[distinct], belief[distinct])
    chosen = chosen[np.searchsorted(spans.ravel(), position[chosen], "right") % 2 == 0]
    chosen = chosen[channels.whole(position[chosen])]
    if not len(chosen):
        return None, unreadable_spans(channels, nothing, nothing, nothing)
    return classify.complexes(
        channels,
        position[chosen],
        suspects.normal_qrs,
        belief[chosen],
        suspects.ventricular[chosen],
    ), spans


def analyse_block(channels: Channels, networks: Networks) -> Findings:
    beats, unreadable = detected(channels, networks)
    if beats is None:
        return Findings(np.empty(0), np.empty(0, "U1"), np.empty(0, np.float32), unreadable)
    first = networks["classify"](classify.first_evidence(beats))
    revised = networks["revise"](classify.revising_evidence(beats, first))
    # The first opinion keeps a say, since revision can also spread a mistake among look-alikes.
    posterior = np.sqrt(first * revised) * PRIOR
    posterior /= posterior.sum(axis=1, keepdims=True)
    label = np.array(list(classify.CLASSES))[posterior.argmax(axis=1)]
    confidence = posterior.max(axis=1)
    on_time = (label == "S") & after_interpolated(beats.position, label == "V")
    label[on_time], confidence[on_time] = "N", posterior[on_time, :2].sum(axis=1)
    share = paced(channels.spikes.precede(np.rint(beats.position).astype(int)), beats.kin)
    spiked = (share > PACED_KIN) & (label != "X")
    label[spiked], confidence[spiked] = "Q", ((1 + share) / 2)[spiked]
    label[atrial_spikes(beats.position, label)] = "X"
    return Findings(beats.position, label, confidence, unreadable)
