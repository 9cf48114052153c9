"""ECGs composed of a real sinus beat's waves, at any RR and over any atrial activity.

Real AF is nearly always irregular and real sinus rhythm regular, so a network could learn the RR
pattern in place of the waves. Here the two are apart, and flutter is labelled without doubt.
"""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage, signal

from overread.atrial.waves import GROUP
from overread.ecg.arrays import Floats
from overread.validation.episodes import FIBRILLATION, FLUTTER, SINUS
from overread.validation.marks import read_marks
from training.af.sources import Source

FS = 250.0
_BEFORE, _AFTER = 90, 150
"""Samples of a beat, about its fiducial point."""
_BEATS = GROUP + 4
_LEAST_RR_S = 0.28


@dataclass(frozen=True, eq=False)
class Waves:
    """A median beat in two parts, each as (lead, sample) and zero at its ends."""

    leads: tuple[str, ...]
    p_uv: Floats
    qrst_uv: Floats
    rr_s: float


def _part(median_uv: Floats, first: int, stop: int) -> Floats:
    part = np.zeros_like(median_uv)
    line = np.linspace(median_uv[:, first], median_uv[:, stop - 1], stop - first, axis=1)
    part[:, first:stop] = median_uv[:, first:stop] - line
    return part


def waves_of(source: Source) -> Waves | None:
    """Of a sinus ECG of rdb, by its cardiologists' boundaries. None if they do not fit a beat."""
    marks, fs = read_marks(source.header, "man"), source.recording.fs
    symbol, at_s = marks.symbol, marks.time_s
    time_s = source.time_s[~source.wide][1:-1]

    def boundary(wave: str, side: int, low_s: float, high_s: float) -> int:
        index = (np.flatnonzero(symbol == wave) + side).clip(0, len(at_s) - 1)
        offsets_s = (at_s[index][:, None] - time_s).ravel()
        near_s = offsets_s[(offsets_s > low_s) & (offsets_s < high_s)]
        return _BEFORE + round(float(np.median(near_s)) * FS) if len(near_s) > 2 else -1

    p_onset, qrs_onset = boundary("p", -1, -0.33, -0.08), boundary("N", -1, -0.12, 0)
    t_end = boundary("t", 1, 0.15, 0.54)
    if min(p_onset, qrs_onset, t_end) < 0 or qrs_onset - p_onset < 20:
        return None
    samples = np.rint((time_s[:, None] + np.arange(-_BEFORE, _AFTER) / FS) * fs).astype(int)
    cuts = source.recording.read().take(samples, axis=1, mode="clip")
    median_uv = np.median(cuts - np.median(cuts, axis=2, keepdims=True), axis=1)
    p_uv = _part(median_uv, p_onset - 4, qrs_onset)
    qrst_uv = _part(median_uv, qrs_onset, t_end + 10)
    return Waves(source.recording.leads, p_uv, qrst_uv, float(np.median(np.diff(source.time_s))))


def _wandering(count: int, over_s: float, rng: np.random.Generator) -> Floats:
    """Smooth noise with an SD near 1."""
    knots = rng.normal(size=int(count / FS / over_s) + 2)
    smooth: Floats = np.interp(np.arange(count) / FS / over_s, np.arange(len(knots)), knots)
    return smooth


def _sawtooth(phase: Floats, leads: int, rng: np.random.Generator) -> Floats:
    """`phase` is in cycles. Each lead has its own shape, with an RMS near 1."""
    harmonic = np.arange(1, 5)[:, None, None]
    heights = rng.uniform(0.3, 1, (4, leads, 1)) / harmonic ** rng.uniform(0.7, 2)
    shifts = rng.uniform(0, 1, (4, leads, 1))
    wave = (heights * np.sin(2 * np.pi * (harmonic * phase + shifts))).sum(axis=0)
    unit: Floats = wave / wave.std(axis=1, keepdims=True)
    return unit


def _f_waves(leads: int, count: int, rng: np.random.Generator) -> Floats:
    hz = rng.uniform(4.3, 8.5) * (1 + rng.uniform(0.08, 0.22) * _wandering(count, 0.25, rng))
    waves = _sawtooth(np.cumsum(hz) / FS, leads, rng) * (1 + 0.4 * _wandering(count, 0.3, rng))
    band = signal.butter(2, (3.5, 11), "bandpass", fs=FS, output="sos")
    chaos = signal.sosfilt(band, rng.normal(size=(leads, count)))
    mixed = waves + rng.uniform(0.2, 1.2) * chaos / chaos.std()
    waves_uv: Floats = mixed * np.exp(rng.uniform(np.log(4), np.log(45)))
    return waves_uv


def _rr_s(waves: Waves, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """Regular, scattered or with early beats; and how much each beat's P wave differs."""
    mean_s = waves.rr_s * np.exp(rng.uniform(-0.5, 0.3))
    rr_s = mean_s * np.exp(rng.choice([0.02, 0.08, 0.15, 0.25]) * rng.normal(size=_BEATS))
    early = rng.random(_BEATS) < rng.choice([0, 0, 0.3, 0.5])
    rr_s[early] *= rng.uniform(0.55, 0.8)
    return rr_s.clip(_LEAST_RR_S), early * rng.uniform(0.3, 1) + rng.choice([0.05, 0.05, 0.3])


def composed(waves: Waves, rhythm: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """The signal at `FS`, a row a lead, and the times of its beats."""
    rr_s, p_change = _rr_s(waves, rng)
    cycle_s, leads = rng.uniform(0.18, 0.31), len(waves.leads)
    if rhythm == FLUTTER:
        ratios = [[2], [2], [3], [4], [2, 3], [2, 4], [2, 3, 4], [3, 4, 5], [4, 6]]
        own = ratios[rng.integers(len(ratios))]
        delays_s = rng.normal(0, 0.003 if len(own) == 1 else 0.025, _BEATS + 1)
        rr_s = cycle_s * rng.choice(own, _BEATS) + np.diff(delays_s)
    beats = np.rint((1 + np.cumsum(rr_s)) * FS).astype(int)
    count = beats[-1] + 2 * _AFTER
    signal_uv = np.zeros((leads, count))
    # The T wave follows the rate, and a little the last interval.
    stretch = (np.mean(rr_s) / waves.rr_s) ** 0.45 * (rr_s / np.mean(rr_s)) ** rng.uniform(0, 0.12)
    offsets = np.arange(-_BEFORE, _AFTER)
    breath = 1 + rng.uniform(0, 0.12) * rng.normal(size=(_BEATS, leads, 1))
    for beat, at in enumerate(beats):
        warped = np.where(offsets > 15, 15 + (offsets - 15) / stretch[beat], offsets)
        qrst_uv = np.array([np.interp(warped, offsets, lead) for lead in waves.qrst_uv])
        signal_uv[:, at + offsets] += breath[beat] * qrst_uv
        if rhythm == SINUS:
            gains = 1 + p_change[beat] * rng.normal(size=(leads, 1))
            shift = round(8 * p_change[beat] * rng.normal())
            signal_uv[:, at + offsets + shift] += gains * waves.p_uv
    heights = np.exp(rng.normal(0, 0.5, (leads, 1)))
    if rhythm == FIBRILLATION:
        signal_uv += heights * _f_waves(leads, count, rng)
    elif rhythm == FLUTTER:
        phase = np.arange(count) / FS / cycle_s + 0.025 * _wandering(count, 1, rng)
        signal_uv += heights * _sawtooth(phase, leads, rng) * rng.uniform(20, 80)
    hiss_uv = ndimage.gaussian_filter1d(rng.normal(size=signal_uv.shape), 1) * rng.uniform(3, 15)
    return signal_uv + hiss_uv, beats / FS
