"""The small network that reads each lead alone and then resolves the leads by priority."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from typing import NamedTuple

import numpy as np

from overread.ecg.arrays import Floats, Mask

WEIGHTS_FILE = "beats.npz"
PRIORITIES = 4
"""A lead can be the best for one question (its P wave, say) and not for another."""
ABSENT = -1e4
SQUASH = 5.0
STAGES = ("screen", "confirm", "classify", "revise")


class Evidence(NamedTuple):
    """What a network is told about some beats."""

    by_lead: Floats
    """(lead, beat, feature)"""
    present: Mask
    """(lead, beat)"""
    shared: Floats
    """(beat, feature)"""


@dataclass(frozen=True, eq=False)
class Network:
    weights: Mapping[str, Floats]

    def _layer(self, name: str, values: Floats, rectify: bool = True) -> Floats:
        result: Floats = values @ self.weights[f"{name}.weight"]
        result += self.weights[f"{name}.bias"]
        return np.maximum(result, 0, out=result) if rectify else result

    def __call__(self, evidence: Evidence) -> Floats:
        """Posterior probabilities, as (beat, class)."""
        leads, count, width = evidence.by_lead.shape
        hidden = self._layer("lead", evidence.by_lead.reshape(-1, width))
        findings = self._layer("findings", hidden)
        rank = self._layer("priority", hidden, False).reshape(leads, count, PRIORITIES)
        priority = _softmax(np.where(evidence.present[..., None], rank, np.float32(ABSENT)), 0)
        findings = findings.reshape(leads, count, -1)
        findings *= priority.repeat(findings.shape[2] // PRIORITIES, axis=2)
        joint = np.concatenate([findings.sum(axis=0), evidence.shared], axis=1)
        scores = self._layer("out", self._layer("deep", self._layer("joint", joint)), False)
        return _softmax(scores.T.copy(), 0).T


def _softmax(scores: Floats, axis: int) -> Floats:
    # The floor keeps products clear of denormal numbers, which are slow.
    odds = np.exp(np.maximum(scores - scores.max(axis=axis, keepdims=True), -30))
    shares: Floats = odds / odds.sum(axis=axis, keepdims=True)
    return shares


Networks = Mapping[str, Network]


@cache
def trained() -> Networks:
    with (files("overread_resources") / WEIGHTS_FILE).open("rb") as file, np.load(file) as stored:
        return unpack(stored)


def unpack(stored: Mapping[str, Floats]) -> Networks:
    """From arrays named `stage/layer.weight` and `stage/layer.bias`."""
    return {
        stage: Network(
            {name.split("/")[1]: stored[name] for name in stored if name.startswith(f"{stage}/")}
        )
        for stage in STAGES
    }


def columns(*features: Floats | Mask) -> Floats:
    """Features of one shape, side by side on a new last axis."""
    return np.moveaxis(np.array(features, np.float32), 0, -1)


def log_odds(probability: Floats) -> Floats:
    return np.log((probability + 1e-3) / (1.001 - probability))


def squashed(values: Floats) -> Floats:
    """Small values unchanged and large ones bounded, so that an artefact cannot shout."""
    scale = np.abs(values)
    scale += SQUASH
    np.divide(SQUASH, scale, out=scale)
    scale *= values
    return scale
