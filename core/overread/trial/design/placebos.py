"""The placebos of several cohorts, taken as one."""

import re

import pandas as pd

from overread.trial.settings import TrialSettings
from overread.trial.table.values import name_key, named

_COMBINED = re.compile(r"(?i)[+/&>→]|\b(and|with|plus|then)\b")


def placebo_variants(treatments: pd.Series, placebo: str) -> list[str]:
    """Such as `Placebo 2` and `Placebo (cohort B)`, but not `Placebo + moxifloxacin`."""
    start = re.compile(rf"(?i){re.escape(placebo)}(?![^\W\d_])")
    names = [name for name in sorted(treatments.unique()) if name_key(name) != name_key(placebo)]
    return [name for name in names if placebo and start.match(name) and not _COMBINED.search(name)]


def pooled_placebos(treatments: pd.Series, settings: TrialSettings) -> tuple[str, ...]:
    """Those that the protocol names, or else the variants of a placebo that is itself absent."""
    if not settings.placebo:
        return ()
    if settings.pooled_placebos:
        return tuple(named(name, treatments, "pooled placebo") for name in settings.pooled_placebos)
    if name_key(settings.placebo) in map(name_key, treatments.unique()):
        return ()
    return tuple(placebo_variants(treatments, settings.placebo))


def with_one_placebo(ecgs: pd.DataFrame, settings: TrialSettings) -> pd.DataFrame:
    """`settings.pooled_placebos` must be spelled as the table spells them."""
    given = ecgs["treatment"]
    own = [name for name in given.unique() if name_key(name) == name_key(settings.placebo)]
    name = own[0] if own else settings.placebo
    return ecgs.assign(treatment=given.mask(given.isin(settings.pooled_placebos), name))
