"""Each network's training examples: its features on augmented excerpts, with the true classes."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from overread.beats import block, classify, detect
from overread.beats.candidates import find_candidates
from overread.beats.channels import CELL, Channels, prepare
from overread.beats.classify import BeatClass
from overread.beats.detect import ConfirmClass, ScreenClass
from overread.beats.network import Features, Networks
from overread.beats.resample import FS
from overread.beats.rhythm import timing
from overread.beats.states import States
from overread.ecg.arrays import Floats, Ints, Labels
from overread.validation.beats import MATCH_S, nearest
from overread.validation.marks import within
from training.beats import corpus
from training.beats.arrhythmias import ventricular_complexes
from training.beats.augment import augmented, read_noise
from training.beats.excerpt import Excerpt, Rng
from training.beats.fit import Examples

LONG_S, SHORT_S = 300, 10
"""The lengths of excerpts: as of a Holter's block, and of a resting ECG."""
WHOLE_RECORD_S = 1000
"""A shorter record gives fewer excerpts."""
LEAST_PVCS = 8
"""A record with fewer lends none to others."""
EASY_SHARE = 0.15
"""Of the easy examples this share is kept, and weighs that much more."""
SURE_S, NEAR_S = 0.06, 0.12
"""From a reference beat: a position within the first is that beat; beyond the second it is none."""
EDGE_S = 0.08
"""A complex this near an end of the excerpt may belong to a beat outside it."""
IGNORED = -1
ECTOPIC_WEIGHT, USUAL_ECTOPICS = 1.6, 1200
"""More ectopic examples than this from one record weigh less, against overfitting to it."""

_SCREEN_CLASSES = {
    "X": ScreenClass.NO_BEAT,
    **dict.fromkeys("NS", ScreenClass.SUPRAVENTRICULAR),
    **dict.fromkeys("VFQ", ScreenClass.VENTRICULAR),
}
_CONFIRM_CLASSES = {"X": ConfirmClass.NO_BEAT, **dict.fromkeys("NSVFQ", ConfirmClass.BEAT)}


class ExcerptExamples(NamedTuple):
    """The examples of one excerpt, before they are subsampled."""

    features: Features
    target: Ints
    keep_probability: Floats
    record: int
    weight: float = 1


class Marked(NamedTuple):
    """The beats that the detector found in an excerpt, with their true classes."""

    beats: classify.Complexes
    target: Ints
    record: int


@dataclass(frozen=True, eq=False)
class TrainingSet:
    records: list[corpus.Record]
    folds: dict[str, int]
    """By subject."""
    noises: dict[str, Floats]
    pvc_banks: list[list[Floats]]
    """Ventricular complexes by fold, since a subject may lend them only within its own."""

    @classmethod
    def read(cls, data: Path) -> "TrainingSet":
        """From the folder of the public databases."""
        records = [each for name in corpus.TRAINING for each in corpus.read_database(data, name)]
        folds = corpus.folds_of(records)
        pvc_banks: list[list[Floats]] = [[] for _ in range(corpus.FOLDS)]
        for record in records:
            if len(waves := ventricular_complexes(record)) >= LEAST_PVCS:
                pvc_banks[folds[record.subject]].append(waves)
        return cls(records, folds, read_noise(data / "noise"), pvc_banks)

    def fold_of(self, record: int) -> int:
        """Of the record with this index."""
        return self.folds[self.records[record].subject]

    def excerpts(self, count: int, rng: Rng) -> Iterator[tuple[int, Excerpt, Channels]]:
        """This many long and short ones of each whole record, each after its record's index."""
        for number, record in enumerate(self.records):
            share = min(record.recording.duration_s / WHOLE_RECORD_S, 1)
            times = max(round(count * share), 1)
            pvc_bank = self.pvc_banks[self.fold_of(number)]
            for seconds in [LONG_S, SHORT_S] * times:
                excerpt = augmented(record, seconds, self.noises, pvc_bank, rng)
                yield number, excerpt, prepare(excerpt.signal_uv.copy())


def _truth(excerpt: Excerpt, position: Floats | Ints, near_s: float = NEAR_S) -> Labels:
    """The label of the beat at each position; X where there is none, and ? where it is moot."""
    label = np.full(len(position), "X")
    time = position.astype(float)
    if len(excerpt.beat):
        beat = nearest(time, excerpt.beat.astype(float))
        distance_s = np.abs(time - excerpt.beat[beat]) / FS
        least_s = np.full(len(excerpt.beat), np.inf)
        np.minimum.at(least_s, beat, distance_s)
        near = distance_s < near_s
        label[near] = "?"
        own = near & ((distance_s == least_s[beat]) | (distance_s < SURE_S))
        label[own] = excerpt.label[beat[own]]
    first, last = np.flatnonzero(~np.isnan(excerpt.signal_uv[0]))[[0, -1]]
    at_edge = (time < first + EDGE_S * FS) | (time > last - EDGE_S * FS)
    label[within(time, excerpt.unmarked) | (at_edge & (label == "X"))] = "?"
    return label


def _targets(label: Labels, classes: Mapping[str, int]) -> Ints:
    return np.array([classes.get(each, IGNORED) for each in label.tolist()], np.int64)


def screening(data: TrainingSet, count: int, rng: Rng) -> Iterator[ExcerptExamples]:
    """For `screen`: the candidates of `count` long and short excerpts a record."""
    for record, excerpt, channels in data.excerpts(count, rng):
        candidates = find_candidates(channels)
        if len(candidates.sample):
            label = _truth(excerpt, candidates.sample)
            quiet = channels.noise.max(axis=0)[candidates.sample // CELL] < 0.2
            easy = quiet & np.where(label == "X", candidates.height < 0.3, label == "N")
            target = _targets(label, _SCREEN_CLASSES)
            features = detect.screening_features(channels, candidates)
            yield ExcerptExamples(features, target, np.where(easy, EASY_SHARE, 1), record)


def _screened(channels: Channels, networks: Networks) -> detect.Screened | None:
    return detect.screened(channels, *block.screen(channels, networks))


def confirming(
    data: TrainingSet, count: int, by_fold: Sequence[Networks], rng: Rng
) -> Iterator[ExcerptExamples]:
    """For `confirm`: the candidates that pass a screen that never saw their subject."""
    for record, excerpt, channels in data.excerpts(count, rng):
        if screened := _screened(channels, by_fold[data.fold_of(record)]):
            target = _targets(_truth(excerpt, screened.position), _CONFIRM_CLASSES)
            easy = (screened.probability > 0.995) & (target == ConfirmClass.BEAT)
            features = detect.confirming_features(screened, screened.probability)
            yield ExcerptExamples(features, target, np.where(easy, EASY_SHARE, 1), record)


def marked(
    data: TrainingSet, count: int, by_fold: Sequence[Networks], rng: Rng
) -> Iterator[Marked]:
    """The beats of each excerpt, as found by a detector that never saw its subject."""
    for record, excerpt, channels in data.excerpts(count, rng):
        networks = by_fold[data.fold_of(record)]
        screened = _screened(channels, networks)
        beats, _ = block.detected(channels, screened, networks, States.beating(channels))
        if beats is not None:
            label = _truth(excerpt, beats.position, MATCH_S)
            classes = {each.name: each for each in BeatClass}
            # Pacing is told by its spikes. Where they do not show, it must not pass for ectopy.
            if (label == "Q").mean() > 0.8:
                classes["Q"] = BeatClass.N
            yield Marked(beats, _targets(label, classes), record)


def labelling(
    data: TrainingSet, excerpts: list[Marked], by_fold: Sequence[Networks] | None
) -> Iterator[ExcerptExamples]:
    """For `classify`; or for `revise`, given each fold's networks to classify with first."""
    for beats, target, record in excerpts:
        features = classify.classifying_features(beats)
        if by_fold:
            first = by_fold[data.fold_of(record)]["classify"](features)
            features = classify.revising_features(beats, first)
        normal = target == BeatClass.N
        ratios = timing(beats.position, beats.like_normal).ratios
        on_time = np.abs(ratios.before_to_usual) < 0.15
        easy = normal & on_time & (beats.like_normal > 0.8)
        if len(target) < classify.FEW_BEATS:
            yield ExcerptExamples(features, target, np.where(easy, 0.5, 1), record, weight=2)
        else:
            keep_probability = np.where(easy, EASY_SHARE, np.where(normal, 0.6, 1))
            yield ExcerptExamples(features, target, keep_probability, record)


def _subsampled(excerpt: ExcerptExamples, fold: int, rng: Rng) -> Examples:
    drawn = rng.random(len(excerpt.target)) < excerpt.keep_probability
    kept = np.flatnonzero(drawn & (excerpt.target != IGNORED))
    two_leads = [0, -1]  # One lead given twice is resolved as that lead alone.
    features = Features(
        by_lead=excerpt.features.by_lead[:, kept][two_leads].astype(np.float32),
        present=excerpt.features.present[:, kept][two_leads],
        shared=excerpt.features.shared[kept],
    )
    return Examples(
        features=features,
        target=excerpt.target[kept],
        weight=(excerpt.weight / excerpt.keep_probability[kept]).astype(np.float32),
        fold=np.full(len(kept), fold),
        record=np.full(len(kept), excerpt.record),
    )


def gathered(excerpts: Iterable[ExcerptExamples], data: TrainingSet, rng: Rng) -> Examples:
    """A random share of all excerpts' examples, each weighted for those that were left out."""
    parts = [_subsampled(each, data.fold_of(each.record), rng) for each in excerpts]
    features = Features(
        by_lead=np.hstack([part.features.by_lead for part in parts]),
        present=np.hstack([part.features.present for part in parts]),
        shared=np.vstack([part.features.shared for part in parts]),
    )
    return Examples(
        features=features,
        target=np.hstack([part.target for part in parts]),
        weight=np.hstack([part.weight for part in parts]),
        fold=np.hstack([part.fold for part in parts]),
        record=np.hstack([part.record for part in parts]),
    )


def balanced(examples: Examples) -> Examples:
    """With more weight on the classes other than N, but less where one record has very many."""
    group = examples.record * len(BeatClass) + examples.target
    size = np.bincount(group, examples.weight)[group]
    factor = ECTOPIC_WEIGHT * np.minimum(1, USUAL_ECTOPICS / size) ** 0.6
    factor = np.where(examples.target == BeatClass.N, 1, factor)
    return replace(examples, weight=examples.weight * factor)
