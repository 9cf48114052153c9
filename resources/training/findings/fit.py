"""Fit one member of the ensemble."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import torch
from torch.nn import functional

from overread.ecg.arrays import Floats
from overread.findings.network import RHYTHMS, Inputs, logits
from training.delineator.network import Network

ECGS_A_STEP = 48
LEARNING_RATE, WEIGHT_DECAY = 4e-3, 0.1
SUMMARY_NOISE = 0.15
SMOOTHING = 0.01
SIBLING_SHARE = 0.1
"""Of the label of AF that goes to flutter, and the reverse: the databases often confuse them."""


class Example(NamedTuple):
    fold: int
    rhythm: str
    inputs: Inputs


class _RhythmNetwork(Network):
    def of(self, batch: Sequence[Example]) -> Any:
        """(ECG, rhythm) logits."""
        leads = [len(each.inputs.beat) for each in batch]
        self.set_ecgs(np.repeat(np.arange(len(batch)), leads))
        beat, summary = (
            torch.from_numpy(np.concatenate(part))
            for part in zip(*(each.inputs for each in batch), strict=True)
        )
        return logits(self, beat, summary + SUMMARY_NOISE * torch.randn_like(summary))[:, 0]


def _targets() -> Any:
    targets = torch.eye(len(RHYTHMS))
    af, flutter = RHYTHMS.index("af"), RHYTHMS.index("flutter")
    for own, sibling in ((af, flutter), (flutter, af)):
        targets[own, own], targets[own, sibling] = 1 - SIBLING_SHARE, SIBLING_SHARE
    return targets


def fit(examples: Sequence[Example], steps: int, seed: int) -> dict[str, Floats]:
    torch.set_num_threads(1)
    torch.manual_seed(seed)
    rng, network, targets = np.random.default_rng(seed), _RhythmNetwork(), _targets()
    # The first call makes the layers.
    network.of(examples[:ECGS_A_STEP])
    optimiser = torch.optim.AdamW(network.parameters(), weight_decay=WEIGHT_DECAY)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, LEARNING_RATE, total_steps=steps)
    for _ in range(steps):
        batch = [examples[at] for at in rng.integers(len(examples), size=ECGS_A_STEP)]
        wanted = targets[[RHYTHMS.index(each.rhythm) for each in batch]]
        loss = functional.cross_entropy(network.of(batch), wanted, label_smoothing=SMOOTHING)
        optimiser.zero_grad()
        loss.backward()  # type: ignore[no-untyped-call, unused-ignore]
        optimiser.step()
        schedule.step()
    return network.arrays()
