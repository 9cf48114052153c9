"""Carry the label V through a sustained ventricular tachycardia.

Where one fills a block it passes for that block's normal beat. So each fast, regular rhythm that
starts suddenly is compared with the beats before it.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from overread.beats.filter import low_pass
from overread.beats.resample import FS, bridge, resampled, step_of
from overread.beats.shapes import ALIGN_REACH, qrs_shapes
from overread.beats.tachycardia import CONFIDENCE, REGULAR
from overread.beats.windows import around, cut, edge_padded, quantile
from overread.ecg.arrays import Floats, Ints, runs
from overread.ecg.beats import Beats
from overread.ecg.leads import independent
from overread.ecg.recording import Recording

REACH = 5
"""Intervals a side over which rate and regularity are judged."""
LEAST_BEATS = 10
LONGEST_RR_S = 0.6
"""A tachycardia is over 100 bpm."""
SUDDEN = 1.15
"""The least ratio of the intervals before the start to those of the run."""
RECURS_WITHIN_S = 120.0
"""So soon after a run, one of the same shape needs no sudden start."""
LOOK_BACK_S = 30.0
UNLIKE, ALIKE = 0.75, 0.9
"""Correlations of two QRS complexes, in all leads at once."""
WIDER, WIDE_MS = 1.1, 125.0
"""The run's complex must be this much wider than the one before, or else this wide."""

_OFFSETS = range(-40, 41)
_CENTRE = -_OFFSETS[0]


def _fast_runs(rr_s: Floats) -> Iterator[tuple[int, int, bool]]:
    """Each regular one's first interval, the one after its last, and whether it starts suddenly."""
    usual = quantile(around(rr_s, REACH), 0.5)
    change = quantile(around(edge_padded(np.abs(np.diff(rr_s)), 0, 1), REACH), 0.3)
    steady = np.abs(np.diff(np.log(usual), append=np.log(usual[-1]))) < np.log(SUDDEN) / 2
    for first, stop in runs((usual < LONGEST_RR_S) & (change < REGULAR * usual) & steady).tolist():
        if stop - first >= LEAST_BEATS:
            before = quantile(rr_s[max(first - 2 * LEAST_BEATS, 0) : first + 1], 0.5)
            yield first, stop + 1, bool(before > SUDDEN * usual[first + REACH])


def _median_complex(recording: Recording, samples: Ints) -> Floats:
    """(lead, offset) at the analysis rate, of the beats at these samples of the recording."""
    at = np.rint(samples / float(step_of(recording.fs))).astype(int)
    first = int(at[0]) - FS
    signal = resampled(recording, independent(recording.leads), first, int(at[-1]) + FS)
    waves = cut(low_pass(bridge(signal, np.isnan(signal))), at - first, _OFFSETS)
    median: Floats = np.median(waves - waves.mean(axis=2, keepdims=True), axis=1)
    return median


def _likeness(one: Floats, other: Floats) -> float:
    """Their correlation at the best lag, since unlike complexes have unlike fiducial points."""
    fixed = qrs_shapes(one, np.array([_CENTRE]))
    moved = qrs_shapes(other, _CENTRE + np.arange(-ALIGN_REACH, ALIGN_REACH + 1))
    energy = (fixed**2).sum() * (moved**2).sum(axis=(0, 2))
    return float(((fixed * moved).sum(axis=(0, 2)) / np.sqrt(energy + 1)).max())


def _width_ms(waves: Floats) -> float:
    """How long a steady slope would last that had the same sum and sum of squares."""
    speed = np.linalg.norm(np.diff(waves[:, _CENTRE - 28 : _CENTRE + 29]), axis=0)
    return float(speed.sum() ** 2 / ((speed**2).sum() + 1)) * 1000 / FS


def _is_ventricular(recording: Recording, shape: Floats, normal_samples: Ints) -> bool:
    if not len(normal_samples):
        return False
    normal = _median_complex(recording, normal_samples[-LEAST_BEATS:])
    wide = _width_ms(shape) > min(WIDER * _width_ms(normal), WIDE_MS)
    return wide and _likeness(shape, normal) < UNLIKE


def with_ventricular_runs(recording: Recording, beats: Beats) -> Beats:
    """The same beats, with N and S turned into V within each such tachycardia."""
    real = np.flatnonzero(beats.label != "X")
    if len(real) <= LEAST_BEATS:
        return beats
    time_s, label, confidence = beats.time_s, beats.label.copy(), beats.confidence.copy()
    last_shape, recurs_until_s = None, -1.0
    for first, stop, sudden in _fast_runs(np.diff(time_s[real])):
        run = real[first + 1 : stop + 1]
        may_recur = time_s[run[0]] < recurs_until_s
        if not (sudden or may_recur):
            continue
        shape = _median_complex(recording, beats.sample[run[:LEAST_BEATS]])
        before = np.arange(np.searchsorted(time_s, time_s[run[0]] - LOOK_BACK_S), run[0])
        normal_samples = beats.sample[before[label[before] == "N"]]
        recurs = may_recur and last_shape is not None and _likeness(shape, last_shape) > ALIKE
        if recurs or (sudden and _is_ventricular(recording, shape, normal_samples)):
            last_shape = _median_complex(recording, beats.sample[run[-LEAST_BEATS:]])
            recurs_until_s = time_s[run[-1]] + RECURS_WITHIN_S
            run = run[np.isin(label[run], ["N", "S"])]
            label[run], confidence[run] = "V", CONFIDENCE
    return replace(beats, label=label, confidence=confidence)
