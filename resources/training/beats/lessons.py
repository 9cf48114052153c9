"""What each network is taught: its evidence on augmented excerpts, with the true answers."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from overread.beats import block, classify, detect
from overread.beats.candidates import find_candidates
from overread.beats.channels import CELL, Channels, prepare
from overread.beats.network import Evidence, Networks
from overread.beats.resample import FS
from overread.ecg.arrays import Floats, Ints, Labels
from training.beats import corpus
from training.beats.augment import augmented, read_noise
from training.beats.excerpt import Excerpt, Rng
from training.beats.fit import Lessons
from training.beats.hearts import ventricular_complexes

LONG_S, SHORT_S = 300, 10
EASY_SHARE = 0.15
"""Of the lessons that teach little, this share is kept, and weighs that much more."""
SURE_S, NEAR_S = 0.06, 0.12
IGNORED = -1
ECTOPIC_WEIGHT, USUAL_ECTOPICS = 1.6, 1200
"""More ectopic lessons than this from one record weigh less, lest it be learnt by heart."""


class Lesson(NamedTuple):
    evidence: Evidence
    target: Ints
    chance: Floats
    """With which each beat is kept."""
    record: int
    weight: float = 1


class Marked(NamedTuple):
    """The beats that the detector found in an excerpt, with their true classes."""

    beats: classify.Complexes
    target: Ints
    record: int


@dataclass(frozen=True, eq=False)
class School:
    records: list[corpus.Record]
    folds: dict[str, int]
    noises: dict[str, Floats]
    donors: list[list[Floats]]
    """Ventricular complexes by fold, since a subject may lend them only within its own."""

    @classmethod
    def at(cls, data: Path) -> "School":
        records = [each for name in corpus.TRAINING for each in corpus.read_database(data / name)]
        folds = corpus.folds_of(records)
        donors: list[list[Floats]] = [[] for _ in range(corpus.FOLDS)]
        for record in records:
            if len(waves := ventricular_complexes(record)) >= 8:
                donors[folds[record.subject]].append(waves)
        return cls(records, folds, read_noise(data / "noise"), donors)

    def fold_of(self, record: int) -> int:
        return self.folds[self.records[record].subject]

    def excerpts(self, count: int, rng: Rng) -> Iterator[tuple[int, Excerpt, Channels]]:
        """This many long and short ones of each whole record."""
        for number, record in enumerate(self.records):
            times = max(round(count * min(record.recording.duration_s / 1000, 1)), 1)
            donors = self.donors[self.fold_of(number)]
            for seconds in [LONG_S, SHORT_S] * times:
                excerpt = augmented(record, seconds, self.noises, donors, rng)
                yield number, excerpt, prepare(excerpt.signal_uv.copy())


def _truth(excerpt: Excerpt, position: Floats | Ints, near_s: float = NEAR_S) -> Labels:
    """The label of the beat at each position; X where there is none, and ? where it is moot."""
    label = np.full(len(position), "X")
    time = position.astype(float)
    if len(excerpt.beat):
        beat = corpus.nearest(time, excerpt.beat.astype(float))
        distance_s = np.abs(time - excerpt.beat[beat]) / FS
        least_s = np.full(len(excerpt.beat), np.inf)
        np.minimum.at(least_s, beat, distance_s)
        near = distance_s < near_s
        label[near] = "?"
        own = near & ((distance_s == least_s[beat]) | (distance_s < SURE_S))
        label[own] = excerpt.label[beat[own]]
    end = np.flatnonzero(~np.isnan(excerpt.signal_uv[0]))[[0, -1]]
    cut_short = (label == "X") & ((time < end[0] + 0.08 * FS) | (time > end[1] - 0.08 * FS))
    label[corpus.within(time, excerpt.unmarked) | cut_short] = "?"
    return label


def _targets(label: Labels, classes: dict[str, int]) -> Ints:
    return np.array([classes.get(each, IGNORED) for each in label.tolist()], np.int64)


def screening(school: School, count: int, rng: Rng) -> Iterator[Lesson]:
    for record, excerpt, channels in school.excerpts(count, rng):
        candidates = find_candidates(channels)
        if len(candidates.sample):
            label = _truth(excerpt, candidates.sample)
            quiet = channels.noise.max(axis=0)[candidates.sample // CELL] < 0.2
            easy = quiet & np.where(label == "X", candidates.height < 0.3, label == "N")
            target = _targets(label, {"X": 0, "N": 1, "S": 1, "V": 2, "F": 2, "Q": 2})
            evidence = detect.screening_evidence(channels, candidates)
            yield Lesson(evidence, target, np.where(easy, EASY_SHARE, 1), record)


def confirming(
    school: School, count: int, by_fold: Sequence[Networks], rng: Rng
) -> Iterator[Lesson]:
    for record, excerpt, channels in school.excerpts(count, rng):
        if suspects := block.screen(channels, by_fold[school.fold_of(record)]):
            label = _truth(excerpt, suspects.position)
            target = _targets(label, dict.fromkeys("NSVFQ", 1) | {"X": 0})
            easy = (suspects.probability > 0.995) & (target == 1)
            evidence = detect.confirming_evidence(suspects, suspects.probability)
            yield Lesson(evidence, target, np.where(easy, EASY_SHARE, 1), record)


def marked(school: School, count: int, by_fold: Sequence[Networks], rng: Rng) -> Iterator[Marked]:
    for record, excerpt, channels in school.excerpts(count, rng):
        beats, _ = block.detected(channels, by_fold[school.fold_of(record)])
        if beats is not None:
            label = _truth(excerpt, beats.position, corpus.MATCH_S)
            classes = {name: index for index, name in enumerate(classify.CLASSES)}
            # Pacing is told by its spikes. Where they do not show, it must not pass for ectopy.
            if (label == "Q").mean() > 0.8:
                classes["Q"] = 0
            yield Marked(beats, _targets(label, classes), record)


def labelling(
    school: School, excerpts: list[Marked], revising: Sequence[Networks] | None
) -> Iterator[Lesson]:
    for beats, target, record in excerpts:
        evidence = classify.first_evidence(beats)
        on_time = np.abs(evidence.shared[:, beats.fixed.shared.shape[1]]) < 0.15
        easy = (target == 0) & on_time & (beats.like_normal > 0.8)
        if revising:
            first = revising[school.fold_of(record)]["classify"](evidence)
            evidence = classify.revising_evidence(beats, first)
        if len(target) < classify.FEW_BEATS:
            yield Lesson(evidence, target, np.where(easy, 0.5, 1), record, weight=2)
        else:
            chance = np.where(easy, EASY_SHARE, np.where(target == 0, 0.6, 1))
            yield Lesson(evidence, target, chance, record)


def gathered(lessons: Iterable[Lesson], school: School, rng: Rng) -> Lessons:
    parts = []
    for evidence, target, chance, record, weight in lessons:
        kept = np.flatnonzero((target != IGNORED) & (rng.random(len(target)) < chance))
        two = [0, -1]  # One lead given twice is resolved as that lead alone.
        parts.append(
            (
                evidence.by_lead[:, kept][two].astype(np.float32),
                evidence.present[:, kept][two],
                evidence.shared[kept],
                target[kept],
                (weight / chance[kept]).astype(np.float32),
                np.full(len(kept), school.fold_of(record)),
                np.full(len(kept), record),
            )
        )
    by_lead, present, shared, *others = zip(*parts, strict=True)
    evidence = Evidence(np.hstack(by_lead), np.hstack(present), np.vstack(shared))
    return Lessons(evidence, *map(np.hstack, others))


def balanced(lessons: Lessons) -> Lessons:
    group = lessons.record * len(classify.CLASSES) + lessons.target
    size = np.bincount(group, lessons.weight)[group]
    factor = ECTOPIC_WEIGHT * np.minimum(1, USUAL_ECTOPICS / size) ** 0.6
    return replace(lessons, weight=lessons.weight * np.where(lessons.target > 0, factor, 1))
