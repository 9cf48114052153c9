"""The outliers, in sentences."""

from typing import Any

from overread.ecg.words import counted
from overread.trial.analysis import TrialResults
from overread.trial.endpoints import ENDPOINTS
from overread.trial.findings import PLAIN, Finding
from overread.trial.outliers import ANY_FLAG


def outlier_findings(results: TrialResults, endpoint: str) -> list[Finding]:
    """Each treatment's highest category of each kind, by the means of the replicates."""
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


def _in_subjects(row: Any) -> str:
    return f"in {row.subjects} of {counted(row.of_subjects, 'subject')}"
