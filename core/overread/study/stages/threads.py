"""Run a step for many recordings at once, where numpy does the work and frees the GIL."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from typing import TypeVar

from overread.ecg.errors import Cancelled, OverreadError
from overread.ecg.progress import Progress
from overread.ecg.workers import core_count

T = TypeVar("T")
MOST_THREADS = 4
"""More would only queue for the GIL."""


def each_on_a_thread(
    items: Sequence[T], work: Callable[[T, Progress], object], progress: Progress, doing: str
) -> list[OverreadError]:
    """One item's error does not stop the rest. Gives each different error once."""
    shares, stopping = [0.0] * len(items), False
    errors: dict[str, OverreadError] = {}

    def run(number: int) -> None:
        def report(share: float, _: str) -> None:
            if stopping:
                raise Cancelled
            shares[number] = share

        try:
            work(items[number], report)
        except OverreadError as error:
            errors[str(error)] = error
        shares[number] = 1.0

    executor = ThreadPoolExecutor(min(core_count(), MOST_THREADS))
    try:
        waiting = {executor.submit(run, number) for number in range(len(items))}
        while waiting:
            done = len(items) - len(waiting)
            progress(sum(shares) / len(items), f"{doing}: {done} of {len(items)} done")
            ended, waiting = wait(waiting, 0.1)
            for future in ended:
                future.result()
    finally:
        stopping = True
        executor.shutdown(cancel_futures=True)
    return list(errors.values())
