"""New beats from marked ones: other intervals, rates and wave shapes, with the marks kept true.

Each interval is stretched on its own, so the network cannot learn a usual QT, or QT from RR.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.random import Generator
from scipy import ndimage

from overread.ecg.arrays import Floats
from overread.ecg.calipers import CALIPER_NAMES
from overread.measure.averaging import BEFORE_MS, MEDIAN_FS, resampled_at
from overread.measure.network import (
    GRID_MS,
    P_END,
    P_ONSET,
    QRS_END,
    QRS_ONSET,
    SMOOTHING_MS,
    STEP_MS,
    T_END,
    T_PEAK,
)
from overread.validation.waves import ABSENT
from training.delineator.examples import Example

STRETCH_SD = np.array([0.1, 0.12, 0.3, 0.11, 0.2, 0.18, 0.15])
"""Of the logarithm: before P, P, the PR segment, QRS, J to T peak, T peak to T end, and after."""
_PR_SEGMENT, _REPOLARISATION = 2, slice(4, 6)
"""Among those seven."""
LONGEST_T_END_MS = 720
"""From the fiducial point. It leaves some baseline on the grid."""
MIXED_SHARE, RESHAPED_SHARE, OTHER_RATE_SHARE = 0.35, 0.8, 0.6
"""Of the beats that are varied strongly."""
SHARES = {"rdb": 0.6, "ludb": 0.26, "qtdb": 0.14}
"""Of the beats trained on. Only LUDB has each lead's marks, and only qtdb has Holters."""
MILD = 0.4
"""The amount by which the other beats are stretched."""


def _ramp(from_ms: float, to_ms: float) -> Floats:
    ramp: Floats = np.sin(np.pi / 2 * ((GRID_MS - from_ms) / (to_ms - from_ms)).clip(0, 1)) ** 2
    return ramp


def _bump(at_ms: float, width_ms: float) -> Floats:
    return np.exp(-0.5 * ((GRID_MS - at_ms) / width_ms) ** 2)


def _landmarks(example: Example) -> Floats:
    """The global marks, with a usual place for a P wave that has none."""
    at = example.marks_ms.copy()
    if not np.isfinite(at[[P_ONSET, P_END]]).all():
        at[[P_ONSET, P_END]] = at[QRS_ONSET] - np.array([160, 50])
    at[P_END] = min(at[P_END], at[QRS_ONSET] - 6)
    return at


def _warped(example: Example, rng: Generator, amount: float) -> Example:
    """With each interval stretched on its own, by an `amount` up to 1, and on GRID_MS."""
    at = _landmarks(example)
    stretch = np.exp(rng.normal(0, amount * STRETCH_SD) + rng.normal(0, 0.04))
    if rng.random() < 0.22 * amount:  # A long QT.
        stretch[_REPOLARISATION] *= rng.uniform(1.1, 2.0), rng.uniform(1, 2.0)
    elif rng.random() < 0.12 * amount:  # A fast rate.
        stretch *= rng.uniform(0.6, 0.9) ** np.array([1, 0.4, 1, 0.2, 1, 1, 1])
    if rng.random() < 0.08 * amount:  # A long PR.
        stretch[_PR_SEGMENT] *= rng.uniform(1.5, 3.5)
    source_ms = np.arange(-1200.0, 1600.0, STEP_MS)
    local_stretch = ndimage.gaussian_filter1d(stretch[np.searchsorted(at, source_ms)], 3)
    target_ms = np.cumsum(local_stretch) * STEP_MS
    # A detector may put its mark anywhere in the QRS.
    fiducial_ms = np.interp(rng.beta(2.5, 2.5), [0, 1], at[[QRS_ONSET, QRS_END]])
    target_ms -= np.interp(fiducial_ms, source_ms, target_ms)

    def moved(marks_ms: Floats) -> Floats:
        return np.where(np.isfinite(marks_ms), np.interp(marks_ms, source_ms, target_ms), marks_ms)

    new_at = moved(at)
    if new_at[T_END] > LONGEST_T_END_MS or new_at[P_ONSET] < GRID_MS[0] + 25:
        return _warped(example, rng, amount)
    taken_ms = np.interp(GRID_MS, target_ms, source_ms) + BEFORE_MS
    signal = resampled_at(example.signal_uv, MEDIAN_FS, taken_ms)
    next_p_onset_ms = np.interp(at[P_ONSET] + example.rr_ms, source_ms, target_ms)
    return replace(
        example,
        signal_uv=signal,
        lead_marks_ms=moved(example.lead_marks_ms),
        marks_ms=moved(example.marks_ms),
        rr_ms=float(next_p_onset_ms - new_at[P_ONSET]),
    )


def _mixed(example: Example, other: Example, rng: Generator) -> Example:
    """With each of P, QRS and T taken, wholly or in part, from another subject's beat."""
    at, theirs = _landmarks(example), _landmarks(other)
    own_ms, their_ms = (np.r_[each[0] - 1000, each, each[-1] + 1000] for each in (at, theirs))
    taken_ms = ndimage.gaussian_filter1d(np.interp(GRID_MS, own_ms, their_ms), 2, mode="nearest")
    signal = resampled_at(other.signal_uv, MEDIAN_FS, taken_ms + BEFORE_MS)
    of_p, of_qrs, of_t = rng.normal(0.5, 0.6, 3).clip(0, 1)
    of_p *= np.isfinite([example.marks_ms, other.marks_ms]).all()
    share = of_p + (of_qrs - of_p) * _ramp(at[QRS_ONSET] - 25, at[QRS_ONSET])
    share += (of_t - of_qrs) * _ramp(at[QRS_END], at[QRS_END] + 70)
    own = example.lead_marks_ms
    given = np.interp(other.lead_marks_ms, their_ms, own_ms)
    shares = np.repeat([of_p, of_qrs, of_t], 2)
    given[~np.isfinite(other.lead_marks_ms)] = np.nan
    apart_ms = given - np.where(np.isfinite(own), own, 0)
    moved_ms = np.where(shares > 0, shares * apart_ms, 0)
    return replace(
        example,
        signal_uv=example.signal_uv + share * (signal - example.signal_uv),
        lead_marks_ms=own + moved_ms,
        rr_ms=min(example.rr_ms, float(other.rr_ms + np.ptp(at) - np.ptp(theirs))),
    )


def _reshaped(example: Example, rng: Generator) -> Example:
    """Other wave heights, with ST shifts, notched, inverted and flat T waves, and U waves."""
    at, signal = _landmarks(example), example.signal_uv
    leads = len(signal)

    def gains(log_mean: float, log_sd: float) -> Floats:
        return np.exp(rng.normal(log_mean, log_sd) + rng.normal(0, 0.25, (leads, 1)))

    if rng.random() < 0.6:  # Another axis.
        turn = rng.normal(0, 0.25 if leads > 2 else 0.6, (leads, 1))
        other_leads = np.roll(signal, rng.integers(1, leads), 0)
        signal = np.cos(turn) * signal + np.sin(turn) * other_leads
    atrial = 1 - _ramp(at[QRS_ONSET] - 25, at[QRS_ONSET])
    late = _ramp(at[QRS_END] - 10, at[QRS_END] + 70)
    t_gain = gains(-1.3 if rng.random() < 0.1 else -0.05, 0.45)
    t_gain *= np.where(rng.random((leads, 1)) < 0.08, -1, 1)
    t_gain *= -1 if rng.random() < 0.1 else 1
    p_gain, qrs_gain = gains(0, 0.3), gains(0, 0.2)
    signal = signal * (atrial * p_gain + late * t_gain + (1 - atrial - late) * qrs_gain)
    t_uv = signal[:, [np.searchsorted(GRID_MS, at[T_PEAK])]]
    if rng.random() < 0.2:
        notch_ms = min(at[T_PEAK] + rng.normal(-5, 25), at[T_END] - 75)
        depth = rng.uniform(0.15, 0.7) * rng.uniform(0.4, 1.3, (leads, 1))
        signal = signal * (1 - depth * _bump(notch_ms, rng.uniform(12, 26)))
    if rng.random() < 0.15:
        first_phase = _bump(at[T_PEAK] - rng.uniform(40, 90), rng.uniform(22, 38))
        signal = signal - t_uv * rng.uniform(0, 1.5, (leads, 1)) * first_phase * late
    if rng.random() < 0.3:
        width_ms = rng.uniform(25, 45)
        u_wave = _bump(at[T_END] + width_ms * rng.uniform(1.6, 2.8), width_ms)
        size_uv = rng.uniform(0.04, 0.3) * t_uv + rng.normal(0, 10, (leads, 1))
        signal = signal + size_uv * rng.uniform(0.3, 1.3, (leads, 1)) * u_wave
    if rng.random() < 0.25:
        st = _ramp(at[QRS_END] - 45, at[QRS_END] - 10) - _ramp(at[T_PEAK] - 80, at[T_END] - 20)
        signal = signal + rng.normal(0, rng.uniform(20, 100), (leads, 1)) * st
    if rng.random() < 0.06:  # Pacing.
        spike_ms = at[QRS_ONSET] + rng.uniform(-8, 5) if rng.random() < 0.6 else at[P_ONSET] - 8
        spike = _bump(spike_ms, 2.0)
        if rng.random() < 0.5:
            # A recorder's low-pass filter makes a spike ring, before it too.
            spike = np.sinc((GRID_MS - spike_ms) / rng.uniform(4, 9)) * _bump(spike_ms, 14)
        signal = signal + rng.normal(0, rng.uniform(200, 1200), (leads, 1)) * spike
    return replace(example, signal_uv=signal)


def _at_another_rate(example: Example, rng: Generator) -> Example:
    """The beat alone, then between copies of itself, which may put a P wave on its T wave."""
    at = _landmarks(example)
    tp_ms = example.rr_ms + at[P_ONSET] - at[T_END]
    if tp_ms < 70 or not np.isfinite(example.marks_ms).all():
        return example
    tail_ms = min(tp_ms, 300)
    alone: Floats = example.signal_uv * (1 - _ramp(at[T_END] + tail_ms / 3, at[T_END] + tail_ms))
    alone *= _ramp(at[P_ONSET] - min(tp_ms, 120), at[P_ONSET] - 15)
    if rng.random() < 0.2:
        example, alone = _with_second_lobe(example, alone, rng)
        at = _landmarks(example)
    if rng.random() < 0.1:
        example, alone = _without_p_wave(example, alone, rng)
    rest_ms = rng.uniform(-50, 50) + rng.exponential(160) * (rng.random() < 0.7)
    rr_ms = at[T_END] - at[P_ONSET] + rest_ms
    steps = min(round(rr_ms / STEP_MS), len(GRID_MS) - 1)
    neighbour = ndimage.gaussian_filter1d(alone, rng.uniform(0.1, 3.5))
    alone[:, steps:] += neighbour[:, :-steps]
    alone[:, :-steps] += neighbour[:, steps:]
    return replace(example, signal_uv=alone)


def _with_second_lobe(example: Example, alone: Floats, rng: Generator) -> tuple[Example, Floats]:
    """A low T wave with a second lobe, as hERG block gives.

    Unlike a U wave, the lobe starts before the first has ended, and is about as tall in some lead.
    """
    at = _landmarks(example)
    later_ms = np.clip(rng.uniform(0.7, 1.5) * (at[T_END] - at[T_PEAK]), 60, 150)
    if at[T_END] + later_ms > LONGEST_T_END_MS:
        return example, alone
    t_wave = alone * _ramp(at[QRS_END], at[QRS_END] + 70)
    lobe: Floats = t_wave * _ramp(at[T_PEAK] - 110, at[T_PEAK] - 10)
    lobe = resampled_at(lobe, 1000 / STEP_MS, GRID_MS - GRID_MS[0] - later_ms)
    height = rng.uniform(0.55, 1.4) * np.exp(rng.normal(0, 0.25, (len(alone), 1)))
    lowered = rng.uniform(0.35, 0.9)
    signal = alone - t_wave + lowered * (t_wave + height * lobe)
    moved_ms = np.zeros(len(CALIPER_NAMES))
    moved_ms[[T_PEAK, T_END]] = later_ms * (np.median(height) > 1), later_ms
    marks, lead_marks = example.marks_ms + moved_ms, example.lead_marks_ms + moved_ms
    return replace(example, marks_ms=marks, lead_marks_ms=lead_marks), signal


def _without_p_wave(example: Example, alone: Floats, rng: Generator) -> tuple[Example, Floats]:
    """A junctional beat, or one with what a median leaves of fibrillatory waves."""
    onset_ms = example.marks_ms[QRS_ONSET]
    ripple = ndimage.gaussian_filter1d(rng.normal(size=(2, len(GRID_MS))), rng.uniform(3, 8))
    ripple = rng.normal(0, rng.uniform(0, 45), (len(alone), 2)) @ ripple
    atrial = np.arange(len(CALIPER_NAMES)) <= P_END
    marks = np.where(atrial, ABSENT, example.marks_ms)
    lead_marks = np.where(atrial, ABSENT, example.lead_marks_ms)
    signal = alone * _ramp(onset_ms - 20, onset_ms - 4) + ripple
    return replace(example, marks_ms=marks, lead_marks_ms=lead_marks), signal


def _smoothed(example: Example) -> Example:
    """Low-passed as the network's input is in use."""
    return replace(example, signal_uv=ndimage.gaussian_filter1d(example.signal_uv, SMOOTHING_MS))


def varied(example: Example, others: Sequence[Example], rng: Generator, strength: float) -> Example:
    """From smoothed examples, all with as many leads; the result is on GRID_MS.

    `strength` is the share of the beats that take a shape that no cardiologist marked.
    """
    strongly = rng.random() < strength
    example = _warped(example, rng, 1 if strongly else MILD)
    if strongly and rng.random() < MIXED_SHARE:
        example = _mixed(example, others[int(rng.integers(len(others)))], rng)
    if strongly and rng.random() < RESHAPED_SHARE:
        example = _reshaped(example, rng)
    if strongly and rng.random() < OTHER_RATE_SHARE:
        example = _at_another_rate(example, rng)
    return replace(example, signal_uv=example.signal_uv.astype(np.float32))


def pool(examples: Sequence[Example], size: int, seed: int, strength: float) -> list[Example]:
    """About `size` varied beats, in which each database has its share."""
    rng = np.random.default_rng(seed)
    beats: list[Example] = []
    for database, share in SHARES.items():
        own = [_smoothed(each) for each in examples if each.convention.startswith(database)]
        # A small database needs more variation, or it is learnt by heart.
        strong = strength if database == "rdb" else (1 + strength) / 2
        for number in range(round(share * size) if own else 0):
            beats.append(varied(own[number % len(own)], own, rng, strong))
    return beats
