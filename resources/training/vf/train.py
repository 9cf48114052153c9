"""Train the activity network, write its weights, and print its cross-validated figures for VF.

python -m training.vf.train DATA
"""

import argparse
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import torch

import overread_resources
from overread.beats.activity import WEIGHTS_FILE
from overread.beats.analysis import Models, find_beats_with
from overread.beats.network import trained
from overread.ecg.recording import Recording
from overread.ecg.weights import Weights
from overread.validation import development
from overread.validation.episodes import vf_agreement, vf_in_words
from training.arguments import add_data
from training.beats.corpus import FOLDS, Record, read_record
from training.vf import corpus, examples
from training.vf.fit import fit

SEED = 1986
EXAMPLES, STEPS = 130_000, 6000
UNSEEN = ("nstdb", "noise", "afpdb", "incart")
"""Scored too, though no example is cut from them but for the noise."""
STRESSED = ("109", "118", "119", "203")
"""mitdb's records that are also scored under recorded noise."""
STRESSES = (("em", 0.5), ("em", 1), ("em", 3), ("ma", 1), ("ma", 4), ("bw", 4))
"""Each noise record, and its gain."""


def _stressed(data: Path) -> Iterator[Record]:
    for name in STRESSED:
        record = read_record(data / f"mitdb/{name}.hea")
        recording = record.recording
        for kind, gain in STRESSES:
            noise = read_record(data / f"noise/{kind}.hea").recording.read()
            noisy = Recording.from_array(recording.read() + gain * noise, recording.fs, "AB")
            yield replace(record, database="mitdb+noise", recording=noisy)


def cross_validate(data: Path, folds: list[examples.Fold], by_fold: list[Weights]) -> None:
    """Print each database's figures, by a network that never saw the record's subject."""
    records = [source.record for fold in folds for source in fold.sources]
    headers = [each for name in UNSEEN for each in development.headers(data, name)]
    totals: dict[str, Counter[str]] = defaultdict(Counter)
    for record in [*records, *map(read_record, headers), *_stressed(data)]:
        models = Models(trained(), by_fold[corpus.fold_of(record)])
        beats = find_beats_with(models, record.recording, workers=1)
        counts = vf_agreement(record.flutter_s, record.recording.duration_s, beats.episodes)
        totals[record.database].update(counts)
    totals["all"] = sum(totals.values(), Counter())
    for database, counts in totals.items():
        print(f"{database:18} {vf_in_words(counts)}")


def main() -> None:
    """Train, write and score the network."""
    parser = argparse.ArgumentParser(description=__doc__)
    add_data(parser)
    data = parser.parse_args().data
    torch.set_num_threads(1)
    folds = examples.read_folds(data)
    given = examples.made(folds, EXAMPLES, np.random.default_rng(SEED))
    path = Path(overread_resources.__file__).with_name(WEIGHTS_FILE)
    np.savez_compressed(path, allow_pickle=False, **fit(given, None, STEPS, SEED))
    cross_validate(data, folds, [fit(given, fold, STEPS, SEED) for fold in range(FOLDS)])


if __name__ == "__main__":
    main()
