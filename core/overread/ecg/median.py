"""A representative beat."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from overread.ecg.arrays import Floats
from overread.ecg.leads import independent

_SMALLEST_QRS_UV = 50.0
_QRS_REACH_MS, _P_FROM_MS, _T_TO_MS = 120.0, -250.0, 450.0
_TALLEST_QRS_UV, _TALLEST_T_UV = 7000.0, 2500.0
_OUTLYING = 5.0
"""A lead that spans more than those, and this many times a small lead, shows an artefact."""


@dataclass(frozen=True, eq=False)
class MedianBeat:
    """One beat a lead, in microvolts. A lead that gave no beat is NaN."""

    signal_uv: Floats
    leads: tuple[str, ...]
    fs: float
    first_ms: float
    """The time of the first sample, from the fiducial point: negative."""

    @cached_property
    def times_ms(self) -> Floats:
        times_ms = self.first_ms + np.arange(self.signal_uv.shape[1]) * (1000 / self.fs)
        times_ms.flags.writeable = False
        return times_ms

    @cached_property
    def sound_leads(self) -> tuple[str, ...]:
        """Those that have a beat, less any whose size no heart explains beside the others'."""
        present = np.isfinite(self.signal_uv).any(axis=1)
        if not present.any():
            return ()
        signal_uv, times_ms = np.nan_to_num(self.signal_uv[present]), self.times_ms
        in_qrs = np.abs(times_ms) <= _QRS_REACH_MS
        in_p_or_t = ~in_qrs & (times_ms > _P_FROM_MS) & (times_ms < _T_TO_MS)
        sound = np.ones(len(signal_uv), bool)
        for part, tallest_uv in ((in_qrs, _TALLEST_QRS_UV), (in_p_or_t, _TALLEST_T_UV)):
            spans_uv = np.ptp(signal_uv * part, axis=1)
            sound &= spans_uv <= max(_OUTLYING * np.percentile(spans_uv, 25), tallest_uv)
        return tuple(np.array(self.leads)[present][sound].tolist())

    @cached_property
    def live_leads(self) -> tuple[str, ...]:
        """The sound ones that show a QRS complex."""
        qrs_uv = self.signal_uv * (np.abs(self.times_ms) <= _QRS_REACH_MS)
        spans_uv = dict(zip(self.leads, np.ptp(np.nan_to_num(qrs_uv), axis=1), strict=True))
        return tuple(lead for lead in self.sound_leads if spans_uv[lead] >= _SMALLEST_QRS_UV)

    @property
    def magnitude_uv(self) -> Floats:
        """The vector magnitude: the root mean square over the independent leads."""
        signal = self.signal_uv[independent(self.leads)]
        present = max(int(np.isfinite(signal).any(axis=1).sum()), 1)
        magnitude: Floats = np.sqrt(np.nansum(signal**2, axis=0) / present)
        return magnitude
