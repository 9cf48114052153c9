"""The protocol's `[bins]` section."""

from dataclasses import dataclass
from datetime import time
from typing import Any

from overread.ecg.errors import SettingsError
from overread.ecg.settings import setting
from overread.ecg.times import parse_time_point

STABLE, RR1_ONLY = "stable", "RR-1 only"
BY_RR, BY_TIME = "RR", "time"
VENTRICULAR, SUPRAVENTRICULAR, PAUSES, SHORT = "ventricular", "supraventricular", "pauses", "short"
EVENTS = (VENTRICULAR, SUPRAVENTRICULAR, PAUSES, SHORT)


@dataclass(frozen=True)
class Period:
    name: str = setting("", "Name", "Such as Baseline or Peak. Empty names it by its times.")
    start: str = setting(
        "0s", "From", "From the dose, such as 1h, or a clock time.", check=parse_time_point
    )
    end: str = setting(
        "4h", "To", "From the dose, such as 5h, or a clock time.", check=parse_time_point
    )

    def __post_init__(self) -> None:
        first: Any = parse_time_point(self.start)
        last: Any = parse_time_point(self.end)
        # Clock times may pass midnight, so only their being equal is wrong.
        ordered = type(first) is type(last) and not isinstance(first, time)
        if first == last or (ordered and last < first):
            raise SettingsError(
                f"the period from {self.start} to {self.end} does not end after it starts",
                remedy="Give a later end.",
            )
        object.__setattr__(self, "name", self.name.strip() or f"{self.start} to {self.end}")

    @property
    def span(self) -> str:
        """The same for every name and spelling of the same times."""
        return " ".join(str(parse_time_point(each)) for each in (self.start, self.end))


@dataclass(frozen=True)
class BinSettings:
    periods: tuple[Period, ...] = setting((), "Periods", "The spans of each Holter to average.")
    baseline: str = setting(
        "",
        "Baseline period",
        "The period that the others are compared with. Empty: the first, where there are several.",
        common=True,
        used=lambda settings: len(settings.periods) > 1 or bool(settings.baseline),
    )
    model: str = setting(
        STABLE,
        "Beats used",
        "Stable: those whose RR matches the mean RR before them, so that QT has caught up. "
        "RR-1 only: all sinus beats.",
        choices=(STABLE, RR1_ONLY),
        common=True,
    )
    observation_s: float = setting(
        60.0,
        "Observation period",
        "The mean RR is taken over this time.",
        low=5,
        high=900,
        common=True,
    )
    sub_periods: int = setting(
        1,
        "Sub-periods",
        "The observation period is cut in this many parts, and RR must match the mean of each.",
        low=1,
        high=10,
    )
    stability_ms: float = setting(
        15.0,
        "Stability (ms)",
        "How far a stable RR may lie from the mean.",
        low=1,
        high=500,
        common=True,
    )
    templates: str = setting(
        BY_RR,
        "Average by",
        "RR: a template for each RR bin. Time: one for each slice of time, for fast drugs.",
        choices=(BY_RR, BY_TIME),
        common=True,
    )
    bin_ms: float = setting(
        10.0, "Bin width (ms)", "The span of RR in a bin.", low=5, high=200, common=True
    )
    slice_s: float = setting(
        300.0,
        "Time slice",
        "The span of a template when averaging by time.",
        low=10,
        high=86400,
        common=True,
        used=lambda settings: settings.templates == BY_TIME,
    )
    least_beats: int = setting(
        10, "Least beats", "A bin with fewer beats gets no template.", low=2, high=10_000
    )
    noise_limit_uv: float = setting(
        60.0,
        "Noise limit (µV)",
        "A lead of a beat is not averaged when it differs from its neighbours by more than this.",
        low=1,
        high=5000,
    )
    smooth: tuple[str, ...] = setting(
        EVENTS,
        "Smooth over",
        "The events that are replaced by even beats when the mean RR is taken: any of "
        "ventricular, supraventricular, pauses, short.",
        choices=EVENTS,
    )
    pause_ms: float = setting(
        2000.0,
        "Pause (ms)",
        "A longer RR is a pause.",
        low=1000,
        high=6000,
        used=lambda settings: PAUSES in settings.smooth,
    )
    short_ms: float = setting(
        300.0,
        "Short RR (ms)",
        "A shorter RR is short.",
        low=150,
        high=800,
        used=lambda settings: SHORT in settings.smooth,
    )
    correct_jitter: bool = setting(
        True, "Correct jitter", "Find each QRS again before its RR is taken and it is averaged."
    )
    individual_qtc: bool = setting(
        False,
        "Fit QTcI",
        "Fit each subject's QT/RR memory and curve on drug-free data, and offer QTcI in Results.",
    )

    def __post_init__(self) -> None:
        names, spans = [p.name for p in self.periods], [p.span for p in self.periods]
        for number, period in enumerate(self.periods):
            if period.name in names[:number] or period.span in spans[:number]:
                raise SettingsError(
                    f"the period '{period.name}' has the name or the times of another",
                    remedy="Give each period its own.",
                )
        if self.baseline and self.baseline not in names:
            raise SettingsError(
                f"the baseline '{self.baseline}' is not one of the periods",
                remedy=f"Choose one of {', '.join(names)}." if names else "Define it first.",
            )

    @property
    def baseline_name(self) -> str:
        """Empty where there is nothing to compare."""
        return (self.baseline or self.periods[0].name) if len(self.periods) > 1 else ""

    @property
    def observed_s(self) -> float:
        """The observation period of the model in use; 0 stands for RR-1 only."""
        return self.observation_s if self.model == STABLE else 0.0
