"""What electrodes and muscles add to the heart's signal."""

import numpy as np
from scipy import signal as sig

from overread.ecg.arrays import Floats
from overread.ecg.butterworth import zero_phase
from overread.simulate.heart import STORED_LEADS
from overread.simulate.scenario import Hookup, Scenario

FLOOR_UV = 5.0
WANDER_UV, WANDER_HZ = 30.0, 0.15
MAINS_HZ = 50.0
LOOSE_LEAD = STORED_LEADS.index("V4")
MUSCLE_GAINS = np.array([1.35, 1.15, 1.0, 0.95, 0.9, 0.85, 0.8, 0.8])
"""Of the stored leads. The limbs have most muscle noise, as in PTB-XL."""
TONE_SHARES = {1 / 900: 0.8, 1 / 40: 0.6}
"""Muscles tense and relax over a quarter of an hour, and within a minute: by frequency in Hz."""


def _joined(knots: Floats, step: int, n_samples: int) -> Floats:
    """A smooth curve that follows each row of knots, which lie `step` samples apart."""
    smooth: Floats = sig.upfirdn(np.hanning(4 * step).astype(np.float32) / 1.2, knots, step)
    return smooth[:, 2 * step : 2 * step + n_samples]


def _slow(rng: np.random.Generator, shape: tuple[int, ...], fs: float, hz: float) -> Floats:
    """Smooth noise of about unit size, below `hz`."""
    step = max(round(fs / (2 * hz)), 1)
    knots = rng.standard_normal((shape[0], shape[1] // step + 2), np.float32)
    return _joined(knots, step, shape[1])


def _burst(
    rng: np.random.Generator, span: Floats, fs: float, muscle_uv: float, motion_uv: float
) -> None:
    if span.shape[1] < fs:
        return
    muscle = zero_phase(rng.standard_normal(span.shape, np.float32), fs, "highpass", 18.0)
    motion = _slow(rng, span.shape, fs, 0.7) + 0.3 * _slow(rng, span.shape, fs, 3.0)
    envelope = sig.windows.tukey(span.shape[1], min(2 * fs / span.shape[1], 1))
    reach = rng.uniform(0.4, 1.3, (len(span), 1))
    span += (muscle_uv * muscle + motion_uv * motion) * envelope * reach


def _add_uneven_noise(
    signal: Floats, scenario: Scenario, hookup: Hookup, rng: np.random.Generator
) -> None:
    """Sizes are drawn once a second."""
    step, n_samples = round(scenario.fs), signal.shape[1]
    seconds = n_samples // step + 2
    tone = sum(share * _slow(rng, (1, seconds), 1, hz) for hz, share in TONE_SHARES.items())
    contact = rng.lognormal(0, hookup.lead_spread, (len(signal), 1))
    size = scenario.noise * contact * np.exp(hookup.time_spread * tone)
    wander_uv = WANDER_UV / 2 * _slow(rng, size.shape, 1, WANDER_HZ)
    wander_uv += hookup.sway_uv * rng.standard_normal(size.shape)
    signal += _joined((size * wander_uv).astype(np.float32), step, n_samples)
    muscle_uv = (FLOOR_UV * MUSCLE_GAINS[:, None] * size).astype(np.float32)
    hum = np.sin(2 * np.pi * MAINS_HZ / scenario.fs * np.arange(n_samples)).astype(np.float32)
    white = rng.standard_normal(n_samples, np.float32)
    for row, lead in enumerate(signal):
        # Drawing is slow, so the leads share one noise, each from another part of it.
        own = np.roll(white, row * n_samples // len(signal))
        lead += muscle_uv[row].repeat(step)[:n_samples] * own
        lead += float(hookup.mains_uv * contact[row, 0]) * hum


def add_artefacts(signal: Floats, scenario: Scenario, rng: np.random.Generator) -> None:
    fs = scenario.fs

    def span(start_s: float, end_s: float) -> Floats:
        return signal[:, round(max(start_s, 0) * fs) : round(end_s * fs)]

    if scenario.hookup:
        _add_uneven_noise(signal, scenario, scenario.hookup, rng)
    else:
        signal += scenario.noise * FLOOR_UV * rng.standard_normal(signal.shape, np.float32)
        signal += scenario.noise * WANDER_UV * _slow(rng, signal.shape, fs, WANDER_HZ)
    for _ in range(rng.poisson(scenario.bursts_per_hour * scenario.duration_s / 3600)):
        start_s, moving = rng.uniform(0, scenario.duration_s), rng.random() < 0.5
        burst = span(start_s, start_s + rng.uniform(3, 25))
        _burst(rng, burst, fs, rng.uniform(20, 70), rng.uniform(80, 300) if moving else 0)
    for start_s, end_s in scenario.poor_spans_s:
        muscle_uv = scenario.poor_gain * rng.uniform(25, 70)
        motion_uv = scenario.poor_gain * rng.uniform(50, 170)
        _burst(rng, span(start_s, end_s), fs, muscle_uv, motion_uv)
    for start_s, end_s in scenario.loose_electrode_s:
        lead = span(start_s, end_s)[LOOSE_LEAD : LOOSE_LEAD + 1]
        hum = np.sin(2 * np.pi * MAINS_HZ / fs * np.arange(lead.shape[1]))
        lead[:] = 0.2 * lead + 120 * hum + 700 * _slow(rng, lead.shape, fs, 0.8)
