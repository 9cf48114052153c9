"""python -m training.findings.train DATA: make `rhythm.npz`. Member k never sees fold k."""

import argparse
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np

import overread_resources
from overread.ecg.recording import Recording
from overread.findings.network import WEIGHTS, inputs_of
from overread.formats.reader import read
from overread.validation.development import FOLDS
from training.arguments import add_data
from training.delineator.risk import NOISES
from training.findings.fit import Example, fit
from training.findings.strips import Strip, all_strips
from training.findings.variation import as_recorded, varied

SEED = 1906
STEPS = 4500
VARIATIONS, OF_SINUS = 16, 8
"""Of each strip. Sinus rhythm has three quarters of the strips, and needs fewer."""


def examples_of(strips: Sequence[Strip], noises: Sequence[Recording]) -> list[Example]:
    rng, examples = np.random.default_rng(SEED), []
    for strip in strips:
        count = OF_SINUS if strip.rhythm == "sinus" else VARIATIONS
        versions = [as_recorded(strip), *(varied(strip, noises, rng) for _ in range(count))]
        examples += [
            Example(strip.fold, strip.rhythm, inputs_of(each)) for each in versions if each
        ]
    return examples


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add_data(parser)
    parser.add_argument("--steps", type=int, default=STEPS)
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--out", type=Path, default=Path(overread_resources.__path__[0]) / WEIGHTS)
    options = parser.parse_args()
    linked = [read(options.data / "noise" / f"{name}.hea") for name in NOISES]
    noises = [each.strip(0, each.duration_s) for each in linked]
    examples = examples_of(all_strips(options.data), noises)
    seen = [[each for each in examples if each.fold != fold] for fold in range(FOLDS)]
    with ProcessPoolExecutor(options.workers, get_context("spawn")) as processes:
        seeds = range(SEED, SEED + FOLDS)
        members = list(processes.map(fit, seen, [options.steps] * FOLDS, seeds))
    stacked = {name: np.array([each[name] for each in members], np.float16) for name in members[0]}
    np.savez_compressed(options.out, allow_pickle=False, **stacked)


if __name__ == "__main__":
    main()
