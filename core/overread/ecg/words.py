"""Numbers and lists in sentences."""

from collections.abc import Iterable


def counted(count: int, noun: str) -> str:
    """Such as `1 ECG` or `1,200 ECGs`."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(names: Iterable[str], most: int = 12) -> str:
    """Such as `A, B and C`, or `A, B and 7 more`."""
    every = list(names)
    if len(every) > most:
        every[most - 1 :] = [f"{len(every) - most + 1} more"]
    *first, last = every or [""]
    return f"{', '.join(first)} and {last}" if first else last
