"""Time points as people paste them, and what each stands for."""

import re
from datetime import datetime

from overread.ecg.errors import SettingsError
from overread.ecg.times import format_duration, parse_duration, parse_nominal_hours
from overread.extract.time_points import DAY_S, HOUR_S, check_time_point, time_points

_KEY_AND_QUOTES = re.compile(r"^\s*time[_ ]points\s*[=:]|[\[\]\"'“”\u2018\u2019]", re.IGNORECASE)
_DECIMAL_COMMA = re.compile(r"(?<![\d.:])(?<!\d,)(\d+),(\d+\s*[a-z])", re.IGNORECASE)
_BARE_NUMBER = re.compile(r"[-+−–]?\s*\d*[.,]?\d+")
_NUMBER_AND_UNIT = re.compile(rf"{_BARE_NUMBER.pattern}(\s*[a-z][a-z -]*)", re.IGNORECASE)
_ANY_MIDNIGHT = datetime(2000, 1, 1)


def pasted_time_points(text: str) -> list[str]:
    """From a protocol file's list, a spreadsheet's cells, or `0.5, 1 and 2 h post-dose`.

    Raises SettingsError for the first that is no time point.
    """
    plain = _KEY_AND_QUOTES.sub("", text)
    plain = _DECIMAL_COMMA.sub(r"\1.\2", plain)
    # In a spreadsheet's cell, or between semicolons, `0,5` is one number.
    cells = re.split(r"[;\t\r\n]", plain)
    if len(cells) > 1:
        cells = [each.replace(",", ".") if _is_bare(each) else each for each in cells]
    parts = [part.strip().removesuffix(".") for part in _parts(cells)]
    points, unit = [], ""
    for part in reversed([each for each in parts if each]):
        if with_unit := _NUMBER_AND_UNIT.fullmatch(part):
            unit = with_unit[1]
        elif not _is_bare(part):
            unit = ""
        points.append(part + unit if _is_bare(part) else part)
    return [_checked(each) for each in reversed(points)]


def _parts(cells: list[str]) -> list[str]:
    return [part for cell in cells for part in re.split(r",|\band\b", cell)]


def _is_bare(text: str) -> bool:
    return bool(_BARE_NUMBER.fullmatch(text.strip()))


def _checked(text: str) -> str:
    text = " ".join(text.split())
    # "Pre-dose" alone does not say how long before.
    if "dose" in text.lower() and re.search(r"\d", text):
        return format_duration(round(parse_nominal_hours(text) * HOUR_S, 3))
    check_time_point(text)
    return text


def is_endless(text: str) -> bool:
    """Whether it is a series that goes on until the recording ends."""
    return text.lower().startswith("every")


def members(text: str) -> list[str]:
    """The time points that it stands for. An endless series gives its first four."""
    span_s = 3 * parse_duration(text[len("every") :]) + 2 if is_endless(text) else 2 * DAY_S
    return [point.name for point in time_points([text], _ANY_MIDNIGHT, span_s, None)]


def first_offset_s(text: str) -> float | None:
    """From the dose; None for a clock time."""
    try:
        return parse_duration(members(text)[0])
    except SettingsError:
        return None
