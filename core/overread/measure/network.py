"""The delineating network: a small U-Net over each lead, with attention across the leads.

It gives, for each caliper, a logit for every moment of the beat: for each lead, and for all
leads together. It knows no lead by name, so it takes any number of them in any order. The
architecture is written once, here, over `Layers`; training supplies those in torch.
"""

from collections.abc import Mapping, Sequence
from enum import IntEnum
from functools import cache, lru_cache
from typing import Any, Protocol

import numpy as np

from overread.ecg import ranks
from overread.ecg.arrays import Floats, Ints
from overread.ecg.calipers import CALIPER_NAMES
from overread.ecg.filters import gaussian, slopes
from overread.ecg.weights import shipped_weights

STEP_MS = 4.0
GRID_MS = np.arange(-480.0, 800.0, STEP_MS)
"""The times of the input and the output, from the fiducial point."""
SMOOTHING_MS = 1.5
"""Against aliasing on that grid."""
WEIGHTS = "delineator.npz"
P_ONSET, P_END, QRS_ONSET, QRS_END, T_PEAK, T_END = range(len(CALIPER_NAMES))
"""The network's outputs."""
USUAL_RMS_UV = 220.0
"""Every ECG is scaled to this, so that no caliper follows the recorder's gain."""
_FEW_WINDOWS = 50
"""For each tap. Fewer are quicker to copy out and multiply at once."""
_ZEROS = np.zeros(32 * len(GRID_MS), np.float32)
_TIME = np.tanh(GRID_MS / 120)
_QRS_T = (GRID_MS > -100) & (GRID_MS < 400)
_ST_T = (GRID_MS > 110) & (GRID_MS < 520)


class Feature(IntEnum):
    """The network's input channels."""

    AMPLITUDE = 0
    SLOPE = 1
    RELATIVE_SLOPE = 2
    """Against the lead's steepest."""
    SMOOTHED_SLOPE = 3
    TIME = 4
    LEAD_SHARE = 5
    """One over the count of the ECG's leads."""
    T_SHAPE = 6
    T_SLOPE = 7
    """Both against the size of the lead's own ST-T, so that a low T wave looks like a tall one."""


class Layers(Protocol):
    """Operations on arrays of (row, time, channel), where a row is a lead or a whole ECG."""

    def conv(self, name: str, x: Any, width: int, taps: int, linear: bool = False) -> Any:
        """A convolution in time to `width` channels, then a rectifier unless it is linear."""

    def halve(self, x: Any) -> Any:
        """The mean of each two moments."""

    def double(self, x: Any) -> Any:
        """Each moment twice."""

    def sigmoid(self, x: Any) -> Any:
        """The logistic function of each value."""

    def over_leads(self, x: Any) -> Any:
        """The mean over each ECG's leads."""

    def to_leads(self, x: Any) -> Any:
        """Each ECG's row, for each of its leads."""


def features(signal_uv: Floats, ecg_of_lead: Ints) -> Floats:
    """The network's input, as (lead, time, Feature), from leads on GRID_MS.

    `ecg_of_lead` numbers each lead's ECG from 0. Large waves are compressed, so that small ones
    show. The weights were trained with these scales.
    """
    counts = np.bincount(ecg_of_lead)
    centred = signal_uv - ranks.median(signal_uv[:, ::4])[:, None]
    power = np.bincount(ecg_of_lead, (centred[:, _QRS_T] ** 2).mean(axis=1)) / counts
    centred *= (USUAL_RMS_UV / np.sqrt(power + 1e-6))[ecg_of_lead, None]
    slope = slopes(centred)
    steepest = np.abs(slope).max(axis=1, keepdims=True)
    smoothed_slope = gaussian(slope, 2.5)
    t_size = np.ptp(centred[:, _ST_T], axis=1, keepdims=True) + 30
    inputs = np.empty((*centred.shape, len(Feature)), np.float32)
    inputs[..., Feature.AMPLITUDE] = np.arcsinh(centred / 80) / 2
    inputs[..., Feature.SLOPE] = np.arcsinh(slope / 8) / 2
    inputs[..., Feature.RELATIVE_SLOPE] = slope / (steepest + 20) * 3
    inputs[..., Feature.SMOOTHED_SLOPE] = np.arcsinh(smoothed_slope / 2) / 2
    inputs[..., Feature.TIME] = _TIME
    inputs[..., Feature.LEAD_SHARE] = 1 / counts[ecg_of_lead, None]
    inputs[..., Feature.T_SHAPE] = np.tanh(1.5 * centred / t_size)
    inputs[..., Feature.T_SLOPE] = np.tanh(20 * smoothed_slope / t_size)
    return inputs


def logits(net: Layers, x: Any) -> tuple[Any, Any]:
    """From `features`: (row, time, caliper) logits of each lead, and of each ECG.

    "No such wave" has a logit of zero. The numbers in names are steps of time, in ms.
    """

    def pooled(name: str, x: Any) -> Any:
        attention = net.sigmoid(net.conv(f"{name}_trust", x, 1, 1, linear=True)) + 0.01
        return net.over_leads(x * attention) / net.over_leads(attention)

    def across_leads(name: str, x: Any) -> Any:
        context = net.conv(name, pooled(name, x), x.shape[-1], 3)
        return x + net.to_leads(context)

    at4 = net.conv("down4", x, 16, 5)
    at8 = net.conv("down8", net.halve(at4), 32, 5)
    at16 = net.conv("down16", net.halve(at8), 32, 5)
    at32 = net.conv("down32", net.halve(at16), 32, 5)
    at32 = across_leads("early", at32)
    at64 = net.conv("down64", net.halve(at32), 32, 7)
    at64 = at64 + net.conv("across64", across_leads("deep", at64), 32, 9)

    at32 = net.conv("up32", at32 + net.double(at64), 32, 5)
    at16 = net.conv("up16", at16 + net.double(at32), 32, 5)
    at16 = across_leads("late", at16)
    at8 = net.conv("up8", at8 + net.double(at16), 32, 3)
    narrow = net.conv("narrow", at8, 16, 3)
    at4 = net.conv("up4", at4 + net.double(narrow), 16, 3)

    whole = net.conv("whole8", pooled("whole8", at8), 32, 7)
    whole = pooled("whole4", at4) + net.double(net.conv("whole_narrow", whole, 16, 7))
    whole = net.conv("whole4", whole, 16, 7)
    of_leads = net.conv("lead_out", at4, len(CALIPER_NAMES), 3, linear=True)
    of_ecgs = net.conv("whole_out", whole, len(CALIPER_NAMES), 5, linear=True)
    return of_leads, of_ecgs


def _convolved(x: Floats, weight: Floats, taps: int) -> Floats:
    """Each row's outputs, and any more that padding gave. `weight` is (member, in, out)."""
    members, rows, length, channels = x.shape
    if taps == 1:
        return x @ weight[:, None]
    if rows * length < _FEW_WINDOWS * taps:
        padded = np.zeros((members, rows, length + taps - 1, channels), np.float32)
        padded[:, :, taps // 2 : taps // 2 + length] = x
        windows = np.ndarray((*x.shape[:3], taps * channels), np.float32, padded, 0, padded.strides)
        product: Floats = windows.reshape(members, rows * length, -1) @ weight
        return product
    # The leads lie end to end, with zeros between them.
    span = -(-(length + taps // 2) // taps) * taps
    line, first = np.empty((members, rows * span + taps, channels), np.float32), taps // 2
    leads = line[:, first : first + rows * span].reshape(members, rows, span, channels)
    leads[:, :, :length] = x
    line[:, :first] = leads[:, :, length:] = line[:, first - taps :] = 0
    # Windows that are `taps` apart do not overlap, so BLAS can read them where they lie.
    count, (apart, step, item) = rows * span // taps, line.strides
    shape, strides = (members, taps, count, taps * channels), (apart, step, taps * step, item)
    windows = np.ndarray(shape, np.float32, line, 0, strides)
    out = np.empty((len(weight), count, taps, weight.shape[2]), np.float32)
    np.matmul(windows, weight[:, None], out=out.transpose(0, 2, 1, 3))
    return out


class Member:
    """One trained network of an ensemble."""

    def __init__(self, weights: Mapping[str, Floats]) -> None:
        self.weights = weights


class Together:
    """`Layers` in numpy, for one ECG. Arrays have a first axis more: a place for each member.

    So each step is one call for all of them. An input may have one place, for all to share.
    """

    def __init__(self, members: Sequence[Member]) -> None:
        self._weights = {
            name: np.array([each.weights[name] for each in members], np.float32)
            for name in members[0].weights
        }
        self._biases: dict[str, Floats] = {}

    def conv(self, name: str, x: Floats, width: int, taps: int, linear: bool = False) -> Floats:
        _, rows, length, _ = x.shape
        out = _convolved(x, self._weights[f"{name}.weight"], taps)
        # One long row a lead, because numpy is slow over a short last axis.
        out = out.reshape(len(out), rows, -1)
        if name not in self._biases:
            bias = self._weights[f"{name}.bias"][:, None]
            self._biases[name] = np.tile(bias, length + 2 * taps)
        out += self._biases[name][..., : out.shape[2]]
        if not linear:
            # Against a row of zeros, because numpy is several times slower against one number.
            np.maximum(out, _ZEROS[: out.shape[2]], out=out)
        return out.reshape(len(out), rows, -1, width)[:, :, :length]

    def halve(self, x: Floats) -> Floats:
        halved: Floats = x[:, :, ::2] + x[:, :, 1::2]
        halved *= 0.5
        return halved

    def double(self, x: Floats) -> Floats:
        return x.repeat(2, axis=2)

    def sigmoid(self, x: Floats) -> Floats:
        share: Floats = (1 + np.tanh(x / 2)) / 2
        return share

    def over_leads(self, x: Floats) -> Floats:
        mean: Floats = np.add.reduce(x, axis=1, keepdims=True) / x.shape[1]
        return mean

    def to_leads(self, x: Floats) -> Floats:
        return x


@lru_cache(maxsize=16)
def together(*members: Member) -> Together:
    return Together(members)


def members_of(stacked: Mapping[str, Floats]) -> tuple[Member, ...]:
    """From weights as they are stored: each array has a row a member."""
    by_member = {name: np.asarray(each, np.float32) for name, each in stacked.items()}
    count = len(next(iter(by_member.values())))
    return tuple(Member({name: each[k] for name, each in by_member.items()}) for k in range(count))


@cache
def ensemble() -> tuple[Member, ...]:
    """The shipped networks. Each member was trained without one fold of the subjects."""
    return members_of(shipped_weights(WEIGHTS))
