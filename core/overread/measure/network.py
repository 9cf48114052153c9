"""The delineating network: a small U-Net over each lead, whose leads consult each other.

It gives, for each caliper, a score for every moment of the beat: for each lead, and for all
leads together. It knows no lead by name, so it takes any number of them in any order. The
wiring is written once, here, over `Layers`; training supplies those in torch.
"""

from collections.abc import Mapping
from functools import cache
from importlib import resources
from typing import Any, Protocol

import numpy as np
from scipy import ndimage

from overread.ecg.arrays import Floats

STEP_MS = 4.0
GRID_MS = np.arange(-480.0, 800.0, STEP_MS)
SMOOTHING_MS = 1.5
"""Against aliasing on that grid."""
WEIGHTS = "delineator.npz"


class Layers(Protocol):
    """Operations on arrays of (row, time, channel), where a row is a lead or a whole ECG."""

    def conv(self, name: str, x: Any, width: int, taps: int, plain: bool = False) -> Any:
        """A convolution in time, then a rectifier unless it is plain."""

    def halve(self, x: Any) -> Any: ...
    def double(self, x: Any) -> Any: ...
    def sigmoid(self, x: Any) -> Any: ...
    def over_leads(self, x: Any) -> Any:
        """The mean over each ECG's leads."""

    def to_leads(self, x: Any) -> Any:
        """Each ECG's row, for each of its leads."""


def features(signal_uv: Floats, lead_counts: Floats | int) -> Floats:
    """The network's input from leads on GRID_MS. Large waves are squeezed, so small ones show."""
    level = signal_uv - np.median(signal_uv[:, ::4], axis=1, keepdims=True)
    slope = np.gradient(level, axis=1)
    channels = np.empty((*level.shape, 6), np.float32)
    channels[..., 0] = np.arcsinh(level / 80) / 2
    channels[..., 1] = np.arcsinh(slope / 8) / 2
    channels[..., 2] = slope / (np.abs(slope).max(axis=1, keepdims=True) + 20) * 3
    channels[..., 3] = np.arcsinh(ndimage.gaussian_filter1d(slope, 2.5) / 2) / 2
    channels[..., 4] = np.tanh(GRID_MS / 120)
    channels[..., 5] = 1 / np.reshape(lead_counts, (-1, 1))
    return channels


def scores(net: Layers, x: Any) -> tuple[Any, Any]:
    """(row, time, caliper) scores of each lead and of each ECG. "No such wave" scores zero."""

    def pooled(name: str, x: Any) -> Any:
        trust = net.sigmoid(net.conv(f"{name}_trust", x, 1, 1, plain=True)) + 0.01
        return net.over_leads(x * trust) / net.over_leads(trust)

    def consulted(name: str, x: Any) -> Any:
        return x + net.to_leads(net.conv(name, pooled(name, x), x.shape[2], 3))

    at4 = net.conv("down4", x, 16, 5)
    at8 = net.conv("down8", net.halve(at4), 32, 5)
    at16 = net.conv("down16", net.halve(at8), 32, 5)
    at32 = consulted("early", net.conv("down32", net.halve(at16), 32, 5))
    at64 = net.conv("down64", net.halve(at32), 32, 7)
    at64 = at64 + net.conv("across64", consulted("deep", at64), 32, 9)
    at32 = net.conv("up32", at32 + net.double(at64), 32, 5)
    at16 = consulted("late", net.conv("up16", at16 + net.double(at32), 32, 5))
    at8 = net.conv("up8", at8 + net.double(at16), 32, 3)
    at4 = net.conv("up4", at4 + net.double(net.conv("narrow", at8, 16, 3)), 16, 3)
    whole = net.conv("whole8", pooled("whole8", at8), 32, 7)
    whole = pooled("whole4", at4) + net.double(net.conv("whole_narrow", whole, 16, 7))
    whole = net.conv("whole4", whole, 16, 7)
    return net.conv("lead_out", at4, 6, 3, True), net.conv("whole_out", whole, 6, 5, True)


class Member:
    """One trained network of the ensemble, in numpy, for one ECG at a time."""

    def __init__(self, weights: Mapping[str, Floats]) -> None:
        self._weights = weights
        self._biases: dict[str, Floats] = {}

    def conv(self, name: str, x: Floats, width: int, taps: int, plain: bool = False) -> Floats:
        rows, length, channels = x.shape
        if taps > 1:
            padded = np.zeros((rows, length + taps - 1, channels), np.float32)
            padded[:, taps // 2 : taps // 2 + length] = x
            x = np.ndarray((rows, length, taps * channels), np.float32, padded, 0, padded.strides)
        out: Floats = x.reshape(rows * length, -1) @ self._weights[f"{name}.weight"]
        # One long row a lead, because numpy is slow over a short last axis.
        out = out.reshape(rows, -1)
        if name not in self._biases:
            self._biases[name] = np.tile(self._weights[f"{name}.bias"], length)
        out += self._biases[name]
        return (out if plain else np.maximum(out, 0, out=out)).reshape(rows, length, width)

    def halve(self, x: Floats) -> Floats:
        return (x[:, ::2] + x[:, 1::2]) / 2

    def double(self, x: Floats) -> Floats:
        return np.repeat(x, 2, axis=1)

    def sigmoid(self, x: Floats) -> Floats:
        share: Floats = (1 + np.tanh(x / 2)) / 2
        return share

    def over_leads(self, x: Floats) -> Floats:
        mean: Floats = np.add.reduce(x, keepdims=True) / len(x)
        return mean

    def to_leads(self, x: Floats) -> Floats:
        return x


def members_of(arrays: Mapping[str, Floats]) -> tuple[Member, ...]:
    """From arrays whose first axis counts the members."""
    stacked = {name: np.asarray(each, np.float32) for name, each in arrays.items()}
    count = len(stacked["down4.bias"])
    return tuple(Member({name: each[k] for name, each in stacked.items()}) for k in range(count))


@cache
def ensemble() -> tuple[Member, ...]:
    """Each member was trained without one share of the subjects."""
    with (resources.files("overread_resources") / WEIGHTS).open("rb") as file:
        return members_of(np.load(file))
