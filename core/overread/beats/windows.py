"""Windows over signals and over series of beats."""

import numpy as np

from overread.ecg.arrays import Floats, Ints
from overread.ecg.frames import sliding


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
