"""What is wrong with each lead, from the samples alone: no beat need have been found."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from scipy import fft

from overread.ecg.arrays import Floats, Mask, runs
from overread.ecg.leads import CHEST, STANDARD

FLAT_S = 2.0
"""A whole cycle at 30 bpm."""
FLAT_UV = 20.0
"""A fifth of a millimetre on paper."""
LEAST_CLIPPED_UV = 500.0
"""From the lead's usual level: no recorder's limit is nearer."""
CLIPPED_MS = 8.0
"""A plateau as short as this is clipping when the trace runs into it steeply, and more than once:
a median filter flattens peaks too, but each at its own height."""
STEEP_UV_PER_MS = 10.0
SATURATED_MS = 100.0
"""No wave stays exactly at its peak for so long."""
MAINS_HZ = (50.0, 60.0)
MAINS_BAND_HZ = 0.6
BESIDE_MAINS_HZ = 3.0
LEVEL_BLOCK_S = 0.5
"""Long enough that its median ignores a QRS complex."""
LEAST_OF_TWELVE = 10
"""With this many standard leads, the rest should have been there."""


def _blocks(signal_uv: Floats, length: int) -> Floats:
    length = min(max(length, 1), signal_uv.shape[1])
    whole = signal_uv.shape[1] // length * length
    return signal_uv[:, :whole].reshape(len(signal_uv), -1, length)


def missing(signal_uv: Floats) -> Mask:
    lacking: Mask = np.isfinite(signal_uv).mean(axis=1) < 0.5
    return lacking


def left_out(leads: Sequence[str]) -> list[str]:
    """The leads that a nearly complete 12-lead ECG lacks.

    In a paediatric, right-sided or posterior set, other chest leads take the place of the usual.
    """
    absent = [lead for lead in STANDARD if lead not in leads]
    if sum(lead in CHEST for lead in leads) >= len(STANDARD[6:]):
        absent = [lead for lead in absent if lead not in CHEST]
    return absent if len(STANDARD) - len(absent) >= LEAST_OF_TWELVE else []


def flat(signal_uv: Floats, fs: float) -> Mask:
    steps = 8
    blocks = _blocks(signal_uv, round(FLAT_S * fs / steps))
    extremes = np.stack([blocks.max(axis=2), blocks.min(axis=2)])
    spans = np.lib.stride_tricks.sliding_window_view(extremes, min(steps, blocks.shape[1]), axis=2)
    still: Mask = (spans[0].max(axis=2) - spans[1].min(axis=2) < FLAT_UV).any(axis=1)
    return still


def levels_uv(signal_uv: Floats, fs: float) -> Floats:
    """The baseline of each lead, twice a second."""
    blocks = _blocks(signal_uv, round(LEVEL_BLOCK_S * fs))[:, :, :: max(round(fs / 100), 1)]
    return np.sort(blocks, axis=2)[:, :, blocks.shape[2] // 2]


def jump_uv(level_uv: Floats) -> Floats:
    """A spline through the beats follows slow wander however large, but not a step."""
    largest: Floats = np.abs(np.diff(level_uv)).max(axis=1, initial=0)
    return largest


def clipped(signal_uv: Floats, fs: float, level_uv: Floats) -> Mask:
    """Leads with a plateau at their highest or lowest value."""
    found, least = np.zeros(len(signal_uv), bool), max(round(CLIPPED_MS * fs / 1000), 3)
    for limit_uv in (signal_uv.max(axis=1), signal_uv.min(axis=1)):
        at_limit = signal_uv == limit_uv[:, None]
        far = np.abs(limit_uv[:, None] - level_uv).max(axis=1) > LEAST_CLIPPED_UV
        for row in np.flatnonzero(far & (at_limit.sum(axis=1) >= least)):
            first, stop = runs(at_limit[row]).T
            beside = signal_uv[row].take(np.array([first - 2, stop + 1]), mode="clip")
            steep = np.abs(beside - limit_uv[row]).min(axis=0) * fs / 2000 > STEEP_UV_PER_MS
            long = (stop - first) * 1000 / fs >= SATURATED_MS
            found[row] |= long.any() or (steep & (stop - first >= least)).sum() > 1
    return found


@lru_cache(maxsize=8)
def _hann(length: int) -> Floats:
    return np.hanning(length).astype(np.float32)


def mains_uv(signal_uv: Floats, fs: float) -> Floats:
    """The RMS of the stronger mains frequency. NaN where the sampling cannot show either."""
    length = signal_uv.shape[1]
    hum_uv = np.full(len(signal_uv), np.nan)
    if length < fs:
        return hum_uv
    window = _hann(length)
    centred = signal_uv - signal_uv.mean(axis=1, keepdims=True)
    spectrum, hz = fft.rfft(centred * window), fft.rfftfreq(length, 1 / fs)
    for mains_hz in MAINS_HZ:
        if mains_hz + MAINS_BAND_HZ < fs / 2:
            near = np.abs(hz - mains_hz) <= BESIDE_MAINS_HZ
            inside = np.abs(hz[near] - mains_hz) <= max(MAINS_BAND_HZ, 2 * fs / length)
            power = np.abs(spectrum[:, near]) ** 2 * (2 / length / (window**2).sum())
            excess = (power[:, inside].mean(axis=1) - power[:, ~inside].mean(axis=1)) * inside.sum()
            hum_uv = np.fmax(hum_uv, np.sqrt(excess.clip(0)))
    return hum_uv
