"""Train the network of atrial waves: `python -m training.af.train_waves DATA`, from resources.

`--folds DIR` also saves a network for each fold, trained without that fold's subjects.
"""

from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
import torch
from torch import nn

from overread.atrial.waves import CHANNELS, SIGNED_CHANNELS, STRIDE, TAPS, WEIGHTS_FILE
from overread.ecg.weights import Weights
from overread.formats.reader import read
from overread.validation import development
from overread.validation.episodes import FIBRILLATION, FLUTTER, SINUS
from training.af.examples import Example, examples
from training.af.saving import train_and_save
from training.af.sources import read_sources

WIDTHS, LAST_STEPS, EMBEDDING = (CHANNELS, 16, 24, 24), 4, 32
EXAMPLES, STEPS, BATCH = 60_000, 6000, 48
PEAK_RATE, WEIGHT_DECAY, DROPOUT = 0.006, 0.1, 0.1
LABEL_SMOOTHING = 0.01
TRUST_IN_KIND = {"composed": 1.0, "holter": 1.0, "resting": 0.3}
"""The resting ECGs' physicians often called coarse AF flutter."""
SEED = 18


class Network(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.layers = nn.ModuleList(
            nn.Linear(TAPS * before, after) for before, after in pairwise(WIDTHS)
        )
        self.beat = nn.Linear(LAST_STEPS * WIDTHS[-1], EMBEDDING)
        self.lead = nn.Linear(EMBEDDING + 1, EMBEDDING)
        self.group, self.last = nn.Linear(2 * EMBEDDING, EMBEDDING), nn.Linear(EMBEDDING, 2)
        self.dropout = nn.Dropout(DROPOUT)

    def forward(self, state: Any, size: Any, counted: Any) -> Any:
        """As `overread.atrial.waves.forward`."""
        for layer in self.layers:
            width = state.shape[-1]
            state = layer(state.flatten(3).unfold(3, TAPS * width, STRIDE * width)).relu()
        beats = self.beat(self.dropout(state.flatten(3))).relu()
        counted = counted[:, None, :, None]
        mean = (beats * counted).sum(2) / (counted.sum(2) + 1)
        leads = self.lead(torch.cat([mean, size[..., None]], 2)).relu()
        return self.last(self.group(torch.cat([leads.mean(1), leads.amax(1)], 1)).relu())


def train(own: list[Example]) -> Weights:
    """The weights of a network that has seen these examples alone."""
    rng = np.random.default_rng(SEED)
    torch.manual_seed(SEED)
    windows, size, counted = (
        torch.from_numpy(np.concatenate(part))
        for part in zip(*(each.inputs for each in own), strict=True)
    )
    rhythm = np.array([each.rhythm for each in own])
    truth = torch.tensor(np.column_stack([rhythm != SINUS, rhythm == FLUTTER])).float()
    truth = truth.clamp(LABEL_SMOOTHING, 1 - LABEL_SMOOTHING)
    trust = np.array([TRUST_IN_KIND[each.origin] for each in own])
    trust = np.select([rhythm == FIBRILLATION, rhythm == FLUTTER], [1, trust], 0)
    weight = torch.tensor(np.column_stack([np.ones(len(own)), trust])).float()
    network = Network()
    optimiser = torch.optim.AdamW(network.parameters(), weight_decay=WEIGHT_DECAY)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, PEAK_RATE, total_steps=STEPS)
    for _ in range(STEPS):
        batch = torch.tensor(rng.integers(0, len(own), BATCH))
        state = windows[batch].float()
        signs = torch.tensor(rng.choice([-1.0, 1.0], (BATCH, 2, 1, 1, 1))).float()
        state[..., :SIGNED_CHANNELS] *= signs
        logits = network(state, size[batch], counted[batch].float())
        loss = nn.functional.binary_cross_entropy_with_logits(logits, truth[batch], weight[batch])
        optimiser.zero_grad()
        loss.backward()
        optimiser.step()
        schedule.step()
    return {name: value.numpy() for name, value in network.state_dict().items()}


def read_examples(data: Path) -> list[Example]:
    noises = np.vstack([read(header).read() for header in development.headers(data, "noise")])
    noises = (noises - noises.mean(axis=1, keepdims=True)) / noises.std(axis=1, keepdims=True)
    return list(examples(read_sources(data), noises, EXAMPLES, np.random.default_rng(SEED)))


if __name__ == "__main__":
    train_and_save(read_examples, train, WEIGHTS_FILE, "waves")
