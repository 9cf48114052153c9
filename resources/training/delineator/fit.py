"""The first stage of training: one member, from random weights."""

from collections.abc import Sequence
from typing import Any

import torch
from torch.nn import functional

from overread.ecg.arrays import Floats
from training.delineator.examples import Example
from training.delineator.loop import Prediction, Stage, consistency_loss, train
from training.delineator.network import Network

NEAR_MS = 60.0
"""The error is that of the mean of the likely places within this of the mark."""
ERROR_PER_MS = 0.04
"""The loss for each millisecond of error."""
QUADRATIC_WITHIN_MS = 6.0
WARM_UP_STEPS = 30
DECAY_SLOPE = 1.4
"""The rates hold until 1 / DECAY_SLOPE of the steps are left, and then fall to zero."""
PAIRED_FROM = 0.6
"""The share of the steps after which each beat comes with a warped copy."""


def _loss(found: Prediction, paired: bool) -> Any:
    near = found.from_mark_ms.abs() < NEAR_MS
    probability = torch.where(near, found.logits, -1e4).softmax(dim=2)
    error_ms = (probability * found.from_mark_ms).sum(dim=2) * found.placed
    huber_ms = functional.smooth_l1_loss(
        error_ms, torch.zeros_like(error_ms), reduction="none", beta=QUADRATIC_WITHIN_MS
    )
    loss = found.cross_entropy + ERROR_PER_MS * huber_ms
    return loss + consistency_loss(error_ms) if paired else loss


def _rate_factor(step: int, steps: int) -> float:
    return min((step + 1) / WARM_UP_STEPS, 1, DECAY_SLOPE * (1 - step / steps))


_STAGE = Stage(
    loss=_loss,
    rate_factor=_rate_factor,
    paired=lambda step, steps: step >= PAIRED_FROM * steps,
    adam_rate=0.01,
    muon_rate=0.02,
    weight_decay=0.003,
)


def fit(pool: Sequence[Example], steps: int, seed: int) -> dict[str, Floats]:
    """A member's arrays, after `steps` batches of the augmented beats in `pool`."""
    return train(Network(), _STAGE, pool, steps, seed)
