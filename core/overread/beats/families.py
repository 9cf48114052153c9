"""Stage 6: group beats of like shape, within a block and then through the recording."""

from dataclasses import dataclass

import numpy as np

from overread.beats.shapes import likeness, thinned
from overread.beats.windows import dot
from overread.ecg.arrays import Floats, Ints, Labels
from overread.ecg.beats import NO_FAMILY

SAME_FAMILY = 0.88
"""The least likeness of a beat to its family."""
NEAR_FAMILY = 0.7
"""Enough for a beat that is left over when a block has founded all the families it may."""
MOST_IN_BLOCK = 10
MOST_IN_RECORDING = 100
"""For each kind of beat."""
KINDS = ("NS", "V", "F", "Q")
"""Labels that may share a family. Artefacts have none."""


@dataclass(frozen=True, eq=False)
class Family:
    kind: str
    shape_uv: Floats
    """(lead, offset); zero in the leads that were not looked at."""
    count: int


def _cluster(vectors: Floats) -> Ints:
    founders: list[Floats] = []
    left = np.arange(len(vectors))
    while len(left) and len(founders) < MOST_IN_BLOCK:
        some = vectors[left[thinned(len(left))]]
        alike = likeness(some, some) > SAME_FAMILY
        founders.append(some[alike[alike.sum(axis=1).argmax()] | ~alike.any()].mean(axis=0))
        left = left[likeness(vectors[left], founders[-1][None])[:, 0] <= SAME_FAMILY]
    fit = likeness(vectors, np.array(founders))
    # The first that fits, so that one shape is not split among several founders.
    family = np.minimum(fit, SAME_FAMILY).argmax(axis=1)
    return np.where(fit.max(axis=1) > NEAR_FAMILY, family, NO_FAMILY)


def block_families(vectors: Floats, shapes_uv: Floats, labels: Labels) -> tuple[Ints, list[Family]]:
    """Each beat's index into the list of families."""
    index = np.full(len(labels), NO_FAMILY, np.int32)
    families: list[Family] = []
    for kind in KINDS:
        beats = np.flatnonzero((labels == kind[0]) | (labels == kind[-1]))
        if len(beats):
            cluster = _cluster(vectors[beats])
            for number in np.flatnonzero(np.bincount(cluster + 1)[1:]):
                members = beats[cluster == number]
                index[members] = len(families)
                families.append(Family(kind, shapes_uv[:, members].mean(axis=1), len(members)))
    return index, families


class Register:
    """The families of a recording. It only names shapes: no label depends on it."""

    def __init__(self) -> None:
        self._numbers: dict[str, list[int]] = {kind: [] for kind in KINDS}
        self._shapes: dict[str, Floats] = {}
        self._counts: list[int] = []

    def enter(self, families: list[Family], index: Ints) -> Ints:
        """The recording's numbers for one block's indexes."""
        return np.array([*map(self._number, families), NO_FAMILY], np.int32)[index]

    def _number(self, family: Family) -> int:
        numbers, shape = self._numbers[family.kind], family.shape_uv
        known = self._shapes.get(family.kind, np.empty((0, *shape.shape), np.float32))
        if numbers:
            theirs, ours = dot(known, known), dot(shape, shape)
            common = ((theirs + ours) * (theirs > 0) * (ours > 0)).sum(axis=1)
            fit = 2 * dot(known, shape).sum(axis=1) / (common + 1e-6)
            best, full = int(fit.argmax()), len(numbers) >= MOST_IN_RECORDING
            if fit[best] > (NEAR_FAMILY if full else SAME_FAMILY):
                self._counts[numbers[best]] += family.count
                pull = np.where(theirs[best] > 0, family.count / self._counts[numbers[best]], 1)
                known[best] += (pull * (ours > 0))[:, None] * (shape - known[best])
                return numbers[best]
            if full:
                return NO_FAMILY
        self._shapes[family.kind] = np.concatenate([known, shape[None]])
        numbers.append(len(self._counts))
        self._counts.append(family.count)
        return numbers[-1]


def by_size(family: Ints) -> Ints:
    """Renumbered so that 0 is the largest family."""
    order = np.argsort(-np.bincount(family + 1)[1:], kind="stable")
    return np.append(np.argsort(order), NO_FAMILY).astype(np.int32)[family]
