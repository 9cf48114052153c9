"""The second stage of training: a member settles on beats nearer to the real ones.

The first stage's loss is blind beyond NEAR_MS, so it leaves rival peaks there. This one weighs
every moment by its distance from the mark.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import torch
from torch import nn
from torch.nn import functional

from overread.ecg.arrays import Floats
from overread.measure.delineation import AGREEMENT_MS
from overread.measure.network import STEP_MS
from training.delineator.batches import batch
from training.delineator.examples import Example
from training.delineator.fit import (
    CALIPER_WEIGHTS,
    MARK_SD_MS,
    STEADINESS,
    TIMES_MS,
    Network,
    as_image,
    as_rows,
    orthogonal,
)

DISTANCE = 0.06
"""The loss for each millisecond of the continuous ranked probability score."""


class _Folded(Network):
    """A trained network, with its normalisation folded into its weights."""

    def __init__(self, arrays: Mapping[str, Floats]) -> None:
        super().__init__()
        self._start = {name: torch.tensor(each).float() for name, each in arrays.items()}
        self.hidden: set[str] = set()

    def conv(self, name: str, x: Any, width: int, taps: int, plain: bool = False) -> Any:
        if name not in self.convs:
            conv = nn.Conv2d(x.shape[2], width, (1, taps), padding=(0, taps // 2))
            weight = self._start[f"{name}.weight"].reshape(taps, -1, width).permute(2, 1, 0)
            conv.load_state_dict(
                {"weight": weight[:, :, None], "bias": self._start[f"{name}.bias"]}
            )
            self.convs[name] = conv.to(memory_format=torch.channels_last)
            self.hidden |= set() if plain else {name}
        image = self.convs[name](as_image(x))
        return as_rows(image if plain else image.relu_())


def _loss(logits: Any, marks_ms: Floats, twinned: bool) -> Any:
    marks, logits = torch.from_numpy(marks_ms).float(), logits.transpose(1, 2).contiguous()
    placed = marks.isfinite()
    away_ms = TIMES_MS - torch.where(placed, marks, 0)[..., None]
    wanted = (-0.5 * (away_ms / MARK_SD_MS[:, None]) ** 2).clamp(min=-30).softmax(dim=2)
    total = functional.softplus(logits.logsumexp(dim=2))
    surprise = total - placed * (wanted * logits).sum(dim=2)
    chance = logits.softmax(dim=2)
    distance_ms = STEP_MS * ((chance - wanted).cumsum(dim=2) ** 2).sum(dim=2)
    loss = surprise * ~marks.isnan() + DISTANCE * distance_ms * placed
    if twinned:
        pull = chance / (1 + (away_ms / AGREEMENT_MS) ** 2)
        error_ms = (pull * away_ms).sum(dim=2) / pull.sum(dim=2) * placed
        apart_ms = (error_ms - error_ms.roll(len(marks) // 2, 0)).abs()
        loss = loss + STEADINESS * apart_ms.clamp(max=12)
    return (loss * CALIPER_WEIGHTS).mean()


def settle(
    arrays: Mapping[str, Floats], pool: Sequence[Example], steps: int, seed: int
) -> dict[str, Floats]:
    torch.set_flush_denormal(True)
    rng, network = np.random.default_rng(seed), _Folded(arrays)
    network(batch(pool, rng, False))
    momenta = {network.convs[name].weight: torch.zeros(()) for name in network.hidden}
    adam = torch.optim.Adam([each for each in network.parameters() if each not in momenta])
    for step in range(steps):
        pace, twinned = min((step + 1) / 20, 1 - step / steps), step % 2 == 1
        given = batch(pool, rng, twinned)
        of_leads, of_ecgs = network(given)
        loss = _loss(of_leads, given.lead_marks_ms, twinned)
        loss = loss + _loss(of_ecgs, given.marks_ms, twinned)
        network.zero_grad()
        loss.backward()
        adam.param_groups[0]["lr"] = 0.002 * pace
        adam.step()
        with torch.no_grad():
            for weight in momenta:
                momenta[weight] = 0.9 * momenta[weight] + weight.grad
                weight.sub_(orthogonal(weight.grad + 0.9 * momenta[weight]), alpha=0.008 * pace)
    return network.arrays()
