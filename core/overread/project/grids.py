"""Find the whole counts of a converter behind samples in microvolts."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from overread.ecg.arrays import Floats

_FEWEST_SAMPLES = 128
"""Fewer are not worth the search."""
_MOST_DISTINCT = 0.9
"""The share of samples. Those on a grid repeat."""
_MOST_COUNTS = 1 << 22
_OFF_GRID = 0.05
"""Of a step."""


class Grid(NamedTuple):
    """A sample is about its count times the step, plus the origin."""

    step: float
    origin: float = 0.0

    def counts(self, samples: Floats) -> NDArray[np.int32]:
        """The nearest; zero in a gap."""
        counts = np.rint((samples - np.float32(self.origin)) / np.float32(self.step))
        counts[~np.isfinite(counts)] = 0
        return counts.astype(np.int32)


def grid_of(samples: Floats) -> Grid | None:
    """None where they lie on none, as after a filter."""
    if samples.size < _FEWEST_SAMPLES:
        return None
    ranked = np.sort(samples, axis=None)
    levels = ranked[np.append(True, ranked[1:] > ranked[:-1])]
    if len(levels) > _MOST_DISTINCT * samples.size:
        return None
    levels = levels[np.isfinite(levels)]
    if len(levels) < 2:
        return Grid(1.0, float(levels.sum()))
    # A cart's counts may have been rounded to whole microvolts on their way.
    is_whole = (levels == np.rint(levels)).all()
    return _evenly_spaced(levels) or (Grid(1.0) if is_whole else None)


def _evenly_spaced(levels: Floats) -> Grid | None:
    exact = levels.astype(float)
    gaps = np.diff(exact)
    step = gaps[gaps < 1.5 * gaps.min()].mean()
    if np.abs(exact).max() > _MOST_COUNTS * step:
        return None
    counts = np.append(0, np.rint(gaps / step).cumsum())
    step = (exact[-1] - exact[0]) / counts[-1]
    if np.abs(exact[0] + counts * step - exact).max() > _OFF_GRID * step:
        return None
    counts += np.rint(exact[0] / step)
    return _through_zero(levels, counts) or _fitted(exact, counts, step)


def _through_zero(levels: Floats, counts: Floats) -> Grid | None:
    """With a step that rounds to every level exactly, if there is one."""
    if levels[counts == 0].any():
        return None
    sizes, counts = np.abs(levels[counts != 0]), np.abs(counts[counts != 0])
    exact = sizes.astype(float)
    least = ((exact + np.nextafter(sizes, np.float32(0))) / (2 * counts)).max()
    most = ((exact + np.nextafter(sizes, np.float32(np.inf))) / (2 * counts)).min()
    # A float32 gain can give ties, which leave it as the only step that fits.
    gain = float(np.float32((least + most) / 2))
    if least <= gain <= most:
        return Grid(gain)
    return Grid(float(least + most) / 2) if least <= most else None


def _fitted(levels: Floats, counts: Floats, step: float) -> Grid:
    """Small levels count for most, since float32 holds them most finely."""
    slope, origin = np.polyfit(counts, levels, 1, w=1 / (np.abs(levels) + step / 2))
    return Grid(float(slope), float(origin))
