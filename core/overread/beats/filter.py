"""Stage 2: the band-pass of Pardey and Jouravleva, at the analysis rate."""

from functools import lru_cache

import numpy as np

from overread.beats.resample import FS
from overread.beats.windows import edge_padded
from overread.ecg.arrays import Floats
from overread.ecg.frames import Fir, framed_product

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
_INTERPOLATION = np.stack([1 - _RAMP, _RAMP])
_FFT_MULTIPLE = 512


@lru_cache(maxsize=8)
def _wander_gain(size: int) -> Floats:
    hz = np.fft.rfftfreq(size, WANDER_STEP / FS)
    gain = 1 / (1 + (hz / HIGH_PASS_HZ) ** (2 * HIGH_PASS_ORDER))
    # Undoes the droop of the triangular means on the way down and the lines on the way up.
    compensated: Floats = gain / np.sinc(hz * WANDER_STEP / FS) ** 4
    return compensated


def _decimated(signal: Floats) -> Floats:
    """Triangular means about every WANDER_STEP-th sample."""
    short = -signal.shape[1] % WANDER_STEP
    steps = edge_padded(signal, 0, short) if short else signal
    ramp_sums = steps.reshape(-1, WANDER_STEP) @ _INTERPOLATION.T
    falling, rising = ramp_sums.T.reshape(2, len(signal), -1)
    return (edge_padded(falling, 0, 1) + edge_padded(rising, 1, 0)) / WANDER_STEP


def high_pass(signal: Floats) -> Floats:
    """Zero-phase: the IIR filter's forward-backward response is applied as a spectrum."""
    coarse = _decimated(signal)
    count = coarse.shape[1]
    settling = SETTLING_S * FS // WANDER_STEP
    size = -(-(count + 2 * settling) // _FFT_MULTIPLE) * _FFT_MULTIPLE
    spectrum = np.fft.rfft(edge_padded(coarse, settling, size - settling - count))
    coarse_wander = np.fft.irfft(spectrum * _wander_gain(size))[:, settling : settling + count]
    wander = framed_product(coarse_wander.astype(np.float32), _INTERPOLATION, 1)
    wander = wander[:, : signal.shape[1]]
    return np.subtract(signal, wander, out=wander)


def band_pass(signal: Floats) -> Floats:
    """Of (lead, sample) at the analysis rate."""
    return high_pass(low_pass(signal))
