"""Signals cut into overlapping frames, so that a filter is one matrix product."""

import numpy as np
from numpy.lib.stride_tricks import as_strided

from overread.ecg.arrays import Floats


def sliding(values: Floats, width: int) -> Floats:
    """A view of every run of `width` along the last axis. numpy's own costs ten times as much."""
    shape = (*values.shape[:-1], values.shape[-1] - width + 1, width)
    strides = (*values.strides, values.strides[-1])
    if values.flags.c_contiguous and values.size:
        return np.ndarray(shape, values.dtype, values.data.toreadonly(), 0, strides)
    return as_strided(values, shape, strides, writeable=False)


def band_matrix(kernel: Floats, outputs: int, stride: int = 1) -> Floats:
    """A matrix whose columns hold `kernel`, each `stride` rows lower than the last."""
    matrix = np.zeros(((outputs - 1) * stride + len(kernel), outputs), np.float32)
    for column in range(outputs):
        matrix[column * stride : column * stride + len(kernel), column] = kernel
    return matrix


def framed_product(signal: Floats, matrix: Floats, step: int) -> Floats:
    """Frames of each lead, `step` apart, times a matrix: an FIR filter at the speed of BLAS."""
    frames = np.ascontiguousarray(sliding(signal, len(matrix))[:, ::step])
    return (frames.reshape(-1, len(matrix)) @ matrix).reshape(len(signal), -1)


class Fir:
    """A centred FIR filter of odd length that keeps every `stride`-th output.

    Beyond its ends, a (lead, sample) signal holds its last value, unless it is `mirrored`.
    """

    def __init__(
        self, kernel: Floats, stride: int = 1, frame: int = 32, *, mirrored: bool = False
    ) -> None:
        self._matrix = band_matrix(kernel, frame, stride)
        self._reach, self._stride, self._step = len(kernel) // 2, stride, frame * stride
        self._mirrored = mirrored

    def __call__(self, signal: Floats) -> Floats:
        (leads, count), reach = signal.shape, self._reach
        padded = np.empty((leads, count + 2 * reach + -count % self._step), signal.dtype)
        padded[:, reach : reach + count] = signal
        padded[:, :reach], padded[:, reach + count :] = signal[:, :1], signal[:, -1:]
        if self._mirrored:
            near = min(reach, count)
            padded[:, reach - near : reach] = signal[:, :near][:, ::-1]
            padded[:, reach + count : reach + count + near] = signal[:, ::-1][:, :near]
        outputs = -(-count // self._stride)
        return framed_product(padded, self._matrix, self._step)[:, :outputs]
