"""Train the RR network: `python -m training.af.train DATA`, from the resources folder.

`--folds DIR` instead saves a network for each fold, trained without that fold's subjects.
"""

import argparse
from pathlib import Path
from typing import Any

import numpy as np
import torch
from torch import nn

from overread.atrial.irregularity import DILATIONS, FEATURES, WEIGHTS_FILE, Weights, features
from training.af.series import FOLDS, PIECE, UNSCORED, Series, folds_of, piece, read_series

WIDTH = 20
PIECES, STEPS, BATCH = 9000, 1800, 24
SEED = 9


class Network(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.first, self.last = nn.Conv1d(FEATURES, WIDTH, 1), nn.Conv1d(WIDTH, 1, 1)
        self.layers = nn.ModuleList(
            nn.Conv1d(WIDTH, WIDTH, 3, padding=gap, dilation=gap) for gap in DILATIONS
        )

    def forward(self, inputs: Any) -> Any:
        state = self.first(inputs)
        for layer in self.layers:
            state = state + layer(state.relu())
        return self.last(state.relu())[:, 0]


def train(series: list[Series]) -> Weights:
    rng = np.random.default_rng(SEED)
    torch.manual_seed(SEED)
    long = [each for each in series if len(each.time_s) > PIECE + 1]
    pools = [[each for each in long if (each.rhythm == kind).sum() > 60] for kind in (0, 1)]
    pieces = [piece(pools, rng) for _ in range(PIECES)]
    inputs = torch.tensor(np.array([features(rr_s, wide) for rr_s, wide, _ in pieces]))
    truth = torch.tensor(np.array([rhythm for _, _, rhythm in pieces], np.float32))
    network = Network()
    optimiser = torch.optim.AdamW(network.parameters(), weight_decay=0.05)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, 0.012, total_steps=STEPS)
    for _ in range(STEPS):
        batch = torch.tensor(rng.integers(0, PIECES, BATCH))
        loss = nn.functional.binary_cross_entropy_with_logits(
            network(inputs[batch]), truth[batch].clamp(0.005, 0.995), truth[batch] != UNSCORED
        )
        optimiser.zero_grad()
        loss.backward()
        optimiser.step()
        schedule.step()
    return {name: value.numpy() for name, value in network.state_dict().items()}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--folds", type=Path)
    asked = parser.parse_args()
    series = read_series(asked.data)
    outputs = {Path(__file__).parents[2] / "overread_resources" / WEIGHTS_FILE: series}
    if asked.folds:
        asked.folds.mkdir(parents=True, exist_ok=True)
        fold_of = folds_of(series)
        outputs = {
            asked.folds / f"{fold}.npz": [each for each in series if fold_of[each.subject] != fold]
            for fold in range(FOLDS)
        }
    for path, own in outputs.items():
        arrays: dict[str, Any] = dict(train(own))
        np.savez(path, **arrays)


if __name__ == "__main__":
    main()
