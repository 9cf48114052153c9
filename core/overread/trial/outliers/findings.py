"""The outliers, in sentences."""

from collections.abc import Iterable
from typing import Any

import pandas as pd

from overread.ecg.words import counted
from overread.trial.analysis import TrialResults
from overread.trial.endpoints import ENDPOINTS
from overread.trial.findings import PLAIN, Finding
from overread.trial.outliers.counts import ANY_FLAG, LIMITS


def outlier_findings(results: TrialResults, endpoint: str) -> list[Finding]:
    """Each treatment's highest category of each kind, by the means of the replicates."""
    if endpoint in LIMITS:
        return interval_outlier_findings(results, [endpoint])
    table, title = results.outliers.table.query("subjects > 0"), ENDPOINTS[endpoint].title
    texts = []
    for treatment, own in table[table["endpoint"] == endpoint].groupby("treatment"):
        highest = own.groupby(own["category"].str.startswith("change")).tail(1)
        parts = [f"{title} {row.category} {_in_subjects(row)}" for row in highest.itertuples()]
        texts.append(f"{treatment}: {'; '.join(parts)}.")
    texts = texts or [f"No subject's mean {title} or its change is an outlier."]
    for row in table[table["category"] == ANY_FLAG].itertuples():
        texts.append(f"{row.treatment}: a new morphology flag {_in_subjects(row)}.")
    return [Finding(PLAIN, text) for text in texts]


def _large_changes(results: TrialResults, endpoint: str) -> pd.DataFrame:
    table, unit = results.outliers.table, ENDPOINTS[endpoint].unit
    names = [each.name(unit) for each in LIMITS[endpoint] if each.with_change]
    return table[(table["endpoint"] == endpoint) & table["category"].isin(names)]


def with_large_changes(results: TrialResults) -> list[str]:
    """Those of HR, PR and QRS in which a subject passed a limit with a large change."""
    return [name for name in LIMITS if _large_changes(results, name)["subjects"].any()]


def interval_outlier_findings(
    results: TrialResults, endpoints: Iterable[str] = LIMITS
) -> list[Finding]:
    """For HR, PR and QRS: who passed a limit with a large change. Plain limits are in the table."""
    findings = []
    for endpoint in endpoints:
        about, own = ENDPOINTS[endpoint], _large_changes(results, endpoint)
        if not own["of_subjects"].any():
            continue
        for name, rows in own[own["subjects"] > 0].groupby("category", sort=False):
            arms = "; ".join(f"{row.treatment} {_in_subjects(row)}" for row in rows.itertuples())
            findings.append(Finding(PLAIN, f"{about.title} {name}: {arms}."))
        if not own["subjects"].any():
            text = f"No subject's mean {about.title} is {', or '.join(own['category'].unique())}."
            findings.append(Finding(PLAIN, text))
    return findings


def _in_subjects(row: Any) -> str:
    return f"in {row.subjects} of {counted(row.of_subjects, 'subject')}"
