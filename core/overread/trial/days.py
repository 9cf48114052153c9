"""The days of a trial. A day is its number as text, or else its visit's name, or else empty."""

import re

DAY_NUMBER = re.compile(r"-?\d+")


def day_text(day: str) -> str:
    """Such as `Day −1`."""
    return f"Day {day}".replace("-", "−") if DAY_NUMBER.fullmatch(day) else day
