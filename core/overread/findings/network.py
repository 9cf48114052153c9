"""The network that names the rhythm of the atria, from any number of leads.

It sees each lead's median beat, what does not repeat from beat to beat, and the cycles. The
architecture is written once over `Layers`, as the delineator's is.
"""

from collections.abc import Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from scipy import ndimage, special

from overread.ecg import ranks
from overread.ecg.arrays import Floats, gaps_zeroed
from overread.ecg.filters import gaussian
from overread.ecg.weights import shipped_weights
from overread.findings.atria import FS, OFFSETS_MS, STEP_MS, Atria
from overread.measure.averaging import median_of_beats, resampled_at
from overread.measure.network import Layers, Member, members_of, together

WEIGHTS = "rhythm.npz"
RHYTHMS = ("sinus", "af", "flutter", "svt")
"""The network's outputs."""
KNOWN_LEADS = ("I", "II", "V1")
"""Those in which the direction of a P wave says where it began."""
SPECTRUM_HZ = np.arange(2.0, 14.1, 0.5)
LAGS = np.arange(6, 66, 2)
"""In steps: from the fastest fibrillatory waves to twice the slowest flutter."""
P_WINDOWS_MS = ((-200, -60), (-320, -120))
QUANTILES = (0.0, 0.15, 0.35, 0.5, 0.65, 0.85, 1.0)
_FFT = 2048
_LEAD_SHARE = -1
"""The feature of the summary that is one over the count of leads."""


class Inputs(NamedTuple):
    beat: Floats
    """(lead, offset, channel)"""
    summary: Floats
    """(lead, 1, feature)"""


def _compressed(values_uv: Floats, scale_uv: float) -> Floats:
    compressed: Floats = np.arcsinh(values_uv / scale_uv) / 2
    return compressed


def _curvature(atria: Atria, cycle_ms: float) -> Floats:
    """Of the median beat away from each QRS, scaled to about one. T waves have little."""
    curvature = gaussian(atria.median_uv, 1.3, order=2)
    from_qrs_ms = np.abs((OFFSETS_MS + cycle_ms / 2) % cycle_ms - cycle_ms / 2)
    curvature *= ((from_qrs_ms - 55) / 30).clip(0, 1)
    scaled: Floats = np.tanh(curvature / (2 * curvature.std(axis=1, keepdims=True) + 1)) * 2
    return scaled


def _beat(atria: Atria) -> Floats:
    median_uv = atria.median_uv
    detail_uv = median_uv - gaussian(median_uv, 5)
    off_uv = gaps_zeroed(atria.beats_uv - median_uv[:, None])
    off_uv -= gaussian(off_uv, 8)
    scatter_uv = median_of_beats(np.abs(off_uv))
    cycle_ms = 1000 * float(ranks.median(atria.cycles_s))
    curvature = _curvature(atria, cycle_ms)
    # In flutter, the wave before the QRS comes again a half or a third of a cycle away.
    recurring = []
    for share in (1 / 2, 1 / 3):
        away_ms = (OFFSETS_MS + (share + 1 / 2) * cycle_ms) % cycle_ms - cycle_ms / 2
        recurring.append(curvature * resampled_at(curvature, FS, away_ms - OFFSETS_MS[0]))
    return np.stack(
        np.broadcast_arrays(
            _compressed(median_uv, 60),
            _compressed(detail_uv, 12),
            _compressed(scatter_uv, 5),
            np.tanh(detail_uv / (4 * scatter_uv + 8)),
            np.tanh(OFFSETS_MS / 200),
            np.cos(2 * np.pi * OFFSETS_MS / cycle_ms),
            curvature,
            *recurring,
        ),
        axis=2,
    )


def residual_power(atria: Atria) -> tuple[Floats, Floats]:
    """The frequencies in Hz, and each lead's power at them, of the waves that no beat explains."""
    residual_uv = atria.residual_uv
    residual_uv = (residual_uv - gaussian(residual_uv, 10)) * atria.visible
    # A jump of the baseline must not outweigh ten seconds of small waves.
    limit_uv = 3 * ranks.quantiles(np.abs(residual_uv), [0.85]).T
    length = max(_FFT, 2 * residual_uv.shape[1])
    power = np.abs(np.fft.rfft(residual_uv.clip(-limit_uv, limit_uv), length)) ** 2
    return np.fft.rfftfreq(length, 1 / FS), power / max(atria.visible.sum(), 1)


def _residual(atria: Atria) -> Floats:
    hz, power = residual_power(atria)
    covariance = np.fft.irfft(power)
    smooth = ndimage.uniform_filter1d(power, round(0.5 / hz[1]))[
        :, np.searchsorted(hz, SPECTRUM_HZ)
    ]
    log_power = np.log(smooth.clip(0) + 1)
    level = log_power.mean(axis=1, keepdims=True)
    correlation = covariance[:, LAGS] / (covariance[:, :1] + 0.1)
    return np.concatenate([(log_power - level) / 2, level / 3 - 2, 3 * correlation], axis=1)


def p_likeness(atria: Atria, from_ms: float, to_ms: float) -> Floats:
    """As (lead, beat): how well each beat matches the others' mean in this span, at best 1."""
    waves = gaps_zeroed(atria.beats_uv[..., (from_ms <= OFFSETS_MS) & (to_ms >= OFFSETS_MS)])
    ramp = np.linspace(-1, 1, waves.shape[2])
    waves -= waves.mean(axis=2, keepdims=True) + (waves @ ramp)[..., None] * ramp / (ramp @ ramp)
    others = (waves.sum(axis=1, keepdims=True) - waves) / (waves.shape[1] - 1)
    energy = (waves**2 + others**2).sum(axis=2) + STEP_MS
    likeness: Floats = 2 * (waves * others).sum(axis=2) / energy
    return likeness


def _timing(atria: Atria) -> Floats:
    cycles = np.log(atria.cycles_s.clip(0.15, 3))
    usual = ranks.median(cycles)
    to_next = np.abs(np.diff(cycles))
    to_second = np.abs(cycles[2:] - cycles[:-2]) if len(cycles) > 2 else to_next
    to_nearest = np.diff(np.sort(cycles))
    gaps = [ranks.quantiles(each, QUANTILES[1:]) for each in (to_next, to_second, to_nearest)]
    return np.concatenate(
        [
            np.arcsinh(20 * (ranks.quantiles(cycles, QUANTILES) - usual)) / 2,
            np.log(np.concatenate(gaps) + 0.004) / 1.5 + 2,
            [3 * usual + 1, 3 * np.tanh(-5 * usual - 4), np.log(len(cycles)) - 2.5],
            [3 * (1 - atria.conducted.mean()), 1 / len(atria.leads)],
        ]
    )


def inputs_of(atria: Atria) -> Inputs:
    likeness = [ranks.quantiles(p_likeness(atria, *span), QUANTILES).T for span in P_WINDOWS_MS]
    named = [[lead == known for known in KNOWN_LEADS] for lead in atria.leads]
    timing = np.tile(_timing(atria), (len(atria.leads), 1))
    summary = np.concatenate([named, _residual(atria), *likeness, timing], axis=1)
    return Inputs(_beat(atria).astype(np.float32), summary[:, None].astype(np.float32))


def logits(net: Layers, beat: Any, summary: Any) -> Any:
    """(ECG, 1, rhythm)."""
    for name, width in (("at10", 16), ("at20", 24), ("at40", 24), ("at80", 32), ("at160", 32)):
        beat = net.halve(net.conv(name, beat, width, 5))
    beat = net.halve(net.halve(net.conv("at320", beat, 48, 3)))
    lead = net.conv("lead", beat + net.conv("summary", summary, 48, 1), 48, 1)
    attention = net.sigmoid(net.conv("trust", lead, 1, 1, linear=True)) + 0.01
    pooled = net.over_leads(lead * attention) / net.over_leads(attention)
    return net.conv("out", net.conv("whole", pooled, 32, 1), len(RHYTHMS), 1, linear=True)


@cache
def ensemble() -> tuple[Member, ...]:
    """The shipped networks. Each member was trained without one fold of the subjects."""
    return members_of(shipped_weights(WEIGHTS))


def probabilities(
    atria: Atria, members: Sequence[Member] = (), others: Sequence[Atria] = ()
) -> dict[str, float]:
    """By code of RHYTHMS. `members` narrows the ensemble. `others` are of leads in other turns."""
    parts = [inputs_of(each) for each in (atria, *others)]
    inputs = Inputs(*map(np.concatenate, zip(*parts, strict=True)))
    inputs.summary[..., _LEAD_SHARE] = 1 / len(inputs.summary)
    found = logits(together(*members or ensemble()), inputs.beat[None], inputs.summary[None])
    shares = special.softmax(found[:, 0, 0], axis=1).mean(axis=0)
    return dict(zip(RHYTHMS, shares.tolist(), strict=True))
