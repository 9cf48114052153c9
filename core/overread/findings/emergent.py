"""Treatment-emergent findings: those that a subject has after the dose, and not at baseline."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import pandas as pd

from overread.findings.catalogue import Severity, in_order, severity_of, title_of

ANY, ANY_TITLE = "any", "Any abnormal finding"
"""The row that counts a subject once, whatever their findings."""
EMERGENT_COLUMNS = [
    *("code", "finding", "treatment", "subjects", "of_subjects", "percent", "unconfirmed"),
    *("at_baseline", "without_baseline", "of_without_baseline", "not_looked_for"),
]


class DosedEcg(NamedTuple):
    """An ECG after the dose."""

    ecg_id: str
    subject: Hashable
    treatment: str
    codes: tuple[str, ...] | None
    """None where findings were not looked for."""
    baseline: tuple[str, ...] | None
    """The codes of its own period's baseline; None where that has no statement."""
    is_confirmed: bool


class Emergent(NamedTuple):
    table: pd.DataFrame
    """A row a finding and treatment. Every number but `percent` counts subjects.

    `subjects` have it anew, of `of_subjects` with a statement both at baseline and after the dose.
    `unconfirmed` of them have it anew only by the machine's word. `at_baseline` of `of_subjects`
    had it already. `without_baseline` have it on an ECG that has no baseline, of
    `of_without_baseline` with such an ECG. `not_looked_for` have no statement after the dose.
    """
    ecgs: dict[int, list[str]]
    """By row: those on which it is new, or which have it and no baseline."""


@dataclass
class _Tally:
    """Of one code on one treatment."""

    new: set[Hashable] = field(default_factory=set)
    confirmed: set[Hashable] = field(default_factory=set)
    at_baseline: set[Hashable] = field(default_factory=set)
    without_baseline: set[Hashable] = field(default_factory=set)
    ecgs: list[str] = field(default_factory=list)


def _abnormal(codes: Iterable[str]) -> list[str]:
    """With `ANY`, if there is one."""
    found = [code for code in codes if severity_of(code) > Severity.NORMAL]
    return [*found, ANY] if found else []


def _tallies(ecgs: Iterable[DosedEcg]) -> defaultdict[str, _Tally]:
    tallies = defaultdict[str, _Tally](_Tally)
    for ecg in ecgs:
        if ecg.codes is None:
            continue
        baseline = ecg.baseline or ()
        for code in _abnormal(baseline):
            tallies[code].at_baseline.add(ecg.subject)
        for code in _abnormal(code for code in ecg.codes if code not in baseline):
            tally = tallies[code]
            tally.ecgs.append(ecg.ecg_id)
            if ecg.baseline is None:
                tally.without_baseline.add(ecg.subject)
            else:
                tally.new.add(ecg.subject)
                if ecg.is_confirmed:
                    tally.confirmed.add(ecg.subject)
    return tallies


def _rows(arms: dict[str, list[DosedEcg]]) -> Iterator[tuple[tuple[object, ...], list[str]]]:
    tallies = {name: _tallies(ecgs) for name, ecgs in arms.items()}
    seen = {code for own in tallies.values() for code, tally in own.items() if tally.ecgs}
    sizes = {name: _sizes(ecgs) for name, ecgs in arms.items()}
    for code in (ANY, *in_order(seen - {ANY})):
        title = ANY_TITLE if code == ANY else title_of(code)
        for name in sorted(arms):
            tally, (judged, unjudged, unstated) = tallies[name][code], sizes[name]
            count = len(tally.new)
            percent = 100 * count / judged if judged else float("nan")
            anew = (count, judged, percent, count - len(tally.confirmed))
            others = (len(tally.at_baseline), len(tally.without_baseline), unjudged, unstated)
            yield (code, title, name, *anew, *others), tally.ecgs


def _sizes(ecgs: list[DosedEcg]) -> tuple[int, int, int]:
    """The subjects with a baseline, with an ECG that has none, and with no statement."""
    stated = [ecg for ecg in ecgs if ecg.codes is not None]
    judged = {ecg.subject for ecg in stated if ecg.baseline is not None}
    unjudged = {ecg.subject for ecg in stated if ecg.baseline is None}
    return len(judged), len(unjudged), len({ecg.subject for ecg in ecgs} - judged - unjudged)


def emergent_findings(ecgs: Iterable[DosedEcg]) -> Emergent:
    """A subject counts once under each treatment that they had, so a crossover's periods part."""
    arms = defaultdict[str, list[DosedEcg]](list)
    for ecg in ecgs:
        arms[ecg.treatment].append(ecg)
    rows = list(_rows(arms))
    table = pd.DataFrame([cells for cells, _ in rows], columns=EMERGENT_COLUMNS)
    return Emergent(table, {number: ids for number, (_, ids) in enumerate(rows)})
