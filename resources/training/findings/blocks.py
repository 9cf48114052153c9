"""AV block and early atrial beats, made in real ECGs by moving or removing their own waves.

The databases hold too little of it to learn from, or to measure on.
"""

import numpy as np
from numpy.random import Generator

from overread.ecg.arrays import Floats, Mask
from overread.ecg.recording import Recording
from overread.measure.averaging import resampled_at
from overread.measure.measurement import Measurement

U_WAVE_MS = 120.0


def _wave(found: Measurement, from_ms: float, to_ms: float) -> Floats:
    """The median beat between these times, level at both, and zero elsewhere."""
    assert found.median is not None
    inside = (found.median.times_ms >= from_ms) & (found.median.times_ms <= to_ms)
    wave_uv, part = np.zeros_like(found.median.signal_uv), found.median.signal_uv[:, inside]
    wave_uv[:, inside] = part - np.linspace(part[:, 0], part[:, -1], part.shape[1], axis=1)
    return np.nan_to_num(wave_uv)


def _train(strip: Recording, found: Measurement, wave_uv: Floats, times_s: Floats) -> Floats:
    assert found.median is not None
    grid_ms = np.arange(strip.n_samples) * 1000 / strip.fs - found.median.first_ms
    train_uv = np.zeros((len(wave_uv), strip.n_samples), np.float32)
    for at_ms in 1000 * times_s:
        near = (grid_ms >= at_ms) & (grid_ms < at_ms + np.ptp(found.median.times_ms))
        train_uv[:, near] += resampled_at(wave_uv, found.median.fs, grid_ms[near] - at_ms)
    return train_uv


def _p_wave(found: Measurement) -> Floats:
    at = found.calipers.placed()
    return _wave(found, at["p_onset_ms"] - 10, min(at["p_end_ms"] + 10, at["qrs_onset_ms"]))


def _with(strip: Recording, added_uv: Floats) -> Recording:
    return Recording.from_array(strip.read() + added_uv, strip.fs, strip.leads)


def can_be_blocked(found: Measurement) -> bool:
    return {"p_onset_ms", "t_end_ms"} <= set(found.calipers.placed()) and bool(found.rr_ms)


def with_longer_pr(strip: Recording, found: Measurement, by_ms: float) -> Recording:
    p_uv, times_s = _p_wave(found), found.beat_times_s
    moved_uv = _train(strip, found, p_uv, times_s - by_ms / 1000)
    return _with(strip, moved_uv - _train(strip, found, p_uv, times_s))


def with_dropped_beats(strip: Recording, found: Measurement, dropped: slice) -> Recording:
    """These beats keep their P waves alone."""
    at, signal_uv = found.calipers.placed(), strip.read().copy()
    last_ms = min(at["t_end_ms"] + U_WAVE_MS, at["p_onset_ms"] + (found.rr_ms or np.inf))
    for time_s in found.beat_times_s[dropped]:
        edges = (time_s + np.array([at["qrs_onset_ms"] - 10, last_ms]) / 1000) * strip.fs
        first, last = np.rint(edges).astype(int).clip(0, strip.n_samples - 1)
        line_uv = np.linspace(signal_uv[:, first], signal_uv[:, last], last - first, axis=1)
        signal_uv[:, first:last] = line_uv
    return Recording.from_array(signal_uv, strip.fs, strip.leads)


def with_dissociation(strip: Recording, found: Measurement, atrial_bpm: float) -> Recording:
    """The P waves keep a time of their own, which varies a little with breathing."""
    p_uv = _p_wave(found)
    own_s = np.arange(0.37, strip.duration_s + 1, 60 / atrial_bpm)
    own_s += 0.015 * np.sin(1.5 * own_s)
    own_uv = _train(strip, found, p_uv, own_s)
    return _with(strip, own_uv - _train(strip, found, p_uv, found.beat_times_s))


def with_early_beats(
    strip: Recording, found: Measurement, early: Mask, rng: Generator
) -> tuple[Recording, Floats]:
    """The strip and its beats' times, with part of diastole cut out before these beats.

    Their P waves change too, as those of another focus do.
    """
    at, times_s = found.calipers.placed(), found.beat_times_s
    other_p_uv = _p_wave(found) * rng.uniform(-2, 0, (len(strip.leads), 1))
    signal_uv = strip.read() + _train(strip, found, other_p_uv, times_s[early])
    moved_s, share = times_s.copy(), rng.uniform(0.5, 1)
    for beat in np.flatnonzero(early[1:])[::-1] + 1:
        first = round((times_s[beat - 1] + (at["t_end_ms"] - 30) / 1000) * strip.fs)
        stop = round((times_s[beat] + at["p_onset_ms"] / 1000) * strip.fs)
        length = round((stop - first) * share * rng.uniform(0.85, 1))
        if length > 0:
            step_uv = signal_uv[:, [stop]] - signal_uv[:, [stop - length]]
            signal_uv = np.hstack([signal_uv[:, : stop - length], signal_uv[:, stop:] - step_uv])
            moved_s[beat:] -= length / strip.fs
    return Recording.from_array(signal_uv, strip.fs, strip.leads), moved_s
