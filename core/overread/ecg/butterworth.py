"""Butterworth filters, run forwards and backwards.

The result is that of scipy's `sosfiltfilt`. That takes a third of a second to load, and runs sample
by sample. Here a frame of samples is one matrix product, and only the state passes between frames.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from overread.ecg.arrays import Floats

Complex = NDArray[np.complexfloating]
FRAME = 32
NEGLIGIBLE = 1e-12
"""Smaller factors are made zero, since denormal numbers are slow."""


class _Filter(NamedTuple):
    """A state has a complex number for each pole, held as two real ones."""

    within: Floats
    """(input, output) of a frame."""
    to_state: Floats
    """(input, state): what a frame leaves."""
    from_state: Floats
    """(state, output)"""
    decays: tuple[Complex, ...]
    """Of each pole's state over 1, 2, 4… frames, for as long as any is left."""
    passes_level: bool


def _zeros_and_poles(
    order: int, hz: float | tuple[float, float], kind: str, fs: float
) -> tuple[Complex, Complex, complex]:
    """In the z plane, by the bilinear transform; and the place where the gain is one."""
    if not all(0 < each < fs / 2 for each in np.atleast_1d(hz)):
        raise ValueError(f"{hz} Hz cannot be filtered at {fs:g} samples a second")
    prototype = -np.exp(1j * np.pi * np.arange(1 - order, order, 2) / (2 * order))
    warped, ones = np.tan(np.pi * np.asarray(hz) / fs), np.ones(order, complex)
    if kind == "bandpass":
        centre, middle = np.sqrt(warped.prod()), prototype * np.ptp(warped) / 2
        apart = np.sqrt(middle**2 - centre**2)
        analogue, zeros = np.r_[middle + apart, middle - apart], np.r_[ones, -ones]
        passed = (1 + 1j * centre) / (1 - 1j * centre)
    else:
        passed = {"lowpass": 1, "highpass": -1}[kind]
        analogue, zeros = warped * prototype, -passed * ones
    return zeros, (1 + analogue) / (1 - analogue), passed


def _single(values: Floats) -> Floats:
    return np.ascontiguousarray(np.where(np.abs(values) < NEGLIGIBLE, 0, values), np.float32)


@lru_cache(maxsize=64)
def _designed(order: int, hz: float | tuple[float, float], kind: str, fs: float) -> _Filter:
    zeros, poles, passed = _zeros_and_poles(order, hz, kind, fs)
    gain = abs(np.prod(passed - poles) / np.prod(passed - zeros))
    to_others = poles[:, None] - poles + np.eye(len(poles))
    residues = gain * np.prod(poles[:, None] - zeros, axis=1) / np.prod(to_others, axis=1)
    # One of each conjugate pair stands for both.
    is_real = np.abs(poles.imag) < NEGLIGIBLE
    kept = is_real | (poles.imag > 0)
    poles, residues = poles[kept], (residues * np.where(is_real, 1, 2))[kept]

    steps = np.arange(FRAME)
    powers = poles ** steps[:, None]
    response = np.r_[gain, (powers @ residues).real]
    lag = steps - steps[:, None]
    decays = (poles ** (FRAME * 2.0**doublings) for doublings in range(40))
    return _Filter(
        within=_single(response[lag] * (lag >= 0)),
        to_state=_single(powers[::-1].copy().view(float)),
        from_state=_single((powers * residues).conj().view(float).T),
        decays=tuple(
            _single(each.view(float)).view(np.complex64)[:, None, None]
            for each in decays
            if np.abs(each).max() > NEGLIGIBLE
        ),
        passes_level=kind == "lowpass",
    )


def _from_rest(design: _Filter, signal: Floats) -> Floats:
    """One pass over (row, sample), as if each row had always stood at its first value."""
    rows, length = signal.shape
    count, level = -(-length // FRAME), signal[:, :1]
    whole = np.zeros((rows, count * FRAME), np.float32)
    np.subtract(signal, level, out=whole[:, :length])
    frames = whole.reshape(-1, FRAME)
    left = (frames @ design.to_state).view(np.complex64).reshape(rows, count, -1)
    # As (pole, frame, row). Each doubling brings in the frames that are twice as far back.
    states = np.zeros(left.shape[::-1], np.complex64)
    states[:, 1:] = left.T[:, :-1]
    for doublings, decay in enumerate(design.decays[: (count - 1).bit_length()]):
        states[:, 2**doublings :] += decay * states[:, : -(2**doublings)]
    filtered = frames @ design.within
    filtered += states.T.copy().view(np.float32).reshape(len(frames), -1) @ design.from_state
    filtered = filtered.reshape(rows, -1)[:, :length]
    return filtered + level if design.passes_level else filtered


def zero_phase(
    signal: Floats, fs: float, kind: str, hz: float | tuple[float, float], order: int = 2
) -> Floats:
    """A Butterworth `lowpass`, `highpass` or `bandpass` along the last axis, with no delay."""
    design, length = _designed(order, hz, kind, fs), signal.shape[-1]
    if not signal.size:
        return signal.astype(np.float32)
    rows, padding = signal.reshape(-1, length), min(length - 1, round(fs / 4))
    # Each end is turned about its last sample, so that the level and the slope go on.
    head = 2 * rows[:, :1] - rows[:, padding:0:-1]
    tail = 2 * rows[:, -1:] - rows[:, -2 : -padding - 2 : -1]
    forwards = _from_rest(design, np.concatenate([head, rows, tail], axis=1))
    both_ways = _from_rest(design, forwards[:, : padding - 1 if padding else None : -1])
    return np.ascontiguousarray(both_ways[:, ::-1][:, :length]).reshape(signal.shape)
