"""The effect at each time point, the outliers, and what was left out."""

from collections.abc import Sequence

import pandas as pd

from overread.ecg.words import counted
from overread.trial import findings
from overread.trial.analysis import TrialResults
from overread.trial.endpoints import CONCERN_MS, ENDPOINTS
from overread.trial.findings import DOUBT, PLAIN, Finding, bound_text
from overread.trial.outlier_findings import outlier_findings
from overread.trial.outliers import ABSOLUTE_MS, CHANGE_MS, MORPHOLOGY
from overread.trial.summary import omissions_text
from overread.trial.verdicts import by_time_findings, control_findings
from overread_app.plots.chart import Behind, Chart
from overread_app.reports.sections import (
    TIME_TITLE,
    Listing,
    Section,
    behind_rows,
    clouds,
    means,
    plain_hours,
    tenths,
)

_NUDGE = 0.2


def time_chart(
    results: TrialResults,
    endpoint: str,
    *,
    corrected: bool,
    only: Sequence[str] = (),
    limits: Sequence[float] = (),
) -> Chart:
    table, about = results.by_time if corrected else results.changes, ENDPOINTS[endpoint]
    rows = table[table["endpoint"] == endpoint]
    names = [name for name in only or results.treatments if (rows["treatment"] == name).any()]
    series = [
        means(results, rows[rows["treatment"] == name], nudge=_NUDGE * (n - (len(names) - 1) / 2))
        for n, name in enumerate(names)
    ]
    what = "placebo-corrected change" if corrected else "change from baseline"
    return Chart(
        f"{about.title}: {what}, 90 % CI",
        TIME_TITLE,
        f"{'ΔΔ' if corrected else 'Δ'}{about.title} ({about.unit})",
        series,
        y_limits=(0, *([CONCERN_MS] if corrected and about.is_qtc else limits)),
        x_ticks=list(rows["time_h"].unique()),
        empty="This needs a placebo and another treatment.",
    )


def by_time_listing(results: TrialResults, endpoint: str) -> Listing:
    about, place = ENDPOINTS[endpoint], ["treatment", "time_h"]
    own, corrected = (
        table[table["endpoint"] == endpoint] for table in (results.changes, results.by_time)
    )
    titles = {"treatment": "Treatment", "time_h": "Time (h)", "n": "Subjects"}
    shown = f"Δ{about.title} ({about.unit})"
    if len(corrected):
        changes = own.set_index(place)["estimate_ms"].rename("change")
        frame = corrected.join(changes, on=place)
        placebo = changes[results.settings.placebo]
        frame["placebo"] = frame["time_h"].map(placebo)
        titles |= {"change": shown, "placebo": "On placebo", "estimate_ms": f"Δ{shown}"}
    else:
        frame, titles = own, titles | {"estimate_ms": shown}
    frame = frame.reset_index(drop=True)
    titles |= {"lower_ms": "90 % lower", "upper_ms": "90 % upper"}
    if about.is_qtc and len(corrected):
        frame["verdict"] = (frame["upper_ms"] < CONCERN_MS).map({True: "yes", False: "▲ no"})
        frame["verdict"] = frame["verdict"].mask(frame["upper_ms"].isna(), "no interval")
        titles["verdict"] = "Under 10 ms"
    formats = {"time_h": plain_hours, "lower_ms": bound_text, "upper_ms": bound_text}
    formats |= dict.fromkeys(("change", "placebo", "estimate_ms"), tenths)
    title = f"{about.title} at each time point"
    return Listing(title, frame, titles, formats, behind_rows(results, frame))


def by_time(results: TrialResults, endpoint: str) -> Section:
    day = results.settings.baseline_day
    baseline = f"time-matched on {day}" if day else "the mean before the dose"
    return Section(
        by_time_findings(results, endpoint) + control_findings(results, endpoint),
        [time_chart(results, endpoint, corrected=each) for each in (True, False)],
        [by_time_listing(results, endpoint)],
        f"Replicates are averaged. Δ is the change from baseline ({baseline}), and ΔΔ is Δ less "
        "placebo's. A crossover's ΔΔ and paired t interval use only subjects with both; parallel "
        "groups have Welch's interval.",
    )


def qtc_for(results: TrialResults, endpoint: str) -> str:
    """The QTc to show where only a QTc makes sense."""
    return endpoint if ENDPOINTS[endpoint].is_qtc else results.settings.endpoint


def _share(table: pd.DataFrame, name: str) -> list[str]:
    pairs = zip(table[name], table[f"of_{name}"], strict=True)
    return [f"{n} of {of}" + (f" ({100 * n / of:.1f} %)" if n else "") for n, of in pairs]


def outlier_listing(results: TrialResults, endpoint: str, *, morphology: bool = True) -> Listing:
    table, title = results.outliers.table, ENDPOINTS[endpoint].title
    table = table[table["endpoint"].isin([endpoint, MORPHOLOGY] if morphology else [endpoint])]
    named = table["endpoint"].map({endpoint: f"{title} ", MORPHOLOGY: "Morphology, "})
    shares = {name: _share(table, name) for name in ("subjects", "time_points", "ecgs")}
    categories = (named + table["category"]).str.replace(f"{title} change", f"Δ{title}")
    frame = table.assign(category=categories, **shares)

    def behind(key: int) -> Behind:
        row = frame.loc[key]
        return Behind(f"{row['treatment']}: {row['category']}", results.outliers.ecgs[key])

    titles = {"category": "Category", "treatment": "Treatment", "subjects": "Subjects"}
    titles |= {"subjects_new": "New since baseline", "time_points": "Time points"}
    titles |= {"ecgs": "Single ECGs", "subjects_by_ecg": "In subjects"}
    return Listing(f"{title} outliers", frame, titles, behind=behind, figures=list(shares))


def outliers(results: TrialResults, endpoint: str) -> Section:
    endpoint = qtc_for(results, endpoint)
    title = ENDPOINTS[endpoint].title
    chart = Chart(
        f"{title} and its change, for each subject and time point",
        f"{title} (ms)",
        f"Δ{title} (ms)",
        clouds(results, results.points, endpoint, f"{endpoint}_change"),
        y_limits=(0, *CHANGE_MS),
        x_limits=ABSOLUTE_MS,
    )
    return Section(
        outlier_findings(results, endpoint),
        [chart],
        [outlier_listing(results, endpoint)],
        "After the dose only; categories are cumulative. Subjects and time points are judged on "
        "the mean of the replicates. A morphology flag is new where no baseline ECG has it.",
    )


def left_out(results: TrialResults) -> Section:
    table = results.omissions.assign(column=results.omissions["column"].map(findings.value_title))

    def behind(key: int) -> Behind:
        row = table.loc[key]
        title = f"{row['column']} {row['problem']}"
        if row["ecg"]:
            return Behind(title, [row["ecg"]])
        place = [name for name in ("subject", "period", "treatment", "time_h") if row[name] != ""]
        return Behind(title, results.ecgs_at(table.loc[[key], place]) if place else [])

    titles = {"ecg": "ECG", "subject": "Subject", "treatment": "Treatment", "time_h": "Time (h)"}
    titles |= {"column": "What", "problem": "Problem", "value": "Value", "effect": "Effect"}
    used = f"{len(results.ecgs):,} of {counted(results.given, 'ECG')} take part."
    return Section(
        [Finding(DOUBT if len(table) else PLAIN, f"{used} {omissions_text(results)}")],
        listings=[Listing("Values left out", table, titles, {"time_h": plain_hours}, behind)],
        method="A missing or impossible value costs only the endpoints that need it.",
    )
