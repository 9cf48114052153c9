"""Whether an ECG's size is one that a heart can make."""

import statistics

import numpy as np

from overread.ecg.arrays import Floats
from overread.ecg.recording import Recording

SMALLEST_QRS_UV, TALLEST_QRS_UV = 10.0, 30_000.0
"""From peak to peak, in the middle lead by size. Real ones lie between 200 and 5000 µV."""
_BLOCK_S, _STEP_S = 2.0, 0.012
_PROBES, _PROBE_S = 5, 10.0
_LEAST_LEVELS = 20
"""A dead lead flickers between a few counts."""
_LEAST_PEAKEDNESS = 5.0
"""The steepest slope of a block over the usual one. Noise gives about 4, and hum 1.4."""
_MOST_UNEVENNESS = 2.0
"""The blocks of an ECG are of one size; those of knocks and jumps are not."""
_LEAST_WAVE_SHARE = 1e-3
"""Of the steepest slope. Between the steps of a saturated lead nothing moves at all."""


def wrong_unit(recording: Recording) -> str:
    """Why the samples cannot be in the unit that the file gives; empty where they can."""
    blocks = _blocks(recording)
    spans_uv = [statistics.median(np.ptp(own, axis=1).tolist()) for own in blocks]
    if not spans_uv or SMALLEST_QRS_UV <= statistics.median(spans_uv) <= TALLEST_QRS_UV:
        return ""
    step = max(round(_STEP_S * recording.fs), 1)
    beating = [uv for uv, own in zip(spans_uv, blocks, strict=True) if _has_beats(own, step)]
    if 2 * len(beating) < len(blocks):
        return ""
    qrs_uv = float(np.median(beating))
    if qrs_uv > TALLEST_QRS_UV:
        size, slip = f"{qrs_uv / 1e6:.2g} V", "µV or counts are stated as mV"
    elif qrs_uv < SMALLEST_QRS_UV:
        size, slip = f"{qrs_uv:.2g} µV", f"the samples are in {'mV' if qrs_uv > 0.03 else 'V'}"
    else:
        return ""
    return f"wrong unit: no heart makes a QRS of {size}, so probably {slip}"


def _blocks(recording: Recording) -> list[Floats]:
    """For each lead that has any, its gapless blocks as rows: of a long recording, a few."""
    probe = round(_PROBE_S * recording.fs)
    count = min(_PROBES, max(recording.n_samples // probe, 1))
    firsts = np.linspace(0, max(recording.n_samples - probe, 0), count + 2)[1:-1].astype(int)
    length = min(round(_BLOCK_S * recording.fs), recording.n_samples)
    if length < 2:
        return []
    whole = min(probe, recording.n_samples) // length * length
    signal = np.hstack([recording.read(first, first + whole) for first in firsts.tolist()])
    by_lead = signal.reshape(len(signal), -1, length)
    if np.isfinite(signal).all():
        return list(by_lead)
    gapless = (own[np.isfinite(own).all(axis=1)] for own in by_lead)
    return [own for own in gapless if len(own)]


def _has_beats(blocks: Floats, step: int) -> bool:
    """By shape alone: sharp, even complexes with smaller waves between."""
    if blocks.shape[1] <= 2 * step or len(np.unique(blocks)) < _LEAST_LEVELS:
        return False
    slopes = np.abs(blocks[:, step:].astype(float) - blocks[:, :-step])
    steepest, usual = slopes.max(axis=1), np.percentile(slopes, 60, axis=1)
    low, middle, high = np.percentile(steepest, (25, 50, 75))
    between = np.percentile(slopes, 80)
    return bool(
        middle > _LEAST_PEAKEDNESS * np.median(usual)
        and high < _MOST_UNEVENNESS * low
        and between > _LEAST_WAVE_SHARE * middle
    )
