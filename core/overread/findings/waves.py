"""The waves of a median beat, lead by lead, as the criteria measure them."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from overread.ecg.arrays import Floats
from overread.ecg.calipers import Calipers
from overread.ecg.filters import gaussian
from overread.ecg.median import MedianBeat
from overread.measure.delineation import FLAT_LEAD_UV, by_network, isoelectric_uv
from overread.measure.measurement import Measurement

SMOOTHING_MS = 2.0
QRS_REACH_MS = 100.0
LEAST_WAVE_UV = 30.0
"""A deflection begins and ends at this distance from the PR segment."""


@dataclass(frozen=True, eq=False)
class Waves:
    """Heights are from the PR segment. It holds only the leads that show the heart."""

    by_lead: dict[str, Floats]
    times_ms: Floats
    calipers: Calipers
    """Of all leads together, whichever lead the protocol measures."""
    onset_ms: float
    j_ms: float
    rr_ms: float | None

    @property
    def qrs_ms(self) -> float:
        return self.j_ms - self.onset_ms

    def among(self, leads: Iterable[str]) -> list[str]:
        return [lead for lead in leads if lead in self.by_lead]

    def span_uv(self, lead: str, from_ms: float, to_ms: float) -> Floats:
        place = self.times_ms.searchsorted
        return self.by_lead[lead][place(from_ms) : place(to_ms, "right")]

    def at_uv(self, lead: str, at_ms: float) -> float:
        return float(np.interp(at_ms, self.times_ms, self.by_lead[lead]))

    def qrs_uv(self, lead: str) -> Floats:
        return self.span_uv(lead, self.onset_ms, self.j_ms)

    def duration_ms(self, samples: int) -> float:
        return samples * float(self.times_ms[1] - self.times_ms[0])


def waves_of(measurement: Measurement) -> Waves | None:
    """None where there is no median beat with a QRS complex."""
    median, evidence = measurement.median, measurement.evidence
    if median is None or evidence is None:
        return None
    whole = by_network(median, measurement.rr_ms) if evidence.lead else evidence.delineation
    calipers = whole.calipers
    if calipers.qrs_onset_ms is None or calipers.qrs_end_ms is None:
        return None
    by_lead = _levelled(median, calipers)
    qrs_ms = (calipers.qrs_onset_ms, calipers.qrs_end_ms)
    return Waves(by_lead, median.times_ms, calipers, *qrs_ms, measurement.rr_ms)


def _levelled(median: MedianBeat, calipers: Calipers) -> dict[str, Floats]:
    levelled_uv = median.signal_uv - isoelectric_uv(median, calipers)
    signal_uv = gaussian(levelled_uv, SMOOTHING_MS * median.fs / 1000)
    qrs_uv = np.ptp(signal_uv[:, np.abs(median.times_ms) < QRS_REACH_MS], axis=1)
    return {median.leads[row]: signal_uv[row] for row in np.flatnonzero(qrs_uv >= FLAT_LEAD_UV)}


def in_words(leads: Iterable[str]) -> str:
    """Such as `II, V5 and V6`."""
    *others, last = leads
    return f"{', '.join(others)} and {last}" if others else last
