"""Where a protocol's time points lie in one recording."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, time, timedelta

from overread.ecg.errors import SettingsError
from overread.ecg.times import (
    clock_at,
    format_duration,
    next_showing_s,
    parse_duration,
    parse_time_point,
    seconds_into,
    seconds_until,
)

HOUR_S, DAY_S = 3600.0, 86400.0
SHORTEST_STEP_S = 10.0
MOST_IN_A_SERIES = 5000
_SERIES = re.compile(r"(?:(?:from\s+)?(.+?)\s+to\s+(.+?)\s+)?every\s+(.+)", re.IGNORECASE)
_ON_DAY = re.compile(r"day\s*([1-9]\d{0,2})\s+(\d{1,2}:[\d:]+)", re.IGNORECASE)


@dataclass(frozen=True)
class TimePoint:
    name: str
    at_s: float
    """From the recording's start."""

    @property
    def key(self) -> str:
        """The same for `60m` and `1h`, so that a person's choices outlive a respelling."""
        if on_day := _ON_DAY.fullmatch(self.name):
            return f"day {on_day[1]} {parse_time_point(on_day[2])}"
        when = parse_time_point(self.name)
        return format_duration(when) if isinstance(when, float) else str(when)


@dataclass(frozen=True)
class _Clock:
    start: datetime | None
    duration_s: float
    dose_s: float | None

    def seconds(self, text: str) -> float:
        if not (on_day := _ON_DAY.fullmatch(text)):
            return seconds_into(text, self.start, self.duration_s, self.dose_s)
        clock = parse_time_point(on_day[2])
        if self.start is None or not isinstance(clock, time):
            raise SettingsError(
                f"the recording has no start time, so '{text}' cannot be found in it",
                remedy="Give an offset such as 300s.",
            )
        day = self._when(self.dose_s or 0).date() + timedelta(days=int(on_day[1]) - 1)
        return seconds_until(self.start, datetime.combine(day, clock))

    def _when(self, at_s: float) -> datetime:
        assert self.start is not None
        return clock_at(self.start, at_s)

    def span_s(self, from_s: float, until: str, days_back: int = 0) -> tuple[float, float]:
        """From this clock time, some days before, until the clock next shows that one."""
        assert self.start is not None
        first = self._when(from_s).replace(tzinfo=None) - timedelta(days=days_back)
        from_s = seconds_until(self.start, first)
        return from_s, next_showing_s(self.start, from_s, until)

    def name(self, at_s: float, like: str) -> str:
        """A member of a series is written in the manner of `like`."""
        if ":" not in like:
            return format_duration(round(at_s - (self.dose_s or 0), 3))
        if _ON_DAY.fullmatch(like):
            return self.dated(at_s)
        when = self._when(at_s)
        return _short_clock(when) if _is_bare_clock(like) else f"{when.date()} {_short_clock(when)}"

    def dated(self, at_s: float) -> str:
        """Day 1 is that of the dose. Days before it are written as dates."""
        when = self._when(at_s)
        day = (when.date() - self._when(self.dose_s or 0).date()).days + 1
        return f"{f'day {day}' if day > 0 else when.date()} {_short_clock(when)}"


def _short_clock(when: datetime) -> str:
    return f"{when:%H:%M:%S}".removesuffix(":00")


def _is_bare_clock(text: str) -> bool:
    return not _ON_DAY.fullmatch(text) and isinstance(parse_time_point(text), time)


def _series(text: str, clock: _Clock) -> list[TimePoint]:
    if not (series := _SERIES.fullmatch(text)):
        return [TimePoint(text, clock.seconds(text))]
    first, last, step_s = series[1] or "0s", series[2], parse_duration(series[3])
    if step_s < SHORTEST_STEP_S:
        raise SettingsError(f"'{text}' has steps of under {SHORTEST_STEP_S:g} s")
    first_s = clock.seconds(first)
    span_s = (clock.seconds(last) if last else clock.duration_s - 1) - first_s
    if last and len({_manner(first), _manner(last)}) > 1:
        raise SettingsError(f"'{text}' mixes kinds of time", remedy="Write both ends alike.")
    if last and _is_bare_clock(first):
        # 08:00 to 20:00 means today's, though a day's recording began at 08:05.
        spans_s = [clock.span_s(first_s, last, days_back) for days_back in (0, 1)]
        first_s, end_s = max(spans_s, key=lambda at: min(at[1], clock.duration_s) - max(at[0], 0))
        span_s = end_s - first_s
    if last and span_s < 0:
        raise SettingsError(f"'{text}' ends before it begins")
    count = int(max(span_s, 0) / step_s + 1e-9) + 1
    if count > MOST_IN_A_SERIES:
        raise SettingsError(f"'{text}' has over {MOST_IN_A_SERIES} time points")
    times_s = [first_s + number * step_s for number in range(count)]
    return [TimePoint(clock.name(at_s, first), at_s) for at_s in times_s]


def _manner(text: str) -> type:
    return str if _ON_DAY.fullmatch(text) else type(parse_time_point(text))


def check_time_point(text: str) -> None:
    """Raises SettingsError unless this is a time point or a series of them."""
    _series(text.strip(), _Clock(datetime(2000, 1, 1), HOUR_S, None))


def time_points(
    typed: Sequence[str], start: datetime | None, duration_s: float, dose_s: float | None
) -> list[TimePoint]:
    """The typed time points in seconds from the start: in the order given, each instant once.

    None typed gives one an hour. `dose_s` is also from the start of the recording.
    """
    clock = _Clock(start, duration_s, dose_s)
    points: dict[float, TimePoint] = {}
    keys = set[str]()
    for text in typed or _hourly(duration_s, dose_s):
        for point in _series(text.strip(), clock):
            if (instant := round(point.at_s, 3)) in points:
                continue
            # The same clock time on another day must not share that one's overrides and picks.
            name = clock.dated(point.at_s) if point.key in keys else point.name
            points[instant] = TimePoint(name, point.at_s)
            keys.add(points[instant].key)
    return list(points.values())


def _hourly(duration_s: float, dose_s: float | None) -> list[str]:
    """From the dose, after a baseline; without one, in the middle of each hour."""
    hour = int(HOUR_S)
    if dose_s is not None:
        offsets = [-hour // 2, *range(hour, int(duration_s - dose_s), hour)]
    else:
        offsets = list(range(round(min(duration_s, hour) / 2), int(duration_s) + 1, hour))
    return [format_duration(offset) for offset in offsets]
