"""The protocol's [measurement] section."""

from dataclasses import dataclass

from overread.ecg.leads import standard_name
from overread.ecg.settings import setting

MULTI_LEAD, TANGENT, THRESHOLD = "multi-lead", "tangent", "threshold"
MEDIAN, CONSECUTIVE = "median", "consecutive"
RHYTHM_LEAD = "II"


@dataclass(frozen=True)
class MeasurementSettings:
    lead: str = setting("", "Lead", "Measure in this lead alone. Empty gives global intervals.")
    t_end: str = setting(
        MULTI_LEAD,
        "T end method",
        "Multi-lead: where cardiologists mark it, judged from all leads. Tangent: where the "
        "steepest tangent meets the baseline. Threshold: where the wave has all but returned.",
        choices=(MULTI_LEAD, TANGENT, THRESHOLD),
    )
    threshold_percent: float = setting(
        10.0,
        "Threshold (%)",
        "For the threshold method: T ends at this percentage of the height of its last limb.",
        low=1,
        high=50,
    )
    beats: str = setting(
        MEDIAN,
        "Beats measured",
        "Median: one median beat. Consecutive: the mean of three consecutive beats, each "
        "measured in the lead above, or in lead II where that is empty.",
        choices=(MEDIAN, CONSECUTIVE),
    )

    def __post_init__(self) -> None:
        object.__setattr__(self, "lead", standard_name(self.lead))

    def lead_among(self, leads: tuple[str, ...]) -> str:
        """The lead that is measured in a recording with these leads; empty for all at once."""
        if self.lead or self.beats == MEDIAN:
            return self.lead
        return next((lead for lead in (RHYTHM_LEAD, "MLII") if lead in leads), leads[0])
