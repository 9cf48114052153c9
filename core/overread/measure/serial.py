"""Let a subject's ECGs of one shape agree on the lobe at which T ends.

An ECG only ever takes one of its own two T ends, so no change of QT is averaged away. Shapes are
compared with T's length divided out, and nothing here knows a treatment or a time.
"""

import numpy as np

from overread.ecg.arrays import Floats, Mask
from overread.ecg.calipers import Calipers
from overread.ecg.filters import gaussian
from overread.ecg.median import MedianBeat
from overread.measure.lobes import DOUBTFUL_SHARE

SHAPE_AT = np.linspace(0.2, 1.25, 22)
"""From QRS end at 0 to T end at 1. What follows shows whether a lobe was left out."""
SMOOTHING_MS = 8.0
SAME_SHAPE = 0.1
"""The RMS difference, as a share of T's height, up to which two shapes are the same."""


def t_shape(median: MedianBeat, calipers: Calipers, lead: str) -> Floats:
    """The T wave of `lead`, or else the vector magnitude's, at SHAPE_AT and from -1 to 1."""
    assert calipers.qrs_end_ms is not None and calipers.t_end_ms is not None
    wave = median.signal_uv[median.leads.index(lead)] if lead else median.magnitude_uv
    smooth = gaussian(np.nan_to_num(wave), SMOOTHING_MS * median.fs / 1000)
    times_ms = calipers.qrs_end_ms + SHAPE_AT * (calipers.t_end_ms - calipers.qrs_end_ms)
    shape = np.interp(times_ms, median.times_ms, smooth)
    scaled: Floats = shape / max(np.abs(shape).max(), 1e-9)
    return scaled


def takes_other_end(shapes: Floats, other_shapes: Floats, other_shares: Floats) -> Mask:
    """Which of one subject's doubtful ECGs should end T at their other place.

    Shapes have a row an ECG. `other_shares` is NaN for an ECG with one T end. Each T end gets the
    likelihood of all the subject's T ends that leave a wave of its shape, its own included.
    """
    has_two = np.isfinite(other_shares)
    voters = np.vstack([shapes, other_shapes[has_two]])
    # Alone, an ECG keeps its own T end.
    shares = np.nan_to_num(other_shares).clip(max=0.49)
    votes = np.concatenate([1 - shares, shares[has_two]])

    def support(candidates: Floats) -> Floats:
        squares = (candidates**2).sum(axis=1)[:, None] + (voters**2).sum(axis=1)
        alike = squares - 2 * candidates @ voters.T <= SAME_SHAPE**2 * len(SHAPE_AT)
        total: Floats = alike @ votes
        return total

    takes: Mask = shares >= DOUBTFUL_SHARE
    takes[takes] = support(other_shapes[takes]) > support(shapes[takes])
    return takes
