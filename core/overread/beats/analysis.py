"""Multi-lead QRS detection, with sinus and other beats told apart by shape and timing."""

import numpy as np
from scipy import ndimage
from scipy import signal as sig

from overread.ecg.arrays import Floats, Ints, Labels
from overread.ecg.beats import Beats
from overread.ecg.filters import bridged, zero_phase
from overread.ecg.leads import independent
from overread.ecg.progress import Progress, no_progress
from overread.ecg.recording import Recording

VERSION = "1"
"""Changes when the same recording would give other beats; stored beats are then stale."""
CHUNK_S = 120.0
MARGIN_S = 5.0
REFRACTORY_S = 0.2
SAME_SHAPE = 0.85
PREMATURE = 0.82


def find_beats(
    recording: Recording, progress: Progress = no_progress, workers: int | None = None
) -> Beats:
    fs, rows = recording.fs, independent(recording.leads)
    chunk, margin = round(CHUNK_S * fs), round(MARGIN_S * fs)
    samples, labels = [np.empty(0, np.int64)], [np.empty(0, "U1")]
    for first in range(0, recording.n_samples if recording.duration_s >= 1 else 0, chunk):
        progress(first / recording.n_samples, "Finding beats")
        low, high = max(first - margin, 0), min(first + chunk + margin, recording.n_samples)
        signal = zero_phase(bridged(recording.read(low, high, rows)), fs, "bandpass", (3, 25))
        peaks = _detect(signal, fs)
        own = (peaks + low >= first) & (peaks + low < first + chunk)
        samples.append((peaks[own] + low).astype(np.int64))
        labels.append(_label(signal, peaks, fs)[own])
    return Beats.given(fs, np.concatenate(samples), np.concatenate(labels))


def _detect(signal: Floats, fs: float) -> Ints:
    slope = np.abs(np.gradient(signal, axis=1))
    energy = ndimage.uniform_filter1d(slope, round(0.1 * fs), axis=1)
    floor, top = np.percentile(energy, [50, 97], axis=1)[..., None] + 1e-3
    envelope = (energy / top * np.minimum(top / floor - 1, 10) ** 2).sum(axis=0)
    peaks, _ = sig.find_peaks(envelope, distance=REFRACTORY_S * fs)
    level = ndimage.percentile_filter(envelope[peaks], 80, 25)
    found: Ints = peaks[envelope[peaks] > 0.45 * level]
    return found


def _label(signal: Floats, peaks: Ints, fs: float) -> Labels:
    labels = np.full(len(peaks), "N")
    if len(peaks) < 3:
        return labels
    around = (peaks[:, None] + np.arange(-round(0.1 * fs), round(0.1 * fs))).clip(0)
    shapes = signal.take(around, axis=1, mode="clip").transpose(1, 0, 2).reshape(len(peaks), -1)
    shapes = shapes / (np.linalg.norm(shapes, axis=1, keepdims=True) + 1e-6)
    likeness = shapes @ shapes.T
    rr = np.diff(peaks)
    labels[1:][rr < PREMATURE * ndimage.median_filter(rr, 9)] = "S"
    labels[likeness[(likeness > SAME_SHAPE).sum(axis=1).argmax()] < SAME_SHAPE - 0.15] = "V"
    return labels
