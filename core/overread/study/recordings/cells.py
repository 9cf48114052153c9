"""The cells of the manifest: their one spelling, and people's edits of them."""

import re
from contextlib import suppress
from datetime import date, datetime, time

from overread.ecg.dates import parse_moment
from overread.ecg.errors import SettingsError
from overread.ecg.times import (
    clock_at,
    parse_duration,
    parse_nominal_hours,
    parse_time_point,
    seconds_into,
)
from overread.ecg.zones import require_one_instant
from overread.formats.table_reader import ABSENT, parse_number
from overread.project.audit import Fields
from overread.project.file import Project
from overread.study.events import Event, NamedValues, Place

STANDARD_MANIFEST = ("subject", "period", "treatment", "dose_time", "time_h", "site", "visit")

TIME_ZONE = "time_zone"
"""An optional column. One cell serves its whole site."""


class _CellEdits(NamedValues):
    """A field a column, for each recording."""

    def words(self, event: Event[Fields]) -> list[str]:
        lines = []
        for name in event.fields:
            entries = [entry for entry in event.step.entries if entry.field == name]
            values = [entries[0].old, *(entry.new for entry in entries)]
            # An imported value is logged just before its first edit, and undoing that clears it.
            known = values if len(values) == 2 else [each for each in values if each is not None]
            lines.append(f"{name}: {known[0] or 'empty'} → {known[-1] or 'empty'}")
        return lines

    def place(self, project: Project, key: str) -> Place:
        return Place(key)


CELLS = _CellEdits("manifest/")


def checked_cell(column: str, typed: str, start: datetime | None, duration_s: float) -> str:
    """The one spelling that a study keeps. The recording settles day-first or month-first."""
    if column == "period":  # A spreadsheet may show it with decimals.
        return re.sub(r"^(\d+)[.,]0+$", r"\1", typed)
    if column not in ("dose_time", "time_h"):
        return typed
    if typed.lower() in ABSENT:
        return ""
    return _hours(typed) if column == "time_h" else _dose_time(typed, start, duration_s)


def _hours(typed: str) -> str:
    with suppress(ValueError):
        return f"{(parse_number(typed) or 0) + 0:.10g}"
    return f"{parse_nominal_hours(typed):.10g}"


def _dose_time(typed: str, start: datetime | None, duration_s: float) -> str:
    with suppress(SettingsError):
        parse_duration(typed)
        return typed
    when = parse_moment(typed, start, duration_s)
    if not isinstance(when, datetime) and isinstance(when, date):
        raise SettingsError(f"'{typed}' has no time of day", remedy=f"Write it as {when} 08:00.")
    precision = "seconds" if when.second else "minutes"
    return when.isoformat(precision) if isinstance(when, time) else when.isoformat(" ", precision)


def dose_seconds(typed: str, start: datetime | None, duration_s: float) -> float | None:
    """A study's dose time, in seconds from the recording's start."""
    if not typed:
        return None
    at_s = seconds_into(typed, start, duration_s)
    if start and start.tzinfo and not isinstance(when := parse_time_point(typed), float):
        day = clock_at(start, at_s).date()
        clock = when if isinstance(when, datetime) else datetime.combine(day, when)
        require_one_instant(clock.replace(tzinfo=start.tzinfo))
    return at_s
