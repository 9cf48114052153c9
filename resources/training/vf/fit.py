"""Fit the activity network with torch, and hand it over as the arrays that inference uses."""

import numpy as np
import torch
from torch import nn
from torch.nn.utils import fuse_conv_bn_eval

from overread.beats.activity import DILATIONS, STRIDES, Activity
from overread.ecg.weights import Weights
from training.vf.examples import Examples

WIDTHS, TAPS = (16, 24, 32, 32), (16, 6, 6, 6)
"""Of the strided layers."""
DILATED_TAPS = 5
BATCH = 48
PEAK_RATE, DECAY = 8e-3, 0.1
WRONG_MARKS = 0.003
"""The share of steps whose marks are taken to be wrong, which bounds the loss of each."""


def _layer(inputs: int, outputs: int, taps: int, stride: int, dilation: int) -> nn.Sequential:
    padding = ((taps - 1) * dilation + 1 - stride) // 2
    # In two dimensions, for which torch has its fast layout.
    convolution = nn.Conv2d(inputs, outputs, (1, taps), (1, stride), (0, padding), (1, dilation))
    return nn.Sequential(convolution, nn.BatchNorm2d(outputs), nn.ReLU())


class _Model(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        shapes = zip((1, *WIDTHS), WIDTHS, TAPS, STRIDES, strict=False)
        width = WIDTHS[-1]
        self.strided = nn.Sequential(*(_layer(*shape, 1) for shape in shapes))
        self.size = nn.Conv2d(1, width, 1)
        self.dilated = nn.ModuleList(_layer(width, width, DILATED_TAPS, 1, n) for n in DILATIONS)
        self.out = nn.Conv2d(width, len(Activity), 1)

    def forward(self, waves: torch.Tensor, log_size: torch.Tensor) -> torch.Tensor:
        hidden = self.strided(waves[:, None, None]) + self.size(log_size[:, None, None])
        for layer in self.dilated:
            hidden = hidden + layer(hidden)
        return self.out(hidden)[:, :, 0]


def _arrays(model: _Model) -> Weights:
    layers = {"size": model.size, "out": model.out}
    for name, module in model.eval().named_modules():
        if name.count(".") == 1:
            layers[name] = fuse_conv_bn_eval(module[0], module[1])
    weights = {}
    for name, layer in layers.items():
        weights[f"{name}.weight"] = layer.weight.detach()[:, :, 0].numpy().T.copy()
        weights[f"{name}.bias"] = layer.bias.detach().numpy()
    return weights


def fit(examples: Examples, without: int | None, steps: int, seed: int) -> Weights:
    """A network that has learnt nothing from the fold `without`."""
    torch.manual_seed(seed)
    torch.set_flush_denormal(True)
    rng = np.random.default_rng(seed)
    model = _Model().to(memory_format=torch.channels_last)
    optimiser = torch.optim.AdamW(model.parameters(), weight_decay=DECAY, fused=True)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, PEAK_RATE, steps, pct_start=0.1)
    bits = np.array([1 << each for each in Activity], np.uint8)[:, None]
    for batch in rng.choice(np.flatnonzero(examples.fold != without), (steps, BATCH)):
        polarity = torch.randint(2, (BATCH, 1)) * 2 - 1
        waves = torch.from_numpy(examples.waves[batch]).float() * polarity
        posterior = model(waves, torch.from_numpy(examples.log_size[batch])).softmax(1)
        right = torch.from_numpy(examples.answers[batch, None] & bits > 0)
        loss = -((posterior * right).sum(1) + WRONG_MARKS).log().mean()
        optimiser.zero_grad()
        loss.backward()
        optimiser.step()
        schedule.step()
    return _arrays(model)
