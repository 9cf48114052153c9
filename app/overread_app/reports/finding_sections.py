"""The treatment-emergent findings, ready to show."""

import pandas as pd

from overread.study import Study
from overread.study.results import study_emergent_findings
from overread_app.plots.chart import Behind
from overread_app.reports.sections import Listing, Section
from overread_app.widgets.controls import ABSENT

_METHOD = (
    "A finding is emergent where an ECG after the dose has it and no baseline ECG of that period "
    "does; a period without a baseline takes the subject's others. Each ECG gives its reader's "
    "list, or else the machine's. Unconfirmed counts the subjects in whom it is new by the "
    "machine's word alone. Subjects without a baseline stand apart, and in no percentage."
)
_TITLES = {
    "finding": "Finding",
    "treatment": "Treatment",
    "new": "Subjects with it anew",
    "unconfirmed": "Of them unconfirmed",
    "at_baseline": "Had it at baseline",
    "unjudged": "With it, and no baseline",
}


def _share(row: pd.Series) -> str:
    if not row["of_subjects"]:
        return "not judged"
    return f"{row['subjects']}/{row['of_subjects']} ({row['percent']:.1f} %)"


def _unjudged(row: pd.Series) -> str:
    of = row["of_without_baseline"]
    return f"{row['without_baseline']}/{of}" if of else ABSENT


def emergent(study: Study) -> Section:
    found = study_emergent_findings(study)
    table = found.table
    if not (table["of_subjects"].any() or table["of_without_baseline"].any()):
        return Section(found.summary)
    frame = table.assign(new=table.apply(_share, axis=1), unjudged=table.apply(_unjudged, axis=1))

    def behind(key: int) -> Behind:
        return Behind(f"{table.at[key, 'treatment']}: {table.at[key, 'finding']}", found.ecgs[key])

    title = "Subjects with each finding"
    listing = Listing(title, frame, _TITLES, behind=behind, figures=("new", "unjudged"))
    return Section(found.summary, listings=[listing], method=_METHOD)
