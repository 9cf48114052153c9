"""Durations, offsets and clock times as people type them."""

import re
from datetime import UTC, date, datetime, time, timedelta

from overread.ecg.errors import SettingsError

_UNIT_S = {
    **dict.fromkeys(("ms",), 0.001),
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1.0),
    **dict.fromkeys(("m", "min", "mins", "minute", "minutes"), 60.0),
    **dict.fromkeys(("h", "hr", "hrs", "hour", "hours"), 3600.0),
    **dict.fromkeys(("d", "day", "days"), 86400.0),
}
_TERM = r"(\d+(?:[.,]\d*)?|[.,]\d+)\s*([a-z]+)\s*"
_DOSE = r"(?:[- ]?(?:the )?(?:morning |am )?(?:dose|dosing))?(?![a-z])"
_BEFORE_DOSE = re.compile(rf"(?<![a-z])(?:pre|before|prior to){_DOSE}|^baseline$")
_AFTER_DOSE = re.compile(rf"(?<![a-z])(?:post|after){_DOSE}")
_ASIDE = re.compile(r"[(\[,/] ?pre|^pre[- ]?dose ?[(\[,/]")
TROUGH_H = 6.0
"""No pre-dose ECG is taken this long before its dose, and no dose follows another sooner."""
_CLOCK = re.compile(r"(\d{1,2}):(\d\d)(?::(\d\d))?")


UNDATED = date(1900, 1, 1)
"""Stands in where a file gives a clock time and no date, as it does for `strptime`."""


def dated(moment: datetime | None) -> datetime | None:
    """None unless its date is a real one."""
    return moment if moment and moment.year != UNDATED.year else None


def clock_at(start: datetime, seconds: float) -> datetime:
    """What the clock shows after this much time. With a time zone, it may have changed."""
    if start.tzinfo is None:
        return start + timedelta(seconds=seconds)
    return (start.astimezone(UTC) + timedelta(seconds=seconds)).astimezone(start.tzinfo)


def seconds_until(start: datetime, clock: datetime) -> float:
    """The time that passes until the clock first shows this: the inverse of `clock_at`."""
    if start.tzinfo is None:
        return (clock - start).total_seconds()
    return clock.replace(tzinfo=start.tzinfo).timestamp() - start.timestamp()


def moment_text(moment: datetime) -> str:
    """For people. Without a date, the days are counted."""
    if dated(moment):
        return f"{moment:%Y-%m-%d %H:%M:%S}"
    return f"day {(moment.date() - UNDATED).days + 1} {moment:%H:%M:%S}"


def parse_duration(text: str) -> float:
    """Seconds from `300s`, `-30m`, `1.5h` or `1h30m`."""
    plain = text.strip().lower().replace("−", "-").replace("–", "-")
    if plain == "0":
        return 0.0
    terms = re.findall(_TERM, plain)
    if not re.fullmatch(rf"[+-]?\s*(?:{_TERM})+", plain) or any(u not in _UNIT_S for _, u in terms):
        raise SettingsError(
            f"'{text}' is not a length of time", remedy="Give a unit, as in 300s, -30m or 1.5h."
        )
    total = sum(float(number.replace(",", ".")) * _UNIT_S[unit] for number, unit in terms)
    return -total if plain.startswith("-") else total


def parse_nominal_hours(text: str) -> float:
    """Hours from the dose: `90 min`, `1:30`, `PT1H30M`, `Hour 2`, `2 h post` or `30 min pre-dose`.

    `Pre-dose` alone is 0. `24 h (pre-dose)` is 24: it comes before the next dose.
    """
    plain = text.strip().lower().replace("−", "-").replace("–", "-")
    before = bool(_BEFORE_DOSE.search(plain)) and not _AFTER_DOSE.search(plain)
    span = _BEFORE_DOSE.sub("", _AFTER_DOSE.sub("", plain)).strip(" ,/()[]")
    span = re.sub(r"^(-?)pt(?=\d)|^t ?(?=[+-]?\d)", r"\1", span) or ("0" if before else "")
    span = re.sub(r"^(?:hour|hr|h) ?([+-]?[\d.,]+)$", r"\1h", span)
    span = re.sub(r"^([+-]?\d+):([0-5]\d)(?::00)?$", r"\1h\2m", span)
    span = re.sub(r"(?<=[a-z])\.|(?<=\d)-(?=[a-z])", "", span)
    try:
        hours = parse_duration(span) / 3600
    except SettingsError:
        raise SettingsError(
            f"'{text}' is not a time from the dose", remedy="Give hours, as in -0.5 or 2."
        ) from None
    is_trough = hours >= TROUGH_H and _ASIDE.search(plain)
    return (-abs(hours) if before and not is_trough else hours) + 0.0


def format_duration(seconds: float) -> str:
    """The short form that `parse_duration` reads back."""
    if abs(seconds) >= 3600 and seconds % 900 == 0:
        return f"{seconds / 3600:g}h"
    if abs(seconds) > 60 and seconds % 30 == 0:
        return f"{seconds / 60:g}m"
    return f"{seconds:.10g}s"


def parse_time_point(text: str) -> float | time | datetime:
    """An offset in seconds, a clock time, or a full date and time."""
    if ":" not in text:
        return parse_duration(text)
    try:
        if clock := _CLOCK.fullmatch(text.strip()):
            return time(int(clock[1]), int(clock[2]), int(clock[3] or 0))
        return datetime.fromisoformat(text.strip()).replace(tzinfo=None)
    except ValueError:
        raise SettingsError(
            f"'{text}' is not a time", remedy="Write it as 1.5h, 12:43 or 2025-03-10 12:43."
        ) from None


def seconds_into(
    point: str, start: datetime | None, duration_s: float, dose_s: float | None = None
) -> float:
    """Where a time point lies in a recording. A clock time is its first occurrence."""
    when = parse_time_point(point)
    if isinstance(when, float):
        return (dose_s or 0.0) + when
    if start is None:
        raise SettingsError(
            f"the recording has no start time, so '{point}' cannot be found in it",
            remedy="Give an offset such as 300s.",
        )
    if isinstance(when, datetime) and (dated(start) or not dated(when)):
        return seconds_until(start, when)
    day_s, clock = _UNIT_S["d"], when.time() if isinstance(when, datetime) else when
    first = datetime.combine(start.date(), clock)
    first += timedelta(days=seconds_until(start, first) < 0)
    after_s, before_s = (seconds_until(start, at) for at in (first, first - timedelta(days=1)))
    if isinstance(when, datetime) and after_s + day_s <= duration_s:
        raise SettingsError(
            f"the recording has no date, so '{point}' could be on more than one of its days",
            remedy="Give only the clock time, for the first, or an offset.",
        )
    # Outside the recording, take the nearer occurrence: 07:58 is just before an 08:00 start.
    return before_s if after_s - duration_s > -before_s else after_s


def next_showing_s(start: datetime, after_s: float, point: str) -> float:
    """When the clock next shows a time of day, in seconds from the start."""
    clock, now = parse_time_point(point), clock_at(start, after_s)
    assert isinstance(clock, time)
    day = now.date() + timedelta(days=clock <= now.time())
    return seconds_until(start, datetime.combine(day, clock))


def clock_text(start: datetime | None, seconds: float) -> str:
    """A position for people: the clock time, or the time elapsed where the start is unknown."""
    if start is not None:
        return f"{clock_at(start, seconds):%H:%M:%S}"
    minutes, second = divmod(int(abs(seconds)), 60)
    return f"{'-' if seconds < 0 else ''}{minutes // 60}:{minutes % 60:02}:{second:02}"
