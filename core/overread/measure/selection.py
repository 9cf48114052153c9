"""Choose the beats that stand for an ECG: one rhythm, one shape, none after an ectopic beat."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from overread.ecg import ranks
from overread.ecg.arrays import Floats, Labels, Mask
from overread.ecg.beats import AF, Beats
from overread.ecg.filters import gaussian
from overread.ecg.frames import sliding
from overread.measure.averaging import aligned, cut, median_of_beats

SINUS, FIBRILLATION, IRREGULAR, PACED = "sinus", "atrial fibrillation", "irregular", "paced"
VENTRICULAR = "ventricular"
LEAST_BEATS = 2
"""For a median."""
ENOUGH_BEATS = 3
"""To name a rhythm by. With more, the beats just before an ectopic one can be spared too."""
SAME_SHAPE = 0.9
"""The correlation with the median QRS from which a beat has the dominant shape."""
NOISE_ALLOWANCE = 0.1
"""Where noise lowers every correlation, a beat may lie this far under the typical one."""
LEAST_CORRELATION = 0.5
"""Marks whose typical correlation is lower than this are not beats of one heart."""
SELF_CORRELATION = 0.75
"""Each mark is part of the median, so n marks on white noise correlate by this much over n."""
MISSED_BEAT = 1.75
"""A sinus cycle this many times the median holds a pause, or a beat that was not seen."""
MARGIN_BEFORE_S, MARGIN_AFTER_S = 0.3, 0.6
"""A beat needs this much of the strip before and after it."""
FIBRILLATING = 0.1
"""The median change from one cycle to the next, as a share of RR, above any sinus arrhythmia's."""
LEAST_CHANGES = 4
"""From cycle to cycle, to judge that by."""
_STEP_MS = 4.0
_QRS_STEPS, _LAG_STEPS = 20, 15
"""A side: the QRS is 80 ms, and may be moved by 60 ms."""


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
    """Whether the supraventricular beats are irregular, and not in the pattern of bigeminy."""
    real = beats.select(beats.label != "X")
    narrow = np.isin(real.label, ("N", "S"))
    cycles_s = np.diff(real.time_s)[narrow[1:] & narrow[:-1]]
    if len(cycles_s) <= LEAST_CHANGES:
        return False
    to_next_s = ranks.median(np.abs(cycles_s[1:] - cycles_s[:-1]))
    to_second_s = ranks.median(np.abs(cycles_s[2:] - cycles_s[:-2]))
    return bool(min(to_next_s, 2 * to_second_s) > FIBRILLATING * ranks.median(cycles_s))


def rhythm_of(beats: Beats) -> tuple[str, Mask]:
    """The dominant rhythm, and which beats belong to it."""
    labels, times_s = beats.label, beats.time_s
    fibrillating = beats.overlaps(times_s, times_s, [AF]).sum() > len(beats) / 2
    sinus = labels == "N"
    narrow = np.isin(labels, ("N", "S"))
    paced = labels == "Q"
    ventricular = np.isin(labels, ("V", "F"))
    if paced.sum() > narrow.sum() and paced.sum() >= ventricular.sum():
        return PACED, paced
    if narrow.sum() < ENOUGH_BEATS and ventricular.sum() > narrow.sum():
        return VENTRICULAR, ventricular
    if fibrillating:
        return FIBRILLATION, narrow
    if sinus.sum() < ENOUGH_BEATS <= narrow.sum():
        return IRREGULAR, narrow
    return SINUS, sinus


def matched(signal_uv: Floats, fs: float, times_s: Floats) -> tuple[Floats, Floats]:
    """Each beat's time by cross-correlation with the median QRS, and that correlation."""
    reach = _QRS_STEPS + _LAG_STEPS
    beats = cut(signal_uv, fs, times_s, np.arange(-reach, reach + 1) * _STEP_MS)
    slopes = gaussian(beats, 1.5, order=1)
    spans = sliding(slopes, 2 * _QRS_STEPS + 1)
    each = np.arange(len(times_s))
    lags = np.full(len(times_s), _LAG_STEPS)
    for _ in range(2):
        at_lag = spans[:, each, lags]
        template = median_of_beats(at_lag)
        # A lead counts by how well its beats agree, so that a loose electrode cannot dominate.
        scatter = ranks.median(((at_lag - template[:, None]) ** 2).mean(axis=2))
        weight = 1 / (scatter + 0.02 * (template**2).mean(axis=1) + 1)
        product = np.einsum("lbkt,lt->bk", spans, weight[:, None] * template)
        lags = product.argmax(axis=1)
    beat_energy = weight @ (spans[:, each, lags] ** 2).sum(axis=2)
    template_energy = weight @ (template**2).sum(axis=1)
    correlation = product[each, lags] / np.sqrt(beat_energy * template_energy + 1e-9)
    shifts_s = (lags - ranks.median(lags)) * _STEP_MS / 1000
    weighted_uv = signal_uv * np.sqrt(weight)[:, None]
    return aligned(weighted_uv, fs, times_s + shifts_s), correlation


def of_usual_shape(correlation: Floats) -> Mask:
    typical = float(ranks.median(correlation))
    one_heart = typical >= LEAST_CORRELATION + SELF_CORRELATION / len(correlation)
    return (correlation >= min(SAME_SHAPE, typical - NOISE_ALLOWANCE)) & one_heart


def preceding_rr_ms(times_s: Floats, labels: Labels, gaps_s: Floats) -> Floats:
    """The cycle that each beat ends; NaN for the first, for artefacts, and across a gap."""
    lost_so_far = np.searchsorted(gaps_s, times_s)
    real = np.flatnonzero(labels != "X")
    earlier, later = real[:-1], real[1:]
    whole = lost_so_far[earlier] == lost_so_far[later]
    cycles_ms: Floats = np.full(len(times_s), np.nan)
    cycles_ms[later[whole]] = 1000 * (times_s[later] - times_s[earlier])[whole]
    return cycles_ms


def cycles_of(
    times_s: Floats, labels: Labels, rhythm: str, members: Mask, gaps_s: Floats
) -> Floats:
    """`Selection.cycles_ms`, for a rhythm and its members."""
    real = np.flatnonzero(labels != "X")
    earlier, later = real[:-1], real[1:]
    cycles_ms = preceding_rr_ms(times_s, labels, gaps_s)
    cycles_ms[later[~(members[earlier] & members[later])]] = np.nan
    if rhythm in (SINUS, PACED):
        usual_ms = ranks.median(cycles_ms[np.isfinite(cycles_ms)])
        cycles_ms[cycles_ms > MISSED_BEAT * usual_ms] = np.nan
    return cycles_ms


def select_beats(
    signal_uv: Floats, fs: float, beats: Beats, gaps: Mask, pinned_s: Collection[float] = ()
) -> Selection:
    """Find the dominant rhythm, align its beats, and choose those that may enter a median.

    `signal_uv` is (lead, sample) at `fs` Hz. `gaps` marks the samples that no lead recorded.
    The beats at `pinned_s` are not aligned: a reader put them there.
    """
    times_s = beats.time_s
    rhythm, members = rhythm_of(beats)
    dominant = members.copy()
    if members.sum() >= LEAST_BEATS:
        times_s[members], correlation = matched(signal_uv, fs, times_s[members])
        dominant[members] = of_usual_shape(correlation)
    for at_s in pinned_s:
        times_s[np.abs(beats.time_s - at_s).argmin()] = at_s

    real = np.flatnonzero(beats.label != "X")
    earlier, later = real[:-1], real[1:]
    cycles_ms = cycles_of(times_s, beats.label, rhythm, members, np.flatnonzero(gaps) / fs)

    duration_s = signal_uv.shape[1] / fs
    inside = dominant & (times_s > MARGIN_BEFORE_S) & (times_s < duration_s - MARGIN_AFTER_S)
    not_post_ectopic = inside.copy()
    not_post_ectopic[later] &= members[earlier]
    if not_post_ectopic.sum() < LEAST_BEATS <= inside.sum():
        return Selection(times_s, rhythm, dominant, inside, cycles_ms, post_ectopic=True)
    # Wander is known only between knots, and an early beat falls on the T wave before it.
    flanked = np.zeros(len(beats), bool)
    flanked[earlier] = not_post_ectopic[earlier] & dominant[later]
    usable = flanked if flanked.sum() > ENOUGH_BEATS else not_post_ectopic
    return Selection(times_s, rhythm, dominant, usable, cycles_ms)
