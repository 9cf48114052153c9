"""What each rule does in a study: the ECGs that it sends to a reader, and where its limits lie."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from overread.ecg.arrays import Ints
from overread.quality.buckets import BY_BUDGET, listed_rules, place
from overread.quality.conditions import ABSENT, Condition
from overread.quality.rules import Rule
from overread.quality.settings import QualitySettings


@dataclass(frozen=True, eq=False)
class RuleCount:
    rule: Rule
    sent: Ints
    """The positions of the ECGs that meet it."""
    alone: int
    """How many of those meet no other rule."""
    placed: int
    """How many of those name it as the reason for their bucket."""
    limits: dict[Condition, float]
    """In each metric's unit. A rule that is not in force has none, and nor has a budget."""


def count_rules(table: pd.DataFrame, settings: QualitySettings) -> list[RuleCount]:
    """For each of `listed_rules`, from a table of automatic reads."""
    found = place(table, settings)
    by_one_rule = np.sum(found.met, axis=0) == 1
    counts = []
    for number, (rule, met) in enumerate(zip(listed_rules(settings), found.met, strict=True)):
        has_limits = settings.is_in_force(rule) and rule.name != BY_BUDGET
        tested = [each for each in rule.conditions if has_limits and each.sign != ABSENT]
        counts.append(
            RuleCount(
                rule,
                sent=np.flatnonzero(met),
                alone=int((met & by_one_rule).sum()),
                placed=int((found.rule == number).sum()),
                limits={each: found.limits[each] for each in tested},
            )
        )
    return counts
