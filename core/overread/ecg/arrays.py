"""Names for the array types in use, and what all analyses need of arrays."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
Mask = NDArray[np.bool_]
Labels = NDArray[np.str_]

SD_A_MEDIAN_DEVIATION = 1.48
"""Of normal values: their SD, over their median distance from the middle."""


def gaps_zeroed(values: Floats) -> Floats:
    """A copy with 0 for NaN. numpy's `nan_to_num` takes five times as long."""
    zeroed = values.copy()
    zeroed[np.isnan(values)] = 0
    return zeroed


def runs(mask: Mask) -> Ints:
    """The (first, stop) index pairs of each run of True."""
    padded = np.zeros(len(mask) + 2, bool)
    padded[1:-1] = mask
    edges: Ints = (padded[1:] != padded[:-1]).nonzero()[0]
    return edges.reshape(-1, 2)
