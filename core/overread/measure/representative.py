"""From a strip and its beats to the beats that are measured, free of wander."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from overread.ecg.arrays import Floats, Mask
from overread.ecg.beats import Beats
from overread.ecg.filters import bridged
from overread.ecg.leads import independent
from overread.ecg.median import MedianBeat
from overread.ecg.recording import Recording
from overread.measure.averaging import BEFORE_MS, MEDIAN_FS, MEDIAN_OFFSETS_MS, cut, middle
from overread.measure.baseline import baseline, isoelectric_ms
from overread.measure.mains import hum
from overread.measure.selection import LEAST_BEATS, Selection, select_beats

WAVE_SMOOTHING_MS = 6.0


@dataclass(frozen=True, eq=False)
class Levelled:
    """A strip ready for averaging. Arrays have a row a lead."""

    leads: tuple[str, ...]
    selection: Selection
    signal_uv: Floats
    """Without wander, and with gaps bridged."""
    wander_uv: Floats
    recorded: Mask
    beats_uv: Floats
    """The usable beats less mains hum, as (lead, beat, offset); NaN where nothing was recorded."""

    def median(self, which: Mask) -> MedianBeat:
        """Of some of the usable beats; `which` has a place for every beat of the strip."""
        median = middle(self.beats_uv[:, which[self.selection.usable]])
        return self.as_beat(median)

    def steadiness(self, which: Mask, from_ms: float, to_ms: float) -> float:
        """How far a wave of the median exceeds the beats' scatter about it, in its best lead."""
        span = (from_ms <= MEDIAN_OFFSETS_MS) & (to_ms >= MEDIAN_OFFSETS_MS)
        waves = np.nan_to_num(self.beats_uv[..., span][:, which[self.selection.usable]])
        waves = ndimage.gaussian_filter1d(waves, WAVE_SMOOTHING_MS * MEDIAN_FS / 1000)
        waves -= waves.mean(axis=2, keepdims=True)
        wave = middle(waves)
        scatter_uv = np.median((waves - wave[:, None]).std(axis=2), axis=1)
        return float((wave.std(axis=1) / (scatter_uv + 1)).max())

    def in_leads(self, rows: Sequence[int]) -> "Levelled":
        names = ("signal_uv", "wander_uv", "recorded", "beats_uv")
        arrays = {name: getattr(self, name)[list(rows)] for name in names}
        return replace(self, leads=tuple(self.leads[row] for row in rows), **arrays)

    def as_beat(self, signal_uv: Floats) -> MedianBeat:
        absent = np.isfinite(signal_uv).mean(axis=1, keepdims=True) < 0.9
        return MedianBeat(
            np.where(absent, np.nan, bridged(signal_uv)), self.leads, MEDIAN_FS, -BEFORE_MS
        )

    def without(self, left_out: Collection[int]) -> Mask:
        usable = self.selection.usable
        return usable & ~np.isin(np.arange(len(usable)), list(left_out))


def levelled(strip: Recording, beats: Beats) -> Levelled:
    raw, fs = strip.read(), strip.fs
    recorded, signal = np.isfinite(raw), bridged(raw)
    own = signal[_informative(strip.leads, recorded)]
    selection = select_beats(own, fs, beats, recorded.sum(axis=0) == 0)
    knots_s = selection.times_s[selection.dominant]
    if len(knots_s) >= LEAST_BEATS:
        knots_s = knots_s + isoelectric_ms(own, fs, knots_s) / 1000
    wander = baseline(signal, fs, knots_s)
    level = signal - wander
    times_s = selection.times_s[selection.usable]
    clean = level - hum(level, fs, selection.times_s)
    cuts = cut(np.where(recorded, clean, np.nan), fs, times_s, MEDIAN_OFFSETS_MS)
    return Levelled(strip.leads, selection, level, wander, recorded, cuts)


def _informative(leads: tuple[str, ...], recorded: Mask) -> list[int]:
    present = np.flatnonzero(recorded.any(axis=1))
    return [int(present[row]) for row in independent([leads[row] for row in present])] or [0]
