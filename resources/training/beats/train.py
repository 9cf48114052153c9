"""Train the four beat networks, print their cross-validated figures, and write the weights.

    python -m training.beats.train ../../shared/data

Each network learns from what the earlier ones make of subjects that they have not seen, as it
will be on a new recording.
"""

import argparse
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import torch

import overread_resources
from overread.beats import block, classify, detect
from overread.beats.analysis import find_beats_with
from overread.beats.candidates import find_candidates
from overread.beats.channels import Channels, prepare
from overread.beats.network import STAGES, WEIGHTS_FILE, Evidence, Network, Networks
from overread.beats.resample import FS
from overread.ecg.arrays import Floats, Ints, Labels
from training.beats import corpus
from training.beats.augment import Excerpt, Rng, augmented, read_noise
from training.beats.fit import Design, Lessons, fit

SEED = 2004
LONG_S, SHORT_S = 300, 10
DESIGNS = {
    "screen": Design(classes=3, lead=64, findings=32, joint=32, steps=6000),
    "confirm": Design(classes=2, lead=16, findings=16, joint=48, steps=3000),
    "classify": Design(classes=5, lead=64, findings=32, joint=64, steps=3000, decay=0.2),
    "revise": Design(classes=5, lead=48, findings=32, joint=64, steps=2000, decay=0.2),
}
EXCERPTS = {"screen": 16, "confirm": 16, "classify": 20, "revise": 16}
"""Long excerpts a record; there are twice as many short ones."""
EASY_SHARE = 0.2
"""Of the lessons that teach little, this share is kept, and weighs that much more."""
SURE_S, NEAR_S = 0.06, 0.12
IGNORED = -1

Lesson = tuple[Evidence, Ints, Floats]
"""The evidence, the targets, and the chance with which each is kept."""


@dataclass(frozen=True, eq=False)
class School:
    records: list[corpus.Record]
    folds: dict[str, int]
    noises: dict[str, Floats]

    @classmethod
    def at(cls, data: Path) -> "School":
        records = [each for name in corpus.TRAINING for each in corpus.read_database(data / name)]
        return cls(records, corpus.folds_of(records), read_noise(data / "noise"))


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


def _screening(excerpt: Excerpt, channels: Channels, networks: Networks) -> Iterator[Lesson]:
    candidates = find_candidates(channels)
    if len(candidates.sample):
        label = _truth(excerpt, candidates.sample)
        quiet = channels.noise.max(axis=0)[candidates.sample // 256] < 0.2
        easy = quiet & np.where(label == "X", candidates.height < 0.3, label == "N")
        target = _targets(label, {"X": 0, "N": 1, "S": 1, "V": 2, "F": 2, "Q": 2})
        yield detect.screening_evidence(channels, candidates), target, np.where(easy, EASY_SHARE, 1)


def _confirming(excerpt: Excerpt, channels: Channels, networks: Networks) -> Iterator[Lesson]:
    if suspects := block.screen(channels, networks):
        target = _targets(_truth(excerpt, suspects.position), dict.fromkeys("NSVFQ", 1) | {"X": 0})
        easy = (suspects.probability > 0.995) & (target == 1)
        evidence = detect.confirming_evidence(suspects, suspects.probability)
        yield evidence, target, np.where(easy, EASY_SHARE / 2, 1)


def _labelling(
    excerpt: Excerpt, channels: Channels, networks: Networks, revising: bool
) -> Iterator[Lesson]:
    beats, _ = block.detected(channels, networks)
    if beats is not None:
        label = _truth(excerpt, beats.position, corpus.MATCH_S)
        target = _targets(label, {name: index for index, name in enumerate(classify.CLASSES)})
        evidence = classify.first_evidence(beats)
        on_time = np.abs(evidence.shared[:, beats.fixed.shared.shape[1]]) < 0.15
        easy = (target == 0) & on_time & (beats.like_normal > 0.8)
        if revising:
            first = networks["classify"](evidence)
            evidence = classify.revising_evidence(beats, first)
        yield evidence, target, np.where(easy, EASY_SHARE, 1)


TEACHERS: dict[str, Callable[[Excerpt, Channels, Networks], Iterator[Lesson]]] = {
    "screen": _screening,
    "confirm": _confirming,
    "classify": lambda *given: _labelling(*given, revising=False),
    "revise": lambda *given: _labelling(*given, revising=True),
}


def lessons_for(stage: str, school: School, by_fold: list[dict[str, Network]], rng: Rng) -> Lessons:
    parts = []
    for record in school.records:
        fold = school.folds[record.subject]
        count = max(round(EXCERPTS[stage] * min(record.recording.duration_s / 1000, 1)), 1)
        for seconds in [LONG_S] * count + [SHORT_S] * 2 * count:
            excerpt = augmented(record, seconds, school.noises, rng)
            channels = prepare(excerpt.signal_uv.copy())
            for evidence, target, chance in TEACHERS[stage](excerpt, channels, by_fold[fold]):
                kept = np.flatnonzero((target != IGNORED) & (rng.random(len(target)) < chance))
                two = [0, -1]  # One lead given twice is resolved as that lead alone.
                parts.append(
                    (
                        evidence.by_lead[:, kept][two].astype(np.float32),
                        evidence.present[:, kept][two],
                        evidence.shared[kept],
                        target[kept],
                        (1 / chance[kept]).astype(np.float32),
                        np.full(len(kept), fold),
                    )
                )
    by_lead, present, shared, target, weight, folds = zip(*parts, strict=True)
    evidence = Evidence(np.hstack(by_lead), np.hstack(present), np.vstack(shared))
    return Lessons(evidence, np.hstack(target), np.hstack(weight), np.hstack(folds))


def cross_validate(
    records: list[corpus.Record], folds: dict[str, int], by_fold: list[dict[str, Network]]
) -> None:
    totals: dict[str, Counter[str]] = {}
    for record in records:
        beats = find_beats_with(by_fold[folds[record.subject]], record.recording, workers=1)
        totals.setdefault(record.database, Counter()).update(corpus.confusion(record, beats))
    for database, counts in totals.items():
        print(f"{database:12} {corpus.figures(counts)}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="The folder of the public databases.")
    data = parser.parse_args().data
    torch.set_num_threads(1)
    school = School.at(data)
    by_fold: list[dict[str, Network]] = [{} for _ in range(corpus.FOLDS)]
    stored = {}
    for number, stage in enumerate(STAGES):
        lessons = lessons_for(stage, school, by_fold, np.random.default_rng([SEED, number]))
        print(f"{stage}: {len(lessons.target)} lessons", flush=True)
        for fold, networks in enumerate(by_fold):
            networks[stage] = Network(fit(DESIGNS[stage], lessons, fold, SEED))
        weights = fit(DESIGNS[stage], lessons, None, SEED)
        stored |= {f"{stage}/{name}": each for name, each in weights.items()}
    cross_validate(school.records + corpus.read_database(data / "nstdb"), school.folds, by_fold)
    path = Path(overread_resources.__file__).with_name(WEIGHTS_FILE)
    np.savez_compressed(path, allow_pickle=False, **stored)


if __name__ == "__main__":
    main()
