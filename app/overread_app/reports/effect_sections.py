"""The effect at each time point, and what was left out."""

from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from overread.ecg.words import counted
from overread.trial import findings
from overread.trial.analysis import TrialResults
from overread.trial.by_time.effects import NESTED
from overread.trial.by_time.verdicts import (
    by_time_findings,
    by_time_verdict,
    control_findings,
    untested_sensitivity,
)
from overread.trial.design.baseline import TIME_POINT
from overread.trial.endpoints import CONCERN_MS, ENDPOINTS
from overread.trial.findings import DOUBT, PLAIN, Finding, bound_text
from overread.trial.obstacles import obstacles
from overread.trial.summary import omissions_text
from overread.trial.table.days import day_text
from overread_app.plots.chart import Behind, Chart, Series
from overread_app.reports.day_axis import day_panels, day_titles
from overread_app.reports.sections import (
    TIME_TITLE,
    Listing,
    Section,
    behind_rows,
    means,
    plain_hours,
    tenths,
)

_NUDGE = 0.2
_NO_COMPARISON = "This needs a placebo and another treatment."


def _rows(results: TrialResults, endpoint: str, *, corrected: bool) -> pd.DataFrame:
    table = results.by_time if corrected else results.changes
    rows = table[table["endpoint"] == endpoint].reset_index(drop=True)
    return rows.assign(day_title=day_titles(results, rows))


def time_chart(
    results: TrialResults,
    endpoint: str,
    *,
    corrected: bool,
    only: Sequence[str] = (),
    limits: Sequence[float] = (),
) -> Chart:
    """With a panel for each day, where there are several."""
    rows, about = _rows(results, endpoint, corrected=corrected), ENDPOINTS[endpoint]
    names = [name for name in only or results.treatments if (rows["treatment"] == name).any()]
    rows = rows[rows["treatment"].isin(names)]
    panels, series = day_panels(results, rows), list[Series]()
    for number, name in enumerate(names):
        days = rows[rows["treatment"] == name].groupby("day_title", sort=False)
        for place, (day, own) in enumerate(days):
            line = means(results, own, nudge=_NUDGE * (number - (len(names) - 1) / 2))
            origin = panels[day].origin if panels else 0.0
            series.append(replace(line, x=line.x + origin, name="" if place else name))
    what = "placebo-corrected change" if corrected else "change from baseline"
    return Chart(
        f"{about.title}: {what}, 90 % CI",
        TIME_TITLE,
        f"{'ΔΔ' if corrected else 'Δ'}{about.title} ({about.unit})",
        series,
        y_limits=(0, *([CONCERN_MS] if corrected and about.is_qtc else limits)),
        x_ticks=list(rows["time_h"].unique()),
        empty=_NO_COMPARISON if endpoint in results.endpoints else f"There is no {about.title}.",
        panels=list(panels.values()),
    )


def _answers(results: TrialResults, rows: pd.DataFrame, endpoint: str) -> pd.Series:
    """A bound that reaches the limit is always said. One under it counts only if that is earned."""
    barred = [
        name
        for name in set(rows["treatment"])
        if obstacles(results, name, endpoint)
        or by_time_verdict(results, name, endpoint).tone == DOUBT
    ]
    answers = pd.Series("yes", rows.index).mask(rows["treatment"].isin(barred), "! no verdict")
    answers = answers.mask(rows["upper_ms"] >= CONCERN_MS, "▲ no")
    answers = answers.mask(rows["treatment"] == results.settings.positive_control, "control")
    return answers.mask(rows["upper_ms"].isna(), "no interval")


def _with_changes(corrected: pd.DataFrame, own: pd.DataFrame, placebo: str) -> pd.DataFrame:
    """Beside each ΔΔ, the two changes whose difference it is."""
    changes = own.set_index(["treatment", "day", "time_h"])["estimate_ms"]
    frame = corrected.join(changes.rename("change"), on=["treatment", "day", "time_h"])
    frame = frame.join(changes[placebo].rename("placebo"), on=["day", "time_h"])
    for name, rows in frame[frame["design"] == NESTED].groupby("treatment"):
        pooled = own[own["day"].isin(own["day"][own["treatment"] == name])]
        over_days = pooled.groupby(["treatment", "time_h"])["estimate_ms"].mean()
        for column, treatment in (("change", name), ("placebo", placebo)):
            frame.loc[rows.index, column] = rows["time_h"].map(over_days[treatment])
    return frame


def by_time_listing(results: TrialResults, endpoint: str, only: str = "") -> Listing:
    own, corrected = (_rows(results, endpoint, corrected=each) for each in (False, True))
    about, titles = ENDPOINTS[endpoint], {"treatment": "Treatment"}
    titles |= {"day_title": "Day"} if len(results.days) > 1 else {}
    titles |= {"time_h": "Time (h)", "n": "Subjects"}
    shown = f"Δ{about.title} ({about.unit})"
    if len(corrected):
        frame = _with_changes(corrected, own, results.settings.placebo)
        titles |= {"change": shown, "placebo": "On placebo", "estimate_ms": f"Δ{shown}"}
    else:
        frame, titles = own, titles | {"estimate_ms": shown}
    if only:
        frame = frame[frame["treatment"] == only].reset_index(drop=True)
    titles |= {"lower_ms": "90 % lower", "upper_ms": "90 % upper"}
    if about.is_qtc and len(corrected):
        frame["verdict"] = _answers(results, frame, endpoint)
        titles["verdict"] = "Under 10 ms"
    formats = {"time_h": plain_hours, "lower_ms": bound_text, "upper_ms": bound_text}
    formats |= dict.fromkeys(("change", "placebo", "estimate_ms"), tenths)
    title = f"{about.title} at each time point"
    return Listing(title, frame, titles, formats, behind_rows(results, frame))


def by_time(results: TrialResults, endpoint: str, only: str = "") -> Section:
    """With `only`, one treatment is plotted and listed. Every verdict is still said."""
    shown = [
        name for name in results.treatments if only and name in (only, results.settings.placebo)
    ]
    parts = (by_time_findings, control_findings, untested_sensitivity)
    return Section(
        [each for part in parts for each in part(results, endpoint)],
        [time_chart(results, endpoint, corrected=each, only=shown) for each in (True, False)],
        [by_time_listing(results, endpoint, only)],
        f"Δ is the change from baseline, and ΔΔ is Δ less placebo's. {results.method(endpoint)}",
    )


def qtc_for(results: TrialResults, endpoint: str) -> str:
    """The QTc to show where only a QTc makes sense."""
    return endpoint if ENDPOINTS[endpoint].is_qtc else results.settings.endpoint


def left_out(results: TrialResults) -> Section:
    table = results.omissions.assign(column=results.omissions["column"].map(findings.value_title))

    def behind(key: int) -> Behind:
        row = table.loc[key]
        title = f"{row['column']} {row['problem']}"
        if row["ecg"]:
            return Behind(title, [row["ecg"]])
        place = [name for name in TIME_POINT if pd.notna(row[name]) and row[name] != ""]
        return Behind(title, results.ecgs_at(table.loc[[key], place]) if place else [])

    titles = {"ecg": "ECG", "subject": "Subject", "treatment": "Treatment"}
    table["day_title"] = table["day"].map(day_text)
    titles |= {"day_title": "Day"} if table["day"].any() else {}
    titles |= {"time_h": "Time (h)"}
    titles |= {"column": "What", "problem": "Problem", "value": "Value", "effect": "Effect"}
    used = f"{len(results.ecgs):,} of {counted(results.given, 'ECG')} take part."
    return Section(
        [Finding(DOUBT if len(table) else PLAIN, f"{used} {omissions_text(results)}")],
        listings=[Listing("Values left out", table, titles, {"time_h": plain_hours}, behind)],
        method="A missing or impossible value costs only the endpoints that need it.",
    )
