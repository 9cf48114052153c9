"""Fit one network with torch, and hand it over as the arrays that inference uses."""

from dataclasses import dataclass

import numpy as np
import torch
from torch import nn

from overread.beats.network import ABSENT, PRIORITIES, Evidence
from overread.ecg.arrays import Floats, Ints

BATCH = 512


@dataclass(frozen=True)
class Design:
    classes: int
    lead: int
    findings: int
    joint: int
    steps: int
    decay: float = 0.05
    dropout: float = 0.0


@dataclass(frozen=True, eq=False)
class Lessons:
    """Beats in two leads, with their class and the fold of their subject."""

    evidence: Evidence
    target: Ints
    weight: Floats
    fold: Ints


class _Model(nn.Module):
    def __init__(self, design: Design, by_lead: int, shared: int) -> None:
        super().__init__()
        self.lead = nn.Linear(by_lead, design.lead)
        self.findings = nn.Linear(design.lead, design.findings)
        self.priority = nn.Linear(design.lead, PRIORITIES)
        self.joint = nn.Linear(design.findings + shared, design.joint)
        self.deep = nn.Linear(design.joint, design.joint // 2)
        self.out = nn.Linear(design.joint // 2, design.classes)

    def forward(
        self, by_lead: torch.Tensor, present: torch.Tensor, shared: torch.Tensor
    ) -> torch.Tensor:
        hidden = self.lead(by_lead).relu()
        priority = self.priority(hidden).masked_fill(~present[..., None], ABSENT).softmax(0)
        findings = self.findings(hidden).relu().unflatten(2, (PRIORITIES, -1))
        resolved = (findings * priority[..., None]).sum(0).flatten(1)
        return self.out(self.deep(self.joint(torch.cat([resolved, shared], 1)).relu()).relu())


def fit(design: Design, lessons: Lessons, without_fold: int | None, seed: int) -> dict[str, Floats]:
    torch.manual_seed(seed)
    torch.set_flush_denormal(True)
    rng = np.random.default_rng(seed)
    rows = np.flatnonzero(lessons.fold != without_fold)
    by_lead, present, shared = lessons.evidence
    some = rng.choice(rows, 20_000)
    lead_mean, lead_scale = _standardisation(by_lead[0, some])
    shared_mean, shared_scale = _standardisation(shared[some])
    model = _Model(design, by_lead.shape[2], shared.shape[1])
    optimiser = torch.optim.AdamW(model.parameters(), weight_decay=design.decay, fused=True)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, 6e-3, design.steps, pct_start=0.1)
    masks = (rng.random((64 * BATCH, shared.shape[1])) >= design.dropout).astype(np.float32)
    for batch in rng.choice(rows, (design.steps, BATCH)):
        mask = masks[rng.integers(len(masks) - BATCH) :][:BATCH] / (1 - design.dropout)
        scores = model(
            torch.from_numpy((by_lead.take(batch, axis=1) - lead_mean) * lead_scale),
            torch.from_numpy(present[:, batch]),
            torch.from_numpy((shared[batch] - shared_mean) * shared_scale * mask),
        )
        losses = nn.functional.cross_entropy(
            scores, torch.from_numpy(lessons.target[batch]), reduction="none"
        )
        optimiser.zero_grad()
        (losses * torch.from_numpy(lessons.weight[batch])).mean().backward()
        optimiser.step()
        schedule.step()
    weights = {name: each.numpy().T.copy() for name, each in model.state_dict().items()}
    # Standardisation goes into the first layer that sees each input.
    for layer, mean, scale in (
        ("lead", lead_mean, lead_scale),
        ("joint", shared_mean, shared_scale),
    ):
        inputs = weights[f"{layer}.weight"][-len(mean) :]
        inputs *= scale[:, None]
        weights[f"{layer}.bias"] -= mean @ inputs
    return {name: np.where(np.abs(each) < 1e-12, 0, each) for name, each in weights.items()}


def _standardisation(values: Floats) -> tuple[Floats, Floats]:
    return values.mean(axis=0), 1 / (values.std(axis=0) + 0.05)
