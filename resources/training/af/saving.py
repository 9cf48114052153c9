"""The command line that both training scripts share."""

import argparse
from collections.abc import Callable
from pathlib import Path
from typing import Any, Protocol, TypeVar

import numpy as np

from overread.ecg.weights import Weights
from training.af.series import FOLDS
from training.arguments import add_data


class _InFold(Protocol):
    @property
    def fold(self) -> int: ...


T = TypeVar("T", bound=_InFold)


def train_and_save(
    read: Callable[[Path], list[T]],
    train: Callable[[list[T]], Weights],
    weights_file: str,
    fold_stem: str,
) -> None:
    """Write the shipped weights; and with `--folds`, for each fold those that never saw it."""
    parser = argparse.ArgumentParser()
    add_data(parser)
    parser.add_argument("--folds", type=Path)
    asked = parser.parse_args()
    every = read(asked.data)
    outputs = {Path(__file__).parents[2] / "overread_resources" / weights_file: every}
    if asked.folds:
        asked.folds.mkdir(parents=True, exist_ok=True)
        for fold in range(FOLDS):
            others = [each for each in every if each.fold != fold]
            outputs[asked.folds / f"{fold_stem}{fold}.npz"] = others
    for path, own in outputs.items():
        arrays: dict[str, Any] = dict(train(own))
        np.savez(path, **arrays)
