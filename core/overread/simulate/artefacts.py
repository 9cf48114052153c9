"""What electrodes and muscles add to the heart's signal."""

import numpy as np
from scipy import signal as sig

from overread.ecg.arrays import Floats
from overread.ecg.filters import zero_phase
from overread.simulate.heart import STORED_LEADS
from overread.simulate.scenario import Scenario

FLOOR_UV = 5.0
WANDER_UV = 30.0
MAINS_HZ = 50.0
LOOSE_LEAD = STORED_LEADS.index("V4")


def _slow(rng: np.random.Generator, shape: tuple[int, ...], fs: float, hz: float) -> Floats:
    """Smooth noise of about unit size, below `hz`."""
    step = max(round(fs / (2 * hz)), 1)
    coarse = rng.standard_normal((shape[0], shape[1] // step + 2), np.float32)
    smooth: Floats = sig.upfirdn(np.hanning(4 * step).astype(np.float32) / 1.2, coarse, step)
    return smooth[:, 2 * step : 2 * step + shape[1]]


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


def add_artefacts(signal: Floats, scenario: Scenario, rng: np.random.Generator) -> None:
    fs = scenario.fs

    def span(start_s: float, end_s: float) -> Floats:
        return signal[:, round(max(start_s, 0) * fs) : round(end_s * fs)]

    signal += scenario.noise * FLOOR_UV * rng.standard_normal(signal.shape, np.float32)
    signal += scenario.noise * WANDER_UV * _slow(rng, signal.shape, fs, 0.15)
    for _ in range(rng.poisson(scenario.bursts_per_hour * scenario.duration_s / 3600)):
        start_s, moving = rng.uniform(0, scenario.duration_s), rng.random() < 0.5
        burst = span(start_s, start_s + rng.uniform(3, 25))
        _burst(rng, burst, fs, rng.uniform(20, 70), rng.uniform(80, 300) if moving else 0)
    for start_s, end_s in scenario.poor_spans_s:
        _burst(rng, span(start_s, end_s), fs, rng.uniform(25, 70), rng.uniform(50, 170))
    for start_s, end_s in scenario.loose_electrode_s:
        lead = span(start_s, end_s)[LOOSE_LEAD : LOOSE_LEAD + 1]
        hum = np.sin(2 * np.pi * MAINS_HZ / fs * np.arange(lead.shape[1]))
        lead[:] = 0.2 * lead + 120 * hum + 700 * _slow(rng, lead.shape, fs, 0.8)
