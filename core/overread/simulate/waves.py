"""Draw the heart's dipole from the true wave boundaries."""

import numpy as np

from overread.ecg.arrays import Floats, Mask
from overread.simulate.heart import Heart
from overread.simulate.rhythm import BREATH_HZ, LOW_ATRIUM, PULMONARY_VEIN, SINUS_NODE, Truth
from overread.simulate.scenario import Scenario

# Each lobe of a wave: where it starts, peaks and ends, as shares of the wave, and its vector in µV.
Lobes = tuple[tuple[float, float, float, tuple[float, float, float]], ...]
SINUS_P: Lobes = ((0, 0.35, 0.8, (35, 85, -40)), (0.25, 0.65, 1, (60, 55, 35)))
ECTOPIC_P: Lobes = ((0, 0.45, 1, (25, -90, -40)),)
VEIN_P: Lobes = ((0, 0.3, 0.7, (-30, 75, -45)), (0.3, 0.65, 1, (-45, 40, -70)))
F_WAVE, F_WAVE_HZ = (6, 22, -30), 6.0
NARROW_QRS: Lobes = (
    (0, 0.17, 0.4, (-110, -40, -230)),
    (0.16, 0.45, 0.72, (1350, 850, 150)),
    (0.4, 0.63, 0.88, (-120, 60, 720)),
    (0.6, 0.8, 1, (-130, -130, 130)),
)
WIDE_QRS: Lobes = ((0, 0.38, 0.75, (300, 1300, 900)), (0.3, 0.62, 1, (650, 700, 600)))
SINUS_T = (300, 190, -150)
EARLY_T = (5, -15, -55)
DISCORDANT_T = (-230, -480, -380)
U_WAVE = (10, 8, -14)
NOTCHED_T: Lobes = ((0, 0.5, 0.76, (80, 52, -52)), (0.52, 0.79, 1, (55, 36, -45)))
LARGE_U = (26, 19, -33)
FLATTENING_S = 60.0
"""How long T takes to flatten before a span, and to recover after it."""


def add_lobe(
    dipole: Floats,
    fs: float,
    start_s: Floats,
    peak_s: Floats,
    end_s: Floats,
    vector_uv: tuple[float, float, float] | Floats,
    late: float = 1.0,
    gain: Floats | None = None,
) -> None:
    """Add a smooth bump that is exactly zero outside its bounds.

    `late` delays its rise, and `gain` has a value a bump.
    """
    if not len(start_s):
        return
    index = np.ceil(start_s * fs).astype(int)[:, None] + np.arange((end_s - start_s).max() * fs + 1)
    start, peak, end = start_s[:, None], peak_s[:, None], end_s[:, None]
    rising = ((index / fs - start) / (peak - start)).clip(0, 1) ** late
    falling = ((end - index / fs) / (end - peak)).clip(0, 1)
    height = np.sin(np.pi / 2 * np.minimum(rising, falling)) ** 2
    if gain is not None:
        height *= gain[:, None]
    inside = (index >= 0) & (index < dipole.shape[1])
    samples, height = index[inside].astype(int), height[inside]
    for axis, size in zip(dipole, vector_uv, strict=True):
        np.add.at(axis, samples, (size * height).astype(axis.dtype))


def _add_fibrillation(dipole: Floats, fs: float) -> None:
    """Waves whose rate and size wander, at periods that never fall into step."""
    time_s = np.arange(dipole.shape[1]) / fs
    phase = 2 * np.pi * F_WAVE_HZ * time_s + 2.5 * np.sin(2.3 * time_s) + 1.5 * np.sin(5.9 * time_s)
    size = (1 + 0.4 * np.sin(1.7 * time_s)) * (np.sin(phase) + 0.35 * np.sin(2 * phase))
    dipole += np.outer(F_WAVE, size).astype(dipole.dtype)


def _add_repolarisation(dipole: Floats, heart: Heart, truth: Truth, scenario: Scenario) -> None:
    """T and U of the narrow beats."""
    fs, narrow = scenario.fs, truth.label != "V"
    j, peak, end = truth.qrs_end_s[narrow], truth.t_peak_s[narrow], truth.t_end_s[narrow]
    flatness = np.zeros(len(j))
    for first_s, last_s in scenario.flat_t_spans_s:
        corners_s = (first_s - FLATTENING_S, first_s, last_s, last_s + FLATTENING_S)
        flatness = np.maximum(flatness, np.interp(j, corners_s, (0, 1, 1, 0)))
    t_uv = heart.t_gain * np.array(SINUS_T) - (0, 0, heart.t_forward_uv)
    add_lobe(dipole, fs, j, peak, end, t_uv, late=2.2, gain=1 - flatness)
    add_lobe(dipole, fs, j - 0.05, peak - 0.06, end - 0.02, EARLY_T, late=0.5)
    add_lobe(dipole, fs, end, end + 0.07, end + 0.18, heart.u_gain * np.array(U_WAVE))
    j, end, flatness = (each[flatness > 0] for each in (j, end, flatness))
    for *shares, vector in NOTCHED_T:
        start, top, stop = (j + share * (end - j) for share in shares)
        add_lobe(dipole, fs, start, top, stop, vector, gain=flatness)
    add_lobe(dipole, fs, end - 0.04, end + 0.05, end + 0.17, LARGE_U, gain=flatness)


def draw(heart: Heart, truth: Truth, scenario: Scenario) -> Floats:
    """The noiseless signal of the stored leads, in microvolts."""
    fs, n_samples = scenario.fs, round(scenario.duration_s * scenario.fs)
    dipole = np.zeros((3, n_samples), np.float32)

    def wave(lobes: Lobes, beats: Mask, onset_s: Floats, end_s: Floats) -> None:
        onset, length = onset_s[beats], (end_s - onset_s)[beats]
        for start, peak, end, vector in lobes:
            bounds = [onset + share * length for share in (start, peak, end)]
            add_lobe(dipole, fs, bounds[0], bounds[1], bounds[2], vector)

    wide = truth.label == "V"
    for focus, lobes in ((SINUS_NODE, SINUS_P), (LOW_ATRIUM, ECTOPIC_P), (PULMONARY_VEIN, VEIN_P)):
        wave(lobes, truth.focus == focus, truth.p_onset_s, truth.p_end_s)
    blocked_s = truth.blocked_p_s
    wave(VEIN_P, blocked_s > 0, blocked_s, blocked_s + heart.p_s)
    for start_s, end_s in truth.af_spans_s.tolist():
        _add_fibrillation(dipole[:, round(start_s * fs) : round(end_s * fs)], fs)
    wave(NARROW_QRS, ~wide, truth.qrs_onset_s, truth.qrs_end_s)
    wave(WIDE_QRS, wide, truth.qrs_onset_s, truth.qrs_end_s)
    _add_repolarisation(dipole, heart, truth, scenario)
    j, peak, end = truth.qrs_end_s[wide], truth.t_peak_s[wide], truth.t_end_s[wide]
    add_lobe(dipole, fs, j - 0.03, peak, end, DISCORDANT_T)
    dipole *= 1 + 0.025 * np.sin(2 * np.pi * BREATH_HZ / fs * np.arange(n_samples) + 1)
    signal: Floats = heart.lead_vectors.astype(np.float32) @ dipole
    return signal
