"""The parts of one recording on every core, since numpy frees the GIL."""

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache
from typing import Any, TypeVar

from overread.ecg.workers import core_count

MOST_WORKERS = 8
"""Each holds a part in memory, and more would only wait for Python's lock."""
Part = TypeVar("Part")
Result = TypeVar("Result")


@cache
def _blas() -> Any:
    import numpy  # noqa: F401  Only libraries that are loaded can be found.
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas")


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """With more, BLAS competes with our own threads, and rounds by the count of cores."""
    with _blas().limit(limits=1):
        yield


def in_order(
    work: Callable[[Part], Result], parts: Sequence[Part], workers: int | None = None
) -> Iterator[Result]:
    """Only a few parts run ahead, so that a cancelled analysis stops at once."""
    if len(parts) <= 1:
        yield from map(work, parts)
        return
    workers = min(workers or core_count(), MOST_WORKERS)
    with one_blas_thread(), ThreadPoolExecutor(workers) as pool:
        running: deque[Future[Result]] = deque()
        for part in parts:
            running.append(pool.submit(work, part))
            if len(running) > workers:
                yield running.popleft().result()
        while running:
            yield running.popleft().result()
