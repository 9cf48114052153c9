"""A part of the results, ready to show. The Results workspace and the report share these."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from overread.trial.analysis import TrialResults
from overread.trial.findings import CLEAR, CONCERN, DOUBT, Finding, hours_text, when_text
from overread_app.plots.chart import Behind, Chart, Series, Style
from overread_app.widgets.controls import number_text

MARKS = {CLEAR: "✓", CONCERN: "▲", DOUBT: "!"}
"""Before a finding, so that its tone does not rest on colour."""
TIME_TITLE = "Time from dose (h)"


def tenths(value: float) -> str:
    return number_text(value, 1)


def plain_hours(time_h: float) -> str:
    return hours_text(time_h).removesuffix(" h") if math.isfinite(time_h) else number_text(None)


@dataclass(frozen=True, eq=False)
class Listing:
    title: str
    frame: pd.DataFrame
    titles: Mapping[str, str]
    formats: Mapping[str, Callable[[float], str]] = field(default_factory=dict)
    """Other numbers are shown whole."""
    behind: Callable[[Any], Behind] | None = None
    """Takes a key of the frame's index."""
    figures: Sequence[str] = ()
    """Columns of text that line up as numbers do."""

    def is_numeric(self, name: str) -> bool:
        return bool(pd.api.types.is_numeric_dtype(self.frame[name]))

    def is_right_aligned(self, name: str) -> bool:
        return self.is_numeric(name) or name in self.figures

    def text(self, name: str, value: Any) -> str:
        return self.formats.get(name, number_text)(value) if self.is_numeric(name) else str(value)

    def rows(self) -> list[list[str]]:
        cells = self.frame[list(self.titles)].itertuples(index=False)
        return [list(map(self.text, self.titles, row)) for row in cells]


@dataclass(frozen=True, eq=False)
class Section:
    findings: Sequence[Finding]
    charts: Sequence[Chart] = ()
    listings: Sequence[Listing] = ()
    method: str = ""


def shade_of(results: TrialResults, treatment: str) -> int | None:
    return None if treatment == results.settings.placebo else results.treatments.index(treatment)


def when(results: TrialResults, day: str, time_h: float) -> str:
    """With the day, where the trial has several to tell apart."""
    return when_text(day if day and (results.points["day"] != day).any() else "", time_h)


def behind_rows(results: TrialResults, rows: pd.DataFrame) -> Callable[[int], Behind]:
    """For rows that each name a treatment and a time, and perhaps a subject."""

    def behind(number: int) -> Behind:
        row = rows.iloc[number]
        named = filter(None, (row.get("subject"), row["treatment"]))
        title = f"{', '.join(named)} at {when(results, row.get('day', ''), row['time_h'])}"
        # A row without a day pools them all.
        place = rows.iloc[[number]].drop(columns=[] if row.get("day") else "day", errors="ignore")
        return Behind(title, results.ecgs_at(place))

    return behind


def means(results: TrialResults, rows: pd.DataFrame, x: str = "time_h", **more: Any) -> Series:
    """One treatment's estimates, joined in order of time."""
    treatment = rows["treatment"].iloc[0]
    x_values, y, low, high = rows[[x, "estimate_ms", "lower_ms", "upper_ms"]].to_numpy(float).T
    shade, behind = shade_of(results, treatment), behind_rows(results, rows)
    return Series(treatment, x_values, y, Style.JOINED, shade, (low, high), behind, **more)


def clouds(results: TrialResults, points: pd.DataFrame, x: str, y: str) -> list[Series]:
    """A point for each subject and time, with placebo underneath."""
    series = []
    for name, rows in points.dropna(subset=[x, y]).groupby("treatment"):
        (across, up), behind = rows[[x, y]].to_numpy(float).T, behind_rows(results, rows)
        series.append(Series(name, across, up, Style.CLOUD, shade_of(results, name), None, behind))
    return sorted(series, key=lambda each: each.shade is not None)
