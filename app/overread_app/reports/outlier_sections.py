"""The categorical outliers of each endpoint."""

import pandas as pd

from overread.trial.analysis import TrialResults
from overread.trial.endpoints import ENDPOINTS
from overread.trial.findings import PLAIN, Finding
from overread.trial.outliers.counts import (
    ABSOLUTE_MS,
    CHANGE_MS,
    CHANGE_PERCENT,
    LIMITS,
    MORPHOLOGY,
)
from overread.trial.outliers.findings import interval_outlier_findings, outlier_findings
from overread_app.plots.chart import Behind, Chart
from overread_app.reports.sections import Listing, Section, clouds

_METHOD = (
    "After the dose only; categories are cumulative. Subjects and time points are judged on "
    "the mean of the replicates."
)


def _share(table: pd.DataFrame, name: str, *, percent: bool) -> list[str]:
    pairs = zip(table[name], table[f"of_{name}"], strict=True)
    return [
        f"{n} of {of}" + (f" ({100 * n / of:.1f} %)" if n and percent else "") for n, of in pairs
    ]


def outlier_listing(results: TrialResults, endpoint: str, *, morphology: bool = False) -> Listing:
    table, title = results.outliers.table, ENDPOINTS[endpoint].title
    table = table[table["endpoint"].isin([endpoint, MORPHOLOGY] if morphology else [endpoint])]
    named = table["endpoint"].map({endpoint: f"{title} ", MORPHOLOGY: "Morphology, "})
    # The longer categories of HR, PR and QRS leave a page no room for every percentage.
    shares = {
        name: _share(table, name, percent=name == "subjects" or endpoint not in LIMITS)
        for name in ("subjects", "time_points", "ecgs")
    }
    categories = (named + table["category"]).str.replace(f"{title} change", f"Δ{title}")
    frame = table.assign(category=categories, **shares)

    def behind(key: int) -> Behind:
        row = frame.loc[key]
        return Behind(f"{row['treatment']}: {row['category']}", results.outliers.ecgs[key])

    titles = {"category": "Category", "treatment": "Treatment", "subjects": "Subjects"}
    titles |= {"subjects_new": "New since baseline", "time_points": "Time points"}
    titles |= {"ecgs": "Single ECGs", "subjects_by_ecg": "In subjects"}
    return Listing(f"{title} outliers", frame, titles, behind=behind, figures=list(shares))


def _chart(results: TrialResults, endpoint: str) -> Chart:
    about, points, change = ENDPOINTS[endpoint], results.points, f"{endpoint}_change"
    unit, changes, values = about.unit, [*CHANGE_MS], [*ABSOLUTE_MS]
    if not about.is_qtc:
        limits = [each for each in LIMITS[endpoint] if each.with_change]
        points = points.assign(**{change: 100 * points[change] / points[f"{endpoint}_baseline"]})
        unit, changes = "%", [each.sign * CHANGE_PERCENT for each in limits]
        values = [each.value for each in limits]
    return Chart(
        f"{about.title} and its change, for each subject and time point",
        f"{about.title} ({about.unit})",
        f"Δ{about.title} ({unit})",
        clouds(results, points, endpoint, change),
        y_limits=(0, *changes),
        x_limits=values,
    )


def qtc_outliers(results: TrialResults, endpoint: str) -> Section:
    return Section(
        outlier_findings(results, endpoint),
        [_chart(results, endpoint)],
        [outlier_listing(results, endpoint, morphology=True)],
        f"{_METHOD} A morphology flag is new where no baseline ECG has it.",
    )


def interval_outliers(results: TrialResults, endpoints: list[str]) -> Section:
    """Of HR, PR or QRS."""
    return Section(
        interval_outlier_findings(results, endpoints),
        [_chart(results, name) for name in endpoints],
        [outlier_listing(results, name) for name in endpoints],
        f"{_METHOD} Up and down are from the subject's baseline.",
    )


def with_limits(results: TrialResults) -> list[str]:
    """Those of HR, PR and QRS that were measured."""
    return [name for name in results.endpoints if name in LIMITS]


def outliers(results: TrialResults, endpoint: str) -> Section:
    """The endpoint's own. A QTc has those of HR, PR and QRS beside it."""
    if endpoint in LIMITS:
        return interval_outliers(results, [endpoint])
    notes, others = [], with_limits(results)
    if not ENDPOINTS[endpoint].is_qtc:
        without, endpoint = ENDPOINTS[endpoint].title, results.settings.endpoint
        shown = ENDPOINTS[endpoint].title
        notes.append(Finding(PLAIN, f"{without} has no usual limits, so this page is of {shown}."))
    own = qtc_outliers(results, endpoint)
    return Section(
        [*notes, *own.findings, *interval_outlier_findings(results, others)],
        own.charts,
        [*own.listings, *(outlier_listing(results, name) for name in others)],
        own.method,
    )
