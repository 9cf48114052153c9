"""From a strip and its beats to the beats that are measured, free of wander."""

from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np

from overread.ecg import ranks
from overread.ecg.arrays import Floats, Labels, Mask
from overread.ecg.beats import Beats
from overread.ecg.filters import bridged, gaussian
from overread.ecg.leads import independent
from overread.ecg.median import MedianBeat
from overread.ecg.recording import Recording
from overread.measure.averaging import (
    BEFORE_MS,
    MEDIAN_FS,
    MEDIAN_OFFSETS_MS,
    median_of_beats,
    whole_beats,
)
from overread.measure.baseline import baseline, isoelectric_ms
from overread.measure.mains import hum
from overread.measure.selection import FIBRILLATION, LEAST_BEATS, Selection, cycles_of, select_beats

WAVE_SMOOTHING_MS = 6.0
ST_T_MS = (100, 500)
LEAST_NOISE_SHARE = 0.3
"""Of the usual beat's, so that no one beat takes all the weight of a mean."""
STEPS_A_UV = 16
"""A beat is made, and so measured, in such steps. They are far finer than any recorder's, and a
project stores them in a third of the room."""
LEAST_RECORDED = 0.9
"""The share of a beat that a lead must hold for its gaps to be bridged."""


def in_steps(signal_uv: Floats) -> Floats:
    """Rounded to STEPS_A_UV. Adding zero turns -0 into 0."""
    rounded: Floats = np.rint(signal_uv * STEPS_A_UV) / STEPS_A_UV + 0.0
    return rounded


@dataclass(frozen=True, eq=False)
class PreparedStrip:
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
        median = median_of_beats(self.beats_uv[:, which[self.selection.usable]])
        return self.as_beat(median)

    def weighted_mean(self, which: Mask, median: MedianBeat) -> MedianBeat:
        """Of the beats of `median`. In each lead a beat counts by how quiet its ST-T wave is.

        Noise comes in bursts, so this leaves less of it than the median does.
        """
        left_uv = self.beats_uv[:, which[self.selection.usable]] - median.signal_uv[:, None]
        left_uv = np.nan_to_num(left_uv)
        st_t = (ST_T_MS[0] <= MEDIAN_OFFSETS_MS) & (ST_T_MS[1] > MEDIAN_OFFSETS_MS)
        width = WAVE_SMOOTHING_MS * MEDIAN_FS / 1000
        power = (gaussian(left_uv[..., st_t], width, order=1) ** 2).mean(axis=2)
        weight = 1 / (power + LEAST_NOISE_SHARE * np.median(power, axis=1, keepdims=True) + 1e-9)
        mean_uv = np.einsum("lb,lbt->lt", weight / weight.sum(axis=1, keepdims=True), left_uv)
        return replace(median, signal_uv=median.signal_uv + mean_uv)

    def repeatability(self, which: Mask, from_ms: float, to_ms: float) -> float:
        """The SD of a wave of the median over that of the beats about it, in its best lead."""
        span = (from_ms <= MEDIAN_OFFSETS_MS) & (to_ms >= MEDIAN_OFFSETS_MS)
        waves = np.nan_to_num(self.beats_uv[..., span][:, which[self.selection.usable]])
        waves = gaussian(waves, WAVE_SMOOTHING_MS * MEDIAN_FS / 1000)
        waves -= waves.mean(axis=2, keepdims=True)
        wave = median_of_beats(waves)
        scatter_uv = ranks.median((waves - wave[:, None]).std(axis=2))
        return float((wave.std(axis=1) / (scatter_uv + 1)).max())

    def fibrillating(self, labels: Labels, fs: float) -> "PreparedStrip":
        """The same beats, taken for AF, in which no cycle is too long to count."""
        gaps_s = np.flatnonzero(~self.recorded.any(axis=0)) / fs
        narrow = np.isin(labels, ("N", "S"))
        cycles_ms = cycles_of(self.selection.times_s, labels, FIBRILLATION, narrow, gaps_s)
        selection = replace(self.selection, rhythm=FIBRILLATION, cycles_ms=cycles_ms)
        return replace(self, selection=selection)

    def in_leads(self, rows: list[int]) -> "PreparedStrip":
        """The same strip with only these leads, in this order."""
        return PreparedStrip(
            leads=tuple(self.leads[row] for row in rows),
            selection=self.selection,
            signal_uv=self.signal_uv[rows],
            wander_uv=self.wander_uv[rows],
            recorded=self.recorded[rows],
            beats_uv=self.beats_uv[rows],
        )

    def as_beat(self, signal_uv: Floats) -> MedianBeat:
        """From (lead, offset) on MEDIAN_OFFSETS_MS. A lead with a long gap is NaN throughout."""
        if not (recorded := np.isfinite(signal_uv)).all():
            absent = recorded.mean(axis=1, keepdims=True) < LEAST_RECORDED
            signal_uv = np.where(absent, np.nan, bridged(signal_uv))
        return MedianBeat(in_steps(signal_uv), self.leads, MEDIAN_FS, -BEFORE_MS)

    def mean_beat(self, beats_uv: Floats) -> MedianBeat:
        """Of some of `beats_uv`."""
        return self.as_beat(beats_uv.mean(axis=1))

    def usable_without(self, left_out: Collection[int]) -> Mask:
        """The usable beats, less those with these indexes among the strip's beats."""
        usable = self.selection.usable
        return usable & ~np.isin(np.arange(len(usable)), list(left_out))


def prepare_strip(
    strip: Recording, beats: Beats, pinned_s: Collection[float] = ()
) -> PreparedStrip:
    """Select and align the strip's beats, and cut them out without wander and mains hum."""
    raw_uv, fs = strip.read(), strip.fs
    recorded = np.isfinite(raw_uv)
    signal_uv = bridged(raw_uv)
    independent_uv = signal_uv[_informative(strip.leads, recorded)]
    gaps = np.asarray(~recorded.any(axis=0))
    selection = select_beats(independent_uv, fs, beats, gaps, pinned_s)

    knots_s = selection.times_s[selection.dominant]
    if len(knots_s) >= LEAST_BEATS:
        knots_s = knots_s + isoelectric_ms(independent_uv, fs, knots_s) / 1000
    wander_uv = baseline(signal_uv, fs, knots_s)
    corrected_uv = signal_uv - wander_uv

    clean_uv = corrected_uv - hum(corrected_uv, fs, selection.times_s)
    if not recorded.all():
        clean_uv[~recorded] = np.nan
    beats_uv = whole_beats(clean_uv, fs, selection.times_s[selection.usable])
    return PreparedStrip(strip.leads, selection, corrected_uv, wander_uv, recorded, beats_uv)


def _informative(leads: tuple[str, ...], recorded: Mask) -> list[int]:
    """The rows of the recorded leads that are not derived from others; the first if none is."""
    present = np.flatnonzero(recorded.any(axis=1))
    among_present = independent([leads[row] for row in present])
    return [int(present[row]) for row in among_present] or [0]
