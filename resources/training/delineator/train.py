"""python -m training.delineator.train DATA: write the delineator's weights.

DATA holds ludb and qtdb. Member k of the ensemble never sees the subjects of fold k, which is
what lets `training.delineator.assess` score the shipped weights on subjects left out.
"""

import argparse
from collections.abc import Sequence
from pathlib import Path

import numpy as np

import overread_resources
from overread.measure.network import WEIGHTS
from training.delineator.examples import FOLDS, TRAINING_DATABASES, Example, example, records
from training.delineator.fit import fit
from training.delineator.variation import smoothed, varied

SEED = 2006
STEPS = 4000
VARIATIONS = 300


def variations(examples: Sequence[Example], count: int) -> list[Example]:
    rng = np.random.default_rng(SEED)
    return [varied(each, rng) for each in map(smoothed, examples) for _ in range(count)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--steps", type=int, default=STEPS)
    parser.add_argument(
        "--out", type=Path, default=Path(overread_resources.__file__).with_name(WEIGHTS)
    )
    args = parser.parse_args()
    marked = [each for name in TRAINING_DATABASES for each in records(args.data, name)]
    pool = variations([found for each in marked if (found := example(args.data, each))], VARIATIONS)
    members = []
    for fold in range(FOLDS):
        members.append(fit([each for each in pool if each.fold != fold], args.steps, SEED + fold))
        print(f"member {fold + 1} of {FOLDS}", flush=True)
    stacked = {name: np.array([each[name] for each in members], np.float16) for name in members[0]}
    np.savez_compressed(args.out, allow_pickle=False, **stacked)


if __name__ == "__main__":
    main()
