"""Stage 1: bring leads of any rate to the analysis rate."""

from collections.abc import Sequence
from fractions import Fraction
from functools import lru_cache

import numpy as np

from overread.ecg.arrays import Floats, Mask, runs
from overread.ecg.frames import framed_product
from overread.ecg.recording import Recording

FS = 250
"""The analysis rate in Hz (Pardey and Jouravleva)."""
MOST_PHASES = 125
"""Makes the usual rates exact. Others come within 0.4 % of FS, and positions allow for it."""
KERNEL_REACH = 3
"""In samples of the lower rate. Short, since the low-pass that follows keeps only 40 Hz."""
CHUNK_SAMPLES = 1 << 16
"""Read at a time, so that the work stays in the processor's cache."""


def step_of(fs: float) -> Fraction:
    """The recording's samples to one analysis sample."""
    return Fraction(fs / FS).limit_denominator(MOST_PHASES)


@lru_cache(maxsize=16)
def _polyphase(step: Fraction) -> tuple[Floats, int, int]:
    """A frame's matrix of windowed sincs, the samples it reads ahead, and the frame's advance."""
    outputs = step.denominator * -(-16 // step.denominator)
    advance = int(outputs * step)
    stretch = max(float(step), 1.0)
    reach = int(np.ceil(KERNEL_REACH * stretch))
    input_at = np.arange(-reach, advance + reach)
    output_at = np.arange(outputs) * float(step)
    lag = (input_at[:, None] - output_at) / stretch
    window = np.cos(np.pi / 2 * (lag / KERNEL_REACH).clip(-1, 1))
    matrix = np.sinc(lag) * window
    matrix[np.abs(matrix) < 1e-9] = 0
    return (matrix / matrix.sum(axis=0)).astype(np.float32), reach, advance


def resampled(recording: Recording, rows: Sequence[int], first: int, stop: int) -> Floats:
    """Analysis samples `first` up to `stop` of these leads, as (lead, sample) in µV.

    Gaps stay NaN.
    """
    step = step_of(recording.fs)
    matrix, reach, advance = _polyphase(step)
    outputs = matrix.shape[1]
    first_frame, stop_frame = first // outputs, -(-stop // outputs)
    result = np.empty((len(rows), (stop_frame - first_frame) * outputs), np.float32)
    frames_a_chunk = max(CHUNK_SAMPLES // advance, 1)
    for frame in range(first_frame, stop_frame, frames_a_chunk):
        end = min(frame + frames_a_chunk, stop_frame)
        signal = recording.read(frame * advance - reach, end * advance + reach, rows)
        part = result[:, (frame - first_frame) * outputs : (end - first_frame) * outputs]
        with np.errstate(invalid="ignore"):
            part[:] = framed_product(signal, matrix, advance)
        if not (np.isfinite(part.min()) and np.isfinite(part.max())):
            missing = ~np.isfinite(signal)
            part[:] = framed_product(bridge(signal, missing), matrix, advance)
            nearest = reach + (np.arange(part.shape[1]) * float(step)).astype(int)
            part[missing[:, nearest]] = np.nan
    skipped = first - first_frame * outputs
    return result[:, skipped : skipped + stop - first]


def bridge(signal: Floats, missing: Mask) -> Floats:
    """Draw straight lines over the missing samples, in place."""
    # A strip usually lacks only what lies beyond its ends, in every lead alike.
    first, stop = missing[0].argmin(), len(missing[0]) - missing[0, ::-1].argmin()
    if not missing[:, first:stop].any() and missing[:, :first].all() and missing[:, stop:].all():
        signal[:, :first], signal[:, stop:] = signal[:, first, None], signal[:, stop - 1, None]
        return signal
    for lead, gap in zip(signal, missing, strict=True):
        if gap.any():
            edges = (runs(gap) - [1, 0]).ravel()
            edges = edges[(edges >= 0) & (edges < len(lead))]
            lead[gap] = np.interp(np.flatnonzero(gap), edges, lead[edges]) if len(edges) else 0
    return signal
