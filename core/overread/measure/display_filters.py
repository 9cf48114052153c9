"""Filters for the eye alone. Nothing that the machine measures has passed through them."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from overread.ecg.arrays import Floats
from overread.ecg.butterworth import zero_phase
from overread.ecg.filters import bridged
from overread.ecg.median import MedianBeat
from overread.ecg.recording import Recording
from overread.ecg.turns import Turn, turns_of
from overread.measure.mains import hum

WANDER_HZ, MUSCLE_HZ = 0.5, 40.0
WANDER, MAINS, MUSCLE = f"wander {WANDER_HZ:g} Hz", "mains 50/60 Hz", f"muscle {MUSCLE_HZ:g} Hz"
FILTERS = (WANDER, MAINS, MUSCLE)


def _filtered(signal_uv: Floats, fs: float, beat_times_s: Floats, names: Collection[str]) -> Floats:
    """All have zero phase, so no wave is delayed. Gaps stay gaps."""
    shown_uv = bridged(signal_uv)
    if WANDER in names:
        shown_uv = zero_phase(shown_uv, fs, "highpass", WANDER_HZ)
    if MAINS in names:
        shown_uv = shown_uv - hum(shown_uv, fs, beat_times_s)
    if MUSCLE in names and fs > 2 * MUSCLE_HZ:
        shown_uv = zero_phase(shown_uv, fs, "lowpass", MUSCLE_HZ)
    return np.where(np.isfinite(signal_uv), shown_uv, np.nan)


def filtered_strip(strip: Recording, beat_times_s: Floats, names: Collection[str]) -> Recording:
    """The strip itself, where no filter is named."""
    if not names:
        return strip
    signal_uv, turns = strip.read(), turns_of(strip)
    # A column that ends within a QRS would ring, if it were held there through the gap.
    for turn in turns.all if turns else (Turn(strip.leads, 0, strip.n_samples),):
        own, own_s = (turn.rows(strip.leads), turn.span), beat_times_s - turn.first / strip.fs
        signal_uv[own] = _filtered(signal_uv[own], strip.fs, own_s, names)
    return Recording.from_array(signal_uv, strip.fs, strip.leads)


def filtered_median(median: MedianBeat, names: Collection[str]) -> MedianBeat:
    """A median beat has no wander or hum left, so only the muscle filter changes it."""
    if MUSCLE not in names:
        return median
    return replace(median, signal_uv=_filtered(median.signal_uv, median.fs, np.zeros(0), [MUSCLE]))
