"""The verdict by time and the test of assay sensitivity, in sentences."""

import math
from collections.abc import Iterator
from itertools import islice

import pandas as pd

from overread.ecg.words import counted
from overread.trial.analysis import TrialResults
from overread.trial.concentration import checks
from overread.trial.design.baseline import PERIOD, TIME_POINT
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
    quoted,
    value_title,
    when_text,
)
from overread.trial.obstacles import obstacles, times_text
from overread.trial.settings import SIMPLE
from overread.trial.table.days import day_text, days_text
from overread.trial.table.values import NEAR_MISS, NOT_REPLICATES, TWO_TREATMENTS, UNREADABLE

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
    unread = table[table["problem"] == UNREADABLE]
    for column, rows in unread.groupby("column", sort=False):
        cells = quoted(rows["value"], _MOST_MISSES_NAMED)
        where = rows["ecg"].iloc[0] and f", first in {rows['ecg'].iloc[0]}"
        texts.append(
            f"{value_title(column)} cannot be read in {counted(len(rows), 'row')}{where}: {cells}."
        )
    if len(mixed := table[table["problem"] == NOT_REPLICATES]):
        first = mixed.iloc[0]
        alike = mixed[(mixed[TIME_POINT] == first[TIME_POINT]).all(axis=1)]
        texts.append(
            f"{counted(len(set(mixed['ecg'])), 'ECG')} were averaged with others that may not be "
            f"their replicates: subject {first['subject']} at {hours_text(first['time_h'])} has "
            f"{' and '.join(alike['value'].unique()[:2])}. Tell them apart by subject, period, "
            "visit or treatment, and name the analyte."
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
    found = [by_time_verdict(results, treatment, endpoint) for treatment in results.drugs]
    return doubts + (found or [Finding(DOUBT, "There is no treatment besides placebo.")])


def by_time_verdict(results: TrialResults, treatment: str, endpoint: str) -> Finding:
    """The largest effect. It is called negative only where nothing stands in the way."""
    rows, about = checks.effects(results, treatment, endpoint), ENDPOINTS[endpoint]
    estimates, upper = rows["estimate_ms"].dropna(), rows["upper_ms"]
    is_judged = about.is_qtc and treatment != results.settings.positive_control
    reasons = obstacles(results, treatment, endpoint) if is_judged else []
    if estimates.empty:
        text = f"{treatment}: no {about.title} change can be set against placebo."
        return Finding(DOUBT, f"{text} No verdict: {'; '.join(reasons)}." if reasons else text)
    peak = rows.loc[(estimates if about.is_qtc else estimates.abs()).idxmax()]
    text = f"{treatment}: largest ΔΔ{about.title} {peak_text(peak)}, n = {peak.n}, {peak.design}."
    if not is_judged:
        return Finding(PLAIN, text)
    if over := int((upper >= CONCERN_MS).sum()):
        text += f" The upper bound reaches 10 ms at {over} of {counted(len(rows), 'time point')}."
        return Finding(CONCERN, f"{text} Caution: {'; '.join(reasons)}." if reasons else text)
    if reasons := reasons or list(_gaps_by_time(results, treatment, endpoint)):
        return Finding(DOUBT, f"{text} No verdict: {'; '.join(reasons)}.")
    day = results.settings.analysis_day
    bounds = f"Every upper bound{day and f' on {day_text(day)}'} is under 10 ms"
    return Finding(CLEAR, f"{text} {bounds} (highest {bound_text(upper.max())}).")


def _gaps_by_time(results: TrialResults, treatment: str, endpoint: str) -> Iterator[str]:
    """The obstacles that a concentration model does not share."""
    rows, settings, points = (
        checks.effects(results, treatment, endpoint),
        results.settings,
        results.points,
    )
    if len(lacking := rows[rows["upper_ms"].isna() | (rows[["n", "n_placebo"]].min(axis=1) < 2)]):
        yield f"too few subjects for an interval at {times_text(lacking)}"
    own, others = (points[points["treatment"] == name] for name in (treatment, settings.placebo))
    sizes = others.groupby("day")["subject"].nunique()
    unseen = set(sizes.index[2 * sizes >= others["subject"].nunique()]) - set(own["day"])
    if (own["course"] == "").all():
        unseen -= set(points["day"][points["subject"].isin(own["subject"])])
    if unseen and not settings.analysis_day:
        days = days_text(day for day in results.days if day in unseen) or "a day with no name"
        yield f"unlike placebo, it has no ECGs on {days}"
    if (
        settings.model == SIMPLE
        and (upper_ms := _upper_with_periods(results, treatment, endpoint)) >= CONCERN_MS
    ):
        yield (
            "the sequences are uneven, and the mixed model, which allows for the period, gives an "
            f"upper bound of {bound_text(upper_ms)} ms"
        )


def _upper_with_periods(results: TrialResults, treatment: str, endpoint: str) -> float:
    """The mixed model's highest bound, where a period's effect would bias the simple one."""
    points, placebo = results.points, results.settings.placebo
    given = points[points["treatment"].isin([treatment, placebo])].drop_duplicates(PERIOD)
    shares = pd.crosstab(given["period"], given["treatment"], normalize="columns")
    if shares[treatment].equals(shares[placebo]):
        return math.nan
    fit = results.mixed_fits(endpoint).get(treatment)
    if fit is None or "period" not in fit.adjusted_for:
        return math.nan
    times = checks.effects(results, treatment, endpoint)[["day", "time_h"]].itertuples(index=False)
    effects = (fit.estimate({(treatment, day, at): 1, (placebo, day, at): -1}) for day, at in times)
    return float(pd.Series([each.interval[1] for each in effects]).max())


def control_findings(results: TrialResults, endpoint: str) -> list[Finding]:
    """Whether the positive control shows assay sensitivity; empty without one, or for no QTc."""
    control, table = results.settings.positive_control, results.sensitivity
    if not control or not ENDPOINTS[endpoint].is_qtc:
        return []
    rows, start = table[table["endpoint"] == endpoint], f"{control}, the positive control:"
    if rows.empty:
        return [
            Finding(
                DOUBT,
                f"{start} assay sensitivity was not shown. Name a placebo, and the times to test.",
            )
        ]
    bounds = "; ".join(
        f"{bound_text(row.lower_ms)} ms at {when_text(row.day, row.time_h)}"
        if math.isfinite(row.lower_ms)
        else f"no interval at {when_text(row.day, row.time_h)}"
        for row in rows.itertuples()
    )
    detail = f"Lower bounds, adjusted for {counted(len(rows), 'time')} (Bonferroni): {bounds}."
    if rows["passes"].any():
        return [Finding(CLEAR, f"{start} a lower bound passes 5 ms, showing sensitivity. {detail}")]
    return [
        Finding(
            CONCERN,
            f"{start} no lower bound passes 5 ms, so assay sensitivity was not shown. {detail}",
        )
    ]


def untested_sensitivity(results: TrialResults, endpoint: str) -> list[Finding]:
    """What must be said where no positive control is named."""
    if results.settings.positive_control or not ENDPOINTS[endpoint].is_qtc:
        return []
    return [Finding(PLAIN, "Assay sensitivity was not shown: no positive control is named.")]
