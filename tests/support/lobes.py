"""Drawn beats with a second lobe, from a plain U wave to a plain part of T."""

from functools import cache

import numpy as np

from overread.measure.measurement import measure_ecg
from overread.measure.settings import MeasurementSettings
from support.drawn import Beat, T, drawn

RR_MS = 1150
_LOBES_MS = np.array([[42, 204, 305], [263, 339, 424]])
"""The start, peak and end of each, from QRS end."""


def two_lobed(height, later_ms=0, **more):
    """The second lobe has this share of the first's height, and ends 520 ms after QRS onset."""
    first, second = ((_LOBES_MS + later_ms) / (_LOBES_MS.max() + later_ms)).tolist()
    lobes = ((*first, 0.6 * T), (*second, 0.6 * height * T))
    return drawn(Beat(qt_ms=520 + later_ms, st_t=lobes), RR_MS, **more)


def qt_ms(calipers):
    return calipers.intervals(None)["qt_ms"]


@cache
def tipping_height():
    """The height at which the networks go over from the first lobe's end to the second's."""
    low, high = 0.05, 1.0
    for _ in range(9):
        middle = np.mean([low, high])
        found = measure_ecg(*two_lobed(middle), MeasurementSettings())
        low, high = (middle, high) if qt_ms(found.calipers) < 465 else (low, middle)
    return float(high)
