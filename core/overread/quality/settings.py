"""The protocol's [quality] section."""

from dataclasses import dataclass

from overread.ecg.settings import setting


@dataclass(frozen=True)
class QualitySettings:
    low_risk: float = setting(0.35, "Low above", "Risk above which an ECG is read by hand.")
    average_risk: float = setting(0.2, "Average above", "Risk above which it is over-read.")
