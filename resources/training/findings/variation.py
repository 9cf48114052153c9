"""The same strip as another recorder, other leads or another patient might have given it."""

from collections.abc import Sequence

import numpy as np
from numpy.random import Generator

from overread.ecg.arrays import Floats
from overread.ecg.leads import independent
from overread.ecg.recording import Recording
from overread.findings.atria import Atria, atria_of
from overread.measure.averaging import resampled_at
from training.findings.strips import Strip

SPEEDS = {"sinus": (0.85, 1.3), "af": (0.7, 1.15), "flutter": (0.8, 1.15), "svt": (0.9, 1.1)}
NOISE_UV = (4, 70)
"""The range of the added noise's RMS."""
NOISY_SHARE, UNNAMED_SHARE, FEW_LEADS_SHARE, SHORT_SHARE = 0.5, 0.4, 0.5, 0.15


def _noise_uv(noises: Sequence[Recording], like: Floats, fs: float, rng: Generator) -> Floats:
    noise = noises[int(rng.integers(len(noises)))]
    length = round((like.shape[1] / fs + 1) * noise.fs)
    starts = rng.integers(noise.n_samples - length, size=len(like))
    cuts = np.array([noise.read(at, at + length)[rng.integers(2)] for at in starts])
    added = resampled_at(cuts, noise.fs, np.arange(like.shape[1]) * 1000 / fs)
    added = (added - added.mean(axis=1, keepdims=True)) / added.std()
    scaled: Floats = added * np.exp(
        rng.uniform(*np.log(NOISE_UV)) + rng.normal(0, 0.5, (len(added), 1))
    )
    return scaled


def as_recorded(strip: Strip) -> Atria | None:
    recording = strip.recording
    return atria_of(
        recording.read(), recording.fs, recording.leads, strip.times_s, strip.beats.label
    )


def varied(strip: Strip, noises: Sequence[Recording], rng: Generator) -> Atria | None:
    rows = independent(strip.recording.leads)
    signal_uv, leads = strip.recording.read()[rows], np.array(strip.recording.leads)[rows]
    count = int(rng.integers(1, 4)) if rng.random() < FEW_LEADS_SHARE else 5
    kept = rng.permutation(len(rows))[:count]
    if rng.random() < UNNAMED_SHARE:
        # A Holter's bipolar leads are differences of electrodes, in either direction.
        mixing = np.eye(len(rows)) + rng.normal(0, 0.5 / np.sqrt(len(rows)), (len(rows),) * 2)
        signal_uv = rng.choice([-1, 1, 1], (len(rows), 1)) * mixing @ signal_uv
        leads = np.full(len(rows), "")
    signal_uv = signal_uv[kept] * np.exp(rng.normal(0, 0.25))

    speed = np.exp(rng.uniform(*np.log(SPEEDS[strip.rhythm])))
    fs, times_s, labels = strip.recording.fs * speed, strip.times_s / speed, strip.beats.label
    if rng.random() < NOISY_SHARE:
        signal_uv = signal_uv + _noise_uv(noises, signal_uv, fs, rng)
    if rng.random() < SHORT_SHARE:
        signal_uv = signal_uv[:, : round(rng.uniform(0.5, 0.9) * signal_uv.shape[1])]
        inside = times_s < signal_uv.shape[1] / fs - 0.1
        times_s, labels = times_s[inside], labels[inside]
    return atria_of(signal_uv.astype(np.float32), fs, tuple(leads[kept].tolist()), times_s, labels)
