"""The verdict by time and the test of assay sensitivity, in sentences."""

import math
from itertools import islice

from overread.ecg.words import counted
from overread.trial.analysis import TrialResults
from overread.trial.baseline import TIME_POINT
from overread.trial.concentration import checks
from overread.trial.endpoints import CONCERN_MS, ENDPOINTS
from overread.trial.findings import (
    CLEAR,
    CONCERN,
    DOUBT,
    PLAIN,
    Finding,
    bound_text,
    hours_text,
    peak_text,
)
from overread.trial.values import NEAR_MISS, NOT_REPLICATES, TWO_TREATMENTS

_MOST_MISSES_NAMED = 5


def table_doubts(results: TrialResults) -> list[Finding]:
    """What puts every result in question."""
    table, texts = results.omissions, []
    misses = table[table["problem"] == NEAR_MISS].groupby(["column", "value", "effect"], sort=False)
    for (column, rare, effect), rows in islice(misses, _MOST_MISSES_NAMED):
        texts.append(
            f"The {column} '{rare}', of {counted(len(rows), 'ECG')}, is {effect}. "
            "If that is a slip, correct it."
        )
    if len(mixed := table[table["problem"] == NOT_REPLICATES]):
        first = mixed.iloc[0]
        alike = mixed[(mixed[TIME_POINT] == first[TIME_POINT]).all(axis=1)]
        texts.append(
            f"{counted(len(set(mixed['ecg'])), 'ECG')} were averaged with others that may not be "
            f"their replicates: subject {first['subject']} at {hours_text(first['time_h'])} has "
            f"{' and '.join(alike['value'].unique()[:2])}. Tell them apart by subject, period, "
            "visit or treatment, and keep one analyte."
        )
    if len(twice := table[table["problem"] == TWO_TREATMENTS]):
        first = twice.iloc[0]
        texts.append(
            f"Subject {first['subject']} has two treatments in period {first['period']}. Check "
            "them; if each arm numbers its own subjects, set the design to parallel."
        )
    return [Finding(DOUBT, text) for text in texts]


def by_time_findings(results: TrialResults, endpoint: str) -> list[Finding]:
    """Each drug's placebo-corrected effect on the endpoint, after any doubts about the table."""
    doubts = table_doubts(results)
    if not results.settings.placebo:
        uncorrected = "No placebo is named: changes from baseline are not corrected."
        return [*doubts, Finding(DOUBT, uncorrected)]
    found = [_by_time(results, treatment, endpoint) for treatment in results.drugs]
    return doubts + (found or [Finding(DOUBT, "There is no treatment besides placebo.")])


def _by_time(results: TrialResults, treatment: str, endpoint: str) -> Finding:
    rows, about = checks.effects(results, treatment, endpoint), ENDPOINTS[endpoint]
    estimates, upper = rows["estimate_ms"].dropna(), rows["upper_ms"]
    if estimates.empty:
        return Finding(DOUBT, f"{treatment}: no {about.title} change can be set against placebo.")
    peak = rows.loc[(estimates if about.is_qtc else estimates.abs()).idxmax()]
    text = f"{treatment}: largest ΔΔ{about.title} {peak_text(peak)}, n = {peak.n}, {peak.design}."
    if not about.is_qtc or treatment == results.settings.positive_control:
        return Finding(PLAIN, text)
    if over := int((upper >= CONCERN_MS).sum()):
        where = f"at {over} of {counted(len(rows), 'time point')}"
        return Finding(CONCERN, f"{text} The upper bound reaches 10 ms {where}.")
    if lacking := int(upper.isna().sum()):
        where = f"at {lacking} of {counted(len(rows), 'time point')}"
        return Finding(DOUBT, f"{text} No verdict: too few subjects for an interval {where}.")
    text += f" Every upper bound is under 10 ms (highest {bound_text(upper.max())})."
    on_placebo = results.points[results.points["treatment"] == results.settings.placebo]
    if unseen := sorted(set(on_placebo["time_h"]) - set(rows["time_h"])):
        times = ", ".join(map(hours_text, unseen))
        return Finding(DOUBT, f"{text} Unlike placebo, it has no ECGs at {times}.")
    return Finding(CLEAR, text)


def control_findings(results: TrialResults, endpoint: str) -> list[Finding]:
    """Whether the positive control shows assay sensitivity; empty without one, or for no QTc."""
    control, table = results.settings.positive_control, results.sensitivity
    if not control or not ENDPOINTS[endpoint].is_qtc:
        return []
    rows, start = table[table["endpoint"] == endpoint], f"{control}, the positive control:"
    if rows.empty:
        return [Finding(DOUBT, f"{start} name a placebo and its times to test assay sensitivity.")]
    bounds = ", ".join(
        f"{bound_text(row.lower_ms)} ms at {hours_text(row.time_h)}"
        if math.isfinite(row.lower_ms)
        else f"no interval at {hours_text(row.time_h)}"
        for row in rows.itertuples()
    )
    detail = f"Lower bounds, adjusted for {counted(len(rows), 'time')} (Bonferroni): {bounds}."
    if rows["passes"].any():
        return [Finding(CLEAR, f"{start} a lower bound passes 5 ms, showing sensitivity. {detail}")]
    return [
        Finding(CONCERN, f"{start} no lower bound passes 5 ms: sensitivity not shown. {detail}")
    ]
