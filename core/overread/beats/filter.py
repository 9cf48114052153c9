"""Stage 2: the band-pass of Pardey and Jouravleva, at the analysis rate."""

from functools import lru_cache

import numpy as np

from overread.beats.resample import FS
from overread.beats.windows import Fir, framed_product, held
from overread.ecg.arrays import Floats

LOW_PASS_HZ = (20.0, 40.0)
"""The end of the pass band (1 % ripple) and the start of the stop band (gain 0.003)."""
HIGH_PASS_HZ = 0.4545
HIGH_PASS_ORDER = 26
"""A Butterworth that, run both ways, has gain under 0.003 at 0.4 Hz and over 0.99 at 0.5 Hz."""
WANDER_STEP = 32
"""Wander is found at FS / 32, where filtering costs next to nothing."""
SETTLING_S = 30
"""The high-pass rings for this long."""


def _low_pass_kernel() -> Floats:
    lag = np.arange(-21, 22)
    kernel: Floats = np.sinc(sum(LOW_PASS_HZ) / FS * lag) * np.kaiser(len(lag), 5.0)
    return kernel / float(kernel.sum())


low_pass = Fir(_low_pass_kernel())
_RAMP = np.arange(WANDER_STEP, dtype=np.float32) / WANDER_STEP
_BETWEEN = np.stack([1 - _RAMP, _RAMP])


@lru_cache(maxsize=8)
def _wander_gain(size: int) -> Floats:
    hz = np.fft.rfftfreq(size, WANDER_STEP / FS)
    gain = 1 / (1 + (hz / HIGH_PASS_HZ) ** (2 * HIGH_PASS_ORDER))
    # Undoes the droop of the triangular means on the way down and the lines on the way up.
    undrooped: Floats = gain / np.sinc(hz * WANDER_STEP / FS) ** 4
    return undrooped


def high_pass(signal: Floats) -> Floats:
    """Zero-phase: the IIR filter's forward-backward response is applied as a spectrum."""
    count = signal.shape[1]
    steps = held(signal, 0, -count % WANDER_STEP) if count % WANDER_STEP else signal
    falling, rising = (steps.reshape(-1, WANDER_STEP) @ _BETWEEN.T).T.reshape(2, len(signal), -1)
    coarse = (held(falling, 0, 1) + held(rising, 1, 0)) / WANDER_STEP
    settling = SETTLING_S * FS // WANDER_STEP
    size = -(-(coarse.shape[1] + 2 * settling) // 512) * 512
    spectrum = np.fft.rfft(held(coarse, settling, size - settling - coarse.shape[1]))
    wander = np.fft.irfft(spectrum * _wander_gain(size))[:, settling:][:, : coarse.shape[1]]
    lines = framed_product(wander.astype(np.float32), _BETWEEN, 1)[:, :count]
    return np.subtract(signal, lines, out=lines)


def band_pass(signal: Floats) -> Floats:
    return high_pass(low_pass(signal))
