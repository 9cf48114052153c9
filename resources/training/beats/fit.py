"""Fit networks with torch, and hand them over as the arrays that inference uses."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import torch
from torch import nn

from overread.beats.network import ABSENT_LOGIT, PRIORITIES, Features
from overread.ecg.arrays import Floats, Ints

BATCH = 512
PEAK_RATE = 6e-3
WARM_UP_SHARE = 0.1
STANDARDISING_BEATS = 20_000
"""Each feature's mean and SD are taken from this many."""


@dataclass(frozen=True)
class Design:
    """`lead`, `findings` and `joint` are the widths of those layers."""

    classes: int
    lead: int
    findings: int
    joint: int
    steps: int
    decay: float = 0.05
    dropout: float = 0.0
    """Of the shared features."""


@dataclass(frozen=True, eq=False)
class Examples:
    """Beats in two leads, with their class and the fold of their subject."""

    features: Features
    target: Ints
    weight: Floats
    fold: Ints
    record: Ints


class _Layers(nn.Module):
    """The same layer of several networks, as (network, row, feature)."""

    def __init__(self, networks: int, inputs: int, outputs: int) -> None:
        super().__init__()
        bound = inputs**-0.5
        self.weight = nn.Parameter(torch.empty(networks, inputs, outputs).uniform_(-bound, bound))
        self.bias = nn.Parameter(torch.zeros(networks, 1, outputs))

    def forward(self, values: torch.Tensor) -> torch.Tensor:
        return torch.baddbmm(self.bias, values.expand(len(self.weight), -1, -1), self.weight)


class _Models(nn.Module):
    """Independent networks that learn from the same batches, which is far faster than in turn."""

    def __init__(self, count: int, design: Design, by_lead: int, shared: int) -> None:
        super().__init__()
        self.lead = _Layers(count, by_lead, design.lead)
        self.findings = _Layers(count, design.lead, design.findings)
        self.priority = _Layers(count, design.lead, PRIORITIES)
        self.joint = _Layers(count, design.findings + shared, design.joint)
        self.deep = _Layers(count, design.joint, design.joint // 2)
        self.out = _Layers(count, design.joint // 2, design.classes)

    def forward(
        self, by_lead: torch.Tensor, present: torch.Tensor, shared: torch.Tensor
    ) -> torch.Tensor:
        hidden = self.lead(by_lead.flatten(0, 1)).relu_()
        absent = ABSENT_LOGIT * ~present.flatten()[:, None]
        first, second = (self.priority(hidden) + absent).chunk(2, 1)
        findings = self.findings(hidden).relu_()
        # The softmax over two leads.
        priority = (first - second).sigmoid()
        to_findings = torch.eye(PRIORITIES).repeat_interleave(findings.shape[2] // PRIORITIES, 1)
        share_of_first = priority @ to_findings
        of_first, of_second = findings.chunk(2, 1)
        resolved = torch.lerp(of_second, of_first, share_of_first)
        joint = torch.cat([resolved, shared.expand(len(resolved), -1, -1)], 2)
        hidden = self.joint(joint).relu_()
        hidden = self.deep(hidden).relu_()
        return self.out(hidden)


def fit(
    design: Design, examples: Examples, without: Sequence[int | None], seed: int
) -> list[dict[str, Floats]]:
    """The weights of a network for each of `without`, which has learnt nothing from that fold."""
    torch.manual_seed(seed)
    torch.set_flush_denormal(True)
    rng = np.random.default_rng(seed)
    by_lead, present, shared = examples.features
    some = rng.integers(len(shared), size=STANDARDISING_BEATS)
    lead_mean, lead_scale = _standardisation(by_lead[0, some])
    shared_mean, shared_scale = _standardisation(shared[some])
    weight = np.array([examples.weight * (examples.fold != fold) for fold in without], np.float32)
    model = _Models(len(without), design, by_lead.shape[2], shared.shape[1])
    optimiser = torch.optim.AdamW(model.parameters(), weight_decay=design.decay, fused=True)
    schedule = torch.optim.lr_scheduler.OneCycleLR(
        optimiser, PEAK_RATE, design.steps, pct_start=WARM_UP_SHARE
    )
    masks = (rng.random((64 * BATCH, shared.shape[1])) >= design.dropout).astype(np.float32)
    for batch in rng.integers(len(shared), size=(design.steps, BATCH)):
        first = rng.integers(len(masks) - BATCH)
        mask = masks[first : first + BATCH] / (1 - design.dropout)
        logits = model(
            torch.from_numpy((by_lead.take(batch, axis=1) - lead_mean) * lead_scale),
            torch.from_numpy(present[:, batch]),
            torch.from_numpy((shared[batch] - shared_mean) * shared_scale * mask),
        )
        target = torch.from_numpy(examples.target[batch]).expand(len(without), -1)
        losses = nn.functional.cross_entropy(logits.transpose(1, 2), target, reduction="none")
        optimiser.zero_grad()
        (losses * torch.from_numpy(weight[:, batch])).mean().backward()
        optimiser.step()
        schedule.step()
    weights = {name: each.numpy() for name, each in model.state_dict().items()}
    # Standardisation goes into the first layer that sees each input.
    for layer, mean, scale in (
        ("lead", lead_mean, lead_scale),
        ("joint", shared_mean, shared_scale),
    ):
        inputs = weights[f"{layer}.weight"][:, -len(mean) :]
        inputs *= scale[:, None]
        weights[f"{layer}.bias"][:, 0] -= mean @ inputs
    weights = {name: np.where(np.abs(each) < 1e-12, 0, each) for name, each in weights.items()}
    return [{name: weights[name][n].squeeze() for name in weights} for n in range(len(without))]


def _standardisation(values: Floats) -> tuple[Floats, Floats]:
    return values.mean(axis=0), 1 / (values.std(axis=0) + 0.05)
