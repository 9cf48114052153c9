"""Which strips are taken from each Holter: choices, exceptions, trials and coverage."""

from overread.study.strips.choices import (
    NO_CHOICES,
    STRIP_CHOICES,
    StripChoices,
    overridden,
    patch_changes,
    strip_requests,
)
from overread.study.strips.coverage import strip_coverage
from overread.study.strips.measuring import (
    StripPlace,
    chosen_places,
    measured_places,
    measured_span,
)
from overread.study.strips.proposals import (
    AS_IT_STANDS,
    Proposal,
    back_to_protocol,
    for_all,
    open_noise_map,
    override,
    pick,
)
from overread.study.strips.recommendation import LEAST_YIELD_PERCENT
from overread.study.strips.sweeping import SweepResult, Variant, sweep
from overread.study.strips.trials import Trial, compare_methods, measures_of

__all__ = [
    "AS_IT_STANDS",
    "LEAST_YIELD_PERCENT",
    "NO_CHOICES",
    "STRIP_CHOICES",
    "Proposal",
    "StripChoices",
    "StripPlace",
    "SweepResult",
    "Trial",
    "Variant",
    "back_to_protocol",
    "chosen_places",
    "compare_methods",
    "for_all",
    "measured_places",
    "measured_span",
    "measures_of",
    "open_noise_map",
    "overridden",
    "override",
    "patch_changes",
    "pick",
    "strip_coverage",
    "strip_requests",
    "sweep",
]
