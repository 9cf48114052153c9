"""Train the RR network: `python -m training.af.train DATA`, from the resources folder.

`--folds DIR` also saves a network for each fold, trained without that fold's subjects.
"""

from typing import Any

import numpy as np
import torch
from torch import nn

from overread.atrial.irregularity import DILATIONS, FEATURES, WEIGHTS_FILE, features
from overread.ecg.weights import Weights
from overread.validation.episodes import FIBRILLATION, SINUS, UNSCORED
from training.af.saving import train_and_save
from training.af.series import PIECE, Series, piece, read_series

WIDTH = 20
"""Channels of each hidden layer."""
LEAST_INTERVALS = 60
"""A series is drawn on for a rhythm if it has more than this of it."""
PEAK_RATE, WEIGHT_DECAY = 0.012, 0.05
LABEL_SMOOTHING = 0.005
PIECES, STEPS, BATCH = 24_000, 4000, 24
SEED = 9


class Network(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.first, self.last = nn.Conv1d(FEATURES, WIDTH, 1), nn.Conv1d(WIDTH, 1, 1)
        self.layers = nn.ModuleList(
            nn.Conv1d(WIDTH, WIDTH, 3, padding=gap, dilation=gap) for gap in DILATIONS
        )

    def forward(self, inputs: Any) -> Any:
        """From (piece, feature, interval) to the logit of AF, as (piece, interval)."""
        state = self.first(inputs)
        for layer in self.layers:
            state = state + layer(state.relu())
        return self.last(state.relu())[:, 0]


def train(series: list[Series]) -> Weights:
    """The weights of a network that has seen these series alone."""
    rng = np.random.default_rng(SEED)
    torch.manual_seed(SEED)
    long = [each for each in series if len(each.time_s) > PIECE + 1]
    pools = [
        [each for each in long if (each.rhythm == kind).sum() > LEAST_INTERVALS]
        for kind in (SINUS, FIBRILLATION)
    ]
    pieces = [piece(pools, rng) for _ in range(PIECES)]
    inputs = torch.tensor(np.array([features(each.rr_s, each.ventricular) for each in pieces]))
    truth = torch.tensor(np.array([each.rhythm for each in pieces], np.float32))
    network = Network()
    optimiser = torch.optim.AdamW(network.parameters(), weight_decay=WEIGHT_DECAY)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, PEAK_RATE, total_steps=STEPS)
    for _ in range(STEPS):
        batch = torch.tensor(rng.integers(0, PIECES, BATCH))
        logits = network(inputs[batch])
        target = truth[batch].clamp(LABEL_SMOOTHING, 1 - LABEL_SMOOTHING)
        scored = truth[batch] != UNSCORED
        loss = nn.functional.binary_cross_entropy_with_logits(logits, target, scored)
        optimiser.zero_grad()
        loss.backward()
        optimiser.step()
        schedule.step()
    return {name: value.numpy() for name, value in network.state_dict().items()}


if __name__ == "__main__":
    train_and_save(read_series, train, WEIGHTS_FILE, "rr")
