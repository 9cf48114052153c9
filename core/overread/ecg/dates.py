"""Dates and clock times in the spellings that people and spreadsheets use."""

import re
from contextlib import suppress
from datetime import date, datetime, time, timedelta

from overread.ecg.errors import SettingsError
from overread.ecg.times import dated

# English, then what German, French, Spanish, Italian and Dutch spell differently.
_MONTHS = (
    "jan ene gen",
    "feb fév fev",
    "mar mär mrz maa mrt",
    "apr avr abr",
    "may mai mag mei",
    "jun juin giu",
    "jul juil lug",
    "aug aoû aou ago",
    "sep set",
    "oct okt ott",
    "nov",
    "dec dez déc dic",
)
_WEEKDAY = re.compile(r"\b(mon|tue|wed|thu|fri|sat|sun)[a-z]*\b\.?")
_ZONE = r"(?:\s*(?:z|utc|gmt)?\s*(?:[+-]\d\d(?::?\d\d)?)?)"
_CLOCK = r"(\d{1,2})(?:[:.h](\d\d)(?:[:.](\d\d)(?:[.,](\d+))?)?)?\s*(?:([ap])\.?\s?m\.?|uhr|h)?"
_COMPACT_CLOCK = r"(\d\d)(\d\d)(\d\d)?(?:\.(\d+))?()"
_WORD = r"[^\W\d_]{3,}\.?"
_DATE = re.compile(
    rf"(\d{{1,4}}[-/. ]\s?\d{{1,2}}[-/. ]\s?\d{{1,4}}\.?|\d{{8}}"
    rf"|\d{{1,4}}[-/. ]*{_WORD}[-/., ]*(?:\d{{4}}|\d{{1,2}})"
    rf"|{_WORD}[-/ ]*\d{{1,2}}[-/, ]+(?:\d{{4}}|\d\d))(?:[ t:,_]*(?:at |- )?(.*))"
)
_EXCEL_EPOCH = datetime(1899, 12, 30)
_EXCEL_SERIAL = re.compile(r"([2-6]\d{4}|0)[.,]\d{3,}|[2-6]\d{4}[.,]\d+")
_TWO_DIGIT_YEARS_FROM = 1969  # As POSIX has it.
NEAR = timedelta(days=7)
"""How far from its recording a dose may lie and still settle which number is the day."""

Moment = datetime | date | time


def readings(text: str) -> list[Moment]:
    """All that a text can mean: two for 03/10/2025, none for what is no date or time.

    A time zone is dropped, because recorders keep the clock on the wall.
    """
    plain = " ".join(_WEEKDAY.sub("", text.lower()).split()).strip(", ")
    plain = re.sub(r"(?<=\d)(st|nd|rd|th)\b( of\b)?", "", plain)
    if len(plain) > 64:
        return []
    if _EXCEL_SERIAL.fullmatch(plain):
        days = float(plain.replace(",", "."))
        # Spreadsheets print five decimals of a day, which is not quite a second.
        minutes = days * 1440
        seconds = round(minutes) * 60 if abs(minutes - round(minutes)) < 0.02 else minutes * 60
        moment = _EXCEL_EPOCH + timedelta(seconds=round(seconds))
        return [moment if days >= 1 else moment.time()]
    if (alone := _clock(plain)) and not re.fullmatch(r"\d\d\.\d\d\.\d\d|\d{6}", plain):
        return [alone]
    if not (found := _DATE.fullmatch(plain)):
        return []
    days_meant = _dates(found[1])
    if not found[2]:
        return list(days_meant)
    clock = _clock(found[2])
    return [] if clock is None else [datetime.combine(day, clock) for day in days_meant]


def _clock(text: str) -> time | None:
    found = re.fullmatch(_CLOCK + _ZONE, text) or re.fullmatch(_COMPACT_CLOCK + _ZONE, text)
    if not found or not (found[2] or found[5]):
        return None
    hour, half = int(found[1]), found[5]
    if half:
        if not 1 <= hour <= 12:
            return None
        hour = hour % 12 + 12 * (half == "p")
    try:
        microseconds = int((found[4] or "").ljust(6, "0")[:6])
        return time(hour, int(found[2] or 0), int(found[3] or 0), microseconds)
    except ValueError:
        return None


def _dates(text: str) -> list[date]:
    parts = re.findall(r"\d+|[^\W\d_]+", text)
    if len(parts) == 1:
        parts = [text[:4], text[4:6], text[6:]]
    first, second, third = parts
    if not first.isdigit():
        orders = [(third, first, second)]
    elif len(first) == 4:
        orders = [(first, second, third)]
    elif not second.isdigit():
        orders = [(third, second, first)]
    else:
        orders = [(third, second, first), (third, first, second)]
    found = []
    for year, month, day in orders:
        if len(year) in (2, 4):
            with suppress(ValueError):
                found.append(date(full_year(int(year)), _month(month), int(day)))
    return list(dict.fromkeys(found))


def full_year(year: int) -> int:
    return year if year > 99 else (year - _TWO_DIGIT_YEARS_FROM) % 100 + _TWO_DIGIT_YEARS_FROM


def _month(text: str) -> int:
    named = (n for n, names in enumerate(_MONTHS, 1) if text.startswith(tuple(names.split())))
    return next(named, None) or int(text)


def parse_moment(text: str, start: datetime | None = None, duration_s: float = 0) -> Moment:
    """One reading. Day-first or month-first is settled by the recording that begins at `start`."""
    meant = readings(text)
    if not meant:
        raise SettingsError(
            f"'{text}' is not a date or time", remedy="Write it as 12:43 or 2025-03-10 12:43."
        )
    if len(meant) == 1:
        return meant[0]
    days = [date(each.year, each.month, each.day) for each in meant if isinstance(each, date)]
    if (start := dated(start)) is not None:
        first, last = (start - NEAR).date(), (start + timedelta(seconds=duration_s) + NEAR).date()
        near = [each for each, day in zip(meant, days, strict=True) if first <= day <= last]
        if len(near) == 1:
            return near[0]
    either = " or ".join(f"{day.day} {day:%B %Y}" for day in days)
    why = f", and the recording of {start:%Y-%m-%d} does not settle it" if start else ""
    raise SettingsError(
        f"'{text}' could be {either}{why}", remedy=f"Write the year first, as in {days[0]}."
    )
