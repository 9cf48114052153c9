"""Slow steps of the results, each made once and off the GUI thread."""

from collections.abc import Callable, Hashable
from functools import partial
from typing import Any, TypeVar

from overread.ecg.errors import OverreadError
from overread.ecg.progress import Progress
from overread_app.state.session import Session

T = TypeVar("T")


class Pending(Exception):
    """A step is under way, as the job with this key."""

    def __init__(self, key: str) -> None:
        super().__init__(key)
        self.key = key


class Calculation:
    """The steps of one revision of the project. Turning a page stops none of them."""

    def __init__(self, session: Session, revision: int, finished: Callable[[], object]) -> None:
        """`finished` is called after each step."""
        self.revision, self._session, self._finished = revision, session, finished
        self._values: dict[Hashable, Any] = {}
        self._errors: dict[Hashable, Exception] = {}
        self._begun: dict[str, Hashable] = {}

    def step(self, kind: str, of: Hashable, work: Callable[[Progress], T]) -> T:
        """What `work` gave. Raises its error, or Pending. It replaces a running one of its kind."""
        step, key, jobs = (kind, of), f"results: {kind}", self._session.jobs
        if step in self._errors:
            raise self._errors[step]
        if step in self._values:
            value: T = self._values[step]
            return value
        if self._begun.get(key) != step or not jobs.is_running(key):
            self._begun[key] = step
            jobs.start(work, partial(self._keep, step), key=key, failed=partial(self._fail, step))
        raise Pending(key)

    def stop(self) -> None:
        for key in self._begun:
            self._session.jobs.cancel(key)

    def _keep(self, step: Hashable, value: object) -> None:
        self._values[step] = value
        self._finished()

    def _fail(self, step: Hashable, error: Exception) -> None:
        if not isinstance(error, OverreadError):
            self._session.failed.emit(error)
            error = OverreadError(str(error))
        self._errors[step] = error
        self._finished()
