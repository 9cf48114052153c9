"""A representative beat."""

from dataclasses import dataclass

import numpy as np

from overread.ecg.arrays import Floats
from overread.ecg.leads import independent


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

    @property
    def magnitude_uv(self) -> Floats:
        """The vector magnitude: the root mean square over the independent leads."""
        signal = self.signal_uv[independent(self.leads)]
        present = max(int(np.isfinite(signal).any(axis=1).sum()), 1)
        magnitude: Floats = np.sqrt(np.nansum(signal**2, axis=0) / present)
        return magnitude
