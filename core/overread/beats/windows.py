"""Windows over signals and over series of beats."""

import numpy as np
from numpy.lib.stride_tricks import as_strided

from overread.ecg.arrays import Floats, Ints


def sliding(values: Floats, width: int) -> Floats:
    """A view of every run of `width` along the last axis. numpy's own costs ten times as much."""
    shape = (*values.shape[:-1], values.shape[-1] - width + 1, width)
    strides = (*values.strides, values.strides[-1])
    if values.flags.c_contiguous and values.size:
        return np.ndarray(shape, values.dtype, values.data.toreadonly(), 0, strides)
    return as_strided(values, shape, strides, writeable=False)


def edge_padded(values: Floats, before: int, after: int) -> Floats:
    """Lengthened along the last axis by repeating the first and last values."""
    head, tail = values[..., :1].repeat(before, -1), values[..., -1:].repeat(after, -1)
    return np.concatenate([head, values, tail], axis=-1)


def cut(signal: Floats, centres: Ints, offsets: range) -> Floats:
    """The samples about each centre, as (lead, centre, offset). They must all exist."""
    runs = sliding(signal, offsets[-1] - offsets[0] + 1)[..., :: offsets.step]
    # Indexing the leads too lays the result out by lead, which saves a copy.
    return runs[np.arange(len(signal))[:, None], centres + offsets[0]]


def _mirrored(values: Floats, reach: int) -> Floats:
    count = values.shape[-1]
    if count > reach + 1:
        head, tail = values[..., reach:0:-1], values[..., -2 : -reach - 2 : -1]
        return np.concatenate([head, values, tail], axis=-1)
    index = np.arange(-reach, count + reach) % max(2 * count - 2, 1)
    return values[..., np.minimum(index, 2 * count - 2 - index)]


def around(values: Floats, reach: int) -> Floats:
    """Each value with `reach` neighbours a side, on a new last axis. Ends are mirrored."""
    return sliding(_mirrored(values, reach), 2 * reach + 1)


def quantile(values: Floats, share: float) -> Floats:
    """The nearest-rank quantile along the last axis."""
    return np.sort(values, axis=-1)[..., round(share * (values.shape[-1] - 1))]


def moving_sum(values: Floats, reach: int) -> Floats:
    """Of each value and `reach` neighbours a side, along the last axis. Ends are mirrored."""
    total: Floats = _mirrored(values, reach + 1).cumsum(axis=-1, dtype=np.float64)
    count = values.shape[-1]
    return (total[..., 2 * reach + 1 : -1] - total[..., :count]).astype(np.float32)


def smoothed(values: Floats, reach: int) -> Floats:
    """The moving average of each value and `reach` neighbours a side."""
    return moving_sum(values, reach) / np.float32(2 * reach + 1)


def moving_mean(values: Floats, weight: Floats, reach: int, prior: Floats | float) -> Floats:
    """The weighted mean of each value's neighbours, itself left out. `prior` counts as one more."""
    both = np.array([values * weight, weight])
    total, mass = moving_sum(both, reach) - both
    mean: Floats = (total + prior) / (mass + 1)
    return mean


def rectified(values: Floats) -> Floats:
    """Negative values made 0, in place. `np.maximum` with a scalar takes thrice as long."""
    return values.clip(0, np.inf, out=values)


def dot(a: Floats, b: Floats) -> Floats:
    """Along the last axis."""
    product: Floats = np.einsum("...i,...i->...", a, b)
    return product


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
    """A centred FIR filter of odd length that keeps every `stride`-th output."""

    def __init__(self, kernel: Floats, stride: int = 1, frame: int = 32) -> None:
        self._matrix = band_matrix(kernel, frame, stride)
        self._reach, self._stride, self._step = len(kernel) // 2, stride, frame * stride

    def __call__(self, signal: Floats) -> Floats:
        count = signal.shape[1]
        padded = edge_padded(signal, self._reach, self._reach + -count % self._step)
        outputs = -(-count // self._stride)
        return framed_product(padded, self._matrix, self._step)[:, :outputs]
