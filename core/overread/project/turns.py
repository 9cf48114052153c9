"""When a thread may commit. The main thread is the user's, and goes first."""

import math
import threading
import time
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_GESTURE_S, _GIVE_WAY_AT_MOST_S = 0.15, 1.0
_LOOK_EVERY_S = 0.01


def _is_main_thread() -> bool:
    return threading.current_thread() is threading.main_thread()


class Interrupted(Exception):
    """A background commit was given up, for a gesture or another commit. Make it again."""


class Turns:
    def __init__(self) -> None:
        self._changed = threading.Condition()
        self._committer: int | None = None
        self._holders: list[int] = []
        self._commits: Counter[int] = Counter()
        self._main_thread_at = -math.inf

    def note_use(self) -> None:
        """A gesture makes many reads and a commit. Another thread's commits wait until it ends."""
        if _is_main_thread():
            self._main_thread_at = time.monotonic()

    @property
    def idle_s(self) -> float:
        """Since the main thread last used the project. Infinite to the main thread itself."""
        return math.inf if _is_main_thread() else time.monotonic() - self._main_thread_at

    def give_way(self) -> None:
        """Sleep through a gesture, which busy threads would slow by taking the GIL from it."""
        deadline = time.monotonic() + _GIVE_WAY_AT_MOST_S
        while self.idle_s < _GESTURE_S and time.monotonic() < deadline:
            time.sleep(_LOOK_EVERY_S)

    def interruption(self) -> Callable[[], None]:
        """A check that raises `Interrupted` once the main thread has wanted the project."""
        began = time.monotonic()

        def check() -> None:
            if self._main_thread_at > began and not _is_main_thread():
                raise Interrupted

        return check

    def commits_by_others(self) -> int:
        with self.held(), self._changed:
            return self._commits.total() - self._commits[threading.get_ident()]

    @contextmanager
    def held(self) -> Iterator[None]:
        """Other threads' commits wait, except the main thread's."""
        thread = threading.get_ident()
        with self._changed:
            while self._committer not in (None, thread):
                self._wait()
            self._holders.append(thread)
        try:
            yield
        finally:
            with self._changed:
                self.note_use()
                self._holders.remove(thread)
                self._changed.notify_all()

    @contextmanager
    def committing(self) -> Iterator[None]:
        thread, deadline = threading.get_ident(), time.monotonic() + _GIVE_WAY_AT_MOST_S
        with self._changed:
            while self._committer not in (None, thread) or self._gives_way(thread, deadline):
                self._wait()
            self._committer = thread
        try:
            yield
        finally:
            with self._changed:
                self.note_use()
                self._committer = None
                self._commits[thread] += 1
                self._changed.notify_all()

    def _gives_way(self, thread: int, deadline: float) -> bool:
        # Two holders that waited for each other would wait for ever.
        if _is_main_thread() or thread in self._holders:
            return False
        in_gesture = time.monotonic() < min(self._main_thread_at + _GESTURE_S, deadline)
        return in_gesture or bool(self._holders)

    def _wait(self) -> None:
        self.note_use()
        self._changed.wait(_LOOK_EVERY_S)
