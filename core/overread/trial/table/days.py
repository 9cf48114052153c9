"""The days of a trial. A day is its number as text, or else its visit's name, or else empty."""

import math
import re
from collections.abc import Iterable

import pandas as pd

from overread.ecg.words import listed

DAY_NUMBER = re.compile(r"-?\d+")
_DAY = re.compile(r"(?i)(?<![a-z])(?:study[ _]?)?(?:day|d)[ _.:]*(- ?|\+)?(\d+)(?![.,]\d)(?!\d)")
_DAYS_IN = {"cycle": 1000, "c": 1000, "month": 30, "week": 7, "wk": 7}
"""A cycle's length is unknown, and only order matters."""
_LONGER = re.compile(rf"(?i)(?<![a-z])({'|'.join(_DAYS_IN)})[ _.:]*(-?\d+)")
_SCREENING, _BEFORE = re.compile(r"(?i)screen"), re.compile(r"(?i)baseline|run[- ]?in|check[- ]?in")
_LAST = 1e6
SCREENING = -_LAST
"""The rank of a screening visit."""


def _plain(text: str) -> str:
    return text.replace("−", "-").replace("–", "-")


def split_day(text: str) -> tuple[str, str]:
    """The number of the day that a text names, or nothing, and the text's other words."""
    plain = _plain(text)
    if not (found := _DAY.search(plain)):
        return "", text
    # In `DAY-1` the dash is a sign; in `PERIOD-2-DAY-1` it only parts the words.
    is_negative = (found[1] or "").startswith("-") and not plain[: found.start()].endswith("-")
    number = -int(found[2]) if is_negative else int(found[2])
    before, after = plain[: found.start()].rstrip(" ,;:/_-("), plain[found.end() :]
    after = re.sub(r"^[ ,;:/_)]*(- )?", "", after)
    return str(number), f"{before} {after}".strip()


def day_of(visit: str) -> str:
    """`Day 10`, `D10` and `10` are day 10. `Cycle 2 Day 1` and `Week 4` keep their names."""
    if DAY_NUMBER.fullmatch(_plain(visit)):
        return str(int(_plain(visit)))
    return visit if _LONGER.search(visit) else split_day(visit)[0] or visit


def day_text(day: str) -> str:
    """Such as `Day −1`."""
    return f"Day {day}".replace("-", "−") if DAY_NUMBER.fullmatch(day) else day


def days_text(days: Iterable[str]) -> str:
    """Such as `Day 1, Day 5 and Day 10`."""
    return listed(day_text(day) for day in days if day)


def _rank(day: str, place: int) -> float:
    if DAY_NUMBER.fullmatch(day):
        return float(day)
    if longer := _LONGER.search(_plain(day)):
        return _DAYS_IN[longer[1].lower()] * int(longer[2]) + float(split_day(day)[0] or 0)
    if _SCREENING.search(day):
        return SCREENING
    if _BEFORE.search(day):
        return -0.5
    numbers = [int(each) for each in re.findall(r"\d+", day)]
    if not numbers:
        return _LAST**2 + place if day else 0.0
    return _LAST + math.fsum(number / 1000**depth for depth, number in enumerate(numbers))


def day_ranks(days: pd.Series) -> pd.Series:
    """Numbers that put the days in order. A day before the first dose has a negative one.

    Names without a number come last, in the order in which the rows have them.
    """
    ranks = {day: _rank(day, place) for place, day in enumerate(days.unique())}
    return days.map(ranks).astype(float)


def days_in(rows: pd.DataFrame) -> list[str]:
    """In order. The rows have `day` and `day_rank`."""
    return list(rows.groupby("day")["day_rank"].min().sort_values().index)
