"""A sentence about the results, and how figures are written in one."""

import math
from typing import Any, NamedTuple

import pandas as pd

from overread.ecg.words import listed
from overread.trial.endpoints import CONCERN_MS, ENDPOINTS, SENSITIVITY_MS
from overread.trial.table.columns import COLUMNS
from overread.trial.table.days import day_text

CLEAR, CONCERN, DOUBT, PLAIN = "clear", "concern", "doubt", "plain"


class Finding(NamedTuple):
    tone: str
    text: str


def bound_text(value: float) -> str:
    """To 0.1, but never so rounded that a value seems to lie on a limit that it does not."""
    if not math.isfinite(value):
        return "–"
    on_limit = round(value, 1) in (CONCERN_MS, SENSITIVITY_MS) and value != round(value, 1)
    decimals = next((n for n in (2, 3) if round(value, n) != round(value, 1)), 1) if on_limit else 1
    return f"{value:z.{decimals}f}".replace("-", "−")


def digits_text(value: float) -> str:
    """Three significant digits, for slopes and concentrations."""
    if not math.isfinite(value):
        return "–"
    return (f"{value:.0f}" if abs(value) >= 100 else f"{value:z#.3g}").replace("-", "−").rstrip(".")


def hours_text(time_h: float) -> str:
    """Such as `−0.5 h`, to two decimals at most."""
    return f"{round(time_h, 2):g} h".replace("-", "−")


def when_text(day: str, time_h: float) -> str:
    """Such as `Day 10, 2 h`. Without a day, the time alone."""
    return f"{day_text(day)}, {hours_text(time_h)}" if day else hours_text(time_h)


def quoted(cells: pd.Series, most: int) -> str:
    """Each different cell once, as it was typed."""
    return listed((f"'{cell}'" for cell in cells.unique()), most)


def p_text(p: float) -> str:
    return "p < 0.001" if p < 0.001 else f"p = {p:.3f}"


def estimate_text(value: float, low: float, high: float, unit: str) -> str:
    interval = f" (90 % CI {bound_text(low)} to {bound_text(high)})" if math.isfinite(low) else ""
    return f"{value:z.1f} {unit}{interval}".replace("-", "−")


def peak_text(row: Any) -> str:
    estimate = estimate_text(row.estimate_ms, row.lower_ms, row.upper_ms, row.unit)
    return f"{estimate} at {when_text(row.day, row.time_h)}"


def value_title(name: str) -> str:
    """The title of a column or an endpoint, without its unit."""
    return (COLUMNS.get(name) or ENDPOINTS[name]).title.partition(" (")[0]
