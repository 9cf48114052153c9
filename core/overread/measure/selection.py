"""Choose the beats that stand for an ECG: one rhythm, one shape, none after an ectopic beat."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import ndimage

from overread.ecg.arrays import Floats, Labels, Mask
from overread.ecg.beats import AF, Beats
from overread.measure.averaging import aligned, cut, middle

SINUS, FIBRILLATION, IRREGULAR, PACED = "sinus", "atrial fibrillation", "irregular", "paced"
VENTRICULAR = "ventricular"
LEAST_BEATS = 2
ENOUGH_BEATS = 3
SAME_SHAPE = 0.9
"""The correlation with the median QRS from which a beat has the dominant shape."""
NOISE_ALLOWANCE = 0.1
"""Where noise lowers every correlation, a beat may lie this far under the typical one."""
LEAST_LIKENESS = 0.5
"""Marks whose typical correlation is lower than this are not beats of one heart."""
OWN_LIKENESS = 0.75
"""Each mark is part of the median, which lends n marks on white noise this much over n."""
MISSED_BEAT = 1.75
"""A sinus cycle this many times the median holds a pause, or a beat that was not seen."""
ROOM_S = (0.3, 0.6)
"""A beat needs this much of the strip before and after it."""
FIBRILLATING = 0.1
"""The median change from one cycle to the next, as a share of RR, above any sinus arrhythmia's."""
LEAST_CHANGES = 4
_STEP_MS = 4.0
_QRS_STEPS = 20
_LAG_STEPS = 15


@dataclass(frozen=True, eq=False)
class Selection:
    times_s: Floats
    """Of every beat; those of the rhythm are aligned to each other."""
    rhythm: str
    dominant: Mask
    """Beats of the rhythm that have its usual shape."""
    usable: Mask
    """Those of them that may enter a median."""
    cycles_ms: Floats
    """The RR before each beat; NaN unless both ends belong to the rhythm."""
    post_ectopic: bool = False
    """Whether beats after ectopic ones had to be let in, as in bigeminy."""


def irregular(beats: Beats) -> bool:
    """Whether the supraventricular beats keep no time, not even that of bigeminy."""
    real = beats.select(beats.label != "X")
    narrow = np.isin(real.label, ("N", "S"))
    cycles_s = np.diff(real.time_s)[narrow[1:] & narrow[:-1]]
    if len(cycles_s) <= LEAST_CHANGES:
        return False
    to_next_s, to_second_s = (np.median(np.abs(cycles_s[k:] - cycles_s[:-k])) for k in (1, 2))
    return bool(min(to_next_s, 2 * to_second_s) > FIBRILLATING * np.median(cycles_s))


def _rhythm(labels: Labels, fibrillating: bool) -> tuple[str, Mask]:
    sinus, narrow = labels == "N", np.isin(labels, ("N", "S"))
    paced, ventricular = labels == "Q", np.isin(labels, ("V", "F"))
    if paced.sum() > narrow.sum() and paced.sum() >= ventricular.sum():
        return PACED, paced
    if narrow.sum() < ENOUGH_BEATS and ventricular.sum() > narrow.sum():
        return VENTRICULAR, ventricular
    if fibrillating:
        return FIBRILLATION, narrow
    if sinus.sum() < ENOUGH_BEATS <= narrow.sum():
        return IRREGULAR, narrow
    return SINUS, sinus


def _matched(signal_uv: Floats, fs: float, times_s: Floats) -> tuple[Floats, Floats]:
    """Each beat's time by cross-correlation with the median QRS, and that correlation."""
    reach = _QRS_STEPS + _LAG_STEPS
    beats = cut(signal_uv, fs, times_s, np.arange(-reach, reach + 1) * _STEP_MS)
    slopes = ndimage.gaussian_filter1d(beats, 1.5, order=1)
    spans = sliding_window_view(slopes, 2 * _QRS_STEPS + 1, axis=2)
    each, lags = np.arange(len(times_s)), np.full(len(times_s), _LAG_STEPS)
    for _ in range(2):
        own = spans[:, each, lags]
        template = middle(own)
        # A lead counts by how well its beats agree, so a loose electrode cannot lead the vote.
        scatter = np.median(((own - template[:, None]) ** 2).mean(axis=2), axis=1)
        weight = 1 / (scatter + 0.02 * (template**2).mean(axis=1) + 1)
        match = np.einsum("lbkt,lt->bk", spans, weight[:, None] * template)
        lags = match.argmax(axis=1)
    energy = weight @ (spans[:, each, lags] ** 2).sum(axis=2) * (weight @ (template**2).sum(axis=1))
    shifts_s = (lags - np.median(lags)) * _STEP_MS / 1000
    weighted = signal_uv * np.sqrt(weight)[:, None]
    return aligned(weighted, fs, times_s + shifts_s), match[each, lags] / np.sqrt(energy + 1e-9)


def select_beats(signal_uv: Floats, fs: float, beats: Beats, gaps: Mask) -> Selection:
    """`gaps` marks the samples that no lead recorded."""
    times_s, duration_s = beats.time_s, signal_uv.shape[1] / fs
    fibrillating = beats.overlaps(times_s, times_s, [AF]).sum() > len(beats) / 2
    rhythm, members = _rhythm(beats.label, bool(fibrillating))
    dominant = members.copy()
    if members.sum() >= LEAST_BEATS:
        times_s[members], likeness = _matched(signal_uv, fs, times_s[members])
        typical = float(np.median(likeness))
        alike = likeness >= min(SAME_SHAPE, typical - NOISE_ALLOWANCE)
        least = LEAST_LIKENESS + OWN_LIKENESS / len(likeness)
        dominant[members] = alike & (typical >= least)

    real = np.flatnonzero(beats.label != "X")
    earlier, later = real[:-1], real[1:]
    lost = np.searchsorted(np.flatnonzero(gaps) / fs, times_s)
    whole = members[earlier] & members[later] & (lost[earlier] == lost[later])
    cycles_ms = np.full(len(beats), np.nan)
    cycles_ms[later[whole]] = 1000 * (times_s[later] - times_s[earlier])[whole]
    if rhythm in (SINUS, PACED) and whole.any():
        cycles_ms[cycles_ms > MISSED_BEAT * np.nanmedian(cycles_ms)] = np.nan

    inside = dominant & (times_s > ROOM_S[0]) & (times_s < duration_s - ROOM_S[1])
    settled = inside.copy()
    settled[later] &= members[earlier]
    if settled.sum() < LEAST_BEATS <= inside.sum():
        return Selection(times_s, rhythm, dominant, inside, cycles_ms, post_ectopic=True)
    # Wander is known only between knots, and an early beat falls on the T wave before it.
    closed = np.zeros(len(beats), bool)
    closed[earlier] = settled[earlier] & dominant[later]
    usable = closed if closed.sum() > ENOUGH_BEATS else settled
    return Selection(times_s, rhythm, dominant, usable, cycles_ms)
