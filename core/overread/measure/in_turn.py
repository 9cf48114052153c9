"""The beats that are measured where leads were recorded in turn: each lead's from its own span."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from overread.ecg.arrays import Floats, Mask
from overread.ecg.beats import Beats
from overread.ecg.filters import bridged, gaussian, steepness
from overread.ecg.median import MedianBeat
from overread.ecg.recording import Recording
from overread.ecg.turns import Turn, Turns
from overread.measure.averaging import AFTER_MS, MEDIAN_FS, MEDIAN_OFFSETS_MS, cut, median_of_beats
from overread.measure.baseline import baseline, isoelectric_ms
from overread.measure.mains import hum
from overread.measure.representative import WAVE_SMOOTHING_MS, PreparedStrip
from overread.measure.selection import (
    LEAST_BEATS,
    MARGIN_AFTER_S,
    MARGIN_BEFORE_S,
    SAME_SHAPE,
    SINUS,
    Selection,
    cycles_of,
    matched,
    of_usual_shape,
    rhythm_of,
)

WHOLE_QRS_S = 0.11
"""From a column's edge. A nearer complex cannot be aligned, and has no PR segment for a knot."""
FADE_MS = 80.0
"""Over this, a beat that runs into its column's edge gives way to the others."""
COMPRESSION = 0.25
"""A power of the steepness. The faint start and end of a QRS are what all leads share."""
COMPARED_MS, REACH_MS = 110, 40
"""A side: the part of two columns' complexes that is compared, and how far one may move."""
LEAST_CYCLES, UNLIKE = 3, 1.12
"""Within columns, and the ratio to the nearest of them from which another is not believed."""
EDGE_S, TAPER_S = 0.12, 0.04
"""Of a span's ends, where what the median leaves may be a cut complex and not noise."""


@dataclass(frozen=True, eq=False)
class StripInTurn(PreparedStrip):
    """In `beats_uv`, a lead is NaN in every beat that is not among its own."""

    fs: float
    turns: Turns
    clean_uv: Floats
    """Without wander and hum; NaN where nothing was recorded."""

    def median(self, which: Mask) -> MedianBeat:
        beats_uv = self.beats_uv[:, which[self.selection.usable]]
        return self.as_beat(median_of_beats(_completed(beats_uv)))

    def mean_beat(self, beats_uv: Floats) -> MedianBeat:
        return self.as_beat(np.ma.masked_invalid(_completed(beats_uv)).mean(axis=1).filled(np.nan))

    def as_beat(self, signal_uv: Floats) -> MedianBeat:
        """A lead holds its level where its beats run out."""
        at_qrs = np.isfinite(signal_uv[:, MEDIAN_OFFSETS_MS == 0])
        return super().as_beat(np.where(at_qrs, bridged(signal_uv), np.nan))

    def own_beats(self, used: Mask) -> Mask:
        """As (lead, beat of the strip): those of `used` that are in each lead's median."""
        own = np.zeros((len(self.leads), len(used)), bool)
        own[:, self.selection.usable] = np.isfinite(self.beats_uv).any(axis=2)
        return own & used

    def leads_without_a_beat(self, used: Mask) -> list[str]:
        """Of those that hold a signal."""
        lacking = np.flatnonzero(self.recorded.any(axis=1) & ~self.own_beats(used).any(axis=1))
        return [self.leads[row] for row in lacking if self.turns.of(self.leads[row])]

    def repeatability(self, which: Mask, from_ms: float, to_ms: float) -> float:
        """Two or three beats agree by chance in some lead, so the better half of them counts."""
        times_s = self.selection.times_s[self.selection.dominant]
        waves = cut(self.clean_uv, self.fs, times_s, np.arange(from_ms, to_ms))
        shares = []
        for lead in gaussian(waves, WAVE_SMOOTHING_MS):
            own = lead[np.isfinite(lead).all(axis=1)]
            if len(own) >= LEAST_BEATS:
                own = own - own.mean(axis=1, keepdims=True)
                scatter = own.var(axis=0, ddof=1).mean()
                shares.append(1 - scatter / ((own**2).mean() + 1e-9))
        if not shares:
            return 0.0
        share = float(np.clip(np.quantile(shares, 0.75), 0, 0.99))
        return float(np.sqrt(share / (1 - share)))

    def noise_weight(self, used: Mask) -> Floats:
        """What turns each sample of the residual into noise; 0 where it says nothing of that.

        The median of few beats takes a part of their noise with it, and that of one takes all.
        """
        clock_s = np.arange(self.recorded.shape[1]) / self.fs
        weight, own = np.zeros(self.recorded.shape, np.float32), self.own_beats(used)
        for turn in self.turns.all:
            from_edge_s = np.minimum(clock_s - turn.first / self.fs, turn.stop / self.fs - clock_s)
            for row in turn.rows(self.leads):
                times_s = self.selection.times_s[own[row]]
                clear_s, gain = from_edge_s - EDGE_S, float(len(times_s) > 0)
                if len(times_s) == 1:
                    after_s = clock_s - times_s[0]
                    outside_s = np.maximum(-after_s - MARGIN_BEFORE_S, after_s - MARGIN_AFTER_S)
                    clear_s = np.minimum(clear_s, outside_s)
                elif len(times_s):
                    gain = np.sqrt(len(times_s) / (len(times_s) - 1))
                weight[row] = gain * (clear_s / TAPER_S).clip(0, 1)
        return weight


def _completed(beats_uv: Floats) -> Floats:
    """A median would step where a beat runs out, so that beat goes on as the others' mean."""
    known = np.isfinite(beats_uv)
    width = round(FADE_MS * MEDIAN_FS / 1000)
    weight = (2 * ndimage.uniform_filter1d(known.astype(np.float32), 2 * width) - 1).clip(1e-3, 1)
    weight *= known
    weighted_uv, total = np.nan_to_num(beats_uv) * weight, weight.sum(axis=1, keepdims=True)
    mean_uv = weighted_uv.sum(axis=1, keepdims=True) / np.where(total > 0, total, np.nan)
    return np.where(known.any(axis=2, keepdims=True), weighted_uv + (1 - weight) * mean_uv, np.nan)


def _within(turn: Turn, fs: float, times_s: Floats, before_s: float, after_s: float) -> Mask:
    return (times_s > turn.first / fs + before_s) & (times_s < turn.stop / fs - after_s)


def _lags_s(complexes_uv: Sequence[Floats]) -> Floats:
    """How late each column's QRS lies. With no lead in common, their steepness is compared."""
    shapes = np.array([steepness(each, 1000.0, 2.0) for each in complexes_uv])
    shapes = (shapes / (shapes.max(axis=1, keepdims=True) + 1e-9)) ** COMPRESSION
    spans = np.lib.stride_tricks.sliding_window_view(shapes, 2 * COMPARED_MS + 1, axis=1)
    columns, lags = np.arange(len(shapes)), np.full(len(shapes), REACH_MS)
    for column in np.tile(columns, 3) if len(shapes) > 1 else ():
        others = spans[columns, lags][columns != column].sum(axis=0)
        lags[column] = (spans[column] @ (others - others.mean())).argmax()
    lags_s: Floats = (lags - lags.mean()) / 1000
    return lags_s


def _aligned(
    strip: Recording, signal_uv: Floats, turns: Turns, times_s: Floats, members: Mask
) -> tuple[Floats, Mask]:
    """All columns' beats with their marks at one place of the QRS, and which have its shape."""
    fs, times_s, dominant = strip.fs, times_s.copy(), np.zeros(len(members), bool)
    rhythm_rows = turns.rhythm.rows(strip.leads)
    if rhythm_rows and members.sum() > LEAST_BEATS:
        own_s, correlation = matched(signal_uv[rhythm_rows], fs, times_s[members])
        if np.median(correlation) >= SAME_SHAPE:
            times_s[members], dominant[members] = own_s, of_usual_shape(correlation)
            return times_s, dominant
    about_ms = np.arange(-COMPARED_MS - REACH_MS, COMPARED_MS + REACH_MS + 1.0)
    groups, complexes_uv, free = [], [], members.copy()
    for turn in turns.columns:
        own = free & _within(turn, fs, times_s, WHOLE_QRS_S, WHOLE_QRS_S)
        column_uv, free = signal_uv[turn.rows(strip.leads)], free & ~own
        dominant |= own
        if own.sum() >= LEAST_BEATS and column_uv.any():
            times_s[own], correlation = matched(column_uv, fs, times_s[own])
            dominant[own] = of_usual_shape(correlation)
        if (own & dominant).any() and column_uv.any():
            beats_uv = cut(column_uv, fs, times_s[own & dominant], about_ms)
            complexes_uv.append(beats_uv.mean(axis=1))
            groups.append(own)
    for own, lag_s in zip(groups, _lags_s(complexes_uv) if groups else (), strict=True):
        times_s[own] += lag_s
    return times_s, dominant


def without_wander(
    strip: Recording, turns: Turns, level_s: Floats, all_s: Floats
) -> tuple[Floats, Floats]:
    """The strip without wander and hum, NaN where it has no signal; and its wander.

    Each span has a baseline of its own, through the PR segments of the beats at `level_s`.
    """
    raw_uv, fs = strip.read(), strip.fs
    signal_uv = bridged(raw_uv)
    own_ms = [
        isoelectric_ms(signal_uv[rows], fs, own_s)
        for turn in turns.columns
        if signal_uv[rows := turn.rows(strip.leads)].any()
        and len(own_s := level_s[_within(turn, fs, level_s, WHOLE_QRS_S, WHOLE_QRS_S)])
    ]
    knots_s = level_s + np.median(own_ms or [0]) / 1000
    knots_s = knots_s[np.isfinite(raw_uv).any(axis=0).take((knots_s * fs).astype(int), mode="clip")]
    wander_uv, hum_uv = np.zeros_like(signal_uv), np.zeros_like(signal_uv)
    for turn in turns.all:
        if rows := turn.rows(strip.leads):
            span_uv, from_s = signal_uv[rows, turn.span], turn.first / fs
            own_uv = baseline(span_uv, fs, knots_s - from_s)
            beyond = (turn.first, strip.n_samples - turn.stop)
            wander_uv[rows] = np.pad(own_uv, ((0, 0), beyond), "edge")
            hum_uv[rows, turn.span] = hum(span_uv - own_uv, fs, all_s - from_s)
    return raw_uv - wander_uv - hum_uv, wander_uv


def _own_beats(
    strip: Recording, turns: Turns, times_s: Floats, real: Mask, members: Mask, dominant: Mask
) -> tuple[Mask, bool]:
    """As (lead, beat), each lead's best whole beats; and whether any lie beside an ectopic one."""
    earlier, later = np.flatnonzero(real)[:-1], np.flatnonzero(real)[1:]
    after_own, clear = np.ones((2, len(real)), bool)
    after_own[later] = members[earlier]
    # Too few beats are averaged to take an early one out of their T wave.
    clear[earlier] = members[later] | (times_s[later] - times_s[earlier] > AFTER_MS / 1000)
    own, beside_ectopic = np.zeros((len(strip.leads), len(real)), bool), False
    for turn in turns.all:
        whole = dominant & _within(turn, strip.fs, times_s, MARGIN_BEFORE_S, MARGIN_AFTER_S)
        choices = (whole & clear & after_own, whole & clear, whole)
        own[turn.rows(strip.leads)] = next((each for each in choices if each.any()), whole)
        beside_ectopic |= bool(whole.any() and not choices[0].any())
    return own, beside_ectopic


def _believed(cycles_ms: Floats, times_s: Floats, turns: Turns, fs: float) -> Floats:
    """Less those from one column to the next that are unlike all others: the clock may jump."""
    edges_s = [turn.first / fs for turn in turns.columns[1:]]
    across = np.searchsorted(edges_s, times_s) > np.searchsorted(
        edges_s, times_s - cycles_ms / 1000
    )
    within_ms = cycles_ms[np.isfinite(cycles_ms) & ~across]
    if len(within_ms) < LEAST_CYCLES:
        return cycles_ms
    unlike = (cycles_ms < within_ms.min() / UNLIKE) | (cycles_ms > within_ms.max() * UNLIKE)
    return np.where(unlike, np.nan, cycles_ms)


def prepare_in_turn(
    strip: Recording, beats: Beats, turns: Turns, pinned_s: Collection[float] = ()
) -> StripInTurn:
    """As `prepare_strip`. A beat is usable if it is whole in some lead."""
    raw_uv, fs = strip.read(), strip.fs
    recorded, signal_uv = np.isfinite(raw_uv), bridged(raw_uv)
    rhythm, members = rhythm_of(beats)
    times_s, dominant = _aligned(strip, signal_uv, turns, beats.time_s, members)
    for at_s in pinned_s:
        times_s[np.abs(beats.time_s - at_s).argmin()] = at_s
    cycles_ms = cycles_of(times_s, beats.label, rhythm, members, _unseen_s(recorded, fs))
    if rhythm == SINUS and not turns.rhythm.leads:
        cycles_ms = _believed(cycles_ms, times_s, turns, fs)
    own, post_ectopic = _own_beats(strip, turns, times_s, beats.label != "X", members, dominant)
    own &= recorded.any(axis=1, keepdims=True)
    usable = np.asarray(own.any(axis=0))

    clean_uv, wander_uv = without_wander(strip, turns, times_s[dominant], times_s)
    beats_uv = cut(clean_uv, fs, times_s[usable], MEDIAN_OFFSETS_MS)
    beats_uv[~own[:, usable]] = np.nan
    selection = Selection(times_s, rhythm, dominant, usable, cycles_ms, post_ectopic)
    corrected_uv = signal_uv - wander_uv
    prepared = (strip.leads, selection, corrected_uv, wander_uv, recorded, beats_uv)
    return StripInTurn(*prepared, fs, turns, clean_uv)


def _unseen_s(recorded: Mask, fs: float) -> Floats:
    """The times that no lead has, but for gaps between columns too short to hide a QRS."""
    gaps = ndimage.binary_opening(~recorded.any(axis=0), np.ones(max(round(0.05 * fs), 1)))
    return np.flatnonzero(gaps) / fs
