"""python -m training.delineator.train DATA: write the weights of the delineator and of the risk.

DATA holds ludb, qtdb, rdb and noise. Member k of the ensemble never sees the subjects of fold k,
which is what lets the risk be learnt, and the shipped weights be scored, on subjects left out.
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd

import overread_resources
from overread.measure import network
from overread.quality import risk
from overread.validation.development import MARKED_WAVES
from training.arguments import add_data
from training.delineator.examples import example, records
from training.delineator.members import trained
from training.delineator.risk import fitted, left_out_errors

STEPS = 5000
"""Of each member's first stage."""


def main() -> None:
    """Train every member and then the risk, and write their weights."""
    parser = argparse.ArgumentParser(description=__doc__)
    add_data(parser)
    parser.add_argument("--steps", type=int, default=STEPS)
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--out", type=Path, default=Path(overread_resources.__file__).parent)
    args = parser.parse_args()
    marked = (each for name in MARKED_WAVES for each in records(args.data, name))
    examples = [found for each in marked if (found := example(args.data, each))]
    stacked = trained(examples, args.steps, args.workers)
    np.savez_compressed(args.out / network.WEIGHTS, allow_pickle=False, **stacked)

    members = network.members_of(stacked)
    errors = pd.concat(left_out_errors(args.data, members, name) for name in MARKED_WAVES)
    np.savez_compressed(args.out / risk.WEIGHTS, allow_pickle=False, **vars(fitted(errors)))


if __name__ == "__main__":
    main()
