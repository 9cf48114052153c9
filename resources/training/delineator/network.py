"""The delineating network's `Layers` in torch."""

from collections.abc import Mapping
from typing import Any

import torch
from torch import nn
from torch.nn import functional

from overread.ecg.arrays import Floats, Ints
from overread.measure.network import logits
from training.delineator.batches import Batch

NORM_MOMENTUM = 0.03


def _as_image(x: Any) -> Any:
    """From (row, time, channel) to (row, channel, 1, time), without a copy."""
    return x.transpose(1, 2).unsqueeze(2)


def _as_rows(x: Any) -> Any:
    return x.squeeze(2).transpose(1, 2)


class Network(nn.Module):
    """Each layer is made when it is first called.

    Without `start` it is random, and has batch normalisation before each rectifier. With the
    `arrays` of a trained network it continues from those, whose normalisation is folded in.
    """

    def __init__(self, start: Mapping[str, Floats] | None = None) -> None:
        super().__init__()
        self._start = start
        self.convs, self.norms = nn.ModuleDict(), nn.ModuleDict()
        self.hidden_weights: list[Any] = []

    def forward(self, given: Batch) -> tuple[Any, Any]:
        """(row, time, caliper) logits of each lead, and of each ECG."""
        self.set_ecgs(given.ecg_of_lead)
        return logits(self, torch.from_numpy(given.inputs))

    def set_ecgs(self, ecg_of_lead: Ints) -> None:
        """Say to which ECG each row of the next input belongs."""
        self._lead_in_ecg = functional.one_hot(torch.from_numpy(ecg_of_lead)).float()

    def _add_layer(self, name: str, channels: int, width: int, taps: int, linear: bool) -> None:
        normalised = self._start is None and not linear
        conv = nn.Conv2d(channels, width, (1, taps), padding=(0, taps // 2), bias=not normalised)
        if self._start is not None:
            weight = torch.tensor(self._start[f"{name}.weight"]).float()
            weight = weight.reshape(taps, channels, width).permute(2, 1, 0)
            bias = torch.tensor(self._start[f"{name}.bias"]).float()
            conv.load_state_dict({"weight": weight[:, :, None], "bias": bias})
        self.convs[name] = conv.to(memory_format=torch.channels_last)
        if normalised:
            self.norms[name] = nn.BatchNorm2d(width, momentum=NORM_MOMENTUM)
        if not linear:
            self.hidden_weights.append(self.convs[name].weight)

    def conv(self, name: str, x: Any, width: int, taps: int, linear: bool = False) -> Any:
        if name not in self.convs:
            self._add_layer(name, x.shape[2], width, taps, linear)
        image = self.convs[name](_as_image(x))
        if name in self.norms:
            image = self.norms[name](image)
        return _as_rows(image if linear else image.relu_())

    def halve(self, x: Any) -> Any:
        return _as_rows(functional.avg_pool2d(_as_image(x), (1, 2)))

    def double(self, x: Any) -> Any:  # type: ignore[override, unused-ignore]
        return torch.cat([x, x], dim=2).reshape(len(x), -1, x.shape[2])

    def sigmoid(self, x: Any) -> Any:
        return x.sigmoid()

    def over_leads(self, x: Any) -> Any:
        shares = (self._lead_in_ecg / self._lead_in_ecg.sum(dim=0)).T
        return (shares @ x.flatten(1)).reshape(-1, *x.shape[1:])

    def to_leads(self, x: Any) -> Any:
        return (self._lead_in_ecg @ x.flatten(1)).reshape(-1, *x.shape[1:])

    def arrays(self) -> dict[str, Floats]:
        """For `Member`, with the normalisation folded into the weights."""
        arrays: dict[str, Floats] = {}
        for name, conv in self.eval().convs.items():
            if name in self.norms:
                conv = nn.utils.fuse_conv_bn_eval(conv, self.norms[name])
            weight = conv.weight.detach()[:, :, 0].permute(2, 1, 0).flatten(0, 1)
            arrays[f"{name}.weight"] = weight.numpy()
            arrays[f"{name}.bias"] = conv.bias.detach().numpy()
        return arrays
