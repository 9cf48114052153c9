"""Take from each QRST the mean of the five clean sinus complexes before it."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from overread.ecg.arrays import Floats, Ints, Mask
from overread.ecg.recording import Recording
from overread.ecg.working_rate import Span

TEMPLATE_BEATS = 5
TEMPLATE_REACH_BEATS = 20
LEAST_FS = 100.0
SMOOTHING_S = 0.007
"""Passes a P wave, and stops most muscle noise and all mains hum."""
LONGEST_CYCLE_S = 1.1
"""An APC is sought up to this long after a QRS."""
SHOWN_MS = 250.0
_QRS_S = 0.06


def smoothed(span: Span) -> Span:
    return replace(span, signal_uv=ndimage.gaussian_filter1d(span.signal_uv, SMOOTHING_S * span.fs))


def aligned(span: Span, times_s: Floats, like: Mask) -> Floats:
    """The times at which each beat best matches the mean QRS of those marked `like`."""
    half = round(_QRS_S * span.fs)
    for _ in range(2):
        cuts = span.beats(times_s, half, half + 1)
        cuts -= cuts.mean(axis=2, keepdims=True)
        typical = cuts[:, like].mean(axis=1)
        slope = np.gradient(typical, axis=1)
        late = np.einsum("lbt,lt->b", typical[:, None] - cuts, slope) / ((slope**2).sum() + 1e-9)
        times_s = times_s + late.clip(-1.5, 1.5) / span.fs
    return times_s


@dataclass(frozen=True)
class Anatomy:
    """Of the typical sinus beat, in seconds from its fiducial point."""

    p_onset_s: float
    qrs_onset_s: float
    qrs_end_s: float


def wave_edges(size: Floats, top: Ints, share: float) -> tuple[Ints, Ints]:
    """For each row, the nearest samples on either side of `top` that are under a share of it."""
    index = np.arange(size.shape[1])
    low = size < share * np.take_along_axis(size, top[:, None], 1)
    before = np.where(low & (index < top[:, None]), index, 0).max(axis=1)
    return before, np.where(low & (index > top[:, None]), index, index[-1]).min(axis=1)


def anatomy(span: Span, times_s: Floats, rr_s: float) -> Anatomy:
    """Quick, and good to about 10 ms: it only bounds the search."""
    before, after = round(min(0.36, 0.45 * rr_s) * span.fs), round(0.16 * span.fs)
    cuts = span.beats(times_s[:: len(times_s) // 40 + 1], before, after)
    typical = np.median(cuts - cuts.mean(axis=2, keepdims=True), axis=1)
    offsets_s = np.arange(-before, after) / span.fs
    speed = np.linalg.norm(np.gradient(typical, axis=1), axis=0)
    fast = np.flatnonzero((speed > 0.15 * speed.max()) & (offsets_s > -0.09))
    onset_s, end_s = offsets_s[fast[[0, -1]]] if len(fast) else (-0.05, 0.05)
    atrial = typical[:, offsets_s < onset_s - 0.02]
    if atrial.shape[1] < 0.08 * span.fs:
        return Anatomy(float(offsets_s[0]), onset_s, end_s)
    size = np.linalg.norm(
        atrial - np.linspace(atrial[:, 0], atrial[:, -1], atrial.shape[1]).T, axis=0
    )
    first, _ = wave_edges(size[None], size.argmax(keepdims=True), 0.25)
    return Anatomy(min(float(offsets_s[first[0]]), onset_s - 0.1), onset_s, end_s)


def held(cuts: Floats, stops: Ints) -> Floats:
    """Each beat level from its stop on, so that what follows its own cycle plays no part."""
    last = stops.clip(1, cuts.shape[2]) - 1
    ends = cuts[:, np.arange(len(last)), last, None]
    return np.where(np.arange(cuts.shape[2]) > last[:, None], ends, cuts)


def templates(complexes: Floats, clean: Mask) -> tuple[Floats, Ints]:
    """Each beat's template, and the beats in it as (beat, 5); -1 where there are too few."""
    own = np.flatnonzero(clean)
    count = np.searchsorted(own, np.arange(len(clean)))
    picked, windows = complexes[:, own], len(own) - TEMPLATE_BEATS + 1
    sums = sum((picked[:, k : k + windows] for k in range(1, TEMPLATE_BEATS)), picked[:, :windows])
    first = (count - TEMPLATE_BEATS).clip(0, windows - 1)
    members = own[first[:, None] + np.arange(TEMPLATE_BEATS)]
    enough = count[:, None] >= TEMPLATE_BEATS
    return sums[:, first] / np.float32(TEMPLATE_BEATS), np.where(enough, members, -1)


def with_later(template: Floats, complexes: Floats, clean: Mask) -> Floats:
    """Joined by the next five complexes, a template has less noise and no lag behind a drift."""
    later, members = templates(complexes[:, ::-1], clean[::-1])
    reach = np.arange(len(clean)) - members[:, 0]
    near = ((members[:, 0] >= 0) & (reach <= TEMPLATE_REACH_BEATS))[::-1]
    return np.where(near[:, None], (template + later[:, ::-1]) / 2, template)


@dataclass(frozen=True, eq=False)
class Subtraction:
    """One beat's, to look at. Each wave is (lead, time); the last two end where the search did.

    Only the residue is smoothed, as the search saw it: that would take a third off the QRS.
    """

    time_ms: Floats
    beat_uv: Floats
    template_uv: Floats
    residue_uv: Floats


def subtraction(
    recording: Recording, rows: list[int], times_s: list[float], stop_ms: float, held_from_ms: float
) -> Subtraction:
    """One beat, its template and their difference in µV, in the leads of `rows`.

    `times_s` are the beat's, then those of its template. The template is held level from
    `held_from_ms` and ends at `stop_ms`, both from the fiducial point.
    """
    cuts = []
    for at_s in times_s:
        span = Span.read(recording, at_s - 1, at_s + 2, rows)
        before, after = (round(ms / 1000 * span.fs) for ms in (SHOWN_MS, stop_ms + SHOWN_MS))
        cuts.append(span.beats(np.array([at_s]), before, after)[:, 0])
    time_ms = 1000 * np.arange(-before, after) / span.fs
    level = (time_ms > -110) & (time_ms < -60)
    beat, *members = (cut - np.median(cut[:, level], axis=1, keepdims=True) for cut in cuts)
    template = held(np.mean(members, axis=0)[:, None], np.searchsorted(time_ms, [held_from_ms]))
    residue = ndimage.gaussian_filter1d(beat - template[:, 0], SMOOTHING_S * span.fs)
    ended = np.where(time_ms <= stop_ms, [template[:, 0], residue], np.nan)
    return Subtraction(time_ms, beat, *ended)
