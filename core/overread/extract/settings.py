"""The protocol's [extraction] section."""

from dataclasses import dataclass

from overread.ecg.settings import setting
from overread.ecg.times import parse_time_point


@dataclass(frozen=True)
class ExtractionSettings:
    time_points: tuple[str, ...] = setting(
        (),
        "Time points",
        "Offsets from the dose (-30m, 1.5h) or clock times (12:43). Empty gives one an hour.",
        check=parse_time_point,
    )
    window_s: float = setting(
        300.0, "Window", "Strips are sought in this span about each time point.", low=1, high=7200
    )
    replicates: int = setting(3, "Replicates", "Strips at each time point.", low=1, high=50)
    duration_s: float = setting(10.0, "Strip length", "The length of a strip.", low=2, high=180)
    gap_s: float = setting(0.0, "Gap", "The least time between strips.", low=0, high=3600)
    observation_s: float = setting(
        60.0, "Observation", "RRo is the mean RR over this time, to a strip's end.", low=1, high=900
    )
    stability_ms: float = setting(
        20.0,
        "Stability",
        "A strip is stable when RRs is within this of RRo (ms).",
        low=0,
        high=2000,
    )
    fixed: bool = setting(False, "Fixed time", "Take strips at the time point, without searching.")
