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
"""Of the first stage."""
STEPS_A_VARIATION = 12
"""Each marked beat gets one augmented copy for this many steps."""
SETTLING_SHARE = 0.2
"""The second stage's steps, as a share of the first's."""
SETTLING_STRENGTH = 0.5
"""Of its augmentation, beside 1 in the first stage."""


def _pool(
    examples: Sequence[Example], fold: int, steps: int, seed: int, strength: float
) -> list[Example]:
    """Augmented beats of the subjects outside `fold`, enough for this many steps."""
    rng = np.random.default_rng(seed)
    seen = [smoothed(each) for each in examples if each.fold != fold]
    pool: list[Example] = []
    for each in seen:
        same_leads = [other for other in seen if len(other.signal_uv) == len(each.signal_uv)]
        pool += [varied(each, same_leads, rng, strength) for _ in range(steps // STEPS_A_VARIATION)]
    return pool


def fitted(examples: Sequence[Example], fold: int, steps: int) -> dict[str, Floats]:
    """The arrays of the member that never sees `fold`, after the first stage."""
    seed = SEED + fold
    return fit(_pool(examples, fold, steps, seed, strength=1), steps, seed)


def settled(
    examples: Sequence[Example], fold: int, steps: int, arrays: dict[str, Floats]
) -> dict[str, Floats]:
    """The same after the second stage. `steps` and `arrays` are those of the first."""
    seed = SEED + FOLDS + fold
    steps = round(SETTLING_SHARE * steps)
    pool = _pool(examples, fold, steps, seed, SETTLING_STRENGTH)
    as_stored = {name: each.astype(np.float16) for name, each in arrays.items()}
    return settle(as_stored, pool, steps, seed)


def main() -> None:
    """Train every member, and write their weights."""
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
        arrays = fitted(examples, fold, args.steps)
        members.append(settled(examples, fold, args.steps, arrays))
        print(f"member {fold + 1} of {FOLDS}", flush=True)
    stacked = {name: np.array([each[name] for each in members], np.float16) for name in members[0]}
    np.savez_compressed(args.out, allow_pickle=False, **stacked)


if __name__ == "__main__":
    main()
