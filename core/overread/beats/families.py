"""Stage 6: cluster beats of like shape, within a block and then through the recording."""

from dataclasses import dataclass

import numpy as np

from overread.beats.shapes import similarity, subsample
from overread.beats.windows import dot
from overread.ecg.arrays import Floats, Ints, Labels
from overread.ecg.beats import NO_FAMILY

SAME_FAMILY = 0.88
"""The least similarity of a beat to its family."""
NEAR_FAMILY = 0.7
"""Enough for a beat that is left over when no more families may be made."""
MOST_IN_BLOCK = 10
MOST_IN_RECORDING = 100
"""Families, for each kind of beat."""
KINDS = ("NS", "V", "F", "Q")
"""Labels that may share a family. Artefacts have none."""


@dataclass(frozen=True, eq=False)
class Family:
    kind: str
    template_uv: Floats
    """(lead, offset); zero in the leads that were not looked at."""
    count: int


def _cluster(vectors: Floats) -> Ints:
    """Each beat's cluster, or NO_FAMILY. Each centroid is of the densest group still left."""
    centroids: list[Floats] = []
    left = np.arange(len(vectors))
    while len(left) and len(centroids) < MOST_IN_BLOCK:
        some = vectors[left[subsample(len(left))]]
        alike = similarity(some, some) > SAME_FAMILY
        densest = alike.sum(axis=1).argmax()
        # Vectors of no size are not even like themselves, and are taken together.
        members = alike[densest] | ~alike.any()
        centroid = some[members].mean(axis=0)
        centroids.append(centroid)
        left = left[similarity(vectors[left], centroid[None])[:, 0] <= SAME_FAMILY]
    fit = similarity(vectors, np.array(centroids))
    # The first that fits, so that one shape is not split among several centroids.
    cluster = np.minimum(fit, SAME_FAMILY).argmax(axis=1)
    return np.where(fit.max(axis=1) > NEAR_FAMILY, cluster, NO_FAMILY)


def _sizes(family: Ints) -> Ints:
    """The count of beats with each number, those without a family left out."""
    return np.bincount(family - NO_FAMILY)[1:]


def block_families(vectors: Floats, shapes_uv: Floats, labels: Labels) -> tuple[Ints, list[Family]]:
    """Each beat's index into the list of families. `shapes_uv` is (lead, beat, offset)."""
    index = np.full(len(labels), NO_FAMILY, np.int32)
    families: list[Family] = []
    for kind in KINDS:
        beats = np.flatnonzero((labels == kind[0]) | (labels == kind[-1]))
        if len(beats):
            cluster = _cluster(vectors[beats])
            for number in np.flatnonzero(_sizes(cluster)):
                members = beats[cluster == number]
                index[members] = len(families)
                families.append(Family(kind, shapes_uv[:, members].mean(axis=1), len(members)))
    return index, families


class RecordingFamilies:
    """The blocks' families, merged. It only numbers shapes: no label depends on it."""

    def __init__(self) -> None:
        self._numbers: dict[str, list[int]] = {kind: [] for kind in KINDS}
        self._templates: dict[str, Floats] = {}
        self._counts: list[int] = []

    def merge(self, families: list[Family], index: Ints) -> Ints:
        """The recording's numbers for one block's indexes."""
        numbers = [self._number(family) for family in families]
        # NO_FAMILY, as an index, is the last.
        return np.array([*numbers, NO_FAMILY], np.int32)[index]

    def _number(self, family: Family) -> int:
        numbers, template = self._numbers[family.kind], family.template_uv
        known = self._templates.get(family.kind, np.empty((0, *template.shape), np.float32))
        if numbers:
            known_energy, energy = dot(known, known), dot(template, template)
            known_leads, leads = known_energy > 0, energy > 0
            common_energy = ((known_energy + energy) * known_leads * leads).sum(axis=1)
            fit = 2 * dot(known, template).sum(axis=1) / (common_energy + 1e-6)
            best = int(fit.argmax())
            full = len(numbers) >= MOST_IN_RECORDING
            if fit[best] > (NEAR_FAMILY if full else SAME_FAMILY):
                number = numbers[best]
                self._counts[number] += family.count
                # A running mean. A lead that the template lacked is taken whole.
                weight = np.where(known_leads[best], family.count / self._counts[number], 1)
                known[best] += (weight * leads)[:, None] * (template - known[best])
                return number
            if full:
                return NO_FAMILY
        self._templates[family.kind] = np.concatenate([known, template[None]])
        numbers.append(len(self._counts))
        self._counts.append(family.count)
        return numbers[-1]


def by_size(family: Ints) -> Ints:
    """Renumbered so that 0 is the largest family."""
    largest_first = np.argsort(-_sizes(family), kind="stable")
    rank = np.argsort(largest_first)
    return np.append(rank, NO_FAMILY).astype(np.int32)[family]
