"""The second stage of training: a member is fine-tuned on beats nearer to the real ones.

The first stage's error ignores what lies beyond NEAR_MS, so it leaves false peaks there. This one
weighs every moment by its distance from the mark.
"""

from collections.abc import Mapping, Sequence
from typing import Any

from overread.ecg.arrays import Floats
from overread.measure.likelihood import ROBUST_SCALE_MS
from overread.measure.network import STEP_MS
from training.delineator.examples import Example
from training.delineator.loop import Prediction, Stage, consistency_loss, train
from training.delineator.network import Network

CRPS_PER_MS = 0.06
"""The loss for each millisecond of the continuous ranked probability score."""
WARM_UP_STEPS = 20


def _loss(found: Prediction, paired: bool) -> Any:
    probability = found.logits.softmax(dim=2)
    cumulative_error = (probability - found.target).cumsum(dim=2)
    crps_ms = STEP_MS * (cumulative_error**2).sum(dim=2)
    loss = found.cross_entropy + CRPS_PER_MS * crps_ms * found.placed
    if not paired:
        return loss
    # One round of a robust mean, as in `place`.
    weight = probability / (1 + (found.from_mark_ms / ROBUST_SCALE_MS) ** 2)
    error_ms = (weight * found.from_mark_ms).sum(dim=2) / weight.sum(dim=2) * found.placed
    return loss + consistency_loss(error_ms)


def _rate_factor(step: int, steps: int) -> float:
    return min((step + 1) / WARM_UP_STEPS, 1 - step / steps)


_STAGE = Stage(
    loss=_loss,
    rate_factor=_rate_factor,
    paired=lambda step, _: step % 2 == 1,
    adam_rate=0.002,
    muon_rate=0.008,
)


def settle(
    arrays: Mapping[str, Floats], pool: Sequence[Example], steps: int, seed: int
) -> dict[str, Floats]:
    """The arrays that `fit` gave, after `steps` more batches of the augmented beats in `pool`."""
    return train(Network(arrays), _STAGE, pool, steps, seed)
