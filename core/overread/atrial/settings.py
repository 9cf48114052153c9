"""The protocol's `[atrial]` section."""

from dataclasses import dataclass

from overread.ecg.settings import setting

RHYTHM_AND_P, PAPER_RULE = "rhythm and P waves", "15 % rule"
NEAR_AF, WHOLE = "near AF", "whole recording"


@dataclass(frozen=True)
class AtrialSettings:
    af_method: str = setting(
        RHYTHM_AND_P,
        "AF by",
        "Rhythm and P waves: the pattern of RR, the beat labels and the atrial waves. It also "
        "finds flutter. "
        "15 % rule: RR changing by more than 15 % from beat to beat, and nothing else.",
        choices=(RHYTHM_AND_P, PAPER_RULE),
        common=True,
    )
    least_episode_s: float = setting(
        10.0, "Shortest episode", "A shorter run is not called AF.", low=3, high=3600, common=True
    )
    search: str = setting(
        NEAR_AF,
        "Search",
        "Where premature atrial beats are sought.",
        choices=(NEAR_AF, WHOLE),
        common=True,
    )
    near_s: float = setting(
        1800.0,
        "Near AF means",
        "This long before or after an episode.",
        low=10,
        high=86400,
        common=True,
        used=lambda settings: settings.search == NEAR_AF,
    )
    threshold_noise: float = setting(
        3.5,
        "Threshold (× noise)",
        "A residue must be this many times the local noise, or 0.7 as many where the next beat "
        "is early.",
        low=2,
        high=100,
    )
    threshold_uv: float = setting(
        25.0, "Least height (µV)", "And it must be this high in some lead.", low=0, high=5000
    )
    least_duration_ms: float = setting(
        60.0, "Least duration (ms)", "And it must last this long.", low=20, high=150
    )
    triggering_s: float = setting(
        10.0,
        "Triggering within",
        "An APC less than this before an onset.",
        low=1,
        high=600,
        common=True,
    )
    family_correlation: float = setting(
        0.8, "Family correlation", "APCs this like each other are a family.", low=0.3, high=0.99
    )
