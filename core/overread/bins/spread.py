"""How much QT differs between the single beats behind a template."""

from collections.abc import Sequence

import numpy as np

from overread.bins.averaging import SINGLE_STEP
from overread.ecg.arrays import Floats
from overread.ecg.calipers import Calipers
from overread.ecg.median import MedianBeat
from overread.measure.averaging import cut

LEAST_SINGLES = 5
SHIFTS_MS = np.arange(-60.0, 60.5, 1.0)
BEFORE_PEAK_MS = 30.0
AFTER_END_MS = 30.0


def qt_spread_ms(singles: Sequence[Floats], template: MedianBeat, calipers: Calipers) -> float:
    """The SD of the shift that lays the template's last limb of T on each beat.

    The QRSs are aligned, so this is the SD of QT. Each lead's level and gain are left free.
    """
    peak_ms, end_ms = calipers.t_peak_ms, calipers.t_end_ms
    if len(singles) < LEAST_SINGLES or peak_ms is None or end_ms is None:
        return np.nan
    times_ms = template.times_ms[::SINGLE_STEP]
    zone = (times_ms > peak_ms - BEFORE_PEAK_MS) & (times_ms < end_ms + AFTER_END_MS)
    shifted = cut(
        np.nan_to_num(template.signal_uv),
        template.fs,
        (-SHIFTS_MS - template.first_ms) / 1000,
        times_ms[zone],
    )
    shifted -= shifted.mean(axis=2, keepdims=True)
    shifted /= np.linalg.norm(shifted, axis=2, keepdims=True) + 1e-9
    beats = np.nan_to_num(np.stack(singles, axis=1)[..., zone])
    explained = ((beats @ shifted.transpose(0, 2, 1)).clip(0) ** 2).sum(axis=0)
    return float(SHIFTS_MS[explained.argmax(axis=1)].std(ddof=1))
