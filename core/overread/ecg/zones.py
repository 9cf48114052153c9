"""Time zones, and the changes of their clocks."""

import difflib
import math
from bisect import bisect_left
from datetime import datetime, timedelta
from functools import cache
from itertools import pairwise
from typing import NamedTuple
from zoneinfo import ZoneInfo, available_timezones

from overread.ecg.errors import SettingsError
from overread.ecg.times import clock_at, dated

_DAY_S = 86400


class ClockChange(NamedTuple):
    at_s: int
    """From the recording's start."""
    forward_s: float


@cache
def zone_names() -> dict[str, str]:
    """IANA's names, by each way to type them: `europe/london`, or just `london`.

    Names such as EST are left out: they stand for a fixed offset, which is seldom what is meant.
    """
    names = sorted(name for name in available_timezones() if "/" in name and "Etc/" not in name)
    by_city = {name.rpartition("/")[2].casefold(): name for name in reversed(names)}
    return by_city | {name.casefold(): name for name in (*names, "UTC")}


def zone_named(typed: str) -> str:
    """IANA's spelling. Raises SettingsError for what is no zone."""
    known, key = zone_names(), "_".join(typed.casefold().split())
    if key in known:
        return known[key]
    near = difflib.get_close_matches(key, known, 1, cutoff=0.8)
    remedy = f"Did you mean {known[near[0]]}?" if near else "Name a place, as in Europe/London."
    raise SettingsError(f"'{typed}' is not a time zone", remedy=remedy)


def in_zone(start: datetime | None, zone: str) -> datetime | None:
    """A start without a date stays as it is: nobody can tell whether its clock changed."""
    return start.replace(tzinfo=ZoneInfo(zone)) if start and zone and dated(start) else start


def clock_changes(start: datetime | None, from_s: float, to_s: float) -> list[ClockChange]:
    """Between two times of a recording. There are none without a zone."""
    if start is None or start.tzinfo is None:
        return []

    def offset_s(at_s: int) -> float:
        return (clock_at(start, at_s).utcoffset() or timedelta()).total_seconds()

    def first_changed_s(low_s: int, high_s: int) -> int:
        seconds = range(low_s, high_s + 1)
        return low_s + bisect_left(seconds, True, key=lambda at: offset_s(at) != offset_s(low_s))

    changes, last_s = [], math.ceil(to_s)
    for low_s, high_s in pairwise([*range(math.floor(from_s), last_s, _DAY_S), last_s]):
        before_s, after_s = offset_s(low_s), offset_s(high_s)
        if before_s != after_s:
            changes.append(ClockChange(first_changed_s(low_s, high_s), after_s - before_s))
    return changes


def require_one_instant(clock: datetime) -> None:
    """Raises SettingsError for a clock time that a change of the clocks skips or repeats."""
    skipped_s = clock.replace(fold=0).timestamp() - clock.replace(fold=1).timestamp()
    if clock.tzinfo is not None and skipped_s:
        what = "never came" if skipped_s > 0 else "came twice"
        raise SettingsError(
            f"{clock:%H:%M} {what} on {clock:%Y-%m-%d} in {clock.tzinfo}, as the clocks changed",
            remedy="Give the time since the recording's start, as in 90m.",
        )
