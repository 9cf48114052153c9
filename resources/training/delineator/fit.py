"""The network in torch, its loss, and the training of one member."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import torch
from torch import nn
from torch.nn import functional

from overread.ecg.arrays import Floats
from overread.measure.network import GRID_MS, scores
from training.delineator.batches import Batch, batch
from training.delineator.examples import Example

MARK_SD_MS = torch.tensor([5.0, 6.0, 3.5, 4.0, 6.0, 7.0])
CALIPER_WEIGHTS = torch.tensor([1.0, 0.5, 1.0, 1.0, 0.4, 2.0])
NEAR_MS = 60.0
TWINNED_FROM = 0.6
"""The share of the steps after which each beat comes with a twin."""
STEADINESS = 0.15
"""The loss for each millisecond by which twins' errors differ."""
TIMES_MS = torch.tensor(GRID_MS, dtype=torch.float32)


def as_image(x: Any) -> Any:
    return x.transpose(1, 2).unsqueeze(2)


def as_rows(x: Any) -> Any:
    return x.squeeze(2).transpose(1, 2)


class Network(nn.Module):
    """`Layers` in torch. Each layer is made when it is first called."""

    def __init__(self) -> None:
        super().__init__()
        self.convs, self.norms = nn.ModuleDict(), nn.ModuleDict()

    def forward(self, given: Batch) -> tuple[Any, Any]:
        self._leads = functional.one_hot(torch.from_numpy(given.ecg_of_lead)).float()
        return scores(self, torch.from_numpy(given.inputs))

    def conv(self, name: str, x: Any, width: int, taps: int, plain: bool = False) -> Any:
        if name not in self.convs:
            conv = nn.Conv2d(x.shape[2], width, (1, taps), padding=(0, taps // 2), bias=plain)
            self.convs[name] = conv.to(memory_format=torch.channels_last)
            if not plain:
                self.norms[name] = nn.BatchNorm2d(width, momentum=0.03)
        image = self.convs[name](as_image(x))
        return as_rows(image if plain else self.norms[name](image).relu_())

    def halve(self, x: Any) -> Any:
        return as_rows(functional.avg_pool2d(as_image(x), (1, 2)))

    def double(self, x: Any) -> Any:  # type: ignore[override, unused-ignore]
        return torch.cat([x, x], dim=2).reshape(len(x), -1, x.shape[2])

    def sigmoid(self, x: Any) -> Any:
        return x.sigmoid()

    def over_leads(self, x: Any) -> Any:
        shares = (self._leads / self._leads.sum(dim=0)).T
        return (shares @ x.flatten(1)).reshape(-1, *x.shape[1:])

    def to_leads(self, x: Any) -> Any:
        return (self._leads @ x.flatten(1)).reshape(-1, *x.shape[1:])

    def arrays(self) -> dict[str, Floats]:
        """For `Member`, with the normalisation folded into the weights."""
        arrays: dict[str, Floats] = {}
        for name, conv in self.eval().convs.items():
            if name in self.norms:
                conv = nn.utils.fuse_conv_bn_eval(conv, self.norms[name])
            weight = conv.weight.detach()[:, :, 0].permute(2, 1, 0).flatten(0, 1)
            arrays |= {f"{name}.weight": weight.numpy(), f"{name}.bias": conv.bias.detach().numpy()}
        return arrays


def _loss(logits: Any, marks_ms: Floats, twinned: bool) -> Any:
    marks, logits = torch.from_numpy(marks_ms).float(), logits.transpose(1, 2).contiguous()
    placed = marks.isfinite()
    away_ms = TIMES_MS - torch.where(placed, marks, 0)[..., None]
    wanted = (-0.5 * (away_ms / MARK_SD_MS[:, None]) ** 2).clamp(min=-30).softmax(dim=2)
    total = functional.softplus(logits.logsumexp(dim=2))
    surprise = total - placed * (wanted * logits).sum(dim=2)
    near = torch.where(away_ms.abs() < NEAR_MS, logits, -1e4).softmax(dim=2)
    error_ms = (near * away_ms).sum(dim=2) * placed
    loss = surprise * ~marks.isnan() + 0.04 * functional.smooth_l1_loss(
        error_ms, torch.zeros_like(error_ms), reduction="none", beta=6.0
    )
    if twinned:
        loss = loss + STEADINESS * (error_ms - error_ms.roll(len(marks) // 2, 0)).abs().clamp(
            max=12
        )
    return (loss * CALIPER_WEIGHTS).mean()


def orthogonal(update: Any) -> Any:
    """Muon's step (Jordan et al. 2024): all singular values brought near 1, by Newton-Schulz."""
    x = update.flatten(1)
    x = x / (x.norm() + 1e-7)
    for _ in range(5):
        gram = x @ x.T
        x = 3.4445 * x + (-4.775 * gram + 2.0315 * gram @ gram) @ x
    return x.reshape(update.shape)


def fit(pool: Sequence[Example], steps: int, seed: int) -> dict[str, Floats]:
    torch.manual_seed(seed)
    torch.set_flush_denormal(True)
    rng, network = np.random.default_rng(seed), Network()
    network(batch(pool, rng, False))
    momenta = {network.convs[name].weight: torch.zeros(()) for name in network.norms}
    adam = torch.optim.Adam([each for each in network.parameters() if each not in momenta])
    for step in range(steps):
        pace = min((step + 1) / 30, 1, 1.4 * (1 - step / steps))
        twinned = step >= TWINNED_FROM * steps
        given = batch(pool, rng, twinned)
        of_leads, of_ecgs = network(given)
        loss = _loss(of_leads, given.lead_marks_ms, twinned)
        loss = loss + _loss(of_ecgs, given.marks_ms, twinned)
        network.zero_grad()
        loss.backward()
        adam.param_groups[0]["lr"] = 0.01 * pace
        adam.step()
        with torch.no_grad():
            for weight in momenta:
                momenta[weight] = 0.9 * momenta[weight] + weight.grad
                update = orthogonal(weight.grad + 0.9 * momenta[weight])
                weight.mul_(1 - 0.003 * pace).sub_(update, alpha=0.02 * pace)
    return network.arrays()
