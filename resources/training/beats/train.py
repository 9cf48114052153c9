"""Train the four beat networks, print their cross-validated figures, and write the weights.

    python -m training.beats.train DATA

Each network learns from what the earlier ones make of subjects that they have not seen, as it
will be on a new recording.
"""

import argparse
from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np
import torch

import overread_resources
from overread.beats.analysis import Models, find_beats_with
from overread.beats.classify import BeatClass
from overread.beats.detect import ConfirmClass, ScreenClass
from overread.beats.network import WEIGHTS_FILE, Network, Networks
from overread.validation.beats import confusion, in_words
from training.arguments import add_data
from training.beats import corpus, examples
from training.beats.examples import TrainingSet
from training.beats.fit import Design, Examples, fit

SEED = 2004
DESIGNS = {
    "screen": Design(len(ScreenClass), lead=64, findings=32, joint=32, steps=12000, decay=0.1),
    "confirm": Design(len(ConfirmClass), lead=16, findings=16, joint=48, steps=5000, decay=0.2),
    "classify": Design(
        len(BeatClass), lead=48, findings=32, joint=64, steps=3000, decay=1, dropout=0.15
    ),
    "revise": Design(
        len(BeatClass), lead=32, findings=32, joint=64, steps=2500, decay=1, dropout=0.15
    ),
}
SCREENING_EXCERPTS, CONFIRMING_EXCERPTS, LABELLING_EXCERPTS = 30, 20, 32
"""Of each length, from each record."""
LEFT_OUT = (*range(corpus.FOLDS), None)
"""The fold that each set of networks never sees. The last set is the one that ships."""

FoldNetworks = list[dict[str, Network]]
"""For each of LEFT_OUT, the networks trained so far, by stage."""


def _train_stage(by_fold: FoldNetworks, stage: str, given: Examples) -> None:
    print(f"{stage}: {len(given.target)} examples", flush=True)
    weights_by_fold = fit(DESIGNS[stage], given, LEFT_OUT, SEED)
    for networks, weights in zip(by_fold, weights_by_fold, strict=True):
        networks[stage] = Network(weights)


def train_detection(data: TrainingSet, by_fold: FoldNetworks) -> None:
    """Add `screen` and `confirm` to each set of networks."""
    rng = np.random.default_rng([SEED, 0])
    screening = examples.screening(data, SCREENING_EXCERPTS, rng)
    _train_stage(by_fold, "screen", examples.gathered(screening, data, rng))
    confirming = examples.confirming(data, CONFIRMING_EXCERPTS, by_fold, rng)
    _train_stage(by_fold, "confirm", examples.gathered(confirming, data, rng))


def train_labelling(data: TrainingSet, by_fold: FoldNetworks) -> None:
    """Add `classify` and `revise` to each set of networks, which must already detect."""
    rng = np.random.default_rng([SEED, 1])
    excerpts = list(examples.marked(data, LABELLING_EXCERPTS, by_fold, rng))
    rng = np.random.default_rng([SEED, 2])
    for stage, classifiers in (("classify", None), ("revise", by_fold)):
        labelling = examples.labelling(data, excerpts, classifiers)
        given = examples.gathered(labelling, data, rng)
        _train_stage(by_fold, stage, examples.balanced(given))


def write_weights(networks: Networks) -> None:
    """Replace the shipped weights with these."""
    stored = {
        f"{stage}/{name}": each
        for stage, network in networks.items()
        for name, each in network.weights.items()
    }
    path = Path(overread_resources.__file__).with_name(WEIGHTS_FILE)
    np.savez_compressed(path, allow_pickle=False, **stored)


def cross_validate(
    records: list[corpus.Record], folds: dict[str, int], by_fold: FoldNetworks
) -> None:
    """Print each database's accuracy, by networks that never saw the record's subject."""
    totals: dict[str, Counter[str]] = {}
    for record in records:
        models = replace(Models.shipped(), networks=by_fold[folds[record.subject]])
        beats = find_beats_with(models, record.recording, workers=1)
        totals.setdefault(record.database, Counter()).update(confusion(record, beats))
    for database, counts in totals.items():
        print(f"{database:12} {in_words(counts)}")


def main() -> None:
    """Train, write and score the networks."""
    parser = argparse.ArgumentParser(description=__doc__)
    add_data(parser)
    folder = parser.parse_args().data
    torch.set_num_threads(1)
    data = TrainingSet.read(folder)
    by_fold: FoldNetworks = [{} for _ in LEFT_OUT]
    train_detection(data, by_fold)
    train_labelling(data, by_fold)
    write_weights(by_fold[-1])
    cross_validate(data.records + corpus.read_database(folder, "nstdb"), data.folds, by_fold)


if __name__ == "__main__":
    main()
