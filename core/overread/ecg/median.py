"""A representative beat."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from overread.ecg.arrays import Floats
from overread.ecg.leads import independent

_QRS_REACH_MS = 120.0
_TALL_QRS_UV, _TALL_T_UV = 6000.0, 1500.0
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

    @property
    def times_ms(self) -> Floats:
        return self.first_ms + np.arange(self.signal_uv.shape[1]) * (1000 / self.fs)

    @cached_property
    def sound_leads(self) -> tuple[str, ...]:
        """Those that have a beat, less any whose size no heart explains beside the others'."""
        present = np.isfinite(self.signal_uv).any(axis=1)
        if not present.any():
            return ()
        signal_uv = np.nan_to_num(self.signal_uv[present])
        outside_qrs = np.abs(self.times_ms) > _QRS_REACH_MS
        sound = np.ones(len(signal_uv), bool)
        for part_uv, least_uv in ((signal_uv, _TALL_QRS_UV), (signal_uv * outside_qrs, _TALL_T_UV)):
            spans_uv = np.ptp(part_uv, axis=1)
            typical_uv = np.percentile(spans_uv, 25)
            sound &= spans_uv <= max(_OUTLYING * typical_uv, least_uv)
        return tuple(np.array(self.leads)[present][sound].tolist())

    @property
    def magnitude_uv(self) -> Floats:
        """The vector magnitude: the root mean square over the independent leads."""
        signal = self.signal_uv[independent(self.leads)]
        present = max(int(np.isfinite(signal).any(axis=1).sum()), 1)
        magnitude: Floats = np.sqrt(np.nansum(signal**2, axis=0) / present)
        return magnitude
