"""The training loop, and the terms of the loss that both stages share."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import torch
from torch.nn import functional

from overread.ecg.arrays import Floats
from overread.measure.network import GRID_MS
from training.delineator.batches import batch
from training.delineator.examples import Example
from training.delineator.network import Network

MARK_SD_MS = torch.tensor([5.0, 6.0, 3.5, 4.0, 6.0, 7.0])
"""The width of the Gaussian target about each mark, from P onset to T end."""
CALIPER_WEIGHTS = torch.tensor([1.0, 0.5, 1.0, 1.0, 0.4, 3.0])
"""In the loss, from P onset to T end."""
LEAD_WEIGHT = 2.0
"""Of the single leads' loss. Most leads have no marks of their own."""
CONSISTENCY_PER_MS = 0.15
"""The loss for each millisecond by which the errors on a beat and on its warped copy differ."""
MOST_INCONSISTENCY_MS = 12
MOMENTUM = 0.9
NEWTON_SCHULZ = (3.4445, -4.775, 2.0315)
NEWTON_SCHULZ_ROUNDS = 5
"""Both from Muon (Jordan et al. 2024)."""
_TIMES_MS = torch.tensor(GRID_MS, dtype=torch.float32)


class Prediction(NamedTuple):
    """The network's output beside the marks. Tensors are (row, caliper, time) or (row, caliper)."""

    logits: Any
    from_mark_ms: Any
    target: Any
    """The probability that each moment should have."""
    placed: Any
    """Whether there is a mark, and not an absent wave or an unmarked one."""
    cross_entropy: Any
    """With "no such wave" as one more class. Zero where nobody marked."""


@dataclass(frozen=True)
class Stage:
    """What sets one stage of training apart."""

    loss: Callable[[Prediction, bool], Any]
    """(row, caliper), given whether the batch is paired."""
    rate_factor: Callable[[int, int], float]
    """On the three rates below, at a step of so many."""
    paired: Callable[[int, int], bool]
    """Whether each beat comes with a warped copy, at a step of so many."""
    adam_rate: float
    muon_rate: float
    weight_decay: float = 0.0


def _prediction(logits: Any, marks_ms: Floats) -> Prediction:
    marks = torch.from_numpy(marks_ms).float()
    logits = logits.transpose(1, 2).contiguous()
    placed = marks.isfinite()
    from_mark_ms = _TIMES_MS - torch.where(placed, marks, 0)[..., None]
    log_target = -0.5 * (from_mark_ms / MARK_SD_MS[:, None]) ** 2
    target = log_target.clamp(min=-30).softmax(dim=2)
    log_partition = functional.softplus(logits.logsumexp(dim=2))
    cross_entropy = log_partition - placed * (target * logits).sum(dim=2)
    return Prediction(logits, from_mark_ms, target, placed, cross_entropy * ~marks.isnan())


def consistency_loss(error_ms: Any) -> Any:
    """From the (row, caliper) errors of a paired batch, in the same shape."""
    of_other_ms = error_ms.roll(len(error_ms) // 2, 0)
    apart_ms = (error_ms - of_other_ms).abs()
    return CONSISTENCY_PER_MS * apart_ms.clamp(max=MOST_INCONSISTENCY_MS)


def _orthogonalised(update: Any) -> Any:
    """With all singular values brought near 1."""
    a, b, c = NEWTON_SCHULZ
    x = update.flatten(1)
    x = x / (x.norm() + 1e-7)
    for _ in range(NEWTON_SCHULZ_ROUNDS):
        gram = x @ x.T
        x = a * x + (b * gram + c * gram @ gram) @ x
    return x.reshape(update.shape)


def train(
    network: Network, stage: Stage, pool: Sequence[Example], steps: int, seed: int
) -> dict[str, Floats]:
    """The network's arrays after `steps` batches from `pool`.

    Muon trains the hidden layers' weights, and Adam all else.
    """
    torch.manual_seed(seed)
    torch.set_flush_denormal(True)
    rng = np.random.default_rng(seed)
    network(batch(pool, rng, paired=False))  # Makes the layers.
    momenta = {weight: torch.zeros(()) for weight in network.hidden_weights}
    adam = torch.optim.Adam([each for each in network.parameters() if each not in momenta])

    def mean_loss(logits: Any, marks_ms: Floats, paired: bool) -> Any:
        losses = stage.loss(_prediction(logits, marks_ms), paired)
        return (losses * CALIPER_WEIGHTS).mean()

    for step in range(steps):
        paired = stage.paired(step, steps)
        given = batch(pool, rng, paired)
        of_leads, of_ecgs = network(given)
        loss = LEAD_WEIGHT * mean_loss(of_leads, given.lead_marks_ms, paired)
        loss = loss + mean_loss(of_ecgs, given.marks_ms, paired)
        network.zero_grad()
        loss.backward()

        factor = stage.rate_factor(step, steps)
        adam.param_groups[0]["lr"] = stage.adam_rate * factor
        adam.step()
        with torch.no_grad():
            for weight in momenta:
                momenta[weight] = MOMENTUM * momenta[weight] + weight.grad
                update = _orthogonalised(weight.grad + MOMENTUM * momenta[weight])
                weight.mul_(1 - stage.weight_decay * factor)
                weight.sub_(update, alpha=stage.muon_rate * factor)
    return network.arrays()
