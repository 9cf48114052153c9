"""The parts of one recording on every core, since numpy frees the GIL."""

import os
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

MOST_WORKERS = 8
"""Each holds a part in memory, and more would only wait for Python's lock."""
Part = TypeVar("Part")
Result = TypeVar("Result")


def in_order(
    work: Callable[[Part], Result], parts: Sequence[Part], workers: int | None = None
) -> Iterator[Result]:
    """Only a few parts run ahead, so that a cancelled analysis stops at once."""
    if len(parts) <= 1:
        yield from map(work, parts)
        return
    from threadpoolctl import threadpool_limits

    workers = min(workers or os.cpu_count() or 1, MOST_WORKERS)
    with threadpool_limits(1, "blas"), ThreadPoolExecutor(workers) as pool:
        running: deque[Future[Result]] = deque()
        for part in parts:
            running.append(pool.submit(work, part))
            if len(running) > workers:
                yield running.popleft().result()
        while running:
            yield running.popleft().result()
