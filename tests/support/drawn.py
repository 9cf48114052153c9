"""ECGs drawn from bumps that are exactly zero outside their bounds, so their intervals are known.

The delineator was not trained on these.
"""

from dataclasses import dataclass

import numpy as np

from overread.ecg.beats import Beats
from overread.ecg.recording import Recording

LEADS = ("I", "II", "V1", "V2", "V3", "V4", "V5", "V6")
P = np.array([70, 130, -40, 50, 60, 70, 70, 60])
Q = np.array([-60, -80, 180, 300, 200, -50, -110, -100])
R = np.array([700, 1100, -500, -600, 500, 1400, 1500, 1100])
S = np.array([-120, -200, -600, -1100, -800, -450, -250, -120])
T = np.array([220, 320, 90, 560, 520, 450, 370, 270])

# A lobe is its start, peak and end as shares of its wave, and its height in each lead.
NARROW = ((0, 0.15, 0.35, Q), (0.15, 0.45, 0.72, R), (0.5, 0.72, 1, S))
UPRIGHT = ((0.05, 0.68, 1, T),)


@dataclass(frozen=True)
class Beat:
    pr_ms: float | None = 160
    qrs_ms: float = 96
    qt_ms: float = 400
    qrs: tuple = NARROW
    st_t: tuple = UPRIGHT
    u_share: float = 0
    """Of the usual T wave's height."""
    spike_uv: float = 0

    def at(self, ms):
        """The beat at these times from its QRS onset, a row a lead."""
        waves = [(0, self.qrs_ms, self.qrs), (self.qrs_ms, self.qt_ms - self.qrs_ms, self.st_t)]
        waves.append((self.qt_ms, 190, [(0, 0.4, 1, self.u_share * T)]))
        waves.append((0, 6, [(0, 0.5, 1, np.full(len(LEADS), self.spike_uv))]))
        if self.pr_ms:
            waves.append((-self.pr_ms, 100, [(0, 0.5, 1, P)]))
        signal = np.zeros((len(LEADS), len(ms)))
        for onset_ms, length_ms, lobes in waves:
            for start, peak, end, heights in lobes:
                rise = np.interp((ms - onset_ms) / length_ms, [start, peak, end], [0, 1, 0])
                signal += np.outer(heights, np.sin(np.pi / 2 * rise) ** 1.5)
        return signal


USUAL = Beat()
ECTOPIC = Beat(None, 160, 440, ((0, 0.5, 1, -1.5 * R - S),), ((0, 0.6, 1, T + R / 3),))


def drawn(beat=USUAL, rr_ms=900, fs=500.0, noise_uv=4.0, labels="", seed=0):
    """Ten seconds and their beats. `rr_ms` may be a list to cycle through; `labels` name the
    first beats, and a V is drawn as an ectopic beat."""
    ms = np.arange(round(10 * fs)) * 1000 / fs
    onsets_ms = 500.3 + np.r_[0, np.cumsum(np.resize(rr_ms, 40))]
    onsets_ms = onsets_ms[onsets_ms < 9800]
    labels = labels.ljust(len(onsets_ms), "N")[: len(onsets_ms)]
    signal = np.random.default_rng(seed).normal(0, noise_uv, (len(LEADS), len(ms)))
    for onset_ms, label in zip(onsets_ms, labels, strict=True):
        near = np.abs(ms - onset_ms - 250) < 700
        signal[:, near] += (ECTOPIC if label == "V" else beat).at(ms[near] - onset_ms)
    samples = np.rint((onsets_ms + beat.qrs_ms / 2) * fs / 1000).astype(int)
    return Recording.from_array(signal, fs, LEADS), Beats.given(fs, samples, labels)


def changed(strip, change):
    """`change` takes the samples and their times in seconds, and gives new samples."""
    signal = change(strip.read().copy(), np.arange(strip.n_samples) / strip.fs)
    return Recording.from_array(signal, strip.fs, strip.leads)
