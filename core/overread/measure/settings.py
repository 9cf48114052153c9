"""The protocol's [measurement] section."""

from dataclasses import dataclass

from overread.ecg.settings import setting


@dataclass(frozen=True)
class MeasurementSettings:
    lead: str = setting("", "Lead", "Measure in this lead alone. Empty gives global intervals.")
