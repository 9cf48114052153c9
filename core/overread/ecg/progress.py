"""The one callback through which long work reports and is cancelled."""

from collections.abc import Callable

Progress = Callable[[float, str], None]
"""Takes the share done (0 to 1) and what is being done. Raises Cancelled to stop the work."""


def no_progress(share: float, doing: str) -> None:
    """The callback of a caller who does not watch."""


def part(progress: Progress, start: float, end: float) -> Progress:
    """A callback for the step that covers `start` to `end` of the whole."""
    return lambda share, doing: progress(start + (end - start) * share, doing)
