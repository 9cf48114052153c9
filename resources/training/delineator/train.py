"""python -m training.delineator.train DATA: write the delineator's weights.

DATA holds ludb and qtdb. Member k of the ensemble never sees the subjects of fold k, which is
what lets `training.delineator.assess` score the shipped weights on subjects left out.
"""

import argparse
from collections.abc import Sequence
from pathlib import Path

import numpy as np

import overread_resources
from overread.ecg.arrays import Floats
from overread.measure.network import WEIGHTS
from training.delineator.examples import FOLDS, TRAINING_DATABASES, Example, example, records
from training.delineator.fit import fit
from training.delineator.settle import settle
from training.delineator.variation import smoothed, varied

SEED = 2006
STEPS = 3600
STEPS_A_VARIATION = 12
SETTLING_SHARE = 0.2
SETTLING_DARING = 0.5


def variations(examples: Sequence[Example], count: int, seed: int, daring: float) -> list[Example]:
    rng, smooth = np.random.default_rng(seed), [smoothed(each) for each in examples]
    pool: list[Example] = []
    for each in smooth:
        alike = [other for other in smooth if len(other.signal_uv) == len(each.signal_uv)]
        pool += [varied(each, alike, rng, daring) for _ in range(count)]
    return pool


def member(examples: Sequence[Example], fold: int, steps: int) -> dict[str, Floats]:
    seen = [each for each in examples if each.fold != fold]
    seed = SEED + fold
    return fit(variations(seen, steps // STEPS_A_VARIATION, seed, 1), steps, seed)


def settled(
    examples: Sequence[Example], fold: int, steps: int, rough: dict[str, Floats]
) -> dict[str, Floats]:
    seen = [each for each in examples if each.fold != fold]
    seed, steps = SEED + FOLDS + fold, round(SETTLING_SHARE * steps)
    pool = variations(seen, steps // STEPS_A_VARIATION, seed, SETTLING_DARING)
    return settle(
        {name: each.astype(np.float16) for name, each in rough.items()}, pool, steps, seed
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--steps", type=int, default=STEPS)
    parser.add_argument(
        "--out", type=Path, default=Path(overread_resources.__file__).with_name(WEIGHTS)
    )
    args = parser.parse_args()
    marked = [each for name in TRAINING_DATABASES for each in records(args.data, name)]
    examples = [found for each in marked if (found := example(args.data, each))]
    members = []
    for fold in range(FOLDS):
        members.append(settled(examples, fold, args.steps, member(examples, fold, args.steps)))
        print(f"member {fold + 1} of {FOLDS}", flush=True)
    stacked = {name: np.array([each[name] for each in members], np.float16) for name in members[0]}
    np.savez_compressed(args.out, allow_pickle=False, **stacked)


if __name__ == "__main__":
    main()
