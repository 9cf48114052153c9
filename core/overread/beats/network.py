"""A small MLP that reads each lead alone and then pools the leads by learnt priority."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np

from overread.beats.windows import rectified
from overread.ecg.arrays import Floats, Mask
from overread.ecg.weights import Weights, shipped_weights

WEIGHTS_FILE = "beats.npz"
STAGES = ("screen", "confirm", "classify", "revise")
"""A network each, in the order in which they run."""
PRIORITIES = 4
"""Attention heads. A lead can be the best for one question (its P wave, say) and not another."""
ABSENT_LOGIT = -1e4
"""The priority of a lead with no signal, before the softmax."""
LEAST_LOGIT = -30
"""Below the largest. The floor keeps products clear of denormal numbers, which are slow."""
SOFT_CLIP = 5.0
"""The bound of a soft-clipped feature."""


class Features(NamedTuple):
    """A network's input for some beats. The weights fix the order of the features."""

    by_lead: Floats
    """(lead, beat, feature)"""
    present: Mask
    """(lead, beat)"""
    shared: Floats
    """(beat, feature)"""


@dataclass(frozen=True, eq=False)
class Network:
    weights: Weights
    """Named `layer.weight`, as (input, output), and `layer.bias`."""

    def _linear(self, name: str, values: Floats) -> Floats:
        result: Floats = values @ self.weights[f"{name}.weight"]
        result += self.weights[f"{name}.bias"]
        return result

    def _rectified(self, name: str, values: Floats) -> Floats:
        return rectified(self._linear(name, values))

    def __call__(self, features: Features) -> Floats:
        """Posterior probabilities, as (beat, class)."""
        leads, count, width = features.by_lead.shape
        hidden = self._rectified("lead", features.by_lead.reshape(-1, width))
        findings = self._rectified("findings", hidden).reshape(leads, count, -1)

        lead_logits = self._linear("priority", hidden).reshape(leads, count, PRIORITIES)
        lead_logits = np.where(features.present[..., None], lead_logits, np.float32(ABSENT_LOGIT))
        priority = softmax(lead_logits)
        findings *= priority.repeat(findings.shape[2] // PRIORITIES, axis=2)

        joint = np.concatenate([findings.sum(axis=0), features.shared], axis=1)
        hidden = self._rectified("joint", joint)
        hidden = self._rectified("deep", hidden)
        logits = self._linear("out", hidden)
        return softmax(logits.T.copy()).T


def softmax(logits: Floats) -> Floats:
    """Over the first axis, along which numpy reduces fastest."""
    shifted = logits - logits.max(axis=0, keepdims=True)
    odds = np.exp(np.maximum(shifted, LEAST_LOGIT))
    shares: Floats = odds / odds.sum(axis=0, keepdims=True)
    return shares


Networks = Mapping[str, Network]
"""By stage."""


@cache
def trained() -> Networks:
    """The shipped networks. Their file names its arrays `stage/layer.weight` and so on."""
    by_stage: dict[str, dict[str, Floats]] = {stage: {} for stage in STAGES}
    for key, array in shipped_weights(WEIGHTS_FILE).items():
        stage, name = key.split("/")
        by_stage[stage][name] = array
    return {stage: Network(weights) for stage, weights in by_stage.items()}


def columns(*features: Floats | Mask) -> Floats:
    """Features of one shape, side by side on a new last axis."""
    stacked = np.array(features, np.float32)
    return stacked.transpose(*range(1, stacked.ndim), 0)


def log_odds(probability: Floats) -> Floats:
    """Bounded at about ±7, so that 0 and 1 stay finite."""
    return np.log((probability + 1e-3) / (1.001 - probability))


def soft_clipped(values: Floats) -> Floats:
    """Small values unchanged and large ones bounded, so that an artefact cannot dominate."""
    scale = np.abs(values)
    scale += SOFT_CLIP
    np.divide(SOFT_CLIP, scale, out=scale)
    scale *= values
    return scale
