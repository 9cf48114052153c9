"""Several days side by side on one time axis."""

import pandas as pd

from overread.trial.analysis import TrialResults
from overread.trial.by_time.effects import NESTED
from overread.trial.table.days import DAY_NUMBER, day_text, days_in
from overread_app.plots.chart import Panel

_MARGIN_SHARE, _LEAST_SHARE = 0.1, 0.3
"""Of the longest day's hours: the room on each side of a day, and the narrowest day."""


def day_titles(results: TrialResults, rows: pd.DataFrame) -> pd.Series:
    """For each row of `by_time` or `changes`. A nested control's row names the days it pools."""
    titles = rows["day"].map(day_text)
    for treatment in set(rows["treatment"][rows.get("design", titles) == NESTED]):
        days = days_in(results.points[results.points["treatment"] == treatment])
        are_numbers = all(map(DAY_NUMBER.fullmatch, days))
        pooled = f"Days {' + '.join(days)}" if are_numbers else " + ".join(map(day_text, days))
        titles = titles.mask(rows["treatment"] == treatment, pooled)
    return titles.mask(titles == "", "No day")


def day_panels(results: TrialResults, rows: pd.DataFrame) -> dict[str, Panel]:
    """By the rows' `day_title`, in order and on one scale. Empty for a trial of one day."""
    if len(days := results.days) < 2:
        return {}
    places = rows["day"].map({day: place for place, day in enumerate(days)}).fillna(len(days))
    times_h = rows.iloc[places.argsort(kind="stable")].groupby("day_title", sort=False)["time_h"]
    longest_h = (times_h.max() - times_h.min()).max() or 1.0
    panels, start = {}, 0.0
    for title, own in times_h:
        wide_h = own.max() - own.min() + 2 * _MARGIN_SHARE * longest_h
        end = start + max(wide_h, _LEAST_SHARE * longest_h)
        origin = (start + end - own.min() - own.max()) / 2
        panels[title], start = Panel(title, start, end, origin, sorted(set(own))), end
    return panels
