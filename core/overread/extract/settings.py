"""The protocol's [extraction] section."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from overread.ecg.settings import LEADS, TIME_POINTS, setting
from overread.extract.time_points import check_time_point

CENTRED, BEFORE, AFTER = "centred", "before", "after"
LEAST_ERROR, PAPER = "least error", "paper"
GLOBAL, HF, LF, MIX = "global", "HF", "LF", "mix"
SHORTEST_WINDOW_S, LONGEST_WINDOW_S = 1.0, 7200.0
SHARE_BEFORE = {CENTRED: 0.5, BEFORE: 1.0, AFTER: 0.0}
"""How much of a window lies before its time point."""


def with_implied_rule(typed: Mapping[str, Any]) -> dict[str, Any]:
    """Keys that ask for HF, LF or mixed noise and name no rule mean the paper's, which uses it."""
    asks_for_noise = str(typed.get("noise", GLOBAL)).lower() != GLOBAL
    return {"rule": PAPER, **typed} if asks_for_noise else dict(typed)


def _searching(settings: "ExtractionSettings") -> bool:
    return not settings.fixed


def _by_noise(settings: "ExtractionSettings") -> bool:
    return not settings.fixed and settings.rule == PAPER


@dataclass(frozen=True)
class ExtractionSettings:
    time_points: tuple[str, ...] = setting(
        (),
        "Time points",
        "Offsets from the dose (-30m, 1.5h), clock times (12:43, day 2 08:00) or a series "
        "(1h to 8h every 30m). Empty gives one an hour.",
        check=check_time_point,
        common=True,
        holds=TIME_POINTS,
    )
    window_s: float = setting(
        300.0,
        "Window",
        "Strips are sought in a span of this length, such as 5m or 90s.",
        low=SHORTEST_WINDOW_S,
        high=LONGEST_WINDOW_S,
        common=True,
        used=_searching,
    )
    placement: str = setting(
        CENTRED,
        "Placement",
        "Whether the window is centred on the time point, or lies wholly before or after it.",
        choices=tuple(SHARE_BEFORE),
        common=True,
    )
    replicates: int = setting(
        3, "Replicates", "Strips at each time point.", low=1, high=50, common=True
    )
    rule: str = setting(
        LEAST_ERROR,
        "Rule",
        "Least error: the strips whose QTc is expected to be nearest the truth, judged by the "
        "noise at T end and by the rate over QT's memory. Paper: the quietest stable strips.",
        choices=(LEAST_ERROR, PAPER),
        formerly=PAPER,
        common=True,
        used=_searching,
    )
    duration_s: float = setting(
        10.0, "Strip length", "The length of a strip, such as 10s.", low=2, high=180
    )
    gap_s: float = setting(
        0.0, "Gap", "The least time between strips, such as 30s.", low=0, high=3600
    )
    observation_s: float = setting(
        60.0,
        "Observation",
        "RRo is the mean RR over this time, such as 60s, up to a strip's end.",
        low=1,
        high=900,
    )
    stability_ms: float = setting(
        20.0,
        "Stability (ms)",
        "A strip is stable when its own mean RR (RRs) is within this of RRo (ms).",
        low=0,
        high=2000,
        common=True,
        used=lambda settings: not (settings.fixed or settings.stability_percent),
    )
    stability_percent: float = setting(
        0.0,
        "Stability (%)",
        "Above 0, the threshold is this percentage of RRo, in place of the one in ms.",
        low=0,
        high=100,
        used=_searching,
    )
    noise: str = setting(
        GLOBAL,
        "Noise score",
        "What ranks the strips under the paper's rule (µV): all noise, high frequencies (muscle, "
        "mains), low frequencies (wander), or a mix of LF plus weighted HF.",
        choices=(GLOBAL, HF, LF, MIX),
        used=_by_noise,
    )
    hf_weight: float = setting(
        4.0,
        "HF weight",
        "In the mix, 1 µV of HF noise counts as this many of LF.",
        low=0,
        high=100,
        used=lambda settings: _by_noise(settings) and settings.noise == MIX,
    )
    noise_leads: tuple[str, ...] = setting(
        (),
        "Noise leads",
        "The leads whose noise counts, such as II, V5. Empty means all.",
        used=_searching,
        holds=LEADS,
    )
    fallback: bool = setting(
        False,
        "Fall back",
        "Where no strip is stable, take the best unstable one and flag it.",
        used=_searching,
    )
    fixed: bool = setting(False, "Fixed time", "Take strips at the time point, without searching.")

    def window_about(self, point_s: float) -> tuple[float, float]:
        low_s = point_s - SHARE_BEFORE[self.placement] * self.window_s
        return low_s, low_s + self.window_s
