"""Sort ECGs by how much of a reader they need."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from overread.ecg.arrays import Floats, Ints, Mask
from overread.quality.budget import ReadingOrder, reading_order
from overread.quality.conditions import ABSENT, PERCENTILE, REFERENCE_SD, Condition
from overread.quality.disagreement import with_disagreement
from overread.quality.filters import COMPARE
from overread.quality.rules import Rule
from overread.quality.settings import ANNOTATION_COLUMNS, QualitySettings
from overread.quality.values import numbers, percentile, values_of

NO_QT = "QT not measured"
"""Such an ECG is in the worst bucket, whatever the protocol's rules."""
DOUBTFUL_RHYTHM = 0.1
"""The chance of AF, flutter or SVT from which a reader must look."""
_OF_FINDINGS = {
    "Machine finds an arrhythmia": "arrhythmias > 0",
    "Machine finding to confirm": "findings_to_confirm > 0",
    "Rhythm may not be sinus": f"rhythm_doubt > {DOUBTFUL_RHYTHM}",
}
"""These keep an ECG out of the best bucket, whatever the protocol's rules."""
FINDING_CAUSES = "finding_causes"
"""A column: the titles of the findings that ask for a reader."""
BY_BUDGET = "Within the reading budget"
NO_BUCKET = -1


@dataclass(frozen=True, eq=False)
class Placement:
    bucket: Ints
    """For each ECG, its bucket's place in the settings; `NO_BUCKET` for a strip not had."""
    rule: Ints
    """The place in `listed_rules` of the rule that put it there; -1 for none."""
    met: list[Mask]
    """For each of `listed_rules`, the ECGs that meet it."""
    limits: dict[Condition, float]
    """Each condition's threshold, in its metric's unit."""


def fixed_rules(settings: QualitySettings) -> list[Rule]:
    """Those that no protocol can remove."""
    of_findings = [Rule(name, settings.buckets[1], (when,)) for name, when in _OF_FINDINGS.items()]
    return [Rule(NO_QT, settings.buckets[-1], ("qt_ms is absent",)), *of_findings]


def listed_rules(settings: QualitySettings) -> list[Rule]:
    """The protocol's rules, then the fixed ones, then one that stands for any budget."""
    budget = [Rule(BY_BUDGET, settings.buckets[1], ("risk > 0",))] if settings.has_budget else []
    return [*settings.rules, *fixed_rules(settings), *budget]


def limit_of(condition: Condition, values: Floats) -> float:
    """The condition's threshold in its metric's unit. A percentile is taken of `values`."""
    if condition.basis == PERCENTILE:
        return percentile(values, condition.number)
    if condition.basis == REFERENCE_SD and (reference := condition.reading.reference):
        return reference.mean + condition.number * reference.sd
    return condition.number


def _holds(condition: Condition, values: Floats, limit: float) -> Mask:
    if condition.sign == ABSENT:
        return np.isnan(values)
    holds: Mask = COMPARE[condition.sign](values, limit)
    return holds


def recorded_rows(table: pd.DataFrame) -> Mask:
    """False for the rows of strips that could not be had."""
    return np.isfinite(numbers(table, "start_s")) | ("start_s" not in table)


def annotations_pct(table: pd.DataFrame, settings: QualitySettings) -> Floats:
    """For each ECG, the share of the wanted annotations that it has; NaN for a missing strip."""
    wanted = [numbers(table, ANNOTATION_COLUMNS[name]) for name in set(settings.annotations)]
    share = 100 * np.isfinite(wanted).mean(axis=0) if wanted else np.nan
    return np.where(recorded_rows(table), share, np.nan)


def place(table: pd.DataFrame, settings: QualitySettings) -> Placement:
    """The worst bucket of the rules that each ECG meets, and the first such rule.

    Those on findings come first: an arrhythmia explains a doubtful QT, and not the reverse.
    """
    table = table.assign(annotations_pct=annotations_pct(table, settings))
    recorded = recorded_rows(table)
    no_qt = np.isnan(numbers(table, "qt_ms"))
    # An ECG without a QT has the highest risk, but no QT that could be wrong.
    table = table.assign(risk=np.where(no_qt, np.nan, numbers(table, "risk")))
    rules = [*settings.rules, *fixed_rules(settings)]
    readings = {each.reading for rule in rules for each in rule.conditions}
    values = {reading: values_of(table, reading) for reading in readings}
    limits = {
        each: limit_of(each, values[each.reading][recorded])
        for rule in rules
        for each in rule.conditions
    }
    met = [
        np.logical_and.reduce(
            [_holds(each, values[each.reading], limits[each]) for each in rule.conditions]
        )
        & recorded
        & settings.is_in_force(rule)
        for rule in rules
    ]
    if settings.has_budget:
        order = reading_order(table, np.logical_or.reduce(met), recorded)
        met.append(order.within_budget(settings))
    ranks = [settings.buckets.index(rule.bucket) for rule in listed_rules(settings)]
    bucket, placed_by = np.where(recorded, 0, NO_BUCKET), np.full(len(table), -1)
    on_findings = range(len(rules) - len(_OF_FINDINGS), len(rules))
    for number, rank in sorted(enumerate(ranks), key=lambda each: each[0] not in on_findings):
        worse = met[number] & (bucket < rank)
        bucket[worse], placed_by[worse] = rank, number
    return Placement(bucket, placed_by, met, limits)


def order_after_rules(table: pd.DataFrame, settings: QualitySettings) -> ReadingOrder:
    """The order in which any budget would read the ECGs, under these rules."""
    found = place(table, replace(settings, read_percent=100))
    return reading_order(table, np.logical_or.reduce(found.met[:-1]), recorded_rows(table))


def with_buckets(table: pd.DataFrame, settings: QualitySettings) -> pd.DataFrame:
    """A table of automatic reads, with `bucket` and `rule`, and with the rule told in `reason`."""
    table = with_disagreement(table)
    placement = place(table, settings)
    listed = listed_rules(settings)
    rule = np.array([*(each.title for each in listed), ""], object)[placement.rule]
    on_risk = [each.is_on_risk for each in listed]
    absent, faults, causes, stated = (
        table[name].fillna("").to_numpy(object)
        if name in table
        else np.full(len(table), "", object)
        for name in ("reason", "faults", "risk_causes", FINDING_CAUSES)
    )
    causes = np.where(np.array([*on_risk, False])[placement.rule], causes, "")
    on_findings = [each.name in _OF_FINDINGS for each in listed]
    causes = np.where(np.array([*on_findings, False])[placement.rule], stated, causes)
    reason, placed = absent.copy(), placement.rule >= 0
    reason[placed] = [
        _told(*parts)
        for parts in zip(rule[placed], faults[placed], causes[placed], absent[placed], strict=True)
    ]
    return table.assign(
        annotations_pct=annotations_pct(table, settings),
        bucket=np.array([*settings.buckets, ""], object)[placement.bucket],
        rule=rule,
        reason=reason,
    )


def _told(rule: str, *details: str) -> str:
    detail = "; ".join(filter(None, details))
    return f"{rule}: {detail}" if detail else rule
