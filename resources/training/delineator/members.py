"""Train the ensemble. Member k never sees the subjects of fold k."""

from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context

import numpy as np
import torch

from overread.ecg.arrays import Floats
from overread.validation.development import FOLDS
from training.delineator.conventions import BEATS_A_STEP, in_our_convention, offsets_ms
from training.delineator.examples import Example
from training.delineator.fit import fit
from training.delineator.settle import settle
from training.delineator.variation import pool

SEED = 2006
PILOT_SHARE, SETTLING_SHARE = 0.15, 0.2
"""The steps of the pilot and of the second stage, as shares of the first stage's."""
STRENGTH, SETTLING_STRENGTH = 0.55, 0.3
"""Of the variation in each stage."""


def member(examples: Sequence[Example], steps: int, fold: int) -> dict[str, Floats]:
    """The arrays of the member that never sees `fold`."""
    torch.set_num_threads(1)
    seen = [each for each in examples if each.fold != fold]
    seed = SEED + fold
    arrays = fit(pool(seen, BEATS_A_STEP * steps, seed, STRENGTH), steps, seed)
    seed, steps = seed + FOLDS, round(SETTLING_SHARE * steps)
    arrays = settle(arrays, pool(seen, BEATS_A_STEP * steps, seed, SETTLING_STRENGTH), steps, seed)
    print(f"member {fold + 1} of {FOLDS}", flush=True)
    return arrays


def trained(examples: Sequence[Example], steps: int, workers: int) -> dict[str, Floats]:
    """Every member's arrays, stacked. Each has one thread, so `workers` changes no weight."""
    torch.set_num_threads(1)
    offsets = offsets_ms(examples, round(PILOT_SHARE * steps), SEED)
    print(f"Marks less ours, in ms\n{offsets.round(1).to_string()}", flush=True)
    alike = [in_our_convention(each, offsets) for each in examples]
    with ProcessPoolExecutor(workers, get_context("spawn")) as processes:
        members = list(processes.map(partial(member, alike, steps), range(FOLDS)))
    return {name: np.array([each[name] for each in members], np.float16) for name in members[0]}
